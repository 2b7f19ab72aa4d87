"""The folder of records. Only a file with a name of our own making is taken for one, so a renamed one is kept."""

from __future__ import annotations

import contextlib
import os
import re
from datetime import datetime, timezone
from pathlib import Path

from ..errors import InputError
from ..files import write_whole

_NAME = re.compile(r"\d{4}-\d\d-\d\dT\d\d-\d\d-\d\d\.\d{6}Z_(scout|survey)\.bag")  # in UTC, so that they sort by age


def record_folder() -> Path:
    return Path(os.environ.get("ROS_HOME") or "~/.ros").expanduser().absolute() / "corridor_scout"


def records_in(folder: Path) -> list[Path]:
    """The oldest first."""
    return sorted(path for path in folder.glob("*.bag") if _NAME.fullmatch(path.name) and path.is_file())


def newest_record(folder: Path) -> Path:
    if not (records := records_in(folder)):
        raise InputError(
            f"{folder} holds no record: no goal has failed, record/when is never, "
            "or the server runs on another computer or with another ROS_HOME"
        )
    return records[-1]


def store(folder: Path, action: str, content: bytes, folder_limit: float) -> Path:
    """Adds a record, and then deletes the oldest until all take no more than `folder_limit` bytes."""
    path = folder / f"{datetime.now(timezone.utc):%Y-%m-%dT%H-%M-%S.%f}Z_{action}.bag"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}") from None
    write_whole(path, content)
    size = len(content)
    for older in reversed([each for each in records_in(folder) if each != path]):
        with contextlib.suppress(OSError):  # another server shares the folder, and was quicker
            size += older.stat().st_size
            if size > folder_limit:
                older.unlink()
    return path
