"""Rectangular robots with all faults on, and missions through passages that only just fit them."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from corridor_scout.geometry import Pose
from corridor_scout.settings import Settings

from ..common import starting_at, wall
from ..faults import robot_with
from . import passages

KINDS = ("straight", "bend", "doorways", "dead end", "two bends", "bend", "dead end", "side opening")
LONG = Settings().updated({"robot": {"footprint": [[0.38, 0.23], [-0.38, 0.23], [-0.38, -0.23], [0.38, -0.23]]}})


def rectangle(seed: int) -> Settings:
    """0.35 to 0.55 m wide and up to twice as long. Every third has its axle off centre. The laser is at the nose."""
    random = np.random.RandomState(seed + 1)
    half, length = random.uniform(0.175, 0.275), random.uniform(1.0, 2.0)
    shift = (seed % 3 == 0) * random.uniform(-0.3, 0.5) * half * length
    front, back = half * length + shift, shift - half * length
    footprint = [[front, half], [back, half], [back, -half], [front, -half]]
    # Tiago's own posts and slot are no part of these robots, and a filter's square lies inside their outline.
    laser = {"x": front - 0.07, "sees_body": False, "posts": [], "blind_square": half + 0.025}
    return robot_with("all").updated({"robot": {"footprint": footprint, "mask": []}, "laser": laser})


def generate(seed: int) -> passages.Mission:
    random, settings, kind = np.random.RandomState(seed), rectangle(seed), KINDS[seed % len(KINDS)]
    shape = settings.robot.shape
    width = (
        2 * shape.half_width
        + 0.12
        + (0.55 if "bend" in kind else 0.3) * random.uniform() ** (1 if "bend" in kind else 2)
    )
    mission = passages.generate(seed, "straight" if kind == "dead end" else kind, width)
    world, target = mission.world, mission.target
    if kind == "dead end":  # to a goal inside, facing either way
        depth = random.uniform(1.5, 3.5)
        end = wall((depth, width / 2), (depth, -width / 2))
        world = replace(world, walls=(*world.walls, mission.mouth.apply(end)))
        target = mission.mouth @ Pose(depth - shape.radius - 0.2, 0.0, random.choice([0.0, math.pi]))
    sim = mission.settings.sim
    start = Pose(sim.x, sim.y, sim.yaw)
    if world.clearance(start.position) < shape.radius + 0.05:
        start = mission.mouth @ Pose(-1.6, 0.0, start.yaw)
    settings = starting_at(start, settings, seed=seed, error_x=sim.error_x / 2, error_y=sim.error_y / 2)
    return replace(mission, kind=kind, world=world, target=target, settings=settings)
