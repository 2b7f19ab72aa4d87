"""The map as a second source of obstacles: glass, keep-out zones, and walls where the laser has not looked."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..geometry import Array, Pose, as_points, norms
from ..planning.grid import Grid
from .alignment import Alignment
from .view import View

_CELL = 0.6  # cells from a cell's centre to the wall's face, at the worst


def unseen_walls(
    grid: Grid, alignment: Alignment, pose: Pose, view: View, seen: Array, horizon: float, tolerance: float
) -> Array:
    """Points on the mapped walls that face the robot, moved towards it by as much as they may be misplaced.

    `pose` is the base at the view's time; the result and the laser's points, `seen`, are in its frame. The laser has
    the last word on a wall that it has met within `tolerance`, and will have on one that something hides for now.
    """
    walls = grid.walls
    near = walls.within(pose.position, horizon)
    near = near[((complex(pose.x, pose.y) - walls.points[near]) * walls.normals[near].conj()).real > 0]
    points = pose.inverse().apply(as_points(walls.points[near]))
    distance, sight = view.scan.sight(points)
    sight = np.nan_to_num(sight)
    unseen = (sight == 0) | (sight > distance)
    if unseen.any() and len(seen):
        within = max(tolerance, 2 * grid.resolution)
        unseen[unseen] = np.isinf(
            cKDTree(seen, balanced_tree=False).query(points[unseen], distance_upper_bound=within)[0]
        )
    near = near[unseen]
    margins = _CELL * grid.resolution + alignment.margins(walls.normals[near], tolerance / 2)
    margins = np.minimum(margins, norms(points[unseen]) / 3)  # never past the robot's centre
    return pose.inverse().apply(as_points(walls.points[near] + margins * walls.normals[near]))
