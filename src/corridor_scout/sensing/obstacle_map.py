"""What the laser adds to the map."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial import cKDTree

from ..geometry import Array, Pose, as_complex, as_points, norms
from ..maps.grid import Grid
from ..maps.points import are_near
from ..settings import Settings
from .memory import PointMemory
from .observation import Observation

_UNSEEN_LEG = 0.35  # metres round a walker, whose other leg may have been too far off to be tracked
_HORIZON, _EXACT = 18.0, 6.0  # half-widths of the robot


def standing_people(seen: Observation) -> Array:
    """They are obstacles, with their whole body."""
    return seen.pose.apply(np.vstack([np.empty((0, 2)), *(each.outline for each in seen.movers if each.stands)]))


class ObstacleMap(PointMemory):
    """Laser points in the map frame."""

    def __init__(self, settings: Settings) -> None:
        self._robot, self._tolerance = settings.robot, settings.navigation.map_tolerance
        super().__init__(self._robot.half_width / 6, _HORIZON * self._robot.half_width, math.inf, _UNSEEN_LEG)
        self._frame: Pose | None = None

    def update_from(self, seen: Observation) -> None:
        """When our alignment leaps, it has been wrong all along, and so the points leap with it."""
        frame = seen.pose @ seen.odometry.inverse()
        if self._frame is not None and (self._frame @ seen.odometry).distance(seen.pose) > self._tolerance / 2:
            self.move(frame @ self._frame.inverse())
        self._frame = frame
        if len(self.seen_at) and self.seen_at.max() > seen.time + 1:  # the clock was reset
            self.forget_before(math.inf)
        for look in seen.looks:
            self.update(look.view, look.pose)
        self.forget_under(self._robot.shape, seen.pose)

    def forget_before(self, time: float) -> bool:
        """Whether there was anything to forget."""
        old = self.seen_at < time
        self.keep(~old)
        return bool(old.any())

    def _is_unmapped(self, grid: Grid | None) -> Array:
        if grid is None:
            return np.ones(len(self.points), bool)
        return grid.look_up(grid.clearance, self.points, math.inf) > self._tolerance

    def unmapped(self, seen: Observation) -> Array:
        """Without those that the map explains: an error in the alignment would thicken its walls and close passages."""
        return np.vstack([self.points[self._is_unmapped(seen.grid)], standing_people(seen)])

    def exact(self, seen: Observation) -> Array:
        """What is better known than the map. Far from the robot, a small error of heading misplaces its walls."""
        near = norms(self.points - seen.pose.position) < _EXACT * self._robot.half_width
        return np.vstack([self.points[near | self._is_unmapped(seen.grid)], standing_people(seen)])

    def in_the_way(self, seen: Observation) -> Array:
        """What a route must avoid beyond the map. Walls beside an unmapped thing count: they bound its gaps."""
        chosen = self.points[are_near(self.points, self.unmapped(seen), 2 * self._robot.reach)]
        track = (seen.pose @ seen.odometry.inverse()).apply(seen.floor.track[:, :2])
        return np.vstack([self._clear_of(track, chosen), standing_people(seen)])

    def _clear_of(self, track: Array, points: Array) -> Array:
        """`points`, with those that only just leave room for the `track` moved aside: the robot has passed them."""
        if not len(track) or not len(points):
            return points
        size, (distances, nearest) = self._robot.half_width, cKDTree(track).query(points)
        passed = (distances > size) & (distances < (room := self._robot.reach + size / 5))
        origins, stretch = as_complex(track[nearest]), np.where(passed, room / np.maximum(distances, 1e-9), 1)
        return as_points(origins + (as_complex(points) - origins) * stretch)
