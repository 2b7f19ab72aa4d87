"""Keeps the robot wide of posts: thin things that stand free. One may be a chair with a base below the laser."""

from __future__ import annotations

import cv2
import numpy as np

from ..geometry import Array, as_points
from ..maps.grid import OCCUPIED, Grid, distance_to
from ..maps.points import are_near
from ..robot import Robot
from .path import Path

_CLEARANCE = 0.4  # metres between the outline and a post: a chair's base reaches 0.3 m from its column
_SLACK = 0.08  # metres more, which the cells, the smoothing and the controller may use up
_THIN = 0.11  # metres across, at most: a column of 6 cm, with the laser's noise and the rounding to cells
_APART = 0.2  # metres from all else, at least
_RATE = 10.0  # for each metre too near. It is steeper than a wall's cost, so the robot moves over towards a wall
_OTHER_SIDE = 0.1  # metres that a gap must leave beside that clearance. A narrower one is passed in its middle


def post_range(robot: Robot) -> float:
    """The distance from the route within which a post adds to its cost."""
    return robot.half_width + _CLEARANCE + _SLACK


def find_posts(grid: Grid) -> Array:
    """Returns the middles of their cells."""
    border = max(round(_APART / 2 / grid.resolution), 1)
    grown = (grid.clearance < (border + 0.5) * grid.resolution).view(np.uint8)
    outlines = cv2.findContours(grown, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)[-2]
    cells = [
        np.argwhere(grid.cells[bottom : bottom + height, left : left + width] == OCCUPIED)[:, ::-1] + (left, bottom)
        for left, bottom, width, height in map(cv2.boundingRect, outlines)
        if (max(width, height) - 2 * border - 1) * grid.resolution <= _THIN
    ]
    return grid.points(np.vstack([np.empty((0, 2)), *cells]))


def post_cost(grid: Grid, robot: Robot) -> Array:
    """For each cell, and each metre driven there. It is finite, so it shuts no way."""
    posts = np.zeros(grid.cells.shape, bool)
    posts[grid.index(find_posts(grid))[:2]] = True
    return _RATE * np.maximum(post_range(robot) - distance_to(posts, grid.resolution), 0)


def keeps_wide_of_a_post(path: Path, stations: Array, widths: Array, robot: Robot) -> Array:
    """Whether the path is meant to be off the middle of gaps that have these `widths`, at these `stations`."""
    near = are_near(
        as_points(path.poses(stations)[0]), as_points(np.array(path.posts, complex)), post_range(robot) + _CLEARANCE
    )
    return near & (widths > 2 * robot.half_width + _CLEARANCE + _OTHER_SIDE)
