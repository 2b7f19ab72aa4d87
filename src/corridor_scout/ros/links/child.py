"""A process that helps a node, and the connection between the two."""

from __future__ import annotations

import os
import subprocess
import sys
from multiprocessing.connection import Connection, Pipe
from typing import Mapping


class Child:
    """Runs a module of `nodes` in a new interpreter, since a fork is not safe once rospy has started its threads.

    It has its own session and command line, so what is sent to the node by group or by name does not reach it.
    """

    def __init__(self, module: str, environment: Mapping[str, str] | None = None) -> None:
        self.connection, theirs = Pipe()
        with theirs:
            self.process = subprocess.Popen(
                [sys.executable, "-m", f"corridor_scout.ros.nodes.{module}"],
                stdin=theirs.fileno(),
                cwd="/",  # `-m` would import from the user's folder
                env={**os.environ, **(environment or {})},
                start_new_session=True,
            )

    def close(self) -> None:
        self.process.kill()
        self.process.wait()
        self.connection.close()


def connection_to_parent() -> Connection:
    """The child's end. It reads as the end of a file once the parent has gone, however that came about."""
    return Connection(os.dup(sys.stdin.fileno()))
