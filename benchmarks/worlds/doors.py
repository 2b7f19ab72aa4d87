"""Two rooms with a door between them, which the map shows open."""

from __future__ import annotations

import math

import numpy as np

from corridor_scout.geometry import Pose
from corridor_scout.sim.movers import Swing
from corridor_scout.sim.people import Robot
from corridor_scout.sim.world import World

from ..common import room, starting_at, wall
from .scene import Scene, askew, robot_at

_AT_THE_DOOR = 1.5  # metres from the doorway to the robot's axle
_STANDING = 0.05  # m/s
_LATEST = 12.0  # seconds after which someone comes to the door, wherever the robot waits


def swinging_door(seed: int, round_robot: bool, starts_there: bool = False) -> Scene:
    """The door opens towards the robot, 1 to 4 s after that has come to stand before it.

    A robot that `starts_there` has its nose 0.15 to 0.4 m from the leaf, so it is surely in the way.
    """
    random = np.random.RandomState([seed, 3])
    frame, half, side = askew(random), random.uniform(0.43, 0.55), random.choice([-1, 1])
    left, right = random.uniform(1.2, 2.5, 2)
    walls = *room(-4.5, -right, 3.5, left), wall((0, left), (0, half)), wall((0, -half), (0, -right))
    start = Pose(random.uniform(-3.5, -2.5), random.uniform(-0.5, 0.5), random.uniform(-0.8, 0.8))
    target = Pose(random.uniform(1.8, 2.6), random.uniform(-0.4, 0.4), random.uniform(-math.pi, math.pi))
    settings = robot_at(frame @ start, seed, round_robot)
    if starts_there:
        start = Pose(-settings.robot.shape.front - random.uniform(0.15, 0.4), *random.uniform(-0.1, 0.1, 2))
        settings = starting_at(frame @ start, settings)

    def cue(time: float, robot: Robot) -> bool:
        return time > _LATEST or (robot.pose.distance(frame) < _AT_THE_DOOR and abs(robot.velocity) < _STANDING)

    hinge, angle = frame @ Pose(0.0, side * half, -side * math.pi / 2), -side * math.radians(random.uniform(90, 110))
    door = Swing(hinge, 2 * half, angle, random.uniform(0.5, 1.0), random.uniform(1, 4), cue)
    return Scene(World(tuple(map(frame.apply, walls))), settings, [frame @ target], motions=[door])
