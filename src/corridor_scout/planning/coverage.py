"""Which floor the laser has really seen, from near enough to resolve a cylinder on it."""

from __future__ import annotations

import math

import cv2
import numpy as np

from ..geometry import Array, Pose, as_points, norms
from ..maps.grid import FREE, OCCUPIED, UNKNOWN, Grid
from ..scan import Scan
from ..sensing.local_map import LocalMap

_WHOLE = np.s_[0:, 0:]
_BEAMS_TO_RESOLVE = 11  # detection wants 8; the rest allows for a cylinder that is partly hidden


def resolving_reach(scan: Scan, min_radius: float) -> float:
    return min(2 * min_radius / (_BEAMS_TO_RESOLVE * scan.step), 0.9 * scan.max_range)


def has_room(grid: Grid, min_radius: float) -> Array:
    """The cells with room for the centre of the smallest cylinder."""
    return grid.clearance >= max(0.9 * min_radius, 1.5 * grid.resolution)


def open_floor(grid: Grid, start: Array, min_radius: float) -> Array:
    """The free cells that are joined to `start`, and have that room."""
    roomy = (grid.cells == FREE) & has_room(grid, min_radius)
    _, regions = cv2.connectedComponents(roomy.view(np.uint8), connectivity=4)
    around = np.stack(np.meshgrid(*[np.arange(-10, 11) * grid.resolution] * 2), axis=-1).reshape(-1, 2)
    labels = grid.look_up(regions, start + around[np.argsort(norms(around))], 0)
    return roomy & (regions == labels[np.argmax(labels > 0)])


class Coverage:
    """`seen` and `floor` are layers over `grid`. The floor shrinks as unmapped things turn up on it.

    It keeps what the local map has shown `since` that time, for the whole of `grid`: the local map itself rolls on.
    """

    def __init__(self, grid: Grid, reach: float, since: float = -math.inf) -> None:
        self.grid, self._reach, self._since = grid, reach, since
        self.seen = np.zeros(grid.cells.shape, np.uint8)
        self._free = np.zeros(grid.cells.shape, np.uint8)  # from any distance
        self._met = np.zeros(grid.cells.shape, np.uint8)
        self.floor: Array = grid.cells == FREE
        self.visits = np.zeros(grid.cells.shape, np.uint8)  # that were made for each cell's sake, and failed to show it

    def move_to(self, grid: Grid) -> None:
        """Follows a map that has grown or moved its origin."""
        layers = self.seen, self.visits, self._free, self._met
        self.seen, self.visits, self._free, self._met = (self.grid.resampled(layer, grid, 0) for layer in layers)
        self.grid, self.floor = grid, self.grid.resampled(self.floor, grid, 0)

    def add(self, local_map: LocalMap, frame: Pose, laser: complex, time: float) -> None:
        """Notes what the local map has learnt at `time`, round `laser`. Its frame lies at `frame` in ours.

        A surface has gone if the local map no longer holds it, and the floor all round it has been seen free.
        """
        centre, horizon = frame.apply(as_points(laser)), local_map.reach
        part = self.part(centre[None], horizon)
        window = self._window(part, self.grid.cells[part])
        height, width = window.cells.shape
        free_space = local_map.free_space.as_grid(np.nextafter(time, -np.inf), frame)
        x, y = window.coordinates(centre)
        squares = ((np.arange(width) - x) ** 2 + (np.arange(height)[:, None] - y) ** 2) * self.grid.resolution**2
        free, is_near = free_space.resampled(free_space.cells, window, UNKNOWN) == FREE, squares < horizon**2
        self.seen[part] |= free & (squares < self._reach**2)
        self._free[part] |= free & is_near
        self._met[part] &= ~cv2.erode(self._free[part] & is_near, np.ones((3, 3), np.uint8), borderValue=0)
        hits = local_map.hit_since(min(time, self._since))
        is_held = np.abs(hits - laser) < horizon + self.grid.resolution
        rows, columns, inside = self.grid.index(as_points(frame.carry(hits[is_held])))
        self._met[rows[inside], columns[inside]] = 1

    def part(self, points: Array, margin: float) -> tuple[slice, slice]:
        """The rows and columns that hold `points`, with `margin` to spare."""
        rows, columns, _ = self.grid.index(points)
        spare = math.ceil(margin / self.grid.resolution)
        bottom, left = max(rows.min() - spare, 0), max(columns.min() - spare, 0)
        return slice(bottom, rows.max() + spare + 1), slice(left, columns.max() + spare + 1)

    def _window(self, part: tuple[slice, slice], cells: Array) -> Grid:
        bottom, left = (each.start * self.grid.resolution for each in part)
        return Grid(cells, self.grid.resolution, self.grid.origin @ Pose(left, bottom), live=True)

    @property
    def surfaces(self) -> Array:
        """Where beams have ended. Once the local map forgot them, the inside of a box would count as floor again."""
        return self.grid.points(np.argwhere(self._met)[:, ::-1])

    def was_free(self, points: Array) -> Array:
        """Whether the floor all round each point has been seen free. Whatever is there has come, and may leave."""
        return self.grid.look_up(cv2.erode(self._free, np.ones((3, 3), np.uint8), borderValue=0), points, 0) > 0

    def unseen(self, points: Array) -> Array:
        return points[self.grid.look_up(self.seen, points, 1) == 0]

    def around_unseen(self, points: Array, radius: float) -> Array:
        """A layer of the cells within `radius` of those `points` that are unseen."""
        layer = np.zeros_like(self.seen)
        for column, row in np.rint(self.grid.coordinates(self.unseen(points))):
            cv2.circle(layer, (int(column), int(row)), round(radius / self.grid.resolution), 1, cv2.FILLED)
        return layer

    def as_map(self, part: tuple[slice, slice] = _WHOLE) -> Grid:
        """The floor and the surfaces that the lasers have seen."""
        cells = np.where(self._met[part], OCCUPIED, np.where(self._free[part], FREE, UNKNOWN))
        return self._window(part, cells.astype(np.int8))

    def filled_in(self, part: tuple[slice, slice] = _WHOLE) -> Grid:
        """`grid`, with what the lasers have seen where that is unknown."""
        given = self.grid.cells[part]
        return self._window(part, np.where(given == UNKNOWN, self.as_map(part).cells, given))

    def as_grid(self) -> Grid:
        """FREE where the floor was seen, OCCUPIED where it was not, UNKNOWN where there is none."""
        cells = np.where(self.floor, np.where(self.seen, FREE, OCCUPIED), UNKNOWN).astype(np.int8)
        return Grid(cells, self.grid.resolution, self.grid.origin)

    @property
    def share(self) -> float:
        return np.count_nonzero(self.seen & self.floor) / max(np.count_nonzero(self.floor), 1)
