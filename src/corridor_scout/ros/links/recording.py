"""A bag's scans, each placed by the bag's tf at its own stamp."""

from __future__ import annotations

import functools
from pathlib import Path
from typing import Callable, Iterator, NamedTuple

import genpy
import tf2_py
from tf2_msgs.msg import TFMessage

from ...errors import InputError
from ...geometry import Pose
from ...robot import Robot
from ...scan import Mounting, Scan
from .bag import Bag
from .messages import frame_name, to_mounting, to_scan

_AHEAD, _KEPT = 3.0, 30.0  # seconds of tf after a scan, since it may be recorded late, and in all


class Placed(NamedTuple):
    """`pose` takes `scan` into `frame`: the one that was asked for if tf allows, else the base's or the laser's."""

    scan: Scan
    pose: Pose
    frame: str
    share: float  # of the bag, read so far
    odometry: Pose | None = None  # takes `scan` into the odometry frame, if that was asked for and tf has it


class _Tree:
    """The bag's tf. Ask in the order of the recording."""

    def __init__(self, bag: Bag) -> None:
        self._bag = bag
        self._parents: dict[str, str] = {}
        self._moving, self._read_until = bag.transforms(static=False), -float("inf")
        self._buffer = self._with_static_links()

    def _with_static_links(self) -> tf2_py.BufferCore:
        buffer = tf2_py.BufferCore(genpy.Duration(_KEPT))
        for message, _ in self._bag.transforms(static=True):
            self._add(message, buffer.set_transform_static)
        return buffer

    def _add(self, message: TFMessage, setter: Callable[..., None]) -> None:
        for link in message.transforms:
            link.header.frame_id, link.child_frame_id = map(frame_name, (link.header.frame_id, link.child_frame_id))
            self._parents[link.child_frame_id] = link.header.frame_id
            setter(link, "bag")

    @staticmethod
    def _look_up(buffer: tf2_py.BufferCore, frame: str, laser: str, stamp: genpy.Time) -> Mounting | None:
        try:
            return (
                Mounting()
                if frame == laser
                else to_mounting(buffer.lookup_transform_core(frame, laser, stamp).transform)
            )
        except tf2_py.TransformException:
            return None

    def first(self, frame: str, laser: str) -> Mounting | None:
        buffer, links = self._with_static_links(), self._bag.transforms(static=False)
        while (found := self._look_up(buffer, frame, laser, genpy.Time())) is None and (entry := next(links, None)):
            self._add(entry[0], buffer.set_transform_static)
        return found

    def at(self, frame: str, laser: str, stamp: genpy.Time, recorded: float) -> Mounting | None:
        while self._read_until < recorded + _AHEAD and (entry := next(self._moving, None)):
            self._add(entry[0], self._buffer.set_transform)
            self._read_until = entry[1]
        return self._look_up(self._buffer, frame, laser, stamp)

    def is_fixed(self, frame: str, laser: str) -> bool:
        """Whether the link never moves, and so holds before and after its messages too."""
        buffer, first = self._with_static_links(), self.first(frame, laser)
        for message, _ in self._bag.transforms(static=False):
            self._add(message, buffer.set_transform_static)
            if self._look_up(buffer, frame, laser, genpy.Time()) not in (None, first):
                return False
        return True

    def missing_link(self, frame: str, laser: str) -> str:
        """After `first` has failed."""
        top = laser
        for _ in self._parents:  # bounded, since a broken tree may loop
            top = self._parents.get(top, top)
        above = f", the top of the tree that holds '{laser}'" * (top != laser)
        return f"no tf from '{frame}' to '{top}'{above}"


def _topic(bag: Bag, wanted: str | None) -> str:
    topics = sorted(bag.scan_counts)
    if not topics:
        raise InputError(f"{bag.path}: holds no sensor_msgs/LaserScan messages")
    if wanted is None and len(topics) == 1:
        return topics[0]
    if wanted is not None and wanted.strip("/") in topics:
        return wanted.strip("/")
    problem = "has several scan topics" if wanted is None else f"has no scans on {wanted}"
    raise InputError(f"{bag.path}: {problem}; give --topic, one of {', '.join('/' + topic for topic in topics)}")


def read_scans(
    path: Path,
    topic: str | None = None,
    frame: str = "base_link",
    base: str = "base_link",
    robot: Robot | None = None,
    unplaced: Callable[[str, str], None] = lambda *_: None,
    odom: str = "",
) -> Iterator[Placed]:
    """`unplaced` is told why a scan is not in `frame`, and which frame it is in instead."""
    bag = Bag(path)
    topic, tree = _topic(bag, topic), _Tree(bag)
    first = functools.lru_cache(maxsize=None)(tree.first)
    fixed = functools.lru_cache(maxsize=None)(tree.is_fixed)
    for number, (message, recorded) in enumerate(bag.scans(topic), 1):
        laser = frame_name(message.header.frame_id)
        mounting, placing, result_frame = first(base, laser), first(frame, laser), frame
        if placing is not None and frame != base:
            placing = tree.at(frame, laser, message.header.stamp, recorded) or (
                placing if fixed(frame, laser) else None
            )
        if placing is None:
            result_frame, placing = (laser, Mounting()) if mounting is None else (base, mounting)
            gap = f"tf from '{frame}' to '{laser}' does not cover every scan's stamp"
            unplaced(gap if first(frame, laser) else tree.missing_link(frame, laser), result_frame)
        body = robot
        if mounting is None or mounting.upside_down != placing.upside_down:
            mounting, body = Mounting(upside_down=placing.upside_down), None
        try:
            scan = to_scan(message, mounting, body)
        except InputError as error:
            raise InputError(f"{path}: scan {number}: {error}") from None
        by_wheels = tree.at(odom, laser, message.header.stamp, recorded) if odom and first(odom, laser) else None
        odometry = by_wheels and _base_pose(by_wheels, mounting)
        yield Placed(scan, _base_pose(placing, mounting), result_frame, number / bag.scan_counts[topic], odometry)


def _base_pose(laser: Mounting, mounting: Mounting) -> Pose:
    return Pose() if laser == mounting else Pose(*laser[:3]) @ Pose(*mounting[:3]).inverse()
