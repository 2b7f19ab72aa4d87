"""ROS 2 recordings through rosbags 0.9, the last release for Python 3.8.

Its reader refuses a single file, and the metadata of ROS 2 Jazzy and later, though it can read their messages.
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


class OldReader(rosbag2.Reader):
    """`form` is "folder", or the storage of a single file."""

    def __init__(self, path: Path, form: str) -> None:
        if form == "folder":
            self.metadata = read_yaml(path / "metadata.yaml")["rosbag2_bagfile_information"]
            self.paths = [path / Path(name).name for name in self.metadata["relative_file_paths"]]
            topics = [
                (each["topic_metadata"]["name"], each["topic_metadata"]["type"], each["message_count"])
                for each in self.metadata["topics_with_message_count"]
            ]
        else:
            self.metadata, self.paths = {"storage_identifier": form}, [path]
            topics = _in_mcap(path) if form == "mcap" else _in_database(path)
        for each in self.paths:
            each.stat()  # SQLite would create a file that is missing
        self.connections = [
            Connection(number, name, kind, "", "", count, None, self)
            for number, (name, kind, count) in enumerate(topics, 1)
        ]
        self.tmpdir = None

    def open(self) -> None:
        super().open()
        for file in getattr(self.storage, "readers", ()):
            if any(chunk.message_start_time == 0 for chunk in file.chunks):
                file.chunks = []  # read without the index, by which it skips such a chunk of simulated time


def _in_database(path: Path) -> list[Any]:
    with contextlib.closing(sqlite3.connect(f"{path.resolve().as_uri()}?immutable=1", uri=True)) as database:
        return database.execute(_TOPICS).fetchall()


def _in_mcap(path: Path) -> list[Any]:
    with contextlib.closing(rosbag2.storage_mcap.MCAPFile(path)) as file:
        file.open()
        file.get_schema_definitions()  # which also finds the channels of a file with no summary
        names = {(each.topic, each.schema) for each in file.channels.values()}
        channels = [Connection(0, name, kind, "", "", 0, None, None) for name, kind in names]
        counts = Counter((each.topic, each.msgtype) for each, *_ in file.messages_scan(channels))
    return [(*name, count) for name, count in counts.items()]
