"""A recording's messages, whatever its format."""

from __future__ import annotations

import contextlib
from pathlib import Path
from typing import Collection, Iterator

from ..errors import InputError
from ..extras import NotInstalled
from .reader import Reader, Recorded, Topic, Unindexed

_ROS1_SIGNATURE = b"#ROSBAG V2.0\n"


class NoRecording(InputError):
    """The file or folder is not a recording."""


class Bag:
    """A ROS 1 bag, or a ROS 2 recording as its folder or one of its files. `counts` has the messages on each topic."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with self._reading():
            self._reader = _reader(path.parent if path.name == "metadata.yaml" else path)
            self.counts = +self._reader.counts()

    def messages(self, topics: Collection[Topic]) -> Iterator[Recorded]:
        """Yields the messages on `topics` in the order of the recording. Several iterators may run at once."""
        missing = sum(self.counts[topic] for topic in topics)
        with self._reading():
            for recorded in self._reader.messages(topics) if missing else ():
                missing -= 1
                yield recorded
        if missing > 0:
            raise InputError(f"{self.path}: the recording is damaged: {missing} of the messages it lists are missing")

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        """Turns whatever a reader raises into one line that names the recording."""
        try:
            yield
        except (InputError, NotInstalled):
            raise
        except Unindexed:
            raise InputError(
                f"{self.path}: the bag is cut short or has no index; run `rosbag reindex {self.path}`"
            ) from None
        except (FileNotFoundError, NotADirectoryError, PermissionError) as error:
            raise InputError(f"{error.filename or self.path}: {error.strerror or error}") from None
        except Exception as error:  # damage surfaces from the libraries as almost any kind of error
            cause = str(error).partition("\n")[0] or type(error).__name__
            raise InputError(f"{self.path}: the recording is damaged, cut short or encrypted ({cause})") from None


def _is_ros1(path: Path) -> bool:
    """Whether it is a ROS 1 bag rather than a ROS 2 recording. Anything else is refused."""
    if path.is_dir():
        if not (path / "metadata.yaml").exists():
            raise NoRecording(f"{path}: the folder has no metadata.yaml; give a .bag, .db3 or .mcap file")
        return False
    with path.open("rb") as file:
        is_ros1 = file.read(len(_ROS1_SIGNATURE)) == _ROS1_SIGNATURE
    if not is_ros1 and path.suffix not in (".db3", ".mcap"):
        raise NoRecording(
            f"{path}: not a ROS 1 bag, a .db3 or an .mcap file; for a compressed ROS 2 file, give its folder"
        )
    return is_ros1


def _reader(path: Path) -> Reader:
    """rosbags reads every format, but only pip has it. A catkin install has ROS's own rosbag, for ROS 1 bags."""
    is_ros1 = _is_ros1(path)
    try:
        from .with_rosbags import Ros1Reader, Ros2Reader
    except NotInstalled:
        if is_ros1:
            with contextlib.suppress(ImportError):
                from ..ros.links.bag import RosbagReader

                return RosbagReader(path)
        raise
    return Ros1Reader(path) if is_ros1 else Ros2Reader(path)
