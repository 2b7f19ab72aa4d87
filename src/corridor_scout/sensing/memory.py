"""Laser points remembered in a fixed frame, until the laser sees their place free."""

from __future__ import annotations

import numpy as np

from ..geometry import Array, Pose, as_complex, as_points, clip, first_of_each, norms
from ..shape import Shape
from .localisation.drift import drift_correction
from .sources.cadence import LONGEST
from .sources.view import View

_SILENCES = 8  # scans without an echo that clear a point; a dark or thin thing returns one now and then
_NEARER = 3.0  # times at most that a silence counts from close by, where an echo would be stronger
_UNDERNEATH = 0.2  # half-widths inside the outline, which no noise explains
_OLD, _DRIFT = 1.0, 0.05  # seconds after which a point may have drifted, and metres by which
_SAMPLES = 200
_SHIFT = np.diag([0.005, 0.005, 1e-4]) ** 2  # from one scan to the next, as a covariance of x, y and yaw


class PointMemory:
    """Takes in points within `horizon`, keeps one for each square of side `cell`, and drops those beyond `extent`.

    `seen_at` says when each point was last measured. Where something turns out to move, all within `round_movers`
    of it is forgotten.
    """

    def __init__(self, cell: float, horizon: float, extent: float, round_movers: float = 0.0) -> None:
        self._cell, self._horizon, self._extent, self._round_movers = cell, horizon, extent, round_movers
        self._views: dict[str, View] = {}  # the last of each laser
        self._places = np.empty(0, complex)
        self.seen_at: Array = np.empty(0)
        self._silences, self._met_from, self._guessed = np.empty(0), np.empty(0), np.empty(0, bool)

    @property
    def points(self) -> Array:
        return as_points(self._places)

    def keep(self, chosen: Array) -> None:
        self._places, self.seen_at = self._places[chosen], self.seen_at[chosen]
        self._silences, self._met_from = self._silences[chosen], self._met_from[chosen]
        self._guessed = self._guessed[chosen]

    def forget_under(self, shape: Shape, pose: Pose) -> None:
        """What was seen there has left, since the robot stands on its place."""
        under = np.abs(self._places - complex(pose.x, pose.y)) < shape.radius
        if under.any():
            depths = -shape.distance(as_complex(pose.inverse().apply(self.points[under])))
            under[under] = depths >= _UNDERNEATH * shape.half_width
            self.keep(~under)

    def move(self, motion: Pose) -> None:
        self._places = as_complex(motion.apply(self.points))

    def undo_drift(self, view: View, pose: Pose) -> None:
        """Shifts the old points, so that those that come back into sight lie on the walls that `view` shows."""
        old = self.seen_at < view.scan.stamp - _OLD
        self._places[old] += drift_correction(as_complex(pose.inverse().apply(self.points[old])), view) * np.exp(
            1j * pose.yaw
        )

    def update(self, view: View, pose: Pose) -> None:
        """`pose` is where the base stood when the scan was taken."""
        if view is self._views.get(view.scan.laser):
            return
        self._views[view.scan.laser] = view
        local = as_complex(pose.inverse().apply(self.points))
        distance = np.abs(local)
        judged = distance <= self._horizon
        for other in self._views.values():  # a laser at another height may look over what that one still meets
            if other is not view and abs(other.scan.stamp - view.scan.stamp) < LONGEST:
                judged &= self.seen_at != other.scan.stamp
        near = judged.nonzero()[0]
        gone, silent = view.judge(as_points(local[near]))
        self._silences[near] += silent * clip((self._met_from[near] / (distance[near] + self._cell)) ** 2, 1.0, _NEARER)
        kept = (distance < self._extent) & (self._silences < _SILENCES)
        kept[near[gone]] = False
        if len(view.vacated):
            kept &= ~view.has_moved(as_points(local), self._round_movers)
        if self._guessed.any():
            kept[self._guessed] &= view.hides(local[self._guessed])
        self.keep(kept)
        self.add(view.points.compress(norms(view.points) <= self._horizon, axis=0), pose, view.scan.stamp)

    def add(self, points: Array, pose: Pose, time: float, guessed: bool = False) -> None:
        """`points` are in the frame of the base, at `pose`.

        What is only `guessed` is a wall, not a thin pole, so one beam through its place clears it.
        """
        self._places = np.concatenate([as_complex(pose.apply(points)), self._places])
        self._met_from = np.concatenate([norms(points), self._met_from])
        self.seen_at = np.concatenate([np.full(len(points), time), self.seen_at])
        self._silences = np.concatenate([np.zeros(len(points)), self._silences])
        self._guessed = np.concatenate([np.full(len(points), guessed), self._guessed])
        squares = np.floor(self.points / self._cell).astype(np.int64)
        self.keep(first_of_each(squares[:, 0] * 2**31 + squares[:, 1]))
