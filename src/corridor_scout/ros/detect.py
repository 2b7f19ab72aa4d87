"""Finds the cylinders in every scan of a recording, each scan on its own. Needs no ROS master."""

from __future__ import annotations

import argparse
import functools
import json
import sys
import time
from pathlib import Path
from typing import Iterator

from ..detection import Obstacle, detect
from ..errors import InputError
from ..geometry import Pose
from ..report import TABLE_HEAD, as_json, counted, table_rows
from ..robot import Robot
from ..scan import Mounting, Scan
from ..settings import Frames
from . import cli
from .bag import Bag
from .messages import frame_name, to_scan
from .node import profile_settings

_BAR_AFTER = 2.0  # seconds; a short bag needs none


def _options() -> argparse.Namespace:
    parser = cli.Parser(__doc__)
    parser.add_argument("bag", type=Path, metavar="BAG")
    parser.add_argument("--topic", help="of the scans, if the bag has several")
    parser.add_argument("--frame", default=Frames().base, help="of the results (default: %(default)s)")
    parser.add_argument("--profile", default="", help="name or file: its detection settings and its footprint apply")
    parser.add_detection_and_output()
    return parser.read()


def _topic(bag: Bag, path: Path, wanted: str | None) -> str:
    topics = sorted(bag.scan_counts)
    if not topics:
        raise InputError(f"{path}: holds no sensor_msgs/LaserScan messages")
    if wanted is None and len(topics) == 1:
        return topics[0]
    if wanted is not None and wanted.strip("/") in topics:
        return wanted.strip("/")
    problem = "has several scan topics" if wanted is None else f"has no scans on {wanted}"
    raise InputError(f"{path}: {problem}; give --topic, one of {', '.join('/' + topic for topic in topics)}")


def read_scans(path: Path, topic: str | None, frame: str, robot: Robot | None) -> Iterator[tuple[Scan, str, float]]:
    """Each scan, the frame that it is in, and the share of the bag read so far."""
    bag = Bag(path)
    topic = _topic(bag, path, topic)

    @functools.lru_cache(maxsize=None)
    def placing(laser: str) -> tuple[Mounting, Robot | None, str]:
        mounting = bag.mounting(frame, laser)
        if mounting is None:
            cli.say(f"{path}: no tf from '{frame}' to '{laser}', so positions are in the laser's frame, '{laser}'")
            return Mounting(), None, laser
        return mounting, robot, frame

    for number, message in enumerate(bag.scans(topic), 1):
        mounting, body, result_frame = placing(frame_name(message.header.frame_id))
        try:
            scan = to_scan(message, mounting, body)
        except InputError as error:
            raise InputError(f"{path}: scan {number}: {error}") from None
        yield scan, result_frame, number / bag.scan_counts[topic]


class _ProgressBar:
    def __init__(self) -> None:
        self._due, self._shown = time.monotonic() + _BAR_AFTER, False
        self._terminal = sys.stderr.isatty()

    def show(self, share: float) -> None:
        if self._terminal and sys.stdout.isatty():
            return  # the rows scrolling by show it
        if time.monotonic() > self._due or (share == 1 and self._shown):
            self._due, self._shown = time.monotonic() + (0.2 if self._terminal else 10.0), True
            end = "\r" if self._terminal and share < 1 else "\n"
            print(f"[{'#' * round(40 * share):-<40}] {share:4.0%}", end=end, file=sys.stderr, flush=True)


def _plot(scan: Scan, frame: str, obstacles: list[Obstacle], path: Path) -> None:
    from ..plot import PlanView  # Matplotlib takes a second to load

    view = PlanView(f"the scan with the most obstacles, at {scan.stamp:.2f} s", frame)
    view.points(scan.points)
    view.obstacles(obstacles)
    view.robot(Pose(), frame)
    view.save(path)


def main() -> None:
    options = _options()
    settings = profile_settings(options.profile)
    detection = settings.detection.updated(cli.detection_choices(options))
    # A bag does not say how large its robot is, and Tiago's footprint would hide what stands near a smaller one.
    robot = settings.robot if options.profile else None
    bar, richest, scans, total = _ProgressBar(), None, 0, 0
    for scan, frame, share in read_scans(options.bag, options.topic, frame_name(options.frame), robot):
        obstacles = detect(scan, detection)
        if options.json:
            print(json.dumps({"stamp": scan.stamp, "frame_id": frame, "obstacles": as_json(obstacles)}))
        else:
            if not scans:
                print(f"obstacles in {frame}:\n{'stamp [s]':>15}{TABLE_HEAD}")
            for row in table_rows(obstacles):
                print(f"{scan.stamp:15.3f}{row}")
        if richest is None or len(obstacles) > len(richest[2]):
            richest = scan, frame, obstacles
        scans, total = scans + 1, total + len(obstacles)
        bar.show(share)
    if not options.json:
        print(f"{counted(total, 'obstacle')} in {counted(scans, 'scan')}")
    if options.plot and richest:
        _plot(*richest, options.plot)
