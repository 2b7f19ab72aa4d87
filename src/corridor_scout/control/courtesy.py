"""What people change about the next metres: how fast the robot drives them, and on which side.

People are taken to keep their velocity. All is in the base frame, as complex numbers.
"""

from __future__ import annotations

import math
from typing import Sequence

import numpy as np

from ..geometry import clip
from ..planning.path import Path
from ..robot import Robot
from ..sensing.tracker import Mover
from ..settings import Settings

CREEP = 0.1  # m/s at which the robot may close on someone who is near
_NEAR, _FOLLOWING = 0.3, 0.65  # metres to a body: within which it creeps; and at which it stops behind one
_CLOSING = 1.0  # m/s more for each metre beyond
_TIMES = np.arange(0.0, 4.01, 0.25)
_GENTLY = 0.7  # of the acceleration
_STRAYING = 0.1, 0.25  # how fast a walker may leave their predicted place: m/s, and a share of their speed
_PACES = np.linspace(0.0, 1.0, 21)[:, None]
_EARLY = 6.0  # seconds before a meeting, at which the robot moves over
_WALKING = 0.25  # m/s


def top_speed(lane: Path, ahead: Path, movers: Sequence[Mover], speed: float, most: float, robot: Robot) -> float:
    """The highest up to `most` at which the robot comes near nobody fast, and cuts off nobody who crosses."""
    change = robot.acceleration * np.maximum(_TIMES - robot.reaction_time / 2, 0.0)
    speeds = speed + clip(most * _PACES - speed, -change, change)
    driven = np.append(0.0, np.abs(lane.strides).cumsum() + 1e-6 * np.arange(len(lane.strides)))
    way = (speeds.cumsum(axis=1) - (speeds + speed) / 2) * _TIMES[1]
    places, yaws = lane.poses(np.interp(way, driven, lane.stations))
    braked = _GENTLY * robot.acceleration * np.maximum(_TIMES - robot.reaction_time - 0.2, 0.0)
    speeds = speeds * (way <= driven[-1])
    sense, allowed = lane.leg(0.0).sense, np.ones(len(_PACES), bool)
    for mover in movers:
        local = (mover.place + mover.velocity * _TIMES - places) * np.exp(-1j * yaws)
        gaps = robot.shape.distance(local) - mover.radius
        room = gaps - (_STRAYING[0] + _STRAYING[1] * abs(mover.velocity)) * np.minimum(_TIMES, 1.5) * (not mover.stands)
        closing = CREEP + _CLOSING * np.maximum(room - _NEAR, 0.0)
        if _leads(mover, ahead, robot):
            closing = np.minimum(_CLOSING * np.maximum(gaps - _FOLLOWING, 0.0), closing + abs(mover.velocity))
        too_fast = (
            sense * np.maximum(np.minimum(speeds, most * _PACES) - braked, 0.0) * local.real / np.abs(local) > closing
        )
        allowed &= ~too_fast.any(axis=1)
        if abs((mover.velocity * np.exp(-1j * lane.yaws[-1])).imag) > max(_WALKING, abs(mover.velocity) / 2):
            intrusion = np.maximum(_NEAR - room, 0.0).max(axis=1)
            allowed &= intrusion <= intrusion.min() + robot.margin
    best = most * float((_PACES[:, 0] * allowed).max())
    return best if best >= min(0.7 * CREEP, most) else 0.0


def _leads(mover: Mover, ahead: Path, robot: Robot) -> bool:
    """Whether they are on the robot's path, and stand there or go its way."""
    station, offset, speed = on_path(ahead, mover)
    in_the_way = 0 < station < np.abs(ahead.strides).sum() + robot.shape.front + mover.radius
    return in_the_way and abs(offset) < robot.half_width + mover.radius / 2 and speed > -_WALKING


def top_turn_rate(movers: Sequence[Mover], most: float, robot: Robot) -> float:
    """Corners that swing close on people too."""
    shape, soon = robot.shape, _TIMES[_TIMES <= 1.0]
    gaps = (np.abs(each.place + each.velocity * soon).min() - each.radius - shape.radius for each in movers)
    gap = min(gaps, default=math.inf)
    return min(most, (CREEP + _CLOSING * max(gap, 0.0)) / max(shape.radius - shape.half_width, 1e-6))


def side_step(ahead: Path, movers: Sequence[Mover], settings: Settings, left: float, right: float) -> float | None:
    """How far to the left of the path `ahead` the robot should be for the first who comes towards it; or None.

    `left` and `right` are the path's distances from the walls.
    """
    robot, meetings = settings.robot, []
    for mover in movers:
        station, offset, speed = on_path(ahead, mover)
        wanted = robot.half_width + mover.radius + 1.7 * _NEAR
        if speed < -_WALKING and station > -robot.shape.back and abs(offset) < wanted:
            meetings.append((station / (robot.cruise_speed - speed), offset, wanted))
    if not meetings or min(meetings)[0] > _EARLY or ahead.leg(0.0).sense < 0:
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
