"""The local map: the one answer to whether a place is free, occupied or unknown, and when that was last seen.

It lies in the frame of the laser odometry. What is occupied is kept as exact points, since a cell cannot hold a margin
of a centimetre. A hit sets a point's evidence to 1, and misses by rays of the same layer reduce it to 0. So a beam that
fails, or that passes at another height, erases nothing. A point also goes if the robot stands on it, or if it turns out
to belong to a dynamic obstacle.
"""

from __future__ import annotations

from typing import NamedTuple, Sequence

import numpy as np
from scipy.spatial import cKDTree

from ..geometry import Array, Pose, as_complex, as_points, first_of_each
from ..maps.grid import CELLS_PER_RADIUS, Grid
from ..robot import Robot
from .free_space import NEVER, FreeSpace
from .sources.laser_model import View
from .sources.rays import Hits, Rays

_CAPACITY = 20_000  # points, which make about 300 m of wall; the oldest go first
_SPACING = 1 / 14  # half-widths of the robot between two points of one surface
_HEIGHT_BAND = 0.25  # metres between two points above each other
_LASERS = 0  # the number of their layer
_SIMULTANEOUS = 0.2  # seconds between a scan and a camera's message that show a walker in one place
_CLOSE_BY = 1.5  # metres from the robot, within which it matters whether a point has just come
_JUST_BEFORE = 3.0  # seconds
_NOISE = 0.05  # metres round a point
_LEAVING = 0.1  # the evidence against such a point, of each scan that has no echo from it
_DRIFT = 0.02  # metres, of a point while the robot waits and turns beside it
_UNDERNEATH = 0.2  # half-widths inside the robot's outline, which no noise explains


class Points(NamedTuple):
    """The fields of `Hits`, and for each point its layer's number, the evidence left for it, and its last hit.

    One that `is_new` lies on floor through which beams had passed just before.
    """

    places: Array
    heights: Array
    ranges: Array
    layers: Array
    evidence: Array
    hit_at: Array
    is_new: Array

    def select(self, indices: Array) -> Points:
        return Points(*(each[indices] for each in self))


class LocalMap:
    """Places are complex numbers. Rays mark and clear points within `reach` of the robot."""

    def __init__(self, robot: Robot, reach: float) -> None:
        self._robot, self.reach = robot, reach
        self._layers = {View.layer: _LASERS}
        self.points = Points(np.empty(0, complex), *np.empty((6, 0)))
        self.forget_free_space()

    def forget_free_space(self) -> None:
        self.free_space = FreeSpace(self._robot.half_width / CELLS_PER_RADIUS)

    def add_free_space(self, view: View, pose: Pose) -> None:
        """Notes the floor that a laser sees free, and that on which the robot stands, at `pose`."""
        free, time = self.free_space, view.stamp
        free.follow(pose.place)
        free.add_scan(pose.carry(view.free_outlines(free.reach)), pose.carry(as_complex(view.points)), time)
        free.add(pose.carry(self._robot.shape.outline), time)

    def insert(self, rays: Rays, pose: Pose, protected: Sequence[float] = (), moving: Sequence[complex] = ()) -> None:
        """`pose` is the base's at the stamp of `rays`. They do not clear what was hit at the times `protected`.

        `moving` are places on the outlines of dynamic obstacles, at that stamp.
        """
        points, layer = self.points, self._layers.setdefault(rays.layer, len(self._layers))
        judged = points.layers == layer
        if layer == _LASERS:  # most points are theirs, and far ones are not worth the time
            judged &= ~self.beyond_reach(pose)
        for time in protected:
            judged &= points.hit_at != time
        known = Hits(pose.inverse().carry(points.places[judged]), points.heights[judged], points.ranges[judged])
        points.evidence[judged] -= rays.misses(known)
        passing = (judged & (points.is_new > 0)).nonzero()[0]  # with no echo, these have left, and are not dark
        points.evidence[passing] -= _LEAVING * (self.free_space.last_free(points.places[passing]) >= rays.stamp)
        self.add(self._unexplained_hits(rays, pose, moving), pose, rays.stamp, layer)

    def _unexplained_hits(self, rays: Rays, pose: Pose, moving: Sequence[complex]) -> Hits:
        """The hits within reach that the lasers do not explain. A camera's errors would only thicken the walls."""
        hits = rays.hits
        kept = np.abs(hits.places) < self.reach
        if np.any(rays.tolerances) and kept.any():
            by_laser = np.append(self.points.places[self.points.layers == _LASERS], moving)
            near = by_laser[np.abs(by_laser - pose.place) < self.reach]
            if len(near):
                tree = cKDTree(as_points(near), balanced_tree=False)
                kept &= tree.query(as_points(pose.carry(hits.places)))[0] > rays.tolerances
        return Hits(*(each[kept] for each in hits))

    def add(self, hits: Hits, pose: Pose, time: float, layer: int = _LASERS) -> None:
        """`hits` are in the frame of the base, at `pose`. Each replaces the older points that lie close to it."""
        each = np.ones(len(hits.places))
        places, is_new = pose.carry(hits.places), (np.abs(hits.places) < _CLOSE_BY) * float(layer == _LASERS)
        is_new[is_new > 0] = self.free_space.evidence_free(places[is_new > 0], _NOISE, time - _JUST_BEFORE) == 1
        new = Points(places, hits.heights, hits.ranges, layer * each, each, time * each, is_new)
        points = Points(*map(np.concatenate, zip(new, self.points)))
        kept = points.evidence > 0
        rivals = (kept & (points.layers == layer) & (np.abs(points.places - pose.place) < self.reach)).nonzero()[0]
        kept[rivals] = False
        kept[rivals[first_of_each(self._voxels(points.places[rivals], points.heights[rivals]))]] = True
        self.points = points.select(kept.nonzero()[0][:_CAPACITY])

    def add_guesses(self, places: Array, view: View, pose: Pose) -> None:
        """Walls that `view` suggests, but has not measured. They have no range."""
        self.add(Hits(places, np.full(len(places), view.scan.height), np.zeros(len(places))), pose, view.stamp)

    def _voxels(self, places: Array, heights: Array) -> Array:
        """A number for the small box in which each point lies."""
        columns, rows = np.floor(as_points(places / (_SPACING * self._robot.half_width))).astype(np.int64).T
        return (columns << 40) + (rows << 8) + (heights / _HEIGHT_BAND).astype(np.int64)

    def forget(self, chosen: Array) -> None:
        if chosen.any():
            self.points = self.points.select(~chosen)

    def forget_place(self, pose: Pose, within: float, spared: Sequence[float]) -> None:
        """The robot may have been carried to `pose`. What may still stand `within` that distance is kept.

        Too many points are safer than too few. But the lasers will show their own points again, so only those that
        could be touched at once stay, as guesses. The hits at the times `spared` were made in the new place.
        """
        self.forget_free_space()
        is_old = ~np.isin(self.points.hit_at, spared)
        by_laser = is_old & (self.points.layers == _LASERS)
        self.points.ranges[by_laser] = 0.0
        is_far = np.abs(self.points.places - pose.place) > np.where(by_laser, 2 * self._robot.shape.radius, within)
        self.forget(is_old & is_far)

    def forget_under(self, pose: Pose) -> None:
        """What was seen there has left, since the robot stands on its place."""
        shape, places = self._robot.shape, self.points.places
        under = np.abs(places - pose.place) < shape.radius
        if under.any():
            under[under] = shape.distance(pose.inverse().carry(places[under])) <= -_UNDERNEATH * shape.half_width
            self.forget(under)

    def forget_within(self, centres: Array, times: Array, radius: float, since: float, spared: Sequence[float]) -> None:
        """Drops the hits on something that was in these circles at these `times`, and has been tracked `since`.

        The hits at the times `spared` stay. A camera may not see a place again, so of its hits only those from about
        that time go: someone may have walked past a table.
        """
        points = self.points
        near = (np.abs(points.places - centres[0]) < radius + np.abs(centres - centres[0]).max()).nonzero()[0]
        near = near[(points.hit_at[near] >= since) & (points.hit_at[near, None] != np.array(spared)).all(axis=1)]
        is_inside = np.abs(points.places[near, None] - centres) < radius
        was_then = (points.layers[near, None] == _LASERS) | (np.abs(points.hit_at[near, None] - times) < _SIMULTANEOUS)
        chosen = np.zeros(len(points.places), bool)
        chosen[near] = (is_inside & was_then).any(axis=1)
        self.forget(chosen)
        self.free_space.forget_hits(centres, radius, since)

    def move(self, chosen: Array, motion: Pose) -> None:
        """Corrects the `chosen` points for the odometry's drift."""
        self.points.places[chosen] = motion.carry(self.points.places[chosen])

    def beyond_reach(self, pose: Pose) -> Array:
        return np.abs(self.points.places - pose.place) > self.reach

    def occupied(self, pose: Pose, within: float, stale_before: float = NEVER) -> Array:
        """The points near the base at `pose`, in its frame.

        One that was last hit before `stale_before`, and lies close to the outline, is moved nearer to allow for drift.
        """
        near = np.abs(self.points.places - pose.place) < within
        places = pose.inverse().carry(self.points.places[near])
        stale = self.points.hit_at[near] < stale_before
        stale[stale] = self._robot.shape.distance(places[stale]) < 3 * _DRIFT
        places[stale] *= 1 - _DRIFT / np.abs(places[stale])
        return places

    def hit_before(self, layer: str, time: float) -> Array:
        """A mask of the points of that layer whose last hit is older."""
        return (self.points.layers == self._layers[layer]) & (self.points.hit_at < time)

    def hit_since(self, time: float) -> Array:
        """The points that a ray has met at that time or later. What was only guessed is never among them."""
        return self.points.places[(self.points.hit_at >= time) & (self.points.ranges > 0)]

    def as_grid(self) -> Grid:
        return self.free_space.as_grid(NEVER).marked(as_points(self.points.places))
