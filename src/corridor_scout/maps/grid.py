"""An occupancy grid, and the distances that follow from it."""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Iterable

import cv2
import numpy as np

from ..errors import InputError
from ..geometry import Array, Pose, as_complex, as_points, clip
from .walls import Walls, faces

FREE, OCCUPIED, UNKNOWN = 0, 100, -1
FARTHEST = 1e8  # metres from the origin of a map: beyond any projection, UTM with its zone number in front included
MAX_CELLS = 100_000_000
CELLS_PER_RADIUS = 5.5  # of the robot, in the grids that we make ourselves
OCCUPIED_FROM = 65  # map_server's usual occupied_thresh, in per cent
_RIM_CELLS = 2  # by which noise and rounding widen a circle on a map
_WIDEST_EXACT = 4096  # columns: OpenCV's distance transform squares a column's number in single precision
_STRIP_WIDTH = 2048  # columns, well within that
_STRIP_OVERLAP = 512  # columns: a cell and a wall up to this far apart share a strip


def check_size(width: int, height: int) -> None:
    if not 0 < width * height <= MAX_CELLS:
        raise InputError(f"the map has {width} x {height} cells; it must have from 1 to {MAX_CELLS:,}")


def distance_to(blocked: Array, resolution: float) -> Array:
    """Metres from each cell's centre to the centre of the nearest blocked cell."""
    if not blocked.any():
        return np.full(blocked.shape, 1e6, np.float32)
    height, width = blocked.shape
    if width > max(height, _WIDEST_EXACT):
        return np.ascontiguousarray(distance_to(np.ascontiguousarray(blocked.T), resolution).T)
    cells = _distance_transform(blocked)
    if width > _WIDEST_EXACT:
        # Every error is an overstatement, and a negligible one far from the walls. Strips correct what is near them.
        for left in range(0, width - _STRIP_OVERLAP, _STRIP_WIDTH - _STRIP_OVERLAP):
            strip = np.s_[:, left : left + _STRIP_WIDTH]
            if blocked[strip].any():
                np.minimum(cells[strip], _distance_transform(blocked[strip]), out=cells[strip])
    return cells * resolution


def _distance_transform(blocked: Array) -> Array:
    return cv2.distanceTransform((~blocked).view(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_PRECISE)


@dataclass(frozen=True, eq=False)
class Grid:
    """`cells[row, column]` is FREE, OCCUPIED or UNKNOWN; rows run along the y axis of `origin`, the map's corner.

    A `live` map is still being drawn: it may grow, and it shows whatever stands on the floor.
    """

    cells: Array
    resolution: float
    origin: Pose
    live: bool = False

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

    def as_live(self) -> Grid:
        """With all that has been worked out of it."""
        live = copy.copy(self)
        object.__setattr__(live, "live", True)
        return live

    def coordinates(self, points: Array) -> Array:
        """(column, row) with fractions; whole numbers are the centres of cells."""
        return self.origin.inverse().apply(points) / self.resolution - 0.5

    def points(self, coordinates: Array) -> Array:
        return self.origin.apply((coordinates + 0.5) * self.resolution)

    def index(self, points: Array) -> tuple[Array, Array, Array]:
        """Row and column of the cell nearest to each point, and whether the point is on the grid."""
        exact, (height, width) = np.rint(self.coordinates(points)), self.cells.shape
        rows, columns = clip(exact[..., 1], 0, height - 1), clip(exact[..., 0], 0, width - 1)
        return rows.astype(int), columns.astype(int), np.asarray((rows == exact[..., 1]) & (columns == exact[..., 0]))

    def look_up(self, layer: Array, points: Array, outside: float) -> Array:
        """The values at `points` of an array shaped like `cells`."""
        rows, columns, inside = self.index(points)
        return np.where(inside, layer[rows, columns], outside)

    def marked(self, points: Array) -> Grid:
        """A copy that is occupied at `points` too."""
        cells = self.cells.copy()
        rows, columns, inside = self.index(points)
        cells[rows[inside], columns[inside]] = OCCUPIED
        return replace(self, cells=cells)

    def cleared(self, circles: Iterable[tuple[float, float, float]]) -> Grid:
        """A copy that is free in these circles (x, y, radius), with the cells into which their rims were rounded.

        What goes on beyond a circle stays, so a wall that touches one gets no hole.
        """
        inside = np.zeros(self.cells.shape, np.uint8)
        for x, y, radius in circles:
            row, column, _ = self.index(np.array([x, y]))
            cv2.circle(inside, (int(column), int(row)), round(radius / self.resolution) + _RIM_CELLS, 1, cv2.FILLED)
        beyond = ((self.cells == OCCUPIED) & (inside == 0)).view(np.uint8)
        walls = cv2.dilate(beyond, np.ones((2 * _RIM_CELLS + 3,) * 2, np.uint8))
        return replace(self, cells=np.where(inside > walls, np.int8(FREE), self.cells))

    @property
    def corners(self) -> Array:
        """The centres of its first cell and its last."""
        return self.points(np.array([(0, 0), self.cells.shape[::-1]]) - [[0], [1]])

    @cached_property
    def clearance(self) -> Array:
        return distance_to(self.cells == OCCUPIED, self.resolution)

    @cached_property
    def faces(self) -> tuple[Array, Array]:
        """Points on the walls and their normals, as complex numbers."""
        places, normals = faces(self.clearance, self.resolution)
        return as_complex(self.points(as_points(places))), normals * np.exp(1j * self.origin.yaw)

    @cached_property
    def walls(self) -> Walls:
        return Walls(*self.faces)

    def resampled(self, layer: Array, other: Grid, outside: int) -> Array:
        """A layer of this grid's, as one of `other`'s."""
        zero, right, up = self.coordinates(other.points(np.array([(0.0, 0.0), (1.0, 0.0), (0.0, 1.0)])))
        matrix, flags = np.array([right - zero, up - zero, zero]).T, cv2.INTER_NEAREST | cv2.WARP_INVERSE_MAP
        size = other.cells.shape[::-1]
        return cv2.warpAffine(layer.astype(np.int16), matrix, size, flags=flags, borderValue=outside).astype(
            layer.dtype
        )

    @cached_property
    def _known_corners(self) -> Array:
        known = self.cells != UNKNOWN
        rows, columns = np.flatnonzero(known.any(axis=1)), np.flatnonzero(known.any(axis=0))
        return np.array([[columns[0], rows[0]], [columns[-1], rows[-1]]]) if len(rows) else np.zeros((2, 2))

    def cropped(self, points: Array, margin: float) -> Grid:
        """The part that holds every known cell and `points`. Saved maps are mostly unknown border."""
        return self.window(np.concatenate([self.points(self._known_corners), points]), margin)

    def window(self, points: Array, margin: float) -> Grid:
        """The part that holds `points` with `margin` to spare. A live map goes on beyond its edge, as unknown."""
        corners, size = np.rint(self.coordinates(points)), np.array(self.cells.shape[::-1])
        spare = math.ceil(margin / self.resolution)
        wanted = np.array([corners.min(axis=0) - spare, corners.max(axis=0) + spare + 1]).astype(int)
        held = clip(wanted, np.array([[0], [1]]), np.array([size - 1, size]))
        (left, bottom), (right, top) = held
        cells = self.cells[bottom:top, left:right]
        if self.live:
            before, after = np.maximum(held[0] - wanted[0], 0), np.maximum(wanted[1] - held[1], 0)
            check_size(*(held[1] - held[0] + before + after))
            cells = np.pad(cells, np.array([before, after]).T[::-1], constant_values=UNKNOWN)
            left, bottom = held[0] - before
        return replace(self, cells=cells, origin=self.origin @ Pose(left * self.resolution, bottom * self.resolution))
