"""A hall in which things that the laser passes under stand between the start and the goal."""

from __future__ import annotations

import math

import numpy as np

from corridor_scout.geometry import Pose, directions
from corridor_scout.sim import world as worlds  # commits without overhangs must still be able to import this
from corridor_scout.sim.world import World, box

from ..common import room
from .buildings import WANTED

KINDS = ("table top", "round table", "beam", "shelf")
_FIRST = 3.0  # metres from the start to the middle of the first
_APART = 3.0  # metres from each to the next
_WAY = 1.0  # metres that stay free beside each, at least
_LINTEL = 2.0, 2.4  # metres above the floor


def _thing(kind: str, x: float, half_width: float, random: np.random.RandomState) -> worlds.Overhang:
    """It covers the middle of the hall."""
    side, turn = random.choice([-1, 1]), random.uniform(-0.4, 0.4)
    aside = Pose(x, side * random.uniform(0.0, 0.3), random.uniform(0, math.pi))
    if kind == "table top":
        return worlds.Overhang(box(aside, random.uniform(0.9, 1.3), random.uniform(0.6, 0.8)), 0.70, 0.74)
    if kind == "round table":
        top = random.uniform(0.5, 1.05)
        rim = random.uniform(0.35, 0.6) * directions(np.linspace(0, math.tau, 24, endpoint=False))
        return worlds.Overhang(aside.apply(rim), top - 0.04, top)
    length = random.uniform(half_width + 0.3, 2 * half_width - _WAY)
    from_the_wall = Pose(x, side * half_width, -side * math.pi / 2 + turn) @ Pose(length / 2)
    depth, thickness = (0.08, 0.08) if kind == "beam" else (0.4, 0.03)
    bottom = random.uniform(0.4, 1.0)
    return worlds.Overhang(box(from_the_wall, length, depth), bottom, bottom + thickness)


def hall(seed: int) -> tuple[World, Pose, Pose]:
    """With its start and its goal. It has two of KINDS, a lintel right across, and a cylinder beyond the goal."""
    random = np.random.RandomState(seed)
    half_width, length = random.uniform(1.6, 2.2), _FIRST + _APART + 2.5
    things = [_thing(random.choice(KINDS), x, half_width, random) for x in (_FIRST, _FIRST + _APART)]
    lintel = worlds.Overhang(box(Pose(_FIRST + _APART / 2), 0.2, 2 * half_width), *_LINTEL)
    cylinder = length + 1.3, random.uniform(-0.8, 0.8), random.uniform(WANTED.min_radius, WANTED.max_radius)
    world = World(tuple(room(-1, -half_width, length + 2, half_width)), (), (cylinder,), overhangs=(*things, lintel))
    start = Pose(0.0, random.uniform(-0.5, 0.5), random.uniform(-math.pi, math.pi))
    return world, start, Pose(length, random.uniform(-0.5, 0.5), random.uniform(-0.5, 0.5))
