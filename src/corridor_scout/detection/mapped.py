"""Tells a movable obstacle from a pillar that the map already holds."""

from __future__ import annotations

import math

import numpy as np

from ..geometry import Array, Pose, directions, norms
from ..planning.grid import Grid
from ..scan import Scan
from .obstacle import Obstacle

_FACE = np.radians(np.linspace(-70, 70, 15))
_ON_THE_MAP = 0.75  # of the face; a cylinder that leans on a wall has less than half of it near the wall


def not_on_map(
    obstacles: list[Obstacle], scan: Scan, pose: Pose, grid: Grid | None, tolerance: float
) -> list[Obstacle]:
    """Those of `obstacles` (base frame) whose face the map does not show. `pose` may be off by `tolerance`."""
    if grid is None or not obstacles:
        return obstacles

    def face(obstacle: Obstacle) -> Array:
        x, y = scan.origin - obstacle.position
        return pose.apply(obstacle.position + obstacle.radius * directions(math.atan2(y, x) + _FACE))

    def mapped(faces: Array, within: float) -> Array:
        return (grid.look_up(grid.clearance, faces, math.inf) <= within).mean(axis=1) >= _ON_THE_MAP

    faces, rounding = np.array([face(obstacle) for obstacle in obstacles]), 1.5 * grid.resolution
    if not mapped(faces, tolerance + rounding).any():
        return obstacles
    known = mapped(faces + _best_shift(pose.apply(scan.points), grid, tolerance), rounding)
    return [obstacle for obstacle, is_known in zip(obstacles, known) if not is_known]


def _best_shift(points: Array, grid: Grid, tolerance: float) -> Array:
    """The small shift that lays the scan on the map's walls; of equally good ones, the shortest."""
    steps = np.linspace(-tolerance, tolerance, 9)
    shifts = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    apart = grid.look_up(grid.clearance, points[:: max(1, len(points) // 100)] + shifts[:, None], math.inf)
    return shifts[np.argmin(np.minimum(apart, tolerance).mean(axis=1) + 0.05 * norms(shifts))]
