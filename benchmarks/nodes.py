"""Real nodes, on a master of their own on loopback."""

from __future__ import annotations

import contextlib
import os
import socket
import subprocess
import time
from typing import IO, Iterator

import rosgraph


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


@contextlib.contextmanager
def running(*command: str, log: IO[str] | None = None) -> Iterator[subprocess.Popen[bytes]]:
    """`log` takes its error output."""
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=log) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextlib.contextmanager
def launched(*arguments: str, log: IO[str] | None = None) -> Iterator[None]:
    """roslaunch with these arguments. This process and its children use that master from here on."""
    port = free_port()
    os.environ.pop("ROS_HOSTNAME", None)
    os.environ.update(ROS_MASTER_URI=f"http://127.0.0.1:{port}", ROS_IP="127.0.0.1")
    with running("roslaunch", "-p", str(port), *arguments, log=log) as launch:
        while launch.poll() is None and not rosgraph.is_master_online():
            time.sleep(0.1)
        yield
