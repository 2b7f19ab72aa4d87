"""Laser points remembered in a fixed frame, until the laser looks at their place again."""

from __future__ import annotations

import numpy as np

from .geometry import Array, Pose, norms
from .scan import Scan


class PointMemory:
    """Takes in points within `horizon`, keeps one for each square of side `cell`, and drops those beyond `extent`."""

    def __init__(self, cell: float, horizon: float, extent: float) -> None:
        self._cell, self._horizon, self._extent = cell, horizon, extent
        self._scan: Scan | None = None
        self.points: Array = np.empty((0, 2))

    def forget(self) -> None:
        self._scan, self.points = None, np.empty((0, 2))

    def update(self, scan: Scan, pose: Pose) -> None:
        """`pose` is where the base stood when the scan was taken."""
        if scan is self._scan:
            return
        self._scan = scan
        local = pose.inverse().apply(self.points)
        distance, seen = scan.sight(local)
        from_base = norms(local)
        with np.errstate(invalid="ignore"):  # a stretch of failed beams may be this laser's "no return": it clears
            hidden = (seen < distance - 3 * scan.noise) | (distance > scan.max_range)
        kept = (hidden | (from_base > self._horizon)) & (from_base < self._extent)
        fresh = scan.points[norms(scan.points) <= self._horizon]
        points = np.concatenate([pose.apply(fresh), self.points[kept]])
        squares = np.floor(points / self._cell).astype(np.int64)
        self.points = points[np.unique(squares[:, 0] * 2**31 + squares[:, 1], return_index=True)[1]]
