"""Which floor the laser has really seen, from near enough to resolve a cylinder on it."""

from __future__ import annotations

import cv2
import numpy as np

from ..geometry import Array, Pose, directions, norms
from ..maps.grid import FREE, OCCUPIED, UNKNOWN, Grid
from ..scan import Scan

_BEAMS_TO_RESOLVE = 11  # detection wants 8; the rest allows for a cylinder that is partly hidden
_FRACTION_BITS = 4


def resolving_reach(scan: Scan, min_radius: float) -> float:
    return min(2 * min_radius / (_BEAMS_TO_RESOLVE * scan.step), 0.9 * scan.max_range)


def open_floor(grid: Grid, start: Array, min_radius: float) -> Array:
    """The cells that are joined to `start` and have room for the centre of the smallest cylinder."""
    roomy = (grid.cells == FREE) & (grid.clearance >= max(0.9 * min_radius, 1.5 * grid.resolution))
    _, regions = cv2.connectedComponents(roomy.view(np.uint8), connectivity=4)
    around = np.stack(np.meshgrid(*[np.arange(-10, 11) * grid.resolution] * 2), axis=-1).reshape(-1, 2)
    labels = grid.look_up(regions, start + around[np.argsort(norms(around))], 0)
    return roomy & (regions == labels[np.argmax(labels > 0)])


class Coverage:
    """`seen` and `floor` are layers over `grid`. The floor shrinks as unmapped things turn up on it."""

    def __init__(self, grid: Grid, reach: float) -> None:
        self.grid, self._reach = grid, reach
        self.seen = np.zeros(grid.cells.shape, np.uint8)
        self._met = np.zeros(grid.cells.shape, np.uint8)
        self.floor: Array = grid.cells == FREE
        self.visits = np.zeros(grid.cells.shape, np.uint8)  # that were made for each cell's sake, and failed to show it

    def move_to(self, grid: Grid) -> None:
        """Follows a map that has grown or moved its origin."""
        layers = self.seen, self.visits, self._met
        self.seen, self.visits, self._met = (self.grid.resampled(layer, grid, 0) for layer in layers)
        self.grid, self.floor = grid, self.grid.resampled(self.floor, grid, 0)

    def add(self, scan: Scan, pose: Pose) -> None:
        # A lone failed beam hides nothing of a cylinder's size, so it takes a neighbour's range.
        ranges = np.where(
            np.isnan(scan.ranges), np.fmin(np.roll(scan.ranges, 1), np.roll(scan.ranges, -1)), scan.ranges
        )
        ranges = np.minimum(np.where(np.isnan(ranges), 0.0, ranges), self._reach)
        outline = scan.origin + np.append(ranges, 0.0)[:, None] * directions(np.append(scan.bearings, 0.0))
        self.fill(pose.apply(outline))
        rows, columns, inside = self.grid.index(
            pose.apply(scan.ends(np.flatnonzero(scan.hits & (ranges < self._reach))))
        )
        self._met[rows[inside], columns[inside]] = 1

    def fill(self, outline: Array) -> None:
        """Counts the floor within it as seen. A surface that lay well within it has gone."""
        corners = np.rint(self.grid.coordinates(outline) * 2**_FRACTION_BITS).astype(np.int32)
        low, high = np.maximum([corners.min(axis=0), corners.max(axis=0)], 0) >> _FRACTION_BITS
        part = np.s_[low[1] : high[1] + 2, low[0] : high[0] + 2]
        if (within := np.zeros_like(self.seen[part])).size:
            cv2.fillPoly(within, [corners - (low << _FRACTION_BITS)], 1, shift=_FRACTION_BITS)
            self.seen[part] |= within
            self._met[part] &= ~cv2.erode(within, np.ones((5, 5), np.uint8), borderValue=0)

    @property
    def surfaces(self) -> Array:
        """Where beams have ended. The driver forgets them, and the inside of a box would count as floor again."""
        return self.grid.points(np.argwhere(self._met)[:, ::-1])

    def unseen(self, points: Array) -> Array:
        return points[self.grid.look_up(self.seen, points, 1) == 0]

    def around_unseen(self, points: Array, radius: float) -> Array:
        """A layer of the cells within `radius` of those `points` that are unseen."""
        layer = np.zeros_like(self.seen)
        for column, row in np.rint(self.grid.coordinates(self.unseen(points))):
            cv2.circle(layer, (int(column), int(row)), round(radius / self.grid.resolution), 1, cv2.FILLED)
        return layer

    def as_grid(self) -> Grid:
        """FREE where the floor was seen, OCCUPIED where it was not, UNKNOWN where there is none."""
        cells = np.where(self.floor, np.where(self.seen, FREE, OCCUPIED), UNKNOWN).astype(np.int8)
        return Grid(cells, self.grid.resolution, self.grid.origin)

    @property
    def share(self) -> float:
        return np.count_nonzero(self.seen & self.floor) / max(np.count_nonzero(self.floor), 1)
