"""Finds the cylinders in a recording: in each scan on its own, or merged into one list. It needs no ROS master."""

from __future__ import annotations

import argparse
import functools
import json
import sys
import time
from typing import TYPE_CHECKING, Callable, Iterator, List, Optional, Tuple

import numpy as np

from ..detection import Obstacle, detect
from ..detection.evidence import Evidence, faintly, standing
from ..errors import InputError
from ..files import as_typed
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

Tracking = Callable[[Placed], Tuple[Optional[Reading], List[DynamicObstacle]]]
_PLOT_CELL = 0.03  # metres: a merged picture has one point for each such square, however long the recording is
_BAR_AFTER = 2.0  # seconds, so that a short recording shows no progress bar


def _options() -> argparse.Namespace:
    parser = cli.Parser(__doc__)
    parser.add_argument(
        "bag", type=as_typed, metavar="BAG", help="a ROS 1 bag, or the folder or file of a ROS 2 recording"
    )
    parser.add_argument("--topic", help="the topic of the scans: LaserScan, MultiEchoLaserScan or planar PointCloud2")
    parser.add_argument("--frame", help="the frame of the results (default: base_link)")
    parser.add_argument(
        "--profile", default="", help="a robot's profile, by name or file, for its detection settings and its footprint"
    )
    parser.add_argument(
        "--merge", action="store_true", help="print each cylinder once; give a fixed --frame, such as map"
    )
    parser.add_argument("--track", action="store_true", help="also list what moves, and leave it out of the obstacles")
    parser.add_detection_and_output()
    options = parser.read()
    if options.track and options.merge:
        parser.error("--track lists what moves in each scan, so it cannot go with --merge")
    return options


class _ProgressBar:
    """On a terminal it stays in one line, which the next row of results overwrites. A log gets a line every 10 s."""

    def __init__(self) -> None:
        self._due, self._shown = time.monotonic() + _BAR_AFTER, False
        self._terminal = sys.stderr.isatty()

    def show(self, share: float) -> None:
        if time.monotonic() > self._due or (share == 1 and self._shown):
            self._due, self._shown = time.monotonic() + (0.2 if self._terminal else 10.0), True
            end = "\r" if self._terminal and share < 1 else "\n"
            print(f"[{'#' * round(40 * share):-<40}] {share:4.0%}", end=end, file=sys.stderr, flush=True)


def _view(title: str, frame: str) -> PlanView:
    from ..plot import PlanView  # Matplotlib takes a second to load

    return PlanView(title, frame)


def _track(tracker: PassiveTracker, placed: Placed, fixed: str | None) -> tuple[Reading | None, list[DynamicObstacle]]:
    """Gives a scan to the tracker. Without odometry, the scan's pose in the `fixed` frame serves, if tf has it."""
    return tracker.take(placed.scan, placed.odometry or (placed.pose if placed.frame == fixed else None))


def _each_scan(scans: Iterator[Placed], detection: Detection, track: Tracking, options: argparse.Namespace) -> None:
    fullest: tuple[Placed, list[Obstacle]] | None = None
    count, total, heading = 0, 0, None
    for placed in scans:
        reading, tracks = track(placed) if options.track else (None, [])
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
        if fullest is None or len(obstacles) > len(fullest[1]):
            fullest = placed, obstacles
        count, total = count + 1, total + len(obstacles)
    if not options.json:
        print(f"{counted(total, 'obstacle')} in {counted(count, 'scan')}")
    if options.plot and fullest:
        (scan, pose, frame, *_), obstacles = fullest
        view = _view(f"the scan with the most obstacles, at {scan.stamp:.2f} s", frame)
        view.points(pose.apply(scan.points))
        view.obstacles(obstacles)
        view.robot(pose)
        view.save(options.plot)


def _merged(scans: Iterator[Placed], detection: Detection, track: Tracking, options: argparse.Namespace) -> None:
    evidence, frame, count = Evidence(detection), frame_name(options.frame), 0
    drawn: set[complex] = set()
    for placed in scans:
        scan, pose = placed[:2]
        if placed.frame == frame:
            found, (reading, _) = detect(scan, faintly(detection)), track(placed)
            if reading is not None:  # its scan tells beams with no return from those that failed
                found, scan = standing(found, reading.view), reading.scan
                evidence.drop_moving(reading.view, pose)
            evidence.add(found, scan, pose)
            count += 1
            if options.plot:
                drawn.update(as_complex(np.rint(pose.apply(scan.points) / _PLOT_CELL)).tolist())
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
        view.points(_PLOT_CELL * as_points(np.array(list(drawn))), colour="#70757c", size=0.6)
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
    track = functools.partial(_track, PassiveTracker(settings.robot), fixed=None if frame == base else frame)

    @functools.lru_cache(maxsize=None)
    def unplaced(reason: str, instead: str) -> None:
        if options.merge and reason.startswith("no tf"):
            raise InputError(f"{options.bag}: {reason}; if the robot stood still, give --frame {instead}")
        named = f"'{instead}'" if instead == base else f"the laser's frame, '{instead}'"
        result = "the scans that it misses are left out" if options.merge else f"positions are in {named}"
        cli.say(f"{options.bag}: {reason}, so {result}")

    def scans() -> Iterator[Placed]:
        bar = _ProgressBar()
        for placed in read_scans(options.bag, options.topic, frame, base, robot, unplaced, odom, cli.say):
            yield placed
            bar.show(placed.share)

    if options.merge and frame == base:
        cli.say(f"merging in '{base}' is right only if the robot stood still; otherwise give --frame map or odom")
    (_merged if options.merge else _each_scan)(scans(), detection, track, options)
