"""The time that the robot's computer takes, in lock step."""

from __future__ import annotations

from concurrent.futures import Executor, Future
from typing import Any, Callable, NamedTuple


class Computer(NamedTuple):
    """The least and the most seconds for a plan, and for a control step. Each takes a random time between them.

    A step's command leaves when the step ends. A step that outlasts the control period delays the next one.
    """

    plan_time: tuple[float, float] = (0.05, 0.25)
    step_time: tuple[float, float] = (0.0, 0.0)


class _TimedFuture(Future):
    def __init__(self, clock: Callable[[], float], due: float) -> None:
        super().__init__()
        self._clock, self._due = clock, due

    def done(self) -> bool:
        return self._clock() >= self._due


class SimulatedWorker(Executor):
    """Works at once, but calls a job done only when `duration()` seconds have passed on `clock`."""

    def __init__(self, clock: Callable[[], float], duration: Callable[[], float]) -> None:
        self._clock, self._duration = clock, duration

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future = _TimedFuture(self._clock, self._clock() + self._duration())
        future.set_result(function(*args, **kwargs))
        return future
