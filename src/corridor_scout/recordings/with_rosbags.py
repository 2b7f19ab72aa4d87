"""Reads ROS 1 and ROS 2 recordings through rosbags, which needs no ROS.

It uses parts of rosbags that are not public, so setup.py allows only the release series that it was tested with.
"""

from __future__ import annotations

import contextlib
import functools
import os
import re
import struct
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any, Collection, Iterator
from urllib.parse import quote

from ..errors import InputError
from ..extras import needing
from .reader import TF, Recorded, Topic, Unindexed

with needing("bags"):
    from rosbags import rosbag1, rosbag2
    from rosbags.rosbag1.reader import Header, IndexData, RecordType
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

_INDEX_ENTRY = struct.Struct("<III")  # a message's seconds, nanoseconds, and offset in its chunk
_ZSTD = b"\x28\xb5\x2f\xfd"  # how compressed data starts


def _topic(connection: Any) -> Topic:
    return Topic.of(connection.topic, connection.msgtype)


def _type_name(kind: str) -> str:
    return kind.replace("/", "/msg/")


@functools.lru_cache(maxsize=None)
def _types(store: Stores) -> Any:
    types = get_typestore(store)
    types.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", _type_name(TF)))
    return types


class _ChunkwiseReader(rosbag1.Reader):
    """rosbags loads an index entry for every message, so its memory grows. This loads those of one chunk at a time."""

    bio: Any

    def read_index_data(self, pos: int, indexes: Any) -> None:
        """Does nothing, so that opening the bag loads no index."""

    def load_index(self, chunk: Any) -> None:
        """Loads a chunk's index without checking its size: some old bags have a wrong one, which rosbags refuses."""
        self.bio.seek(chunk.pos)
        self.read_chunk()
        self.indexes = defaultdict(list)
        for _ in chunk.connection_counts:
            header = Header.read(self.bio, RecordType.IDXDATA)
            self.bio.seek(4, os.SEEK_CUR)
            entries = _INDEX_ENTRY.iter_unpack(self.bio.read(_INDEX_ENTRY.size * header.get_uint32("count")))
            self.indexes[header.get_uint32("conn")] = sorted(
                IndexData(whole * 10**9 + nanoseconds, chunk.pos, offset) for whole, nanoseconds, offset in entries
            )


class Ros1Reader:
    def __init__(self, path: Path) -> None:
        self._path = path

    def _open(self) -> contextlib.closing[Any]:
        bag = _ChunkwiseReader(self._path)
        try:
            bag.open()
        except rosbag1.ReaderError as error:
            if "encryption" in str(error):
                raise
            raise Unindexed from None
        return contextlib.closing(bag)

    def counts(self) -> Counter[Topic]:
        counts: Counter[Topic] = Counter()
        with self._open() as bag:
            for each in bag.connections:
                counts[_topic(each)] += sum(chunk.connection_counts.get(each.id, 0) for chunk in bag.chunk_infos)
        return counts

    def messages(self, topics: Collection[Topic]) -> Iterator[Recorded]:
        parse = _types(Stores.ROS1_NOETIC).deserialize_ros1
        with self._open() as bag:
            wanted = [each for each in bag.connections if _topic(each) in topics]
            for chunk in sorted(bag.chunk_infos, key=lambda chunk: chunk.start_time):
                if any(each.id in chunk.connection_counts for each in wanted):
                    bag.load_index(chunk)
                    yield from _parsed(bag.messages(wanted), parse)


class _PathForUri(type(Path())):  # type: ignore[misc]
    """rosbags formats a path into SQLite's URI as it is, though #, ? and % have a meaning there."""

    def __format__(self, _: str) -> str:
        return re.sub("[#?%]", lambda match: quote(match[0]), str(self))


class Ros2Reader:
    def __init__(self, path: Path) -> None:
        self._path = path
        if hasattr(rosbag2.reader, "DirectoryReader"):  # since 0.11
            self._open: Any = functools.partial(rosbag2.Reader, _PathForUri(path))
        else:
            with needing("bags"):  # which also refuses 0.10
                from .with_old_rosbags import OldReader

            self._open = functools.partial(OldReader, path)

    def counts(self) -> Counter[Topic]:
        counts: Counter[Topic] = Counter()
        with self._open() as bag:
            for each in bag.connections:
                counts[_topic(each)] += each.msgcount
        return counts

    def messages(self, topics: Collection[Topic]) -> Iterator[Recorded]:
        with self._open() as bag:
            yield from _parsed(bag.messages([each for each in bag.connections if _topic(each) in topics]), self._parse)

    def _parse(self, data: bytes, kind: str) -> Any:
        if data[: len(_ZSTD)] == _ZSTD:
            raise InputError(f"{self._path}: its messages are compressed, so give the recording's folder")
        return _types(Stores.ROS2_HUMBLE).deserialize_cdr(data, kind)  # the types that we read never changed


def _parsed(entries: Iterator[tuple[Any, int, bytes]], parse: Any) -> Iterator[Recorded]:
    for connection, nanoseconds, data in entries:
        topic = _topic(connection)
        yield Recorded(topic, parse(data, _type_name(topic.kind)), nanoseconds / 1e9)
