"""Keeps the last stretch of some topics in memory.

It keeps bytes: many thousands of message objects would make each garbage collection outlast a control period.
"""

from __future__ import annotations

import io
import threading
from collections import Counter, defaultdict, deque
from typing import Any, NamedTuple

import rospy
from tf2_msgs.msg import TFMessage

from .source_messages import SOURCE_TYPES

_SHORTEST_PERIOD = 0.035  # seconds between two kept messages of a transform or of odometry
_JUST_BEFORE = 1.0  # seconds before a goal, from which the newest message of each stream is kept
_BULKY = 200_000  # bytes: of larger messages, such as a depth camera's, one a second is kept
_OVERHEAD = 80  # bytes that a bag adds to each message


class Entry(NamedTuple):
    """`time` is the ROS time of the message's arrival."""

    time: float
    topic: str
    kind: Any
    data: bytes

    @property
    def size(self) -> int:
        return len(self.data) + _OVERHEAD


def entry_of(time: float, topic: str, message: Any) -> Entry:
    if isinstance(message, rospy.AnyMsg):
        return Entry(time, topic, SOURCE_TYPES[message._connection_header["type"]], message._buff)
    data = io.BytesIO()
    message.serialize(data)
    return Entry(time, topic, type(message), data.getvalue())


class MessageBuffer:
    """At most `duration` seconds and `limit` bytes. Between goals it only holds on to the newest of each stream."""

    def __init__(self, duration: float, limit: float) -> None:
        self._duration, self._limit = duration, limit
        self._lock, self._is_running = threading.Lock(), False
        self._newest: dict[tuple[str, str], tuple[float, Any]] = {}
        self._kept_at: dict[tuple[str, str], float] = {}
        self._entries: dict[str, deque[Entry]] = defaultdict(deque)
        self._sizes: Counter[str] = Counter()

    def listen(self, topic: str, kind: Any, name: str = "", thinned: bool = False) -> None:
        """rospy shares the connections of a topic that the node reads already, and the type that it was given then."""
        name = name or rospy.resolve_name(topic)
        rospy.Subscriber(topic, kind, lambda message: self.add(name, message, rospy.get_time(), thinned))

    def add(self, topic: str, message: Any, time: float, thinned: bool = False) -> None:
        is_unparsed = isinstance(message, rospy.AnyMsg)
        if is_unparsed and message._connection_header["type"] not in SOURCE_TYPES:
            return
        links = message.transforms if isinstance(message, TFMessage) else ()
        stream = topic, f"{len(links)} {links[0].child_frame_id}" if links else ""  # tf has several publishers
        period = 1.0 if is_unparsed and len(message._buff) > _BULKY else _SHORTEST_PERIOD * thinned
        with self._lock:
            if not self._is_running:
                self._newest[stream] = time, message
            elif not 0 <= time - self._kept_at.get(stream, -period) < period:
                self._kept_at[stream] = time
                self._keep(entry_of(time, topic, message))

    def _keep(self, entry: Entry) -> None:
        """The topic that takes the most room gives way."""
        entries = self._entries[entry.topic]
        entries.append(entry)
        self._sizes[entry.topic] += entry.size
        while entries[0].time < entry.time - self._duration:
            self._drop(entry.topic)
        while sum(self._sizes.values()) > self._limit:
            self._drop(self._sizes.most_common(1)[0][0])

    def _drop(self, topic: str) -> None:
        self._sizes[topic] -= self._entries[topic].popleft().size

    def start(self, time: float) -> None:
        with self._lock:
            self._is_running = True
            for (topic, _), (arrival, message) in self._newest.items():
                if abs(time - arrival) < _JUST_BEFORE:
                    self._keep(entry_of(time, topic, message))
            self._newest.clear()

    def stop(self) -> list[Entry]:
        """Returns what it has kept, and forgets it."""
        with self._lock:
            entries = [entry for each in self._entries.values() for entry in each]
            self._is_running, self._entries, self._sizes, self._kept_at = False, defaultdict(deque), Counter(), {}
        return entries
