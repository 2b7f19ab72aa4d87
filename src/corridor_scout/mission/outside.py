"""Tells whether a place lies outside the building that a static map shows."""

from __future__ import annotations

import math

import numpy as np

from ..geometry import Array, directions
from ..maps.grid import FREE, UNKNOWN, Grid

_RAYS = directions(np.arange(32) * math.tau / 32)
_REACH = 10.0  # metres
_OPEN = 1 / 8  # of the directions; through a gap in a mapped wall, fewer lead out


def is_outside(grid: Grid, place: Array, tolerance: float) -> bool:
    """It is unknown, no walls enclose it, and no free floor lies within `tolerance` on its side of them."""
    if grid.look_up(grid.cells, place, UNKNOWN) != UNKNOWN:
        return False
    ranges = np.arange(0.0, _REACH, grid.resolution / 2)
    cells = grid.look_up(grid.cells, place + ranges[:, None, None] * _RAYS, UNKNOWN)
    first = (cells != UNKNOWN).argmax(axis=0)
    met = cells[first, np.arange(len(_RAYS))]
    return bool((met == UNKNOWN).mean() >= _OPEN and not ((met == FREE) & (ranges[first] <= tolerance)).any())
