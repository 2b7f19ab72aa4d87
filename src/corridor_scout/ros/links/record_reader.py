"""Reads a record's bag. This is all of `explain` that needs ROS."""

from __future__ import annotations

from collections import defaultdict
from pathlib import Path
from typing import Any

import rosbag

from ...errors import InputError
from ...reporting.record import TOPICS, Record, record_from


def read_record(path: Path) -> Record:
    try:
        return record_from(_messages(path))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _messages(path: Path) -> dict[str, list[Any]]:
    messages = defaultdict(list)
    try:
        with path.open("rb") as file:
            if not file.readline(20).startswith(b"#ROSBAG"):
                raise InputError("this is no record of a goal: it is not a ROS 1 bag")
        with rosbag.Bag(str(path)) as bag:
            for topic, message, _ in bag.read_messages(TOPICS):
                messages[topic].append(message)
    except InputError:
        raise
    except Exception as error:  # on a broken file, rosbag raises whatever its parsers do
        raise InputError(getattr(error, "strerror", None) or "the record is cut short or damaged") from None
    return messages
