"""Reads a ROS 1 bag through rosbag, where rosbags is not installed."""

from __future__ import annotations

from collections import Counter
from pathlib import Path
from typing import Collection, Iterator

import rosbag
from genpy.message import get_message_class

from ...recordings.reader import Recorded, Topic, Unindexed


class RosbagReader:
    """rosbag loads an index entry for every message, so its memory grows with the recording.

    We hand it one chunk at a time instead, which takes its private fields. They are the same from Melodic to Noetic's
    last release.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        with self._open() as bag:
            self._connections, self._chunks = dict(bag._connections), sorted(bag._chunks, key=lambda c: c.start_time)
        self._topics = {number: Topic.of(each.topic, each.datatype) for number, each in self._connections.items()}

    def _open(self) -> rosbag.Bag:
        try:
            return rosbag.Bag(str(self._path), skip_index=True)
        except rosbag.ROSBagUnindexedException:
            raise Unindexed from None

    def counts(self) -> Counter[Topic]:
        counts: Counter[Topic] = Counter()
        for chunk in self._chunks:
            for number, count in chunk.connection_counts.items():
                counts[self._topics[number]] += count
        return counts

    def messages(self, topics: Collection[Topic]) -> Iterator[Recorded]:
        wanted = {number: each for number, each in self._connections.items() if self._topics[number] in topics}
        with self._open() as bag:
            for chunk in self._chunks:
                if wanted.keys().isdisjoint(chunk.connection_counts):
                    continue
                bag._chunks, bag._connections = [chunk], dict(self._connections)
                bag._connection_indexes = {number: [] for number in self._connections}
                bag._reader._read_connection_index_records()
                bag._connections = wanted
                for name, (kind, data, *_), time in bag.read_messages(raw=True):
                    topic = Topic.of(name, kind)
                    yield Recorded(topic, get_message_class(topic.kind)().deserialize(data), time.to_sec())
