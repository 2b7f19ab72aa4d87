"""Zones of the map that the robot must not enter, although no laser sees them."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial import cKDTree

from ..geometry import Array
from .grid import FREE, OCCUPIED, Grid

_SPACING = 0.025  # metres between the points of an outline, at the most


class KeepOut:
    """The occupied cells of `grid`. `outline` holds points on their edges, which plans and the guard take for walls."""

    def __init__(self, grid: Grid) -> None:
        self.grid, forbidden = grid, np.pad(grid.cells == OCCUPIED, 1)
        along = np.linspace(-0.5, 0.5, math.ceil(grid.resolution / _SPACING) + 1)[:, None]
        left = np.argwhere(forbidden[1:-1, 1:] != forbidden[1:-1, :-1])[:, None, ::-1] - (0.5, 0.0) + along * (0, 1)
        below = np.argwhere(forbidden[1:, 1:-1] != forbidden[:-1, 1:-1])[:, None, ::-1] - (0.0, 0.5) + along * (1, 0)
        self.outline = grid.points(np.concatenate([left, below]).reshape(-1, 2))
        self._tree = cKDTree(self.outline) if len(self.outline) else None

    @property
    def area(self) -> float:
        return np.count_nonzero(self.grid.cells == OCCUPIED) * self.grid.resolution**2

    def holds(self, point: Array) -> bool:
        return bool(self.grid.look_up(self.grid.cells, point, FREE) == OCCUPIED)

    def outline_near(self, point: Array, distance: float) -> Array:
        return self.outline[self._tree.query_ball_point(point, distance)] if self._tree else self.outline
