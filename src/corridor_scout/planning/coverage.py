"""Which floor the laser has really seen, from near enough to resolve a cylinder on it."""

from __future__ import annotations

import cv2
import numpy as np

from ..geometry import Array, Pose, as_points, norms
from ..maps.grid import FREE, OCCUPIED, UNKNOWN, Grid
from ..scan import Scan
from ..sensing.local_map import LocalMap

_BEAMS_TO_RESOLVE = 11  # detection wants 8; the rest allows for a cylinder that is partly hidden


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

    def add(self, local_map: LocalMap, frame: Pose, laser: complex, time: float) -> None:
        """Notes what the local map has learnt at `time`, within reach of `laser`. Its frame lies at `frame` in ours.

        A surface has gone if the floor all round it is now free.
        """
        centre = frame.apply(as_points(laser))
        rows, columns, _ = self.grid.index(centre + self._reach * np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)]))
        part = np.s_[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1]
        height, width = self.seen[part].shape
        corner = self.grid.origin @ Pose(columns.min() * self.grid.resolution, rows.min() * self.grid.resolution)
        window = Grid(self.grid.cells[part], self.grid.resolution, corner)
        free_space = local_map.free_space.as_grid(np.nextafter(time, -np.inf), frame)
        x, y = window.coordinates(centre)
        in_reach = np.hypot(np.arange(width) - x, np.arange(height)[:, None] - y) < self._reach / self.grid.resolution
        free = ((free_space.resampled(free_space.cells, window, UNKNOWN) == FREE) & in_reach).view(np.uint8)
        self.seen[part] |= free
        self._met[part] &= ~cv2.erode(free, np.ones((5, 5), np.uint8), borderValue=0)
        hits = local_map.hit_since(time)
        rows, columns, inside = self.grid.index(as_points(frame.carry(hits[np.abs(hits - laser) < self._reach])))
        self._met[rows[inside], columns[inside]] = 1

    @property
    def surfaces(self) -> Array:
        """Where beams have ended. Once the local map forgot them, the inside of a box would count as floor again."""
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
