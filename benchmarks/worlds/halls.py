"""Halls that the robot crosses while walkers stroll, or something wide rolls over its line."""

from __future__ import annotations

import math

import numpy as np

from corridor_scout.geometry import Pose
from corridor_scout.sim.movers import Roll
from corridor_scout.sim.people import Robot, Walk
from corridor_scout.sim.world import World

from ..common import room
from .scene import Scene, askew, robot_at

ROLLING = {"bed": (2.0, 0.9), "wheelchair": (1.1, 0.65), "trolley": (1.6, 0.7)}  # length and width, in metres
_WALKERS = 6
_APART = 1.5  # metres from the robot's start, within which no walker sets out


def waiting_hall(seed: int, round_robot: bool) -> Scene:
    """About 10 m across a hall, in which six people stroll and wait whenever the robot is in their way."""
    random = np.random.RandomState([seed, 1])
    frame, length, half_width = askew(random), random.uniform(9.5, 10.5), random.uniform(3.0, 4.5)
    start = Pose(0.0, random.uniform(-1, 1), random.uniform(-0.8, 0.8))
    target = Pose(length, random.uniform(-1, 1), random.uniform(-math.pi, math.pi))
    walks: list[Walk] = []
    while len(walks) < _WALKERS:
        route = random.uniform((-0.6, 0.6 - half_width), (length + 0.6, half_width - 0.6), (6, 2))
        if start.distance(Pose(*route[0])) > _APART:
            walks.append(Walk(frame.apply(route), random.uniform(0.5, 1.4), returns=True, waits=True))
    world = World(tuple(map(frame.apply, room(-1.2, -half_width, length + 1.2, half_width))))
    return Scene(world, robot_at(frame @ start, seed, round_robot), [frame @ target], walks)


def wide_crossing(kind: str, seed: int, round_robot: bool) -> Scene:
    """One of ROLLING crosses the line at 55 to 125 degrees, timed to meet a robot that keeps its cruise speed."""
    random, (length, width) = np.random.RandomState([seed, 2]), ROLLING[kind]
    frame, pace, lead = askew(random), random.uniform(0.4, 1.0), random.uniform(4.5, 6.0)
    settings = robot_at(frame @ Pose(yaw=random.uniform(-0.8, 0.8)), seed, round_robot)
    heading = random.choice([-1, 1]) * (math.pi / 2 + random.uniform(-0.6, 0.6))
    meeting = frame @ Pose(random.uniform(4.0, 5.0), 0.0, heading)
    run_up = pace * lead + random.uniform(0.0, length / 2)  # so the robot meets its front half

    def cue(time: float, robot: Robot) -> bool:
        return robot.pose.distance(meeting) < lead * settings.robot.cruise_speed

    roll = Roll(meeting @ Pose(-run_up), length, width, run_up + 4.0, pace, cue=cue)
    half_width = max(run_up, 4.0) + length / 2 + 0.5
    world = World(tuple(map(frame.apply, room(-1.5, -half_width, 10.5, half_width))))
    target = Pose(random.uniform(8.0, 9.0), 0.0, random.uniform(-math.pi, math.pi))
    return Scene(world, settings, [frame @ target], motions=[roll])
