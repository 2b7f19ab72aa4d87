"""twist_mux's locks. While one holds, twist_mux drops the commands of every input that has a lower priority."""

from __future__ import annotations

import contextlib
import math
import threading
from http.client import HTTPException
from typing import Any, Iterator, NamedTuple

import rosgraph
import rospy
from std_msgs.msg import Bool

_USUAL = ("pause_navigation", "joy_priority")  # they pause a goal even where no twist_mux lists them
_HIGHEST = 255  # priority; twist_mux takes any higher one for this
_POLL = 0.5  # wall seconds between looks at the parameters, since twist_mux may start after us


class _Entry(NamedTuple):
    topic: str
    timeout: float
    priority: float


def _entries(listed: Any) -> Iterator[_Entry]:
    """Of twist_mux's `locks` or `topics`, without those that make no sense."""
    for each in listed if isinstance(listed, list) else ():
        with contextlib.suppress(AttributeError, KeyError, TypeError, ValueError):
            topic, priority = each["topic"], min(float(each.get("priority", _HIGHEST)), _HIGHEST)
            if topic and rosgraph.names.is_legal_name(topic):
                yield _Entry(rospy.resolve_name(topic), float(each.get("timeout", 0.0)), priority)


def _timeouts(twist_mux: Any) -> dict[str, float]:
    """Of the locks that stop us, by topic. If `cmd_vel` is no input of twist_mux, we rank with its lowest."""
    parameters = twist_mux if isinstance(twist_mux, dict) else {}
    locks, inputs = list(_entries(parameters.get("locks"))), list(_entries(parameters.get("topics")))
    ours = [each for each in inputs if each.topic == rospy.resolve_name("cmd_vel")] or inputs
    priority = min((each.priority for each in ours), default=0.0)
    unlisted = set(map(rospy.resolve_name, _USUAL)) - {each.topic for each in locks}
    return {**dict.fromkeys(unlisted, 0.0), **{each.topic: each.timeout for each in locks if each.priority > priority}}


class _Lock:
    """With a timeout it also holds while its publisher is silent, or has never been heard, as in twist_mux."""

    def __init__(self, topic: str, timeout: float) -> None:
        self.timeout, self._last = timeout, (-math.inf, False)
        self.subscriber = rospy.Subscriber(topic, Bool, self._on_message, queue_size=1, tcp_nodelay=True)

    def _on_message(self, message: Bool) -> None:
        self._last = rospy.get_time(), message.data

    def holds(self, now: float) -> bool:
        heard_at, is_set = self._last
        return is_set or 0 < self.timeout < now - heard_at


class Locks:
    def __init__(self) -> None:
        self._master = rosgraph.Master(rospy.get_name())
        self._locks: dict[str, _Lock] = {}
        self._held: list[str] = []
        self._read_parameters()
        self._closing, self._reader = threading.Event(), threading.Thread(target=self._keep_reading, daemon=True)
        self._reader.start()

    def close(self) -> None:
        self._closing.set()
        self._reader.join()
        for lock in self._locks.values():
            lock.subscriber.unregister()

    def any_holds(self, now: float) -> bool:
        """It also logs which."""
        held = [topic for topic, lock in self._locks.items() if lock.holds(now)]
        if held and held != self._held:
            rospy.loginfo(f"paused by twist_mux's lock {', '.join(held)}")
        self._held = held
        return bool(held)

    def _keep_reading(self) -> None:
        while not self._closing.wait(_POLL) and not rospy.is_shutdown():
            with contextlib.suppress(OSError, HTTPException):  # the master has gone, which the goals survive
                self._read_parameters()

    def _read_parameters(self) -> None:
        try:
            timeouts = _timeouts(self._master.getParam(rospy.resolve_name("twist_mux")))
        except rosgraph.MasterError:  # there is no such parameter
            timeouts = _timeouts({})
        before = self._locks
        self._locks = {topic: before.get(topic) or _Lock(topic, timeout) for topic, timeout in timeouts.items()}
        for topic, lock in before.items():
            if topic in timeouts:
                lock.timeout = timeouts[topic]
            else:
                lock.subscriber.unregister()
