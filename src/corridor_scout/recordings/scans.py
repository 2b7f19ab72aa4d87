"""A bag's scans, each placed by the bag's tf at its own stamp."""

from __future__ import annotations

import contextlib
import functools
import itertools
from pathlib import Path
from typing import Any, Callable, Iterator, NamedTuple

from ..errors import InputError
from ..geometry import Pose
from ..robot import Robot
from ..scan import NO_RETURN, Mounting, Scan
from .bag import Bag
from .fields import Beams, frame_name, seconds, to_scan
from .planar_cloud import Coverage, beams_of_cloud, coverage_of
from .reader import Topic
from .tf_tree import TfTree

_ECHOES, _CLOUD = "sensor_msgs/MultiEchoLaserScan", "sensor_msgs/PointCloud2"
_FORMS = "sensor_msgs/LaserScan", _ECHOES, _CLOUD  # in the order of preference
_SAMPLE = 0, 500, 5  # start, stop and step of the clouds that show a laser's field of view and range


class Placed(NamedTuple):
    """A scan, and the `pose` that takes it into `frame`.

    `frame` is the one that was asked for if tf allows it, or else the base's or the laser's.
    """

    scan: Scan
    pose: Pose
    frame: str
    share: float  # of the scans that have been read, from 0 to 1
    odometry: Pose | None = None  # takes `scan` into the odometry frame, if that was asked for and tf has it


def _nearest_echoes(message: Any) -> Beams:
    """Keeps the nearest echo of each beam of a MultiEchoLaserScan. Some drivers pad the echoes with zeros."""

    def nearest(echoes: Any) -> float:
        valid = [echo for echo in echoes if echo > 0 and echo >= message.range_min]
        return min(valid) if valid else next(iter(echoes), NO_RETURN)

    beams = Beams(*(getattr(message, name) for name in Beams._fields))
    return beams._replace(ranges=[nearest(beam.echoes) for beam in message.ranges])


def _beams(kind: str, message: Any, coverage: Callable[[], Coverage]) -> tuple[Beams, complex]:
    """The beams of a message in any form, and the laser's position in the message's frame."""
    if kind == _CLOUD:
        return beams_of_cloud(message, coverage)
    return _nearest_echoes(message) if kind == _ECHOES else message, 0j


def _coverage(bag: Bag, topic: Topic, frame: str) -> Coverage:
    clouds = (recorded.message for recorded in bag.messages([topic]))
    in_frame = (cloud for cloud in clouds if frame_name(cloud.header.frame_id) == frame)
    return coverage_of(itertools.islice(in_frame, *_SAMPLE))


def _topic(bag: Bag, wanted: str | None, note: Callable[[str], None]) -> Topic:
    """The `wanted` topic. The default is the only topic of the most preferred form, or /scan if there are several."""
    topics = [topic for kind in _FORMS for topic in sorted(bag.counts) if topic.kind == kind]
    if not topics:
        raise InputError(f"{bag.path}: holds no sensor_msgs/LaserScan, MultiEchoLaserScan or PointCloud2 messages")
    if wanted is None:
        fitting = [topic for topic in topics if topic.kind == topics[0].kind]
    else:
        fitting = [topic for topic in topics if topic.name == wanted.strip("/")][:1]
    if len(fitting) > 1 and (usual := Topic("scan", fitting[0].kind)) in fitting:
        others = ", ".join(f"/{topic.name}" for topic in fitting if topic != usual)
        note(f"{bag.path}: reading /scan; --topic chooses another: {others}")
        return usual
    if len(fitting) == 1:
        return fitting[0]
    problem = "has several scan topics" if wanted is None else f"has no scans on {wanted}"
    raise InputError(f"{bag.path}: {problem}; give --topic, one of {', '.join('/' + topic.name for topic in topics)}")


def read_scans(
    path: Path,
    topic: str | None = None,
    frame: str = "base_link",
    base: str = "base_link",
    robot: Robot | None = None,
    unplaced: Callable[[str, str], None] = lambda *_: None,
    odom: str = "",
    note: Callable[[str], None] = lambda _: None,
) -> Iterator[Placed]:
    """Yields the scans on `topic`, placed in `frame`. Returns from the body of a `robot` are taken out.

    `unplaced` is told why a scan is not in `frame`, and which frame it is in instead. `note` gets other remarks.
    """
    bag = Bag(path)
    chosen, tree = _topic(bag, topic, note), TfTree(bag)
    first = functools.lru_cache(maxsize=None)(tree.first)
    fixed = functools.lru_cache(maxsize=None)(tree.is_fixed)
    missing_link = functools.lru_cache(maxsize=None)(tree.missing_link)
    coverage = functools.lru_cache(maxsize=None)(functools.partial(_coverage, bag, chosen))
    for number, (_, message, recorded) in enumerate(bag.messages([chosen]), 1):
        laser, stamp = frame_name(message.header.frame_id), seconds(message.header.stamp)
        with _in_scan(path, number):
            beams, start = _beams(chosen.kind, message, functools.partial(coverage, laser))
        if chosen.kind == _CLOUD and not fixed(base, laser):
            raise InputError(f"{path}: '{laser}' moves against '{base}'; record the cloud in the laser's frame")
        # `mounting` is the laser in the base's frame, and `placing` is the laser in the frame of the result.
        mounting, placing, result_frame = first(base, laser), first(frame, laser), frame
        if placing is not None and frame != base:
            placing = tree.at(frame, laser, stamp, recorded) or (placing if fixed(frame, laser) else None)
        if placing is None:
            result_frame, placing = (laser, Mounting()) if mounting is None else (base, mounting)
            gap = f"tf from '{frame}' to '{laser}' does not cover every scan's stamp"
            unplaced(gap if first(frame, laser) else missing_link(frame, laser), result_frame)
        body = robot
        if mounting is None or mounting.upside_down != placing.upside_down:  # the scan stays in the laser's frame
            mounting, body = Mounting(upside_down=placing.upside_down), None
        with _in_scan(path, number):
            scan = to_scan(beams, _moved(mounting, start), body)
        in_odom = tree.at(odom, laser, stamp, recorded) if odom and first(odom, laser) else None
        odometry = in_odom and _base_pose(in_odom, mounting)
        yield Placed(scan, _base_pose(placing, mounting), result_frame, number / bag.counts[chosen], odometry)


@contextlib.contextmanager
def _in_scan(path: Path, number: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: scan {number}: {error}") from None


def _moved(mounting: Mounting, by: complex) -> Mounting:
    """The mounting of a laser that lies at `by` in the mounted frame."""
    x, y, _ = Pose(*mounting[:3]) @ Pose(by.real, -by.imag if mounting.upside_down else by.imag)
    return mounting._replace(x=x, y=y)


def _base_pose(laser: Mounting, mounting: Mounting) -> Pose:
    """Where the base is, if a laser with this `mounting` is at `laser`."""
    return Pose() if laser == mounting else Pose(*laser[:3]) @ Pose(*mounting[:3]).inverse()
