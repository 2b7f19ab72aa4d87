"""Buildings of several rooms."""

from __future__ import annotations

import math

import numpy as np

from corridor_scout.geometry import Pose
from corridor_scout.maps.grid import FREE, OCCUPIED, Grid
from corridor_scout.settings import Detection
from corridor_scout.sim.maps import derive_map
from corridor_scout.sim.world import World, box

from ..common import room

START = Pose(1.0, 1.0)
WANTED = Detection()


def building(seed: int) -> tuple[World, Grid]:
    """Four or six rooms. Decoys: boxes of the cylinders' size, cylinders too thin or too thick, and a mapped pillar."""
    random = np.random.RandomState(seed)
    xs, ys = (np.cumsum([0, *random.uniform(3.2, 5.0, count)]) for count in (2 + seed % 2, 2))
    walls, keep_clear = room(0, 0, xs[-1], ys[-1]), [(START.x, START.y, 0.8)]

    def partition(start: Pose, length: float, door: bool) -> None:
        at, width = random.uniform(0.9, length - 0.9), random.uniform(0.75, 1.1) * door
        for low, high in ((0, at - width / 2), (at + width / 2, length)):
            walls.append(box(start @ Pose((low + high) / 2), high - low, 0.1))
        keep_clear.append((*(start @ Pose(at))[:2], 1.2 * door))

    for x in xs[1:-1]:
        for low, high in zip(ys, ys[1:]):
            partition(Pose(x, low, math.pi / 2), high - low, True)
    through = random.randint(len(xs) - 1)
    for column, (low, high) in enumerate(zip(xs, xs[1:])):
        partition(Pose(low, ys[1]), high - low, column == through or random.rand() < 0.3)

    bare = World(tuple(walls))

    def spot(radius: float) -> list[tuple[float, float]]:
        """One, or none if the building is full."""
        for _ in range(10_000):
            x, y = random.uniform(0, xs[-1]), random.uniform(0, ys[-1])
            if bare.clearance(np.array([x, y])) > radius and all(
                math.hypot(x - a, y - b) > radius + r for a, b, r in keep_clear
            ):
                keep_clear.append((x, y, radius + 0.1))
                return [(x, y)]
        return []

    rooms = 2 * (len(xs) - 1)
    turn = np.linspace(0, math.tau, 48, endpoint=False)
    walls.append(spot(0.5)[0] + 0.2 * np.stack([np.cos(turn), np.sin(turn)], axis=1))
    radii = [*random.uniform(WANTED.min_radius, WANTED.max_radius, 2 * rooms), 0.04, 0.06, 0.42]
    circles = [(x, y, radius) for radius in radii for x, y in spot(radius)]
    sizes = [*random.uniform(0.2, 0.6, (rooms, 2)), (1.2, 0.7)]
    boxes = [
        box(Pose(x, y, random.uniform(0, math.pi)), *size) for size in sizes for x, y in spot(math.hypot(*size) / 2)
    ]
    world = World(tuple(walls), tuple(boxes), tuple(circles))
    return world, derive_map(world, START, 0.05)


def office(side: float, seed: int = 0) -> Grid:
    """A fully known floor of 5 m rooms, with a 0.9 m door in four of five walls."""
    random = np.random.RandomState(seed)
    size = round(side / 5) * 100
    cells = np.full((size + 1, size + 1), FREE, np.int8)
    cells[::100] = cells[:, ::100] = OCCUPIED
    for view in (cells, cells.T):
        for line in range(100, size, 100):
            for corner in range(0, size, 100):
                if random.uniform() < 0.8:
                    door = corner + random.randint(10, 70)
                    view[line, door : door + 18] = FREE
    return Grid(cells, 0.05, Pose())
