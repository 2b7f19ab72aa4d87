"""Whether the robot must give way to someone in the next passage."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np

from ..maps.grid import Grid
from ..planning.passages import passages_of
from ..planning.path import Passage, Path
from ..robot import Robot
from ..sensing.observation import Observation
from ..sensing.tracking.dynamic_obstacle import BODY_RADIUS, DynamicObstacle
from ..settings import Settings
from .trip import Trip

_APPROACH = 2.5  # metres before a passage, from which the robot or a person is about to enter it
_AT_THE_NOSE = 0.3  # metres
_WAITING = 1.0  # metres from the robot, within which someone who comes to a stop may be waiting for room
_RESTING = 6.0  # seconds, after which someone who stands that far off is taken to have other reasons
_COMING = 0.2  # m/s
_WALKING = 0.25  # m/s, at least
_SHOULDER_ROOM = 0.14  # metres that robot and person need to pass: between them, and to both walls
_MOVING_OVER = 1.5  # seconds that it takes; with less, the robot makes room backwards


class OnPath(NamedTuple):
    """How far along a path someone is, how far to the left of it, and how fast they go its way.

    Someone `comes` if their course is against it, even while they pause or step aside; and `goes` if they walk its way.
    """

    station: float
    offset: float
    speed: float
    comes: bool
    goes: bool


class Meeting(NamedTuple):
    """`person` is `distance` metres ahead on the path and `offset` to its left, and comes at `speed`."""

    person: int
    distance: float
    offset: float
    speed: float
    passage: Passage
    halted: bool  # with the robot in their way


def room_for_both(robot: Robot) -> float:
    """The least width in which the robot and a person pass each other."""
    return 2 * (robot.half_width + BODY_RADIUS) + _SHOULDER_ROOM


def on_path(path: Path, obstacle: DynamicObstacle) -> OnPath:
    """The path runs on straight at both ends. Where it turns on the spot, the way in which it then drives counts."""
    driven = path.driven[np.abs(path.places - obstacle.place).argmin()]
    nearest = min(path.driven.searchsorted(driven + 1e-3) - 1, path.driven.searchsorted(path.driven[-1]))
    into_path = path.leg(0.0).sense * complex(math.cos(path.yaws[nearest]), -math.sin(path.yaws[nearest]))
    local = (obstacle.place - path.places[nearest]) * into_path
    station, speed = path.driven[nearest] + local.real, (obstacle.velocity * into_path).real
    course = obstacle.course * into_path
    along = abs(course.real) > max(abs(course.imag), obstacle.radius) / 2
    comes, goes = course.real < 0 and speed < _WALKING, course.real > 0 and speed >= _WALKING
    return OnPath(station, local.imag, speed, along and comes, along and goes)


@functools.lru_cache(maxsize=2)
def _passages_on_map(path: Path, grid: Grid, robot: Robot) -> list[Passage]:
    """Where the robot bars the way if it holds the middle. The planner's passages may be made by the very person."""
    narrow = 2 * (room_for_both(robot) - robot.half_width)
    found = passages_of(path, grid, robot.half_width, narrow, np.zeros(len(path.places), bool))
    return [each._replace(width=each.width + grid.resolution) for each in found]


def oncoming(trip: Trip, seen: Observation, settings: Settings, backing_from: int | None = None) -> Meeting | None:
    """Whoever would meet the robot where there is room for one; or before it can move over; or does not step round it.

    The person whom it is `backing_from` counts at any distance.
    """
    robot, path, progress = settings.robot, trip.path, trip.progress
    if path is None or not seen.dynamic_obstacles:
        return None
    passages = path.passages if seen.grid is None else _passages_on_map(path, seen.grid, robot)
    passage = next((each for each in passages if each.end > progress), None)
    if passage is None:
        return None
    start, end = path.to_drive(progress, passage.start), path.to_drive(progress, passage.end)
    if start > _APPROACH:
        return None
    ahead, width = path.between(progress), passage.width
    aside = ahead.pose(0.0).inverse().apply(seen.pose.position)[1]
    for obstacle in (each for each in seen.dynamic_on_map if each.has_moved and each.present):
        station, offset, speed, comes, _ = on_path(ahead, obstacle)
        if not max(start - 2 * robot.half_width, robot.shape.front) < station < end + _APPROACH:
            continue
        inside = station < end
        on_the_way = abs(offset) < (room_for_both(robot) + max(station - end, 0.0)) / 2
        first_in = passage.start + passage.end > 2 * progress and (station - end) * robot.cruise_speed < -speed * end
        no_room = width < room_for_both(robot) and on_the_way and (inside or first_in) and comes and speed < -_COMING
        gap = station - robot.shape.front - obstacle.radius
        close = obstacle.id == backing_from or gap < (_AT_THE_NOSE if obstacle.stood_for > _RESTING else _WAITING)
        face_to_face = close and abs(offset - aside) < robot.half_width + obstacle.radius
        barred = width / 2 + abs(aside) + robot.half_width < room_for_both(robot)
        too_late = barred and on_the_way and gap < _AT_THE_NOSE - _MOVING_OVER * speed
        halted = face_to_face and abs(obstacle.velocity) < _COMING  # until then, they may step round the robot
        if no_room or (inside and comes and (halted or too_late)):
            return Meeting(obstacle.id, station, offset, max(-speed, _COMING), passage, halted)
    return None
