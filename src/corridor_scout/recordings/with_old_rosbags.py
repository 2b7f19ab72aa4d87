"""Opens ROS 2 recordings with rosbags 0.9, the last release for Python 3.8 and 3.9.

That release can read their messages, but it refuses a single file, and the metadata of ROS 2 Jazzy and later. So this
module lists the topics in its place. It is needed only as long as those versions of Python are supported.
"""

from __future__ import annotations

import contextlib
import sqlite3
from collections import Counter
from pathlib import Path
from typing import Any

from rosbags import rosbag2
from rosbags.interfaces import Connection

from ..files import read_yaml

_TOPICS = "SELECT name, type, count(topic_id) FROM topics LEFT JOIN messages ON topic_id = topics.id GROUP BY topics.id"


class _Database(rosbag2.storage_sqlite3.ReaderSqlite3):
    def open(self) -> None:
        """Leaves out the check of the message definitions, which fails on any type that rosbags cannot hash."""
        self.dbconns = [_connect(path) for path in self.paths]


class OldReader(rosbag2.Reader):
    STORAGE_PLUGINS = {**rosbag2.Reader.STORAGE_PLUGINS, "sqlite3": _Database}  # noqa: RUF012

    def __init__(self, path: Path) -> None:
        if path.is_dir():
            self.metadata = read_yaml(path / "metadata.yaml")["rosbag2_bagfile_information"]
            self.paths = [path / Path(name).name for name in self.metadata["relative_file_paths"]]
            topics = [
                (each["topic_metadata"]["name"], each["topic_metadata"]["type"], each["message_count"])
                for each in self.metadata["topics_with_message_count"]
            ]
        else:
            storage, topics = ("mcap", _in_mcap(path)) if path.suffix == ".mcap" else ("sqlite3", _in_database(path))
            self.metadata, self.paths = {"storage_identifier": storage}, [path]
        for each in self.paths:
            each.stat()  # names a file that is missing, which SQLite would create
        self.connections = [
            Connection(number, name, kind, "", "", count, None, self)
            for number, (name, kind, count) in enumerate(topics, 1)
        ]
        self.tmpdir = None

    def open(self) -> None:
        """The index of an mcap file is dropped if a chunk starts at time 0, since rosbags would skip that chunk."""
        super().open()
        for file in getattr(self.storage, "readers", ()):
            if any(chunk.message_start_time == 0 for chunk in file.chunks):
                file.chunks = []


def _connect(path: Path) -> sqlite3.Connection:
    return sqlite3.connect(f"{path.resolve().as_uri()}?immutable=1", uri=True)


def _in_database(path: Path) -> list[Any]:
    """The name, type and number of messages of each topic."""
    with contextlib.closing(_connect(path)) as database:
        return database.execute(_TOPICS).fetchall()


def _in_mcap(path: Path) -> list[Any]:
    """The name, type and number of messages of each topic."""
    with contextlib.closing(rosbag2.storage_mcap.MCAPFile(path)) as file:
        file.open()
        file.get_schema_definitions()  # which also finds the channels of a file with no summary
        names = {(each.topic, each.schema) for each in file.channels.values()}
        channels = [Connection(0, name, kind, "", "", 0, None, None) for name, kind in names]
        counts = Counter((each.topic, each.msgtype) for each, *_ in file.messages_scan(channels))
    return [(*name, count) for name, count in counts.items()]
