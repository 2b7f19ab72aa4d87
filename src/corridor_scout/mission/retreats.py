"""Short paths on which the robot makes room, in the odometry frame.

Someone may follow at its back. So a round robot that is blind behind turns round and drives forwards, unless it skids.
"""

from __future__ import annotations

import math

import numpy as np

from ..geometry import Pose, as_complex, wrap
from ..planning.path import Path, turn_on_the_spot
from ..robot import Robot
from ..sensing.observation import Observation

_FROM_THE_WALL = 0.06  # metres, after a side step
_AWAY = 0.5  # radians by which a side step also leads back, so that someone at its nose does not stop the robot
_LEAST_STEP = 0.05  # metres


def turns_round(robot: Robot, seen: Observation) -> bool:
    """Whether the robot retreats forwards."""
    return robot.shape.is_round and not robot.side_slip and not seen.field_of_view.all_round


def way_back(seen: Observation, planned: Path | None, lever: float) -> Path:
    """The way that the robot has come, backwards and without its shunting.

    If it may have moved over, the last stretch is as it was `planned`: its own swerve would lead back to the middle.
    """
    lately = np.array([seen.odometry])
    if planned is not None:
        planned = planned.seen_from(seen.odometry @ seen.pose.inverse())
        lately = np.column_stack([planned.points, planned.yaws])
    poses = [Pose(*lately[-1])]
    for pose in map(Pose._make, np.vstack([seen.driven.poses, lately])[::-1].tolist()):
        x, y, yaw = pose.inverse() @ poses[-1]
        if x > max(2 * abs(y), lever / 2) and abs(yaw) < math.pi / 2:
            poses.append(pose)
    rows = np.array([*poses, poses[-1]])
    return Path(as_complex(rows[:, :2]), np.unwrap(rows[:, 2]), lever)


def forwards(back: Path, start: Pose) -> Path:
    """Turns round at `start`, and drives forwards through the places of a path that backs."""
    ahead = back.yaws[1:]  # the robot may stand askew to its track, and then one way round is shorter
    places, yaws = turn_on_the_spot(start, wrap(ahead[0] + math.pi - start.yaw), 0.0)
    return Path(np.append(places, back.places[1:]), np.append(yaws, ahead - ahead[0] + yaws[-1]), back.lever)


def side_step(side: complex, facing: float, robot: Robot, seen: Observation) -> Path | None:
    """Turns to `side`, drives up to the wall, and turns to the heading `facing`. None if the robot is at that wall.

    Both directions are in the base frame.
    """
    points = as_complex(seen.nearby.points) / side
    room = points.real[(points.real > 0) & (np.abs(points.imag) < robot.reach)].min(initial=3 * robot.half_width)
    if (step := room - robot.half_width - _FROM_THE_WALL) < _LEAST_STEP:
        return None
    side *= np.exp(1j * _AWAY * np.sign(wrap(float(np.angle(side)) - facing)))
    angle, step = float(np.angle(side)), step / math.cos(_AWAY)
    out, back = turn_on_the_spot(Pose(), angle, 0.0), turn_on_the_spot(Pose(yaw=angle), wrap(facing - angle), 0.0)
    path = Path(np.append(out[0], back[0] + step * side), np.append(out[1], back[1]), robot.lever)
    return path.seen_from(seen.odometry)
