"""The planner's process: it makes the calls that its parent sends, and ends with that parent. It is no ROS node."""

from __future__ import annotations

import contextlib
import importlib
import traceback

from ...errors import Failure, InputError
from ...threads import limit_opencv_threads
from ..links.child import connection_to_parent


def main() -> None:
    limit_opencv_threads()
    importlib.import_module("corridor_scout.planning.planner")  # now, or the first plan would wait for it
    with connection_to_parent() as parent, contextlib.suppress(EOFError, ConnectionError):
        while True:
            function, args, kwargs = parent.recv()
            answer: tuple[object, Exception | None]
            try:
                answer = function(*args, **kwargs), None
            except Exception as error:
                if not isinstance(error, (Failure, InputError)):
                    traceback.print_exc()  # it does not travel with the exception
                answer = None, error
            parent.send(answer)


if __name__ == "__main__":
    main()
