"""Keeps a watchdog running beside a node that drives. `nodes/watchdog` says what it does."""

from __future__ import annotations

import contextlib
import subprocess
import threading
from typing import Iterator

import rosgraph
import rospy

from ...errors import Failure, Outcome
from .child import Child

_RESTART_DELAY = 0.5  # wall seconds, so that a watchdog that cannot start does not keep the computer busy
_EXIT_PATIENCE = 3.0  # wall seconds for it to sign off at the master


def _start(navigator: str) -> Child:
    """Returns once it listens. The remappings that placed this node reach it through its environment."""
    environment = {"ROS_MASTER_URI": rosgraph.get_master_uri(), "ROS_NAMESPACE": rospy.get_namespace()}
    if address := rosgraph.network.get_address_override():
        environment["ROS_HOSTNAME"] = address
    child = Child("watchdog", environment)
    try:
        child.connection.send((rospy.get_name(), rospy.resolve_name("cmd_vel"), navigator))
        child.connection.recv()
    except (EOFError, OSError):
        child.close()
        raise Failure(Outcome.INTERNAL_ERROR, "the watchdog of cmd_vel did not start") from None
    return child


@contextlib.contextmanager
def watched(navigator: str = "") -> Iterator[None]:
    """A watchdog for the duration of the block. `navigator` is the action to which this node delegates, if any."""
    navigator = navigator and rospy.resolve_name(navigator)
    child, leaving = _start(navigator), threading.Event()

    def keep_alive() -> None:
        nonlocal child
        while True:
            child.process.wait()
            if leaving.wait(_RESTART_DELAY):
                return
            rospy.logwarn("the watchdog of cmd_vel has ended; starting another")
            child.close()
            with contextlib.suppress(Failure):
                child = _start(navigator)

    threading.Thread(target=keep_alive, daemon=True).start()
    try:
        yield
    finally:
        leaving.set()
        child.connection.close()
        with contextlib.suppress(subprocess.TimeoutExpired):
            child.process.wait(_EXIT_PATIENCE)
