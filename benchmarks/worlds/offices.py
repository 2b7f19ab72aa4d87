"""Offices with swivel chairs, of which a laser sees only the column."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from corridor_scout.geometry import Array, Pose, directions
from corridor_scout.sim.world import Overhang, World, box

from ..common import room
from .scene import Scene, askew, robot_at

_BASE_HEIGHT = 0.08  # metres, which is below Tiago's laser
_CABINET = 1.2, 0.5  # its length and depth, in metres


def with_chair(world: World, place: Array, column: float = 0.025, base: float = 0.3) -> World:
    """Adds an unmapped chair. `column` and `base` are radii."""
    rim = place + base * directions(np.linspace(0, math.tau, 20, endpoint=False))
    circles, overhangs = (*world.circles, (*place, column)), (*world.overhangs, Overhang(rim, 0.0, _BASE_HEIGHT))
    return replace(world, circles=circles, overhangs=overhangs)


def office_chairs(seed: int, round_robot: bool) -> Scene:
    """Two to four chairs stand within 0.6 m of the line. Each has 1.5 m of room or more on every side."""
    random = np.random.RandomState([seed, 4])
    frame, half_width = askew(random), random.uniform(2.7, 3.5)
    *chairs, length = np.cumsum(random.uniform(1.8, 2.6, random.randint(3, 6)))
    sides = random.choice([-1, 1], len(chairs)) * (half_width - _CABINET[1] / 2)
    cabinets = [box(Pose(x, y), *_CABINET) for x, y in zip(chairs, sides)]
    world = World(tuple(map(frame.apply, room(-1.2, -half_width, length + 1.2, half_width) + cabinets)))
    for x in chairs:
        place = frame.apply(np.array([x, random.uniform(-0.6, 0.6)]))
        world = with_chair(world, place, random.uniform(0.025, 0.03), random.uniform(0.28, 0.33))
    start, target = (frame @ Pose(x, random.uniform(-0.3, 0.3), random.uniform(-3, 3)) for x in (0.0, length))
    return Scene(world, robot_at(start, seed, round_robot), [target])
