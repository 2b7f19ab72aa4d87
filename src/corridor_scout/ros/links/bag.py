"""Reads scans and tf from a ROS bag, through rosbag."""

from __future__ import annotations

import contextlib
import struct
from collections import Counter
from pathlib import Path
from typing import Any, Iterator

import genpy
import rosbag
from rospy.numpy_msg import numpy_msg
from sensor_msgs.msg import LaserScan
from tf2_msgs.msg import TFMessage

from ...errors import InputError

_MAGIC = b"#ROSBAG V2.0\n"
_DAMAGE = (
    rosbag.ROSBagException,
    genpy.DeserializationError,
    struct.error,
    EOFError,
    KeyError,
    ValueError,
    OSError,
    RuntimeError,
)


class Bag:
    """`scan_counts` holds the number of scans on each topic, named without the leading slash.

    rosbag loads an index entry for every message, so its memory grows with the recording. We hand it one chunk at a
    time instead, which takes its private fields; they are the same from Melodic to Noetic's last release.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        with self._open() as bag:
            self._connections = dict(bag._connections)
            self.scan_counts: Counter[str] = Counter()
            for chunk in bag._chunks:
                for number, count in chunk.connection_counts.items():
                    if self._connections[number].md5sum == LaserScan._md5sum:
                        self.scan_counts[self._connections[number].topic.strip("/")] += count

    @contextlib.contextmanager
    def _open(self) -> Iterator[rosbag.Bag]:
        try:
            with self.path.open("rb") as file:
                is_bag = file.read(len(_MAGIC)) == _MAGIC
        except OSError as error:
            raise InputError(f"{self.path}: {error.strerror}") from None
        if not is_bag:
            raise InputError(f"{self.path}: not a ROS 1 bag")
        try:
            with rosbag.Bag(str(self.path), skip_index=True) as bag:
                yield bag
        except rosbag.ROSBagUnindexedException:
            raise InputError(
                f"{self.path}: the bag is cut short or has no index; run `rosbag reindex {self.path}`"
            ) from None
        except _DAMAGE:
            raise InputError(f"{self.path}: the bag is damaged or encrypted") from None

    def _messages(self, kind: Any, wanted: set[int]) -> Iterator[tuple[Any, float]]:
        """Each with the time at which it was recorded."""
        with self._open() as bag:
            for chunk in sorted(bag._chunks, key=lambda chunk: chunk.start_time):
                if wanted.isdisjoint(chunk.connection_counts):
                    continue
                bag._chunks, bag._connections = [chunk], dict(self._connections)
                bag._connection_indexes = {number: [] for number in self._connections}
                bag._reader._read_connection_index_records()
                bag._connections = {number: each for number, each in bag._connections.items() if number in wanted}
                for _, (_, data, *_), recorded in bag.read_messages(raw=True):
                    yield kind().deserialize(data), recorded.to_sec()

    def _of_type(self, kind: Any) -> dict[int, str]:
        return {
            number: each.topic.strip("/") for number, each in self._connections.items() if each.md5sum == kind._md5sum
        }

    def scans(self, topic: str) -> Iterator[tuple[LaserScan, float]]:
        wanted = {number for number, name in self._of_type(LaserScan).items() if name == topic}
        return self._messages(numpy_msg(LaserScan), wanted)

    def transforms(self, static: bool) -> Iterator[tuple[TFMessage, float]]:
        """In any namespace. Other topics of this type, such as /tf_old, are no part of the tree."""
        topic = "tf_static" if static else "tf"
        wanted = {number for number, name in self._of_type(TFMessage).items() if name.rpartition("/")[2] == topic}
        return self._messages(TFMessage, wanted)
