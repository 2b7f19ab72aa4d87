"""Stops a base that keeps its last command, when whoever drove it has died or hangs.

Each node that drives starts one, as a process of its own. It watches the commands of that node, and those of a
navigator that drives to the node's goal. It is silent for as long as they keep coming, and when anyone else drives.
If the node dies, the watchdog also cancels its goal at the navigator.
"""

from __future__ import annotations

import contextlib
import time
from multiprocessing.connection import Connection
from typing import NamedTuple

import rospy
from geometry_msgs.msg import Twist

from ..links.child import connection_to_parent
from ..links.graph import TWIST, WATCHDOG_SUFFIX, Graph
from ..links.remote_goals import DelegatedGoals

_TIMEOUT = 0.35  # seconds of ROS time: over a busy computer's control step of 0.3 s, with a stop well within 0.5 s
_POLL = 0.01  # wall seconds while the robot moves; a simulation may be several times as fast as real time
_IDLE_POLL = 0.05  # wall seconds while it stands
_LINGER = 0.4  # wall seconds in which the last command and the last goal of a dead node may still arrive
_CANCEL_PATIENCE = 15.0  # wall seconds for which a cancel is repeated; after that the navigator has heard it


class _Command(NamedTuple):
    sender: str
    topic: str
    time: float
    is_delegated: bool  # the navigator had our node's goal; one that is killed then has no goals any more


class CmdVelWatchdog:
    def __init__(self, parent: str, cmd_vel: str, navigator: str) -> None:
        self._parent = parent
        self._delegated = DelegatedGoals(parent, navigator) if navigator else None
        self._navigators: set[str] = set()
        self._publishers: dict[str, rospy.Publisher] = {}
        self._moving: _Command | None = None  # the last command, unless it was a stop
        self._answered: _Command | None = None
        self._listen_to(cmd_vel)

    def _listen_to(self, topic: str) -> None:
        if topic and topic not in self._publishers:
            self._publishers[topic] = rospy.Publisher(topic, Twist, queue_size=1, tcp_nodelay=True)
            rospy.Subscriber(topic, Twist, self._on_command, topic, tcp_nodelay=True)

    def _on_command(self, twist: Twist, topic: str) -> None:
        sender = twist._connection_header["callerid"]
        if sender != rospy.get_name():
            command = _Command(sender, topic, rospy.get_time(), self._has_delegated())
            self._moving = None if twist == Twist() else command

    def _find_navigators(self) -> None:
        """A navigator may reach the base by another topic than ours."""
        for node in self._delegated.nodes - self._navigators if self._delegated else ():
            with contextlib.suppress(OSError):  # the master has gone
                self._listen_to(Graph().wiring_of(node, "").topics[TWIST])
            self._navigators.add(node)

    def _has_delegated(self) -> bool:
        return bool(self._delegated and self._delegated.unfinished())

    def _check(self, parent_lives: bool) -> None:
        command = self._moving
        if command is None or command is self._answered:
            return
        is_stale = abs(rospy.get_time() - command.time) > _TIMEOUT
        if command.sender == self._parent:
            must_stop = is_stale or not parent_lives
        else:
            must_stop = (
                is_stale and command.sender in self._navigators and (command.is_delegated or self._has_delegated())
            )
        if must_stop:
            self._publishers[command.topic].publish(Twist())
            self._answered = command
            rospy.logwarn_throttle(10.0, f"stopped the base: the commands of {command.sender} have ceased")

    def run(self, parent: Connection) -> None:
        while not parent.poll(_IDLE_POLL if self._moving is self._answered or not self._moving else _POLL):
            if rospy.is_shutdown():
                return
            self._check(parent_lives=True)
            self._find_navigators()
        died_at = time.monotonic()
        while time.monotonic() < died_at + (_CANCEL_PATIENCE if self._has_delegated() else _LINGER):
            if rospy.is_shutdown():  # the watchdog of the parent's successor has taken our name
                return
            self._check(parent_lives=False)
            if self._delegated:
                self._delegated.cancel()
            time.sleep(_IDLE_POLL)


def main() -> None:
    with connection_to_parent() as parent, contextlib.suppress(EOFError, ConnectionError):
        name, cmd_vel, navigator = parent.recv()
        rospy.init_node(name.rpartition("/")[2] + WATCHDOG_SUFFIX)
        watchdog = CmdVelWatchdog(name, cmd_vel, navigator)
        parent.send("listening")
        watchdog.run(parent)


if __name__ == "__main__":
    main()
