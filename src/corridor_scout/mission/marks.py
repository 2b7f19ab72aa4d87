"""What the laser adds to the map."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial import cKDTree

from ..geometry import Array
from ..planning.grid import Grid
from ..sensing.memory import PointMemory
from ..settings import Settings

_HORIZON = 18.0  # robot radii


class Marks(PointMemory):
    """Laser points in the map frame, and `closed`: places that a plan led through and the robot could not pass."""

    def __init__(self, settings: Settings) -> None:
        radius = settings.robot.radius
        super().__init__(radius / 6, _HORIZON * radius, math.inf)
        self._tolerance = settings.navigation.map_tolerance
        self._gap = 2 * settings.robot.reach
        self.closed: list[Array] = []

    def unmapped(self, grid: Grid | None) -> Array:
        """Without those that the map explains: a localisation error would thicken its walls and close passages."""
        if grid is None:
            return self.points
        return self.points[grid.look_up(grid.clearance, self.points, math.inf) > self._tolerance]

    def in_the_way(self, grid: Grid | None) -> Array:
        """What a route must avoid beyond the map. Walls beside an unmapped thing count: they bound its gaps."""
        points = self.unmapped(grid)
        if 0 < len(points) < len(self.points):
            points = self.points[cKDTree(points).query(self.points, distance_upper_bound=self._gap)[0] < math.inf]
        return np.vstack([points, *self.closed])
