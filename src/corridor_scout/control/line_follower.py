"""Holds the robot on a line: the line's own curvature, plus a turn towards it, at a speed that the bends allow."""

from __future__ import annotations

import math

import numpy as np

from .. import polyline
from ..geometry import Array, Velocity, clamp, norms, wrap
from ..robot import CONTROL_PERIOD, Robot
from .centre_line import CentreLine
from .headings import clear_heading

_TURN_FIRST = math.radians(40)  # beyond this heading error the robot turns on the spot
_BEND_TURN_RATE = 0.35  # of the base's limit; the rest is kept for corrections
_BRAKING = 0.6  # of the base's limit, ahead of a bend
_MERGE_TIME = 0.7  # seconds of driving in which the robot aims to be back on the line


def follow_line(line: CentreLine, obstacles: Array, robot: Robot, current: Velocity) -> Velocity:
    """`obstacles` are the laser's points in the base frame."""
    points = line.points
    stations = polyline.stations(points)
    here = polyline.project(points, np.zeros(2))
    left_to_go = stations[-1] - here
    if left_to_go < robot.half_width:
        return _approach(points[-1], robot) if line.pinch is None else _face(line.pinch, robot)

    steps = np.diff(points, axis=0)
    middles, headings = (stations[1:] + stations[:-1]) / 2, np.unwrap(np.arctan2(steps[:, 1], steps[:, 0]))

    def curvature(at: Array) -> Array:
        half = robot.half_width / 2
        return (np.interp(at + half, middles, headings) - np.interp(at - half, middles, headings)) / (2 * half)

    heading = float(np.interp(here, middles, headings))
    foot = polyline.sample(points, np.array([here]))[0]
    offset = foot[1] * math.cos(heading) - foot[0] * math.sin(heading)  # of the line, to the robot's left
    speed_now = abs(current.linear)
    slack = max(line.width / 2 - robot.reach, 0.0) if line.pinch is None else robot.margin
    aim = wrap(heading + math.atan2(offset, 0.4 * robot.half_width + _MERGE_TIME * speed_now))
    error = clear_heading(aim, obstacles, robot.reach + min(slack / 2, 2 * robot.margin), robot.half_width / 2)
    tightness = clamp(1.5 - abs(offset) / (slack + robot.margin), 0.5, 1.0)

    ahead = middles[middles > here - stations[1]]
    in_bend = _BEND_TURN_RATE * robot.max_turn_rate / np.maximum(np.abs(curvature(ahead)), 1e-6)
    run_up = np.maximum(ahead - here - robot.half_width / 2, 0.0)
    for_bends = float(np.sqrt(in_bend**2 + 2 * _BRAKING * robot.acceleration * run_up).min())
    speed = min(tightness * robot.cruise_speed, for_bends, robot.speed_to_stop_in(left_to_go)) * _share_of_speed(error)

    soon = robot.accelerate(current, Velocity(speed), CONTROL_PERIOD).linear
    bend = float(curvature(np.array([here + 1.5 * CONTROL_PERIOD * soon]))[0])
    return Velocity(speed, soon * bend + robot.turn_rate_towards(error))


def _share_of_speed(heading_error: float) -> float:
    """Slows while correcting."""
    return clamp(1 - (heading_error / _TURN_FIRST) ** 2, 0.0, 1.0)


def _face(pinch: Array, robot: Robot) -> Velocity:
    """Only a look can show that what closed the way has left."""
    bearing = math.atan2(pinch[1], pinch[0])
    return Velocity(0.0, robot.turn_rate_towards(bearing)) if abs(bearing) > _TURN_FIRST else Velocity()


def _approach(end: Array, robot: Robot) -> Velocity:
    bearing = math.atan2(end[1], end[0])
    speed = min(robot.cruise_speed, robot.speed_to_stop_in(float(norms(end))))
    return Velocity(speed * _share_of_speed(bearing), robot.turn_rate_towards(bearing))
