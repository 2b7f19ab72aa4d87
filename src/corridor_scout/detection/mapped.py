"""Tells a movable obstacle from what the map already holds: a pillar, or the corner of a wall."""

from __future__ import annotations

import math

import numpy as np

from ..geometry import Pose, directions
from ..maps.grid import FREE, Grid
from ..scan import Scan
from .obstacle import Obstacle

_FACE = np.radians(np.linspace(-70, 70, 15))
_ROUNDING = 1.5  # cells
_ON_THE_MAP = 0.75  # of the face; a cylinder that leans on a wall has less than half of it near the wall
_CORE = 0.3  # radii from the centre towards the laser: still on free floor if a wall is mapped a little too near


def not_on_map(obstacles: list[Obstacle], scan: Scan, pose: Pose, grid: Grid | None) -> list[Obstacle]:
    """Those of `obstacles` (base frame) that the map does not explain. A live map shows all, so it excludes none."""
    if grid is None or grid.live:
        return obstacles
    laser = pose.apply(scan.origin)
    return [each for each in obstacles if not _is_mapped(each.seen_from(pose), complex(*laser), grid)]


def _is_mapped(obstacle: Obstacle, laser: complex, grid: Grid) -> bool:
    """Whether the map shows its face, or its core lies in or just behind a wall, where nothing can stand."""
    bearing, rounding = math.atan2(laser.imag - obstacle.y, laser.real - obstacle.x), _ROUNDING * grid.resolution
    face = obstacle.position + obstacle.radius * directions(bearing + _FACE)
    core = obstacle.position + _CORE * obstacle.radius * directions(np.array(bearing))
    if grid.look_up(grid.cells, core, FREE) != FREE and grid.look_up(grid.clearance, core, math.inf) < obstacle.radius:
        return True
    return bool((grid.look_up(grid.clearance, face, math.inf) <= rounding).mean() >= _ON_THE_MAP)
