"""What people change about the next metres: how fast the robot drives them, and on which side.

People are taken to keep their velocity. All is in the base frame, as complex numbers.
"""

from __future__ import annotations

import math
from typing import NamedTuple, Sequence

import numpy as np

from ..geometry import Array, Pose, clip
from ..planning.path import Path
from ..robot import CONTROL_PERIOD, Robot
from ..sensing.tracking.dynamic_obstacle import BODY_RADIUS, DynamicObstacle
from ..settings import Settings

CREEP = 0.12  # m/s at which the robot may close on someone who is near
_NEAR, _CLOSING = 0.4, 1.5  # metres to a body, and the m/s more for each metre beyond that
_BLIND_SWING = 0.25  # m/s of a corner, from which it stops for someone who has just come into view
_GENTLY = 0.25  # m/s²
_FOLLOWING, _HEADWAY = 0.65, 1.0  # metres and seconds behind someone
_SOON, _LATER = np.linspace(0.0, 1.0, 11), np.linspace(0.0, 4.0, 17)
_STRAYING = 0.25  # of their speed, at which someone may leave their predicted place
_PACES = np.linspace(0.0, 1.0, 26)[:, None]
_PASSING, _SHOULDER_ROOM = 0.5, 0.14  # metres: to a body, if there is room; and at least, with those to the walls
_EARLY = 6.0  # seconds before a meeting, at which the robot moves over
_WALKING, _SIDEWAYS = 0.25, 0.15  # m/s: of someone, at least; and of the robot as it moves over


class OnPath(NamedTuple):
    """How far along a path someone is, how far to the left of it, and how fast they go its way.

    Someone `comes` if their course is against it, even while they pause or step aside; and `goes` if they walk its way.
    """

    station: float
    offset: float
    speed: float
    comes: bool
    goes: bool


class Courtesy:
    """For a robot at `pose` in the frame of its `path`. What may be posts counts only if it is in the way."""

    def __init__(
        self, path: Path, progress: float, pose: Pose, dynamic_obstacles: Sequence[DynamicObstacle], settings: Settings
    ) -> None:
        self._robot, self._keep_to = settings.robot, settings.navigation.keep_to
        self._ahead = (
            path.between(progress, path.leg(progress).end).seen_from(pose.inverse()) if dynamic_obstacles else path
        )
        people = ((obstacle, on_path(self._ahead, obstacle)) for obstacle in dynamic_obstacles)
        self._people = [each for each in people if not _may_be_posts(each[0]) or self._leads(*each)]

    def top_speed(self, lane: Path, speed: float, most: float) -> float:
        """The highest up to `most` from which the robot can slow down before anyone is near, and cuts off nobody."""
        if not self._people:
            return most
        robot, paces, sense = self._robot, most * _PACES, lane.leg(0.0).sense
        slowing = np.maximum(paces - robot.acceleration * np.maximum(_SOON - robot.reaction_time, 0.0), 0.0)
        soon, later = _Drive(lane, _SOON, slowing, speed, robot), _Drive(lane, _LATER, paces, speed, robot)
        allowed = np.ones(len(paces), bool)
        for obstacle, where in self._people:
            local, gaps = soon.meet(obstacle)
            closing = CREEP + _CLOSING * np.maximum(gaps - _NEAR, 0.0)
            if self._leads(obstacle, where):
                closing = np.maximum(gaps - _FOLLOWING, 0.0) / _HEADWAY
            leaving = np.maximum(-sense * local.real / np.abs(local), 0.0)  # whoever is beside it may yet step in
            allowed &= (slowing * (1 - leaving) <= closing).all(axis=1)
            crosses = abs(obstacle.velocity) > max(_WALKING, math.sqrt(2) * abs(where.speed))
            if crosses and not where.comes:
                intrusion = np.maximum(_NEAR - later.meet(obstacle)[1], 0.0).max(axis=1)
                allowed &= intrusion <= intrusion.min() + robot.margin
        best = float((paces[:, 0] * allowed).max())
        return best if best >= min(CREEP / 2, most) else 0.0

    def must_stand(self, speed: float) -> bool:
        """Whether someone walks so near its front that any move could touch them, given the error in their place.

        A robot that hardly drives may be about to turn on the spot, so the circle that it sweeps counts.
        """
        shape = self._robot.shape
        distance = shape.distance if speed > CREEP / 2 else lambda places: np.abs(places) - shape.radius
        walkers = (each for each, _ in self._people if not each.stands and each.place.real > 0)
        gaps = (distance(each.place + each.velocity * _SOON / 2) - each.reach for each in walkers)
        return any(each.min() < self._robot.margin for each in gaps)

    def top_turn_rate(self, most: float, among_people: bool) -> float:
        """Corners that swing close on people too, and on those whom the laser finds only as the robot turns."""
        shape = self._robot.shape
        gaps = (np.abs(each.place + each.velocity * _SOON).min() - each.radius for each, _ in self._people)
        swing = CREEP + _CLOSING * max(min(gaps, default=math.inf) - shape.radius, 0.0)
        swing = min(swing, _BLIND_SWING) if among_people else swing
        return min(most, swing / max(shape.radius - shape.half_width, 1e-6))

    def side_step(self, left: float = math.inf, right: float = math.inf) -> float | None:
        """How far to the left of its path the robot should be, for the first who comes or from whom it backs away.

        `left` and `right` are the path's distances from the walls. None if there is nobody, or no room for both.
        """
        robot, ahead, meetings = self._robot, self._ahead, []
        for obstacle, where in self._people:
            sense = ahead.leg(0.0).sense
            station, offset, speed = (sense * each for each in where[:3])  # as the robot faces
            wanted = robot.half_width + obstacle.radius + _PASSING
            if (where.comes or sense < 0) and station > -robot.shape.back and abs(offset) < wanted:
                meetings.append((station / (robot.cruise_speed + abs(speed)), offset, wanted))
        if not meetings or min(meetings)[0] > _EARLY or left + right < room_for_both(robot):
            return None
        time, offset, wanted = min(meetings)
        here, habit = (-ahead.places[0] * np.exp(-1j * ahead.yaws[0])).imag, 1 if self._keep_to == "left" else -1

        def apart(side: int, room: float) -> float:
            """From them, by the time that they meet. The side on which the robot already is counts for more."""
            now = side * (here - offset)
            return min(room - robot.half_width - side * offset, wanted, now + _SIDEWAYS * time) + now / 4

        side = 1 if apart(1, left) - apart(-1, right) + habit * robot.half_width * time / _EARLY > 0 else -1
        return offset + side * wanted

    def without_followers(self, points: Array) -> Array:
        """The legs of someone from whom the robot backs away are no wall: the room that it makes is for them."""
        for obstacle, where in self._people:
            if self._ahead.leg(0.0).sense < 0 and where.station < 0:
                points = points[np.abs(points - obstacle.place) > 2 * obstacle.radius]
        return points

    def holds_up(self, speed: float) -> bool:
        """Whether the robot slows down or moves over for someone."""
        most = self._robot.cruise_speed
        return self.top_speed(self._ahead, speed, most) < most or self.side_step() is not None

    def _leads(self, obstacle: DynamicObstacle, where: OnPath) -> bool:
        """Whether they are on the robot's path, and stand there or go its way."""
        robot, length = self._robot, self._ahead.driven[-1]
        in_the_way = 0 < where.station < length + robot.shape.front + obstacle.radius
        width = obstacle.radius / 2 if obstacle.stands else obstacle.radius + _NEAR
        return in_the_way and abs(where.offset) < robot.half_width + width and not where.comes


class _Drive:
    """Along `lane` from `speed`, as near to the `wanted` ones as the base gets, at these `times`."""

    def __init__(self, lane: Path, times: Array, wanted: Array, speed: float, robot: Robot) -> None:
        speeds = speed + clip(wanted - speed, -robot.acceleration * times, robot.acceleration * times)
        way = (speeds.cumsum(axis=1) - (speeds + speed) / 2) * times[1]
        driven = lane.driven + 1e-6 * np.arange(len(lane.driven))
        self._places, yaws = lane.poses(np.interp(way, driven, lane.stations))
        self._times, self._into_base, self._shape = times, np.exp(-1j * yaws), robot.shape

    def meet(self, obstacle: DynamicObstacle) -> tuple[Array, Array]:
        """Where they are as the robot sees it, and the least gap to their body."""
        local = (obstacle.place + obstacle.velocity * self._times - self._places) * self._into_base
        strayed = _STRAYING * abs(obstacle.velocity) * np.minimum(self._times, 1.5)
        return local, self._shape.distance(local) - obstacle.radius - strayed


def _may_be_posts(obstacle: DynamicObstacle) -> bool:
    return bool(obstacle.stance) and obstacle.p_moves < 0.5


def setting_off(speed: float) -> float:
    """The most that may follow `speed` among people. They come close to a slow robot, also where it is blind."""
    return max(speed + _GENTLY * CONTROL_PERIOD, CREEP)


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
