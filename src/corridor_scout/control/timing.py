"""Where along its lane the robot should be at each moment: as fast as the limits and the room allow."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..geometry import Array, Velocity, clip
from ..robot import Robot
from .lane import Lane

_USED = 0.85  # of the limits on turning and braking; the rest is kept for corrections
_SLOWEST_TURN = 0.3  # of the limit, with no room
# A robot that crawls aims further on, or it could put off a corner for ever: by so many levers, less so many seconds.
_LEAD, _LEAD_TIME = 0.25, 0.5
_FIRST_STEP = np.array([0, 1, 4, 9]) / 16  # is divided, since a slow robot is up to speed well within it


class Limits(NamedTuple):
    """Over the ground, in the sense in which the robot is to drive."""

    speed: float
    turn_rate: float
    acceleration: float
    turn_acceleration: float


def stations_at(times: Array, lane: Lane, velocity: Velocity, limits: Limits, robot: Robot) -> Array:
    """A speed profile: the highest pace at each pose, lowered until the base can brake to it and reach it."""
    path = lane.path
    steps = np.diff(path.stations)
    drive, turn = path.strides / steps, path.turns / steps  # for each metre of the stations
    turning_room = clip((lane.room[1:] - robot.shape.radius) / robot.half_width + 0.5, _SLOWEST_TURN, _USED)
    window = min(1 + int(2 * robot.lever / steps.mean()), len(steps))
    # A change of curvature is taken up over about the robot's length.
    tightening = (
        np.abs(np.diff(uniform_filter1d(turn, window, mode="nearest"), append=turn[-window // 2 :].mean())) / steps
    )
    paces = 1 / np.max(
        [
            np.abs(drive) / limits.speed,
            np.abs(turn) / (turning_room * limits.turn_rate),
            np.sqrt(tightening / (_USED * limits.turn_acceleration)),
            np.full(len(steps), 1e-3),
        ],
        axis=0,
    )
    efforts = np.maximum(np.abs(drive) / limits.acceleration, np.abs(turn) / limits.turn_acceleration)
    gained = np.append(0.0, (2 * steps / np.maximum(efforts, 1e-3)).cumsum())  # by the square of the pace, at most
    squares = np.concatenate([paces[:1], np.minimum(paces[1:], paces[:-1]), [0.0 if lane.ends else paces[-1]]]) ** 2
    squares = np.minimum.accumulate((squares + _USED * gained)[::-1])[::-1] - _USED * gained
    stations = np.append(_FIRST_STEP * steps[0], path.stations[1:])
    squares, gained = (np.interp(stations, path.stations, each) for each in (squares, gained))
    now = max(drive[0] * velocity.linear + turn[0] * robot.lever**2 * velocity.angular, 0.0)
    squares[0] = min(squares[0], now**2)
    pace = np.sqrt(np.maximum(np.minimum.accumulate(squares - gained) + gained, 0.0))
    arrivals = np.append(0.0, (2 * np.diff(stations) / np.maximum(pace[1:] + pace[:-1], 1e-6)).cumsum())
    times = np.minimum(times, arrivals[-1])
    last = np.minimum(arrivals.searchsorted(times, "right"), len(arrivals) - 1) - 1
    lead = max(_LEAD * robot.lever - _LEAD_TIME * now, 0.0)
    return lead + stations[last] + (pace[last] + np.interp(times, arrivals, pace)) / 2 * (times - arrivals[last])
