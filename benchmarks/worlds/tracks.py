"""Winding tracks."""

from __future__ import annotations

import math

import numpy as np

from corridor_scout import polyline
from corridor_scout.geometry import Array, Pose, directions, norms
from corridor_scout.sim.world import World, box

from ..common import walls_along


def winding_track(seed: int) -> tuple[World, Array]:
    """30 m long, 1.5 to 2.2 m wide, closed behind the start. Odd seeds add obstacles that leave 0.9 m or more."""
    random = np.random.RandomState(seed)
    width, along = random.uniform(1.5, 2.2), np.arange(0, 33, 0.25)
    while True:
        waves = zip(random.uniform(0.3, 0.9, 3), random.uniform(7, 20, 3), random.uniform(0, math.tau, 3))
        heading = sum(size * np.sin(math.tau * along / length + phase) for size, length, phase in waves)
        middle = np.cumsum(0.25 * directions(heading), axis=0)
        apart = norms(middle[:, None] - middle)[np.abs(along[:, None] - along) > 5]
        if np.abs(np.diff(heading)).max() / 0.25 < 1 / (width / 2 + 0.2) and apart.min() > width + 0.3:
            break
    across = polyline.normals(middle)
    walls = walls_along(np.concatenate([(middle - width / 2 * across)[::-1], middle + width / 2 * across]), 0.05)
    boxes, circles = [], []
    for index in range(16, len(along) - 12, 14) if seed % 2 else ():
        size = random.uniform(0.08, 0.25)
        offset = random.uniform(max(0.9 + size - width / 2, 0.0), width / 2 - size) * random.choice([-1, 1])
        x, y = middle[index] + offset * across[index]
        if random.rand() < 0.5:
            circles.append((x, y, size))
        else:
            boxes.append(box(Pose(x, y, random.uniform(0, math.pi)), 1.4 * size, 1.4 * size))
    return World(tuple(walls), tuple(boxes), tuple(circles)), middle[4:-8]
