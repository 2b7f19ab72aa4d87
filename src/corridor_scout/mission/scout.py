"""The mission: travel to a pose, come to rest, and report the cylinders around it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..detection import Obstacle, detect
from ..detection.mapped import not_on_map
from ..detection.obstacle import distinct
from ..errors import Failure, Outcome
from ..geometry import Array, Pose
from ..scan import Scan, combine
from ..settings import Detection
from .pilot import Pilot
from .travel import travel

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


def scout(pilot: Pilot, goal: ScoutGoal) -> Sighting:
    travel(pilot, goal.target, goal.use_passages)
    pilot.distance_left = 0.0
    views = []
    if goal.look_around and not pilot.seen.scan.full_circle:
        span = len(pilot.seen.scan.ranges) * pilot.seen.scan.step
        stops = math.ceil(math.tau / max(span - _OVERLAP, span / 2))
        pilot.enter("looking_around")
        heading = pilot.seen.odometry.yaw
        for stop in range(1, stops + 1):
            pilot.turn((heading + stop * math.tau / stops - pilot.seen.odometry.yaw) % math.tau)
            views.append(_look(pilot, goal.detection))
    else:
        pilot.enter("settling")
        pilot.come_to_rest()
        pilot.enter("detecting")
        views.append(_look(pilot, goal.detection))

    # The last view is taken where the robot now stands; odometry brings the others there.
    here = views[-1][0].inverse()
    found = [obstacle.seen_from(here @ odometry) for odometry, view in views for obstacle in view.obstacles]
    obstacles = distinct(sorted(found, key=lambda obstacle: (-len(obstacle.methods), -obstacle.confidence)))
    points = np.concatenate([(here @ odometry).apply(view.points) for odometry, view in views])
    return Sighting(sorted(obstacles, key=lambda obstacle: math.hypot(obstacle.x, obstacle.y)), points)


def _look(pilot: Pilot, detection: Detection) -> tuple[Pose, Sighting]:
    scan = combine(_scans_at_rest(pilot, detection.scans_at_rest))
    seen = pilot.seen
    found = not_on_map(detect(scan, detection), scan, seen.pose, seen.grid, pilot.settings.navigation.map_tolerance)
    return seen.odometry, Sighting([replace(each, views=detection.scans_at_rest) for each in found], scan.points)


def _scans_at_rest(pilot: Pilot, count: int) -> list[Scan]:
    """Scans taken after the robot has stopped. If it is pushed meanwhile, they are taken again."""
    for _ in range(3):
        pilot.come_to_rest()
        since, scans = pilot.seen.time, []
        while pilot.at_rest:
            if pilot.seen.scan.stamp > since:
                since = pilot.seen.scan.stamp
                scans.append(pilot.seen.scan)
            if len(scans) == count:
                return scans
            pilot.tick()
    raise Failure(Outcome.NOT_AT_REST, "the robot keeps moving while it should be scanning")
