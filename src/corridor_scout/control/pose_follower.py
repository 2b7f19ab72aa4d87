"""Follows a line of poses, forwards or backwards: of a fan of short arcs, it drives the best.

An arc is good if it ends near the pose a little ahead, heading back towards the line, with room all round the robot.
The room is the laser's, so the robot keeps to the middle of a passage even where the plan does not.
"""

from __future__ import annotations

import math

import numpy as np

from ..distance_field import DistanceField
from ..geometry import Array, Pose, Velocity, as_complex, clamp
from ..robot import Robot

_LENGTHS = np.array([1.0, 0.6, 0.3, 0.0])[:, None]  # of the way to the pose ahead
_TURNS = np.array([0.0, -0.025, 0.025, -0.06, 0.06, -0.12, 0.12, -0.22, 0.22, -0.4, 0.4, -0.7, 0.7])  # beside its own
_CHECKS = np.array([0.25, 0.6, 1.0])[:, None, None]  # shares of an arc
_SNUG = 0.5  # half-widths of clearance: more is worth no effort
_ROOM_WEIGHT, _BARRIER = 3.0, 30.0  # of a shortfall of that, and of one under three margins
_EAGERNESS = 1.5
_QUICKEST = 0.6  # seconds for an arc; any quicker, and a base that answers late would swing
_SLOWEST = 0.4  # of the top speed, in the tightest place
_TURN_RATE = 0.5  # of the base's limit
_RESOLUTION = 1 / 26  # half-widths


def lead(robot: Robot, speed: float, points: Array) -> float:
    """How far ahead along the line the pose to aim for lies. The less room there is, the less may be cut off."""
    room = robot.shape.distance(as_complex(points)).min(initial=math.inf)
    return (0.8 * robot.half_width + _QUICKEST * abs(speed)) * clamp(room / (_SNUG * robot.half_width), _SLOWEST, 1.0)


def follow_poses(
    aim: Pose, to_drive: float, points: Array, robot: Robot, current: Velocity, top_speed: float
) -> Velocity:
    """`aim` and `points` are in the base frame. `to_drive` is what is left of this leg, negative if it is backwards."""
    shape, target, sense = robot.shape, complex(aim.x, aim.y), math.copysign(1.0, to_drive)
    lengths = _LENGTHS * (target * complex(math.cos(aim.yaw / 2), -math.sin(aim.yaw / 2))).real
    lengths, turns = np.broadcast_arrays(
        np.maximum(sense * lengths, -robot.margin) * sense, aim.yaw * np.maximum(_LENGTHS, 0.5) + _TURNS
    )
    yaws = _CHECKS * turns
    places = _CHECKS * lengths * np.exp(0.5j * yaws)

    snug, extent = _SNUG * robot.half_width, shape.radius + abs(target) + _SNUG * robot.half_width
    field = DistanceField(as_complex(points), -extent * (1 + 1j), extent * (1 + 1j), _RESOLUTION * robot.half_width)
    room, now = field.clearance(shape, places, yaws), float(field.clearance(shape, np.zeros(1), np.zeros(1))[0])
    miss = (places[-1] - target) * complex(math.cos(aim.yaw), -math.sin(aim.yaw))
    merging = sense * min(abs(to_drive) / robot.lever, 1.0) * miss.imag  # an offset calls for a heading that undoes it
    cost = np.abs(miss) ** 2 + (robot.lever * (turns - aim.yaw) + merging) ** 2
    cost += _EAGERNESS * snug * np.abs(miss.real)  # or it would rather stand than enter a tight place
    cost += _ROOM_WEIGHT * (np.maximum(snug - room, 0.0) ** 2).mean(axis=0)
    cost += _BARRIER * (np.maximum(3 * robot.margin - room, 0.0) ** 2).mean(axis=0)
    cost += 100 * np.maximum(min(robot.margin + field.resolution / 2, now) - room.min(axis=0), 0.0)
    best = np.unravel_index(cost.argmin(), cost.shape)
    length, turn = float(lengths[best]), float(turns[best])

    share = clamp(float(room.min(axis=0)[best]) / snug, _SLOWEST, 1.0)
    speed = min(share * robot.cruise_speed, top_speed, robot.speed_to_stop_in(abs(to_drive) + robot.margin))
    duration = max(abs(length) / speed, abs(turn) / (share * _TURN_RATE * robot.max_turn_rate), _QUICKEST)
    # While the base is still speeding up, the turn waits for it.
    reached = min(
        (abs(current.linear) + robot.acceleration * robot.reaction_time) * duration / max(abs(length), 1e-9), 1.0
    )
    return Velocity(length / duration, reached * turn / duration)
