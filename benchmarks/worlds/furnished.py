"""Buildings whose map shows bare walls, while shelves and cupboards stand before them."""

from __future__ import annotations

import math

import numpy as np

from corridor_scout.geometry import Pose
from corridor_scout.maps.grid import Grid
from corridor_scout.sim.maps import derive_map
from corridor_scout.sim.world import World, box

from ..common import room
from .buildings import WANTED

START = Pose(2.0, 2.0)
_FRONTS = 0.2, 0.7  # metres from a wall to the front of its furniture
_DOOR = 1.0  # metres
_KEPT_CLEAR = 1.3  # metres on each side of a door's middle


def furnished(seed: int) -> tuple[World, Grid]:
    """Two rooms, each with three cylinders. Furniture lines three walls in four, and covers most of their length."""
    random = np.random.RandomState(seed)
    first, second, depth = random.uniform(4.5, 7.0, 3)
    door = random.uniform(_KEPT_CLEAR + 0.3, depth - _KEPT_CLEAR - 0.3)
    walls = room(0, 0, first + second, depth) + [
        box(Pose(first, (low + high) / 2), 0.1, high - low)
        for low, high in ((0, door - _DOOR / 2), (door + _DOOR / 2, depth))
    ]
    faces = [  # each with the room on its left
        (Pose(0, 0, 0), first),
        (Pose(first, 0, 0), second),
        (Pose(first + second, 0, math.pi / 2), depth),
        (Pose(first + second, depth, math.pi), second),
        (Pose(first, depth, math.pi), first),
        (Pose(0, depth, -math.pi / 2), depth),
        (Pose(first - 0.05, 0, math.pi / 2), door - _KEPT_CLEAR),
        (Pose(first + 0.05, depth, -math.pi / 2), depth - door - _KEPT_CLEAR),
    ]
    furniture = []
    for face, length in faces:
        if random.rand() < 0.75:
            front, covered = random.uniform(*_FRONTS), length * random.uniform(0.6, 1.0)
            middle = random.uniform(covered / 2, length - covered / 2)
            thickness = min(front, random.uniform(0.3, 0.6))
            furniture.append(box(face @ Pose(middle, front - thickness / 2), covered, thickness))
    circles: list[tuple[float, float, float]] = []
    for left, right in [(0, first), (first, first + second)] * 3:
        for x, y in random.uniform((left + 1.1, 1.1), (right - 1.1, depth - 1.1), (100, 2)).tolist():
            taken = [(START.x, START.y, 0.0), (first, door, 0.3), *circles]
            if all(math.hypot(x - a, y - b) > 1.1 + radius for a, b, radius in taken):
                circles.append((x, y, random.uniform(WANTED.min_radius, WANTED.max_radius)))
                break
    world = World(tuple(walls), tuple(furniture), tuple(circles))
    return world, derive_map(world, START, 0.05)
