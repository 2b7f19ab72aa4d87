"""Plans in another process, since SciPy's search holds the interpreter lock. One that dies is replaced."""

from __future__ import annotations

import threading
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Any, Callable

import rospy

from ...errors import Failure, Outcome
from .child import Child

_ATTEMPTS = 5  # at one plan: if every process dies, the plan itself is the cause


class PlanningProcess(Executor):
    """Runs one call at a time. A call whose process dies is made again in a new one."""

    def __init__(self) -> None:
        self._child, self._thread = Child("planner"), ThreadPoolExecutor(1)
        self._lock, self._closed = threading.Lock(), False

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return self._thread.submit(self._call, (function, args, kwargs))

    def _call(self, call: object) -> Any:
        for _ in range(_ATTEMPTS):
            try:
                self._child.connection.send(call)
                result, error = self._child.connection.recv()
            except (EOFError, OSError):
                self._replace()
                continue
            if error:
                raise error
            return result
        message = f"the planner's process died {_ATTEMPTS} times on one plan; the computer may be out of memory"
        raise Failure(Outcome.INTERNAL_ERROR, message)

    def _replace(self) -> None:
        with self._lock:
            if self._closed:
                raise Failure(Outcome.SHUTDOWN, "the node is shutting down")
            self._child.close()
            rospy.logwarn(f"the planner's process ended with status {self._child.process.returncode}; starting another")
            self._child = Child("planner")

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """It does not finish the plans that are left."""
        with self._lock:
            self._closed = True
            self._child.process.kill()
        self._thread.shutdown()
        self._child.close()
