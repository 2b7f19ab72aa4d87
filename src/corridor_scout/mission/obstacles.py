"""Asks the local map what a plan must avoid beside the static map. Points are in the map frame."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial import cKDTree

from ..geometry import Array, as_complex, as_points, first_of_each, norms
from ..maps.points import are_near
from ..sensing.observation import Observation
from ..settings import Settings

_SPACING = 1 / 6  # half-widths of the robot between two points, which is fine enough for a plan
_PAUSE = 4.0  # seconds
_EXACT = 6.0  # half-widths from the robot, beyond which a small error of heading misplaces the walls


def standing_people(seen: Observation) -> Array:
    """The outlines of the dynamic obstacles that have settled. A walker who only pauses is left to the controller."""
    settled = (
        each for each in seen.dynamic_obstacles if each.stands and (each.stood_for > _PAUSE or not each.has_moved)
    )
    return seen.pose.apply(np.vstack([np.empty((0, 2)), *(each.outline for each in settled)]))


class Obstacles:
    """It keeps no points of its own, only the time before which a hit no longer counts for plans."""

    def __init__(self, settings: Settings) -> None:
        self._robot, self._tolerance = settings.robot, settings.navigation.map_tolerance
        self._since = -math.inf
        self._last: tuple[Observation, Array] | None = None

    def ignore_before(self, time: float, seen: Observation) -> bool:
        """Ignores hits older than `time` from now on. Returns whether that excludes any further hit."""
        hit_at, since = seen.local_map.points.hit_at, self._counts_since(seen)
        self._since, self._last = max(time, since), None
        return bool(((hit_at >= since) & (hit_at < time)).any())

    def _counts_since(self, seen: Observation) -> float:
        if self._since > seen.time:  # the clock was reset
            self._since = -math.inf
        return self._since

    def points(self, seen: Observation) -> Array:
        if self._last is None or self._last[0] is not seen:
            places = seen.odometry_frame.carry(seen.local_map.hit_since(self._counts_since(seen)))
            squares = np.floor(as_points(places / (_SPACING * self._robot.half_width))).astype(np.int64)
            self._last = seen, as_points(places[first_of_each(squares[:, 0] * 2**31 + squares[:, 1])])
        return self._last[1]

    def _is_unmapped(self, seen: Observation) -> Array:
        points, grid = self.points(seen), seen.grid
        if grid is None:
            return np.ones(len(points), bool)
        return grid.look_up(grid.clearance, points, math.inf) > self._tolerance

    def unmapped(self, seen: Observation) -> Array:
        """Without those that the map explains: an error in the alignment would thicken its walls and close passages."""
        return np.vstack([self.points(seen)[self._is_unmapped(seen)], standing_people(seen)])

    def exact(self, seen: Observation) -> Array:
        """Returns the points that are near the robot or unmapped, and the outlines of standing people."""
        points = self.points(seen)
        near = norms(points - seen.pose.position) < _EXACT * self._robot.half_width
        return np.vstack([points[near | self._is_unmapped(seen)], standing_people(seen)])

    def in_the_way(self, seen: Observation) -> Array:
        """What a route must avoid beyond the map. Walls beside an unmapped thing count: they bound its gaps."""
        points = self.points(seen)
        chosen = points[are_near(points, self.unmapped(seen), 2 * self._robot.reach)]
        driven = seen.odometry_frame.apply(seen.driven.poses[:, :2])
        return np.vstack([self._clear_of(driven, chosen), standing_people(seen)])

    def _clear_of(self, driven: Array, points: Array) -> Array:
        """Moves points away from the `driven` path, so that a gap which the robot has passed stays open for plans."""
        if not len(driven) or not len(points):
            return points
        size, (distances, nearest) = self._robot.half_width, cKDTree(driven).query(points)
        passed = (distances > size) & (distances < (room := self._robot.reach + size / 5))
        origins, stretch = as_complex(driven[nearest]), np.where(passed, room / np.maximum(distances, 1e-9), 1)
        return as_points(origins + (as_complex(points) - origins) * stretch)
