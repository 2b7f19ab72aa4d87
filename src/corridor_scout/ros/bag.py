"""Reads scans from a ROS bag (format 2.0), front to back.

The rosbag library first loads an index entry for every message, so its memory grows with the recording. This holds
one chunk at a time.
"""

from __future__ import annotations

import bz2
import contextlib
import io
import struct
from collections import Counter
from pathlib import Path
from typing import BinaryIO, Container, Iterator

import genpy
import roslz4
import tf2_py
from rospy.numpy_msg import numpy_msg
from sensor_msgs.msg import LaserScan
from tf2_msgs.msg import TFMessage

from ..errors import InputError
from ..scan import Mounting
from .messages import frame_name, to_mounting

_MAGIC = b"#ROSBAG V2.0\n"
_MESSAGE, _CHUNK, _CHUNK_INFO, _CONNECTION = b"\x02", b"\x05", b"\x06", b"\x07"
_UNPACK = {b"none": bytes, b"bz2": bz2.decompress, b"lz4": roslz4.decompress}
_MAX_RECORD = 2**30


def _block(stream: BinaryIO, size: bytes) -> bytes:
    (length,) = struct.unpack("<I", size)
    data = stream.read(min(length, _MAX_RECORD))
    if len(data) != length:
        raise EOFError
    return data


def _fields(data: bytes) -> dict[bytes, bytes]:
    stream, fields = io.BytesIO(data), {}
    while size := stream.read(4):
        name, _, value = _block(stream, size).partition(b"=")
        fields[name] = value
    return fields


def _records(stream: BinaryIO) -> Iterator[tuple[dict[bytes, bytes], bytes]]:
    while size := stream.read(4):
        yield _fields(_block(stream, size)), _block(stream, stream.read(4))


class Bag:
    """`scan_counts` holds the number of scans on each topic, named without the leading slash."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._scan_topics: dict[bytes, str] = {}
        self._tf: set[bytes] = set()
        self.scan_counts: Counter[str] = Counter()
        with self._open() as file:
            head, _ = next(_records(file), ({}, b""))
            (index,), (chunks,) = struct.unpack("<Q", head[b"index_pos"]), struct.unpack("<I", head[b"chunk_count"])
            if not index:
                raise EOFError
            file.seek(index)
            for fields, data in _records(file):
                if fields[b"op"] == _CONNECTION:
                    self._note_connection(fields, _fields(data)[b"md5sum"].decode())
                elif fields[b"op"] == _CHUNK_INFO:
                    chunks -= 1
                    for connection, count in struct.iter_unpack("<4sI", data):
                        if connection in self._scan_topics:
                            self.scan_counts[self._scan_topics[connection]] += count
            if chunks:
                raise EOFError

    def _note_connection(self, fields: dict[bytes, bytes], md5: str) -> None:
        topic = fields[b"topic"].decode().strip("/")
        if md5 == LaserScan._md5sum:
            self._scan_topics[fields[b"conn"]] = topic
        elif md5 == TFMessage._md5sum:
            self._tf.add(fields[b"conn"])

    @contextlib.contextmanager
    def _open(self) -> Iterator[BinaryIO]:
        try:
            file = self._path.open("rb")
        except OSError as error:
            raise InputError(f"{self._path}: {error.strerror}") from None
        with file:
            if file.read(len(_MAGIC)) != _MAGIC:
                raise InputError(f"{self._path}: not a ROS 1 bag")
            try:
                yield file
            except (EOFError, struct.error):
                raise InputError(
                    f"{self._path}: the bag is cut short; `rosbag reindex` recovers what is there"
                ) from None
            except (KeyError, ValueError, OSError, RuntimeError, genpy.DeserializationError):
                raise InputError(f"{self._path}: the bag is damaged or encrypted") from None

    def _messages(self, connections: Container[bytes], kind: type) -> Iterator[genpy.Message]:
        with self._open() as file:
            for chunk, packed in _records(file):
                if chunk[b"op"] == _CHUNK:
                    for fields, data in _records(io.BytesIO(_UNPACK[chunk[b"compression"]](packed))):
                        if fields[b"op"] == _MESSAGE and fields[b"conn"] in connections:
                            yield kind().deserialize(data)

    def scans(self, topic: str) -> Iterator[LaserScan]:
        return self._messages({key for key, name in self._scan_topics.items() if name == topic}, numpy_msg(LaserScan))

    def mounting(self, base: str, laser: str) -> Mounting | None:
        """The first that the bag's tf gives, or None."""
        if base == laser:
            return Mounting()
        tree = tf2_py.BufferCore()
        for message in self._messages(self._tf, TFMessage) if self._tf else ():
            for link in message.transforms:
                link.header.frame_id, link.child_frame_id = map(frame_name, (link.header.frame_id, link.child_frame_id))
                tree.set_transform_static(link, "bag")
            with contextlib.suppress(tf2_py.TransformException):
                return to_mounting(tree.lookup_transform_core(base, laser, genpy.Time()).transform)
        return None
