"""The local map's rolling grid, which holds for each cell of the floor when it was last seen free."""

from __future__ import annotations

import math

import cv2
import numpy as np

from ..geometry import Array, Pose, as_points, clip
from ..maps.grid import FREE, UNKNOWN, Grid

NEVER = -math.inf
_SIZE = 512  # cells along each side
_SLACK = _SIZE // 8  # cells by which the robot may leave the middle, before the grid rolls after it
_FRACTION_BITS = 4  # of a polygon's corners, for OpenCV
_RING = np.append(0, np.exp(1j * np.arange(8) * math.tau / 8))  # samples of a disc


class FreeSpace:
    """Places are complex numbers. All within `reach` of the robot is on the grid."""

    def __init__(self, resolution: float) -> None:
        self.resolution, self.reach = resolution, (_SIZE // 2 - _SLACK - 1) * resolution
        self._times = np.full((_SIZE, _SIZE), NEVER)
        self._corner = 0j  # the middle of the first cell

    def follow(self, robot: complex) -> None:
        """Rolls the grid along by whole cells."""
        offset = (robot - self._corner) / self.resolution - complex(_SIZE, _SIZE) / 2
        columns, rows = round(offset.real), round(offset.imag)
        if max(abs(columns), abs(rows)) > _SLACK:
            old, self._times = self._times, np.full((_SIZE, _SIZE), NEVER)
            self._times[_overlap(-rows), _overlap(-columns)] = old[_overlap(rows), _overlap(columns)]
            self._corner += complex(columns, rows) * self.resolution

    def add(self, outline: Array, time: float) -> None:
        """All within this polygon was free at `time`."""
        corners = as_points((outline - self._corner) * (2**_FRACTION_BITS / self.resolution))
        cv2.fillPoly(self._times, [np.rint(corners).astype(np.int32)], time, shift=_FRACTION_BITS)

    def last_free(self, places: Array | complex, radius: float = 0.0) -> Array:
        """Since when all the floor within `radius` of each place has been seen free; NEVER if some of it has not."""
        samples = np.add.outer(radius * _RING if radius else _RING[:1], places)
        exact = np.rint(as_points((samples - self._corner) / self.resolution))
        cells = clip(exact, 0, _SIZE - 1).astype(np.intp)
        on_grid = cells == exact
        times = self._times[cells[..., 1], cells[..., 0]]
        return np.where(on_grid[..., 0] & on_grid[..., 1], times, NEVER).min(axis=0)

    def as_grid(self, since: float, frame: Pose = Pose()) -> Grid:
        """FREE where the floor has been seen free after `since`, and UNKNOWN elsewhere. We lie at `frame` in it."""
        cells = np.where(self._times > since, np.int8(FREE), np.int8(UNKNOWN))
        edge = self._corner - complex(self.resolution, self.resolution) / 2
        return Grid(cells, self.resolution, frame @ Pose(edge.real, edge.imag))


def _overlap(shift: int) -> slice:
    """The rows or columns that stay on the grid when it moves by `shift`."""
    return slice(max(shift, 0), max(_SIZE + shift, 0))
