"""The faces of a map's walls: points along them, each with the direction that it faces."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..geometry import Array, as_complex, as_points

_BAND = (1.4, 2.3)  # cells from a wall: near enough to follow it, far enough for a smooth direction
_FACING = 0.25  # metres that a unit of difference between two normals counts for


class Walls:
    """`points` and `normals` are complex numbers. A point lies on the centres of the wall's outermost cells."""

    def __init__(self, points: Array, normals: Array) -> None:
        self.points, self.normals = points, normals
        self._by_place = cKDTree(as_points(points), balanced_tree=False)
        self._by_face = cKDTree(_keys(points, normals), balanced_tree=False)

    def within(self, centre: Array, radius: float) -> Array:
        return np.array(self._by_place.query_ball_point(centre, radius), int)

    def partners(self, points: Array, normals: Array) -> Array:
        """For each surface, the nearest face that looks the same way: never the back of a thin wall."""
        return self._by_face.query(_keys(points, normals))[1]


def _keys(points: Array, normals: Array) -> Array:
    return np.hstack([as_points(points), as_points(_FACING * normals)])


def faces(clearance: Array, resolution: float) -> tuple[Array, Array]:
    """Points as column + i row, and normals. Each follows from the slope of the clearance beside a wall."""
    inner = (slice(1, -1),) * 2
    band = (clearance[inner] > _BAND[0] * resolution) & (clearance[inner] < _BAND[1] * resolution)
    rows, columns = (index + 1 for index in np.nonzero(band))
    slope = np.zeros(len(rows), complex)
    for aside in (-1, 0, 1):
        slope += clearance[rows + aside, columns + 1] - clearance[rows + aside, columns - 1]
        slope += 1j * (clearance[rows + 1, columns + aside] - clearance[rows - 1, columns + aside])
    clear = np.abs(slope) > 3 * resolution  # half of a wall's own; less is a ridge between two
    normals, places = slope[clear] / np.abs(slope[clear]), as_complex(np.stack([columns, rows], axis=1)[clear])
    return places - normals * clearance[rows, columns][clear] / resolution, normals
