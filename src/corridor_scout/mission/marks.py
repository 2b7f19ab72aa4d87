"""What the laser adds to the map."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial import cKDTree

from ..geometry import Array, Pose, norms
from ..planning.grid import Grid
from ..sensing.memory import PointMemory
from ..settings import Settings
from .platform import Observation

_HORIZON, _EXACT = 18.0, 6.0  # half-widths of the robot
_LIFETIME = 120.0  # seconds for which a route on a map avoids what the laser has not met again


class Marks(PointMemory):
    """Laser points in the map frame, and `closed`: places that a plan led through and the robot could not pass."""

    def __init__(self, settings: Settings) -> None:
        radius = settings.robot.half_width
        super().__init__(radius / 6, _HORIZON * radius, math.inf)
        self._tolerance = settings.navigation.map_tolerance
        self._gap = 2 * settings.robot.reach
        self.closed: list[Array] = []
        self._frame: Pose | None = None

    def update_from(self, seen: Observation) -> None:
        """When our alignment leaps, it has been wrong all along, and so the marks leap with it."""
        frame = seen.pose @ seen.odometry.inverse()
        if self._frame is not None and (self._frame @ seen.odometry).distance(seen.pose) > self._tolerance / 2:
            self.move(frame @ self._frame.inverse())
        self._frame = frame
        if len(self.seen_at) and self.seen_at.max() > seen.time + 1:  # the clock was reset
            self.keep(np.zeros(len(self.seen_at), bool))
        for look in seen.looks:
            self.update(look.view, look.pose)

    def any_between(self, start: float, end: float) -> bool:
        return bool(((self.seen_at > start) & (self.seen_at < end)).any())

    def _is_unmapped(self, grid: Grid | None) -> Array:
        if grid is None:
            return np.ones(len(self.points), bool)
        return grid.look_up(grid.clearance, self.points, math.inf) > self._tolerance

    def unmapped(self, grid: Grid | None) -> Array:
        """Without those that the map explains: an error in the alignment would thicken its walls and close passages."""
        return self.points[self._is_unmapped(grid)]

    def current(self, seen: Observation, since: float) -> Array:
        """Which points count. Without a map they are all that is known, and last for ever."""
        return self.seen_at > (since if seen.grid is None else max(since, seen.time - _LIFETIME))

    def overruling(self, seen: Observation, since: float) -> Array:
        """What is better known than the map. Far from the robot, a small error of heading misplaces its walls."""
        near = norms(self.points - seen.pose.position) < _EXACT / _HORIZON * self._horizon
        return self.points[self.current(seen, since) & (near | self._is_unmapped(seen.grid))]

    def in_the_way(self, seen: Observation, since: float = -math.inf) -> Array:
        """What a route must avoid beyond the map. Walls beside an unmapped thing count: they bound its gaps."""
        grid, current = seen.grid, self.current(seen, since)
        points, strangers = self.points[current], self.points[current & self._is_unmapped(grid)]
        if 0 < len(strangers) < len(points):
            strangers = points[cKDTree(strangers).query(points, distance_upper_bound=self._gap)[0] < math.inf]
        return np.vstack([strangers, *self.closed, *([seen.keep_out.outline] if seen.keep_out else [])])
