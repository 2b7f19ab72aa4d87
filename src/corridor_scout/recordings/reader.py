"""The interface of the readers: those in `with_rosbags`, and the one in `ros.links.bag` for a catkin install."""

from __future__ import annotations

from typing import Any, Collection, Counter, Iterator, NamedTuple, Protocol

TF = "tf2_msgs/TFMessage"


class Topic(NamedTuple):
    """`name` has no leading slash, and `kind` is the type of its messages as ROS 1 writes it."""

    name: str
    kind: str

    @classmethod
    def of(cls, name: str, kind: str) -> Topic:
        kind = kind.replace("/msg/", "/")
        return cls(name.strip("/"), TF if kind == "tf/tfMessage" else kind)  # the same message, before tf2


class Recorded(NamedTuple):
    topic: Topic
    message: Any
    time: float  # at which it was recorded


class Unindexed(Exception):
    """A ROS 1 bag lacks the index at its end."""


class Reader(Protocol):
    def counts(self) -> Counter[Topic]:
        """The number of messages on each topic."""

    def messages(self, topics: Collection[Topic]) -> Iterator[Recorded]:
        """Yields them in the order of the recording, in constant memory. Several iterators may run at once."""
