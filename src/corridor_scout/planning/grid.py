"""An occupancy grid, and the distances that follow from it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from ..errors import InputError
from ..geometry import Array, Pose, clip

FREE, OCCUPIED, UNKNOWN = 0, 100, -1
MAX_CELLS = 100_000_000
CELLS_PER_RADIUS = 5.5  # of the robot, in the grids that we make ourselves
OCCUPIED_FROM = 65  # map_server's usual occupied_thresh, in per cent


def check_size(width: int, height: int) -> None:
    if not 0 < width * height <= MAX_CELLS:
        raise InputError(f"the map has {width} x {height} cells; it must have from 1 to {MAX_CELLS:,}")


def distance_to(blocked: Array, resolution: float) -> Array:
    """Metres from each cell's centre to the centre of the nearest blocked cell."""
    if not blocked.any():
        return np.full(blocked.shape, 1e6, np.float32)
    return cv2.distanceTransform((~blocked).view(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_PRECISE) * resolution


@dataclass(frozen=True, eq=False)
class Grid:
    """`cells[row, column]` is FREE, OCCUPIED or UNKNOWN; rows run along the y axis of `origin`, the map's corner."""

    cells: Array
    resolution: float
    origin: Pose

    @classmethod
    def from_occupancy(cls, values: Array, resolution: float, origin: Pose) -> Grid:
        """From the values of a nav_msgs/OccupancyGrid: 0 to 100, and negative where unknown."""
        cells = np.full(values.shape, FREE, np.int8)
        cells[values >= OCCUPIED_FROM] = OCCUPIED
        cells[values < 0] = UNKNOWN
        return cls(cells, resolution, origin)

    @classmethod
    def around(cls, points: Array, margin: float, resolution: float) -> Grid:
        """Free floor that holds `points` with `margin` to spare."""
        corner = np.floor((points.min(axis=0) - margin) / resolution) * resolution
        width, height = (int(size) for size in np.ceil((points.max(axis=0) + margin - corner) / resolution))
        check_size(width, height)
        return cls(np.full((height, width), FREE, np.int8), resolution, Pose(*corner))

    def coordinates(self, points: Array) -> Array:
        """(column, row) with fractions; whole numbers are the centres of cells."""
        return self.origin.inverse().apply(points) / self.resolution - 0.5

    def points(self, coordinates: Array) -> Array:
        return self.origin.apply((coordinates + 0.5) * self.resolution)

    def index(self, points: Array) -> tuple[Array, Array, Array]:
        """Row and column of the cell nearest to each point, and whether the point is on the grid."""
        exact = np.rint(self.coordinates(points))
        height, width = self.cells.shape
        nearest = clip(exact, 0, np.array([width - 1, height - 1])).astype(int)
        return nearest[..., 1], nearest[..., 0], np.asarray((nearest == exact).all(axis=-1))

    def look_up(self, layer: Array, points: Array, outside: float) -> Array:
        """The values at `points` of an array shaped like `cells`."""
        rows, columns, inside = self.index(points)
        return np.where(inside, layer[rows, columns], outside)

    def marked(self, points: Array) -> Grid:
        """A copy that is occupied at `points` too."""
        cells = self.cells.copy()
        rows, columns, inside = self.index(points)
        cells[rows[inside], columns[inside]] = OCCUPIED
        return Grid(cells, self.resolution, self.origin)

    @cached_property
    def clearance(self) -> Array:
        return distance_to(self.cells == OCCUPIED, self.resolution)

    @cached_property
    def _known_corners(self) -> Array:
        known = self.cells != UNKNOWN
        rows, columns = np.flatnonzero(known.any(axis=1)), np.flatnonzero(known.any(axis=0))
        return np.array([[columns[0], rows[0]], [columns[-1], rows[-1]]]) if len(rows) else np.zeros((2, 2))

    def cropped(self, points: Array, margin: float) -> Grid:
        """The part that holds every known cell and `points`. Saved maps are mostly unknown border."""
        corners = np.concatenate([self._known_corners, self.coordinates(points)])
        size, spare = np.array(self.cells.shape[::-1]), math.ceil(margin / self.resolution)
        left, bottom = clip(corners.min(axis=0) - spare, 0, size - 1).astype(int)
        right, top = clip(corners.max(axis=0) + spare + 1, 1, size).astype(int)
        corner = Pose(left * self.resolution, bottom * self.resolution)
        return Grid(self.cells[bottom:top, left:right], self.resolution, self.origin @ corner)
