"""Finds the cylinders in a recording: in every scan on its own, or merged into one list. Needs no ROS master."""

from __future__ import annotations

import argparse
import functools
import json
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Callable, Iterator, List, Optional, Tuple

import numpy as np

from ..detection import Obstacle, detect
from ..detection.evidence import Evidence, faintly, standing
from ..errors import InputError
from ..geometry import as_complex, as_points
from ..profiles import profile_settings
from ..recordings.fields import frame_name
from ..recordings.scans import Placed, read_scans
from ..reporting.text import as_json, counted, table_head, table_rows, track_row, tracks_as_json
from ..sensing.passive_tracker import PassiveTracker
from ..sensing.sources.laser import Reading
from ..sensing.tracking.dynamic_obstacle import DynamicObstacle
from ..settings import Detection
from . import cli

if TYPE_CHECKING:
    from ..plot import PlanView

Watch = Callable[[Placed], Tuple[Optional[Reading], List[DynamicObstacle]]]
_DOT = 0.03  # metres
_BAR_AFTER = 2.0  # seconds; a short bag needs none


def _options() -> argparse.Namespace:
    parser = cli.Parser(__doc__)
    parser.add_argument("bag", type=Path, metavar="BAG", help="a ROS 1 bag, or the folder or file of a ROS 2 recording")
    parser.add_argument("--topic", help="of the scans, if the bag has several")
    parser.add_argument("--frame", help="of the results (default: base_link)")
    parser.add_argument("--profile", default="", help="name or file: its detection settings and its footprint apply")
    parser.add_argument(
        "--merge", action="store_true", help="print each cylinder once; give a fixed --frame, such as map"
    )
    parser.add_argument("--track", action="store_true", help="also list what moves, and take that for no obstacle")
    parser.add_detection_and_output()
    options = parser.read()
    if options.track and options.merge:
        parser.error("--track lists what moves in each scan, so it cannot go with --merge, which leaves that out")
    return options


class _ProgressBar:
    def __init__(self, scrolling: bool) -> None:
        self._hidden = scrolling and sys.stderr.isatty() and sys.stdout.isatty()  # the rows scrolling by show it
        self._due, self._shown = time.monotonic() + _BAR_AFTER, False
        self._terminal = sys.stderr.isatty()

    def show(self, share: float) -> None:
        if self._hidden:
            return
        if time.monotonic() > self._due or (share == 1 and self._shown):
            self._due, self._shown = time.monotonic() + (0.2 if self._terminal else 10.0), True
            end = "\r" if self._terminal and share < 1 else "\n"
            print(f"[{'#' * round(40 * share):-<40}] {share:4.0%}", end=end, file=sys.stderr, flush=True)


def _view(title: str, frame: str) -> PlanView:
    from ..plot import PlanView  # Matplotlib takes a second to load

    return PlanView(title, frame)


def _watch(tracker: PassiveTracker, placed: Placed, fixed: str | None) -> tuple[Reading | None, list[DynamicObstacle]]:
    """Where the bag has no odometry, the `fixed` frame stands in, if tf places the scan there."""
    return tracker.take(placed.scan, placed.odometry or (placed.pose if placed.frame == fixed else None))


def _each_scan(scans: Iterator[Placed], detection: Detection, watch: Watch, options: argparse.Namespace) -> None:
    richest: tuple[Placed, list[Obstacle]] | None = None
    count, total, heading = 0, 0, None
    for placed in scans:
        reading, tracks = watch(placed) if options.track else (None, [])
        found, stamp = detect(placed.scan, detection), placed.scan.stamp
        obstacles = [each.seen_from(placed.pose) for each in (standing(found, reading.view) if reading else found)]
        tracks = [each.seen_from(placed.pose) for each in tracks]
        if options.json:
            line = {"stamp": stamp, "frame_id": placed.frame, "obstacles": as_json(obstacles)}
            print(json.dumps({**line, "moving": tracks_as_json(tracks)} if options.track else line))
        else:
            if placed.frame != heading:
                heading = placed.frame
                print(f"obstacles in {heading}:\n{'stamp [s]':>15}{table_head()}")
            for row in (*table_rows(obstacles), *map(track_row, tracks)):
                print(f"{stamp:15.3f}{row}")
        if richest is None or len(obstacles) > len(richest[1]):
            richest = placed, obstacles
        count, total = count + 1, total + len(obstacles)
    if not options.json:
        print(f"{counted(total, 'obstacle')} in {counted(count, 'scan')}")
    if options.plot and richest:
        (scan, pose, frame, *_), obstacles = richest
        view = _view(f"the scan with the most obstacles, at {scan.stamp:.2f} s", frame)
        view.points(pose.apply(scan.points))
        view.obstacles(obstacles)
        view.robot(pose)
        view.save(options.plot)


def _merged(scans: Iterator[Placed], detection: Detection, watch: Watch, options: argparse.Namespace) -> None:
    evidence, frame, count = Evidence(detection), frame_name(options.frame), 0
    drawn: set[complex] = set()  # one point for each small square, however long the recording
    for placed in scans:
        scan, pose = placed[:2]
        if placed.frame == frame:
            found, (reading, _) = detect(scan, faintly(detection)), watch(placed)
            if reading is not None:  # it knows the laser's word for "no return"
                found, scan = standing(found, reading.view), reading.scan
                evidence.drop_moving(reading.view, pose)
            evidence.add(found, scan, pose)
            count += 1
            if options.plot:
                drawn.update(as_complex(np.rint(pose.apply(scan.points) / _DOT)).tolist())
    if not count:
        raise InputError(f"{options.bag}: tf places no scan in '{frame}', so there is nothing to merge")
    obstacles = evidence.confirmed()
    summary = f"{counted(len(obstacles), 'obstacle')} in {counted(count, 'scan')}"
    if options.json:
        print(json.dumps({"frame_id": frame, "obstacles": as_json(obstacles)}))
    else:
        print(f"obstacles in {frame}:", table_head(True), *table_rows(obstacles, True), summary, sep="\n")
    if options.plot:
        view = _view(summary, frame)
        view.points(_DOT * as_points(np.array(list(drawn))), colour="#70757c", size=0.6)
        view.obstacles(obstacles)
        view.save(options.plot)


def main() -> None:
    options = _options()
    settings = profile_settings(options.profile)
    detection = settings.detection.updated(cli.detection_choices(options))
    # A bag does not say how large its robot is, and Tiago's footprint would hide what stands near a smaller one.
    robot, base = settings.robot if options.profile else None, settings.frames.full(settings.frames.base)
    frame = options.frame = frame_name(options.frame or base)

    odom = settings.frames.full(settings.frames.odom) if options.track or options.merge else ""
    watch = functools.partial(_watch, PassiveTracker(settings.robot), fixed=None if frame == base else frame)

    @functools.lru_cache(maxsize=None)
    def unplaced(reason: str, instead: str) -> None:
        if options.merge and reason.startswith("no tf"):
            raise InputError(f"{options.bag}: {reason}")
        whose = f"'{instead}'" if instead == base else f"the laser's frame, '{instead}'"
        cli.say(f"{options.bag}: {reason}, so {'those are left out' if options.merge else f'positions are in {whose}'}")

    def scans() -> Iterator[Placed]:
        bar = _ProgressBar(scrolling=not options.merge)
        for placed in read_scans(options.bag, options.topic, frame, base, robot, unplaced, odom, cli.say):
            yield placed
            bar.show(placed.share)

    if options.merge and frame == base:
        cli.say(f"merging in '{base}' is right only if the robot stood still; otherwise give --frame map or odom")
    (_merged if options.merge else _each_scan)(scans(), detection, watch, options)
