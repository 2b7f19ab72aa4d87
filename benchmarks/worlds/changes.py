"""A building on the next day: one cylinder has come, one has gone, and one has moved."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Optional, Tuple

import numpy as np

from corridor_scout.geometry import Pose, directions
from corridor_scout.maps.grid import Grid
from corridor_scout.sim.world import World

from .buildings import WANTED
from .floor import reachable_places

Circle = Tuple[float, float, float]
Move = Tuple[Optional[Circle], Optional[Circle]]  # where it stood, and where it stands
_MOVES = 0.4, 1.0  # metres
_APART = 2.1  # metres between what has come and what has left, which could otherwise pass for one move
_STILL_OPEN = 0.85  # of the reachable floor, so that no change shuts a door


def changed(world: World, grid: Grid, start: Pose, random: np.random.RandomState) -> tuple[World, list[Move]]:
    floor = reachable_places(world, grid, start)
    wanted = [each for each in world.circles if WANTED.min_radius <= each[2] <= WANTED.max_radius]
    while True:
        gone, before = (wanted[index] for index in random.choice(len(wanted), 2, replace=False))
        x, y = before[:2] + random.uniform(*_MOVES) * directions(np.array(random.uniform(0, math.tau)))
        after, (x, y) = (float(x), float(y), before[2]), floor[random.randint(len(floor))].tolist()
        new = x, y, random.uniform(WANTED.min_radius, WANTED.max_radius)
        rest = replace(world, circles=tuple(each for each in world.circles if each not in (gone, before)))
        way = np.linspace(before[:2], after[:2], 20)
        fits = min(map(rest.clearance, way)) > after[2] and start.distance(Pose(*after[:2])) > 1.0
        pairs = (new, gone), (new, before), (new, after), (after, gone), (new, start)
        if fits and all(math.hypot(a[0] - b[0], a[1] - b[1]) > _APART for a, b in pairs):
            later = replace(rest, circles=(*rest.circles, after, new))
            if len(reachable_places(later, grid, start)) > _STILL_OPEN * len(floor):
                return later, [(None, new), (gone, None), (before, after)]
