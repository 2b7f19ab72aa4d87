"""The mission: travel to a pose, come to rest, and report the cylinders around it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..detection import Obstacle
from ..detection.evidence import Evidence
from ..detection.obstacle import distinct
from ..errors import Failure, Outcome
from ..geometry import Array, Pose
from ..scan import Scan, combine
from ..settings import Detection
from .handover import drive_to
from .look import cylinders_in
from .loop import ControlLoop

_LAST_METRES = 8.0  # robot radii
_OVERLAP = math.radians(60)  # between the views of a look around, so that none cuts a cylinder that no other holds


@dataclass(frozen=True)
class ScoutGoal:
    target: Pose
    detection: Detection = Detection()
    use_passages: bool = True
    look_around: bool = False


@dataclass(frozen=True, eq=False)
class Sighting:
    """Obstacles and the laser points that they were found in, in the base frame."""

    obstacles: list[Obstacle]
    points: Array


def scout(loop: ControlLoop, goal: ScoutGoal) -> Sighting:
    """What the robot sees at the target. The scans of the last metres only add evidence for and against it."""
    evidence, last_scan = Evidence(goal.detection), None

    def watch() -> bool:
        nonlocal last_scan
        seen = loop.seen
        if (
            seen.scan is not last_scan
            and seen.reported.distance(goal.target) < _LAST_METRES * loop.settings.robot.half_width
        ):
            last_scan = seen.scan
            evidence.add(cylinders_in(seen.scan, seen, goal.detection), seen.scan, seen.scan_odometry)
        return False

    drive_to(loop, goal.target, goal.use_passages, watch)
    loop.distance_left = 0.0
    views = []
    if goal.look_around and not loop.seen.scan.full_circle:
        span = len(loop.seen.scan.ranges) * loop.seen.scan.step
        stops = math.ceil(math.tau / max(span - _OVERLAP, span / 2))
        loop.enter("looking_around")
        heading = loop.seen.odometry.yaw
        for stop in range(1, stops + 1):
            loop.turn((heading + stop * math.tau / stops - loop.seen.odometry.yaw) % math.tau)
            views.append(_look(loop, goal.detection, evidence))
    else:
        loop.enter("settling")
        loop.come_to_rest()
        loop.enter("detecting")
        views.append(_look(loop, goal.detection, evidence))

    # The last view is taken where the robot now stands; odometry brings the others there.
    here = views[-1][0].inverse()
    found = [obstacle.seen_from(odometry) for odometry, view in views for obstacle in view.obstacles]
    best = distinct(sorted(found, key=lambda obstacle: (-len(obstacle.methods), -obstacle.confidence)))
    judged = [evidence.reconsidered(obstacle).seen_from(here) for obstacle in best]
    obstacles = [obstacle for obstacle in judged if obstacle.confidence >= goal.detection.min_confidence]
    points = np.concatenate([(here @ odometry).apply(view.points) for odometry, view in views])
    return Sighting(sorted(obstacles, key=lambda obstacle: math.hypot(obstacle.x, obstacle.y)), points)


def _look(loop: ControlLoop, detection: Detection, evidence: Evidence) -> tuple[Pose, Sighting]:
    scan = combine(_scans_at_rest(loop, detection.scans_at_rest))
    seen = loop.seen
    found = cylinders_in(scan, seen, detection, detection.scans_at_rest)
    evidence.add(found, scan, seen.odometry)
    return seen.odometry, Sighting(found, scan.points)


def _scans_at_rest(loop: ControlLoop, count: int) -> list[Scan]:
    """Scans taken after the robot has stopped. If it is pushed meanwhile, they are taken again."""
    for _ in range(3):
        loop.come_to_rest()
        since, scans = loop.seen.time, []
        while loop.at_rest:
            if loop.seen.scan.stamp > since:
                since = loop.seen.scan.stamp
                scans.append(loop.seen.scan)
            if len(scans) == count:
                return scans
            loop.tick()
    raise Failure(Outcome.NOT_AT_REST, "the robot keeps moving while it should be scanning")
