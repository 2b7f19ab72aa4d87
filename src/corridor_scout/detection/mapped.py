"""Tells a movable obstacle from a pillar that the map already holds."""

from __future__ import annotations

import math

import numpy as np

from ..geometry import Array, Pose, directions
from ..maps.grid import Grid
from ..scan import Scan
from .obstacle import Obstacle

_FACE = np.radians(np.linspace(-70, 70, 15))
_ROUNDING = 1.5  # cells
_ON_THE_MAP = 0.75  # of the face; a cylinder that leans on a wall has less than half of it near the wall


def not_on_map(obstacles: list[Obstacle], scan: Scan, pose: Pose, grid: Grid | None) -> list[Obstacle]:
    """Those of `obstacles` (base frame) whose face the map does not show. A live map shows all, so it excludes none."""
    if grid is None or grid.live or not obstacles:
        return obstacles

    def face(obstacle: Obstacle) -> Array:
        x, y = scan.origin - obstacle.position
        return pose.apply(obstacle.position + obstacle.radius * directions(math.atan2(y, x) + _FACE))

    apart = grid.look_up(grid.clearance, np.array([face(obstacle) for obstacle in obstacles]), math.inf)
    known = (apart <= _ROUNDING * grid.resolution).mean(axis=1) >= _ON_THE_MAP
    return [obstacle for obstacle, is_known in zip(obstacles, known) if not is_known]
