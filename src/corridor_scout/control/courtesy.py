"""What people change about the next metres: how fast the robot drives them, and on which side.

People are taken to keep their velocity. All is in the base frame, as complex numbers.
"""

from __future__ import annotations

import math
from typing import Sequence

import numpy as np

from ..geometry import Array, clip
from ..planning.path import Path
from ..robot import Robot
from ..sensing.track import BODY_RADIUS
from ..sensing.tracker import Mover
from ..settings import Settings

CREEP = 0.12  # m/s at which the robot may close on someone who is near
_NEAR, _CLOSING = 0.3, 2.0  # metres to a body, and the m/s more for each metre beyond that
_FOLLOWING, _HEADWAY = 0.65, 1.0  # metres and seconds behind someone
_SOON, _LATER = np.linspace(0.0, 1.0, 11), np.linspace(0.0, 4.0, 17)
_STRAYING = 0.25  # of their speed, at which someone may leave their predicted place
_PACES = np.linspace(0.0, 1.0, 26)[:, None]
_SHOULDER_ROOM = 0.14  # metres
_EARLY = 6.0  # seconds before a meeting, at which the robot moves over
_WALKING = 0.25  # m/s


def top_speed(lane: Path, ahead: Path, movers: Sequence[Mover], speed: float, most: float, robot: Robot) -> float:
    """The highest up to `most` from which the robot can slow down before anyone is near, and cuts off nobody."""
    paces, sense = most * _PACES, lane.leg(0.0).sense
    slowing = np.maximum(paces - robot.acceleration * np.maximum(_SOON - robot.reaction_time, 0.0), 0.0)
    soon, later = _Drive(lane, _SOON, slowing, speed, robot), _Drive(lane, _LATER, paces, speed, robot)
    allowed = np.ones(len(paces), bool)
    for mover in movers:
        local, gaps = soon.meet(mover)
        closing = CREEP + _CLOSING * np.maximum(gaps - _NEAR, 0.0)
        if _leads(mover, ahead, robot):
            closing = np.maximum(gaps - _FOLLOWING, 0.0) / _HEADWAY
        allowed &= (sense * slowing * local.real / np.abs(local) <= closing).all(axis=1)
        if _crosses(mover, ahead):
            intrusion = np.maximum(_NEAR - later.meet(mover)[1], 0.0).max(axis=1)
            allowed &= intrusion <= intrusion.min() + robot.margin
    best = float((paces[:, 0] * allowed).max())
    return best if best >= min(CREEP / 2, most) else 0.0


class _Drive:
    """Along `lane` from `speed`, as near to the `wanted` ones as the base gets, at these `times`."""

    def __init__(self, lane: Path, times: Array, wanted: Array, speed: float, robot: Robot) -> None:
        speeds = speed + clip(wanted - speed, -robot.acceleration * times, robot.acceleration * times)
        way = (speeds.cumsum(axis=1) - (speeds + speed) / 2) * times[1]
        driven = np.append(0.0, (np.abs(lane.strides) + 1e-6).cumsum())
        self._places, yaws = lane.poses(np.interp(way, driven, lane.stations))
        self._times, self._into_base, self._shape = times, np.exp(-1j * yaws), robot.shape

    def meet(self, mover: Mover) -> tuple[Array, Array]:
        """Where they are as the robot sees it, and the least gap to their body."""
        local = (mover.place + mover.velocity * self._times - self._places) * self._into_base
        strayed = _STRAYING * abs(mover.velocity) * np.minimum(self._times, 1.5)
        return local, self._shape.distance(local) - mover.radius - strayed


def _crosses(mover: Mover, ahead: Path) -> bool:
    return abs(mover.velocity) > max(_WALKING, math.sqrt(2) * abs(on_path(ahead, mover)[2]))


def _leads(mover: Mover, ahead: Path, robot: Robot) -> bool:
    """Whether they are on the robot's path, and stand there or go its way."""
    station, offset, speed = on_path(ahead, mover)
    in_the_way = 0 < station < np.abs(ahead.strides).sum() + robot.shape.front + mover.radius
    return in_the_way and abs(offset) < robot.half_width + mover.radius / 2 and speed > -_WALKING


def top_turn_rate(movers: Sequence[Mover], most: float, robot: Robot) -> float:
    """Corners that swing close on people too."""
    shape = robot.shape
    gaps = (np.abs(each.place + each.velocity * _SOON).min() - each.radius - shape.radius for each in movers)
    gap = min(gaps, default=math.inf)
    return min(most, (CREEP + _CLOSING * max(gap, 0.0)) / max(shape.radius - shape.half_width, 1e-6))


def room_for_both(robot: Robot) -> float:
    """The least width in which the robot and a person pass each other."""
    return 2 * (robot.half_width + BODY_RADIUS) + _SHOULDER_ROOM


def side_step(ahead: Path, movers: Sequence[Mover], settings: Settings, left: float, right: float) -> float | None:
    """How far to the left of the path `ahead` the robot should be for the first who comes towards it, or from whom
    it backs away; or None.

    `left` and `right` are the path's distances from the walls.
    """
    robot, sense, meetings = settings.robot, ahead.leg(0.0).sense, []
    for mover in movers:
        station, offset, speed = (sense * each for each in on_path(ahead, mover))  # as the robot faces
        wanted = robot.half_width + mover.radius + 1.7 * _NEAR
        if (speed < -_WALKING or sense < 0) and station > -robot.shape.back and abs(offset) < wanted:
            meetings.append((station / (robot.cruise_speed + abs(speed)), offset, wanted))
    if not meetings or min(meetings)[0] > _EARLY or left + right < room_for_both(robot):
        return None
    _, offset, wanted = min(meetings)
    here = (-ahead.places[0] * np.exp(-1j * ahead.yaws[0])).imag
    habit = 1.0 if settings.navigation.keep_to == "left" else -1.0
    free = {side: min(space - robot.half_width - side * offset, wanted) for side, space in ((1.0, left), (-1.0, right))}
    side = habit if free[habit] - free[-habit] + habit * (here - offset) / 2 > -robot.half_width else -habit
    return offset + side * wanted


def holds_up(ahead: Path, movers: Sequence[Mover], speed: float, settings: Settings) -> bool:
    """Whether the robot slows down or moves over for any of `movers`."""
    robot = settings.robot
    if not movers:
        return False
    slower = top_speed(ahead, ahead, movers, speed, robot.cruise_speed, robot) < robot.cruise_speed
    return slower or side_step(ahead, movers, settings, math.inf, math.inf) is not None


def on_path(path: Path, mover: Mover) -> tuple[float, float, float]:
    """The distance along the path, which runs on straight at both ends; that to its left; and the speed along it."""
    nearest = int(np.abs(path.places - mover.place).argmin())
    into_path = path.leg(0.0).sense * complex(math.cos(path.yaws[nearest]), -math.sin(path.yaws[nearest]))
    local = (mover.place - path.places[nearest]) * into_path
    return float(np.abs(path.strides[:nearest]).sum() + local.real), local.imag, (mover.velocity * into_path).real
