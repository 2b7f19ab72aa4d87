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
from ..scan import combine
from ..sensing.observation import Look
from ..settings import Detection
from .follower import at_rest
from .goal import Arrival
from .handover import drive_to
from .look import NewLooks, cylinders_in
from .loop import ControlLoop

_LAST_METRES = 8.0  # robot radii
_RESTLESS = 20.0  # seconds
_OVERLAP = math.radians(60)  # between the views of a look around, so that none cuts a cylinder that no other holds


@dataclass(frozen=True)
class ScoutGoal:
    target: Pose
    detection: Detection = Detection()
    use_passages: bool = True
    look_around: bool = False
    arrival: Arrival = Arrival()


@dataclass(frozen=True, eq=False)
class Sighting:
    """Obstacles and the laser points that they were found in, in the base frame."""

    obstacles: list[Obstacle]
    points: Array


def scout(loop: ControlLoop, goal: ScoutGoal) -> Sighting:
    """What the robot sees at the target. The scans of the last metres only add evidence for and against it."""
    evidence, new_looks = Evidence(goal.detection), NewLooks()

    def watch() -> bool:
        seen = loop.seen
        if seen.reported.distance(goal.target) < _LAST_METRES * loop.settings.robot.half_width:
            for look in new_looks.of(seen):
                evidence.add(cylinders_in(look, seen.grid, goal.detection), look.scan, look.odometry)
        return False

    while True:
        drive_to(loop, goal.target, goal.use_passages, watch, goal.arrival)
        loop.distance_left, pauses = 0.0, loop.pauses
        views = _views(loop, goal, evidence)
        if loop.pauses == pauses:  # or someone may have driven the robot away
            break

    # The last view is taken where the robot now stands; odometry brings the others there.
    here = views[-1][0].inverse()
    found = [obstacle.seen_from(odometry) for odometry, view in views for obstacle in view.obstacles]
    best = distinct(sorted(found, key=lambda obstacle: (-len(obstacle.methods), -obstacle.confidence)))
    judged = [evidence.reconsidered(obstacle).seen_from(here) for obstacle in best]
    obstacles = [obstacle for obstacle in judged if obstacle.confidence >= goal.detection.min_confidence]
    points = np.concatenate([(here @ odometry).apply(view.points) for odometry, view in views])
    return Sighting(sorted(obstacles, key=lambda obstacle: math.hypot(obstacle.x, obstacle.y)), points)


def _views(loop: ControlLoop, goal: ScoutGoal, evidence: Evidence) -> list[tuple[Pose, Sighting]]:
    """Each with the base's pose by odometry."""
    if not goal.look_around or loop.seen.field_of_view.all_round:
        loop.enter("settling")
        loop.tick()
        loop.come_to_rest()
        loop.enter("detecting")
        return _look(loop, goal.detection, evidence)
    span = max(loop.seen.field_of_view.widest, _OVERLAP)
    stops, heading, views = math.ceil(math.tau / max(span - _OVERLAP, span / 2)), loop.seen.odometry.yaw, []
    loop.enter("looking_around")
    for stop in range(1, stops + 1):
        loop.turn((heading + stop * math.tau / stops - loop.seen.odometry.yaw) % math.tau)
        views += _look(loop, goal.detection, evidence)
    return views


def _look(loop: ControlLoop, detection: Detection, evidence: Evidence) -> list[tuple[Pose, Sighting]]:
    """What each laser shows from here."""
    sightings = []
    for looks in _looks_at_rest(loop, detection.scans_at_rest):
        seen, scan = loop.seen, combine([look.scan for look in looks])
        found = cylinders_in(looks[-1]._replace(scan=scan), seen.grid, detection, detection.scans_at_rest)
        evidence.add(found, scan, seen.odometry)
        sightings.append((seen.odometry, Sighting(found, scan.points)))
    return sightings


def _looks_at_rest(loop: ControlLoop, count: int) -> list[list[Look]]:
    """So many of each laser, taken after the robot has stopped. If it is pushed meanwhile, they are taken again."""
    deadline = loop.time + _RESTLESS
    while loop.time < deadline:
        loop.come_to_rest()
        new_looks, taken = NewLooks(loop.seen.time), []
        while at_rest(loop.seen.velocity):
            taken += new_looks.of(loop.seen)
            by_laser = [[each for each in taken if each.scan.laser == look.scan.laser] for look in loop.seen.looks]
            if min(map(len, by_laser)) >= count:
                return [looks[-count:] for looks in by_laser]
            loop.tick()
    raise Failure(Outcome.NOT_AT_REST, "the robot keeps moving while it should be scanning")
