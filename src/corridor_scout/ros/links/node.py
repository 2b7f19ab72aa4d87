"""Starting and stopping a node, and its settings."""

from __future__ import annotations

import contextlib
import logging
import signal
import socket
import threading
import time
from pathlib import Path
from typing import Iterator
from unittest import mock

import rosgraph
import rospkg
import rospy
from rosgraph.roslogging import RosStreamHandler

from ...errors import Failure, InputError, Outcome
from ...profiles import profile_settings
from ...settings import LIVE, Settings

_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_MASTER_PATIENCE = 3.0
_LINGER = 0.3  # rospy sends from queues that it offers no way to flush


def _await_master() -> None:
    """rospy would wait for ever."""
    deadline = time.monotonic() + _MASTER_PATIENCE
    socket.setdefaulttimeout(_MASTER_PATIENCE)
    try:
        while not rosgraph.is_master_online():
            if time.monotonic() > deadline:
                raise Failure(Outcome.NO_MASTER, f"no ROS master answers at {rosgraph.get_master_uri()}")
            time.sleep(0.1)
    except ValueError:
        raise InputError(f"ROS_MASTER_URI is not an address: {rosgraph.get_master_uri()!r}") from None
    finally:
        socket.setdefaulttimeout(None)


def start(name: str, anonymous: bool = False) -> None:
    """A node that leaves the signals alone."""
    _await_master()
    try:
        rospy.init_node(name, anonymous=anonymous, disable_signals=True)
    except (rospy.ROSException, ValueError) as error:
        raise InputError(f"cannot start the node: {error}") from None


def start_as_guest(name: str) -> None:
    """An anonymous node in someone else's program, whose signals and `logging` it leaves alone.

    rospy would close every handler of the program and take the root logger, and it has no option against that.
    """
    for logger in ("rospy", "rosgraph", "xmlrpc", "rosout"):
        logging.getLogger(logger).propagate = False
    with mock.patch.object(rospy.core, "configure_logging"):
        start(name, anonymous=True)
    logging.getLogger("rosout").addHandler(RosStreamHandler())  # rospy.loginfo and its kind print as usual


@contextlib.contextmanager
def running(name: str, anonymous: bool = False) -> Iterator[threading.Event]:
    """A node for the duration of the block. A signal only sets the event, so a last stop can still be published."""
    stopping = threading.Event()
    for number in _SIGNALS:
        # From another thread: the handler interrupts the main one, which may hold the event's lock.
        signal.signal(number, lambda *_: threading.Thread(target=stopping.set).start())
    start(name, anonymous)

    def linger() -> None:
        stopping.set()
        time.sleep(_LINGER)

    rospy.on_shutdown(linger)
    try:
        yield stopping
    finally:
        rospy.signal_shutdown("done")


def package_folder() -> Path:
    return Path(rospkg.RosPack().get_path("corridor_scout"))


def read_settings(node: str = "~") -> Settings:
    """The defaults, then the profile, then the node's private parameters; last of all those of dynamic_reconfigure."""
    parameters = dict(rospy.get_param(node, {}))
    live = {path: parameters.pop(name) for name, path in LIVE.items() if name in parameters}
    return profile_settings(str(parameters.pop("profile", ""))).updated(parameters).updated(live)
