"""Between the free cells of a grid and polygons round them, which take far less room in a file."""

from __future__ import annotations

from typing import Sequence

import cv2
import numpy as np

from ..geometry import Array
from .grid import FREE, UNKNOWN, Grid

_TOLERANCE = 0.7  # cells by which a side may cut a corner


def polygons_of(grid: Grid) -> list[Array]:
    """One that lies within another is a hole in it."""
    contours = cv2.findContours((grid.cells == FREE).view(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)[-2]
    return [grid.points(cv2.approxPolyDP(each, _TOLERANCE, closed=True)[:, 0]) for each in contours]


def grid_of(polygons: Sequence[Array], resolution: float) -> Grid:
    """FREE within the polygons, and UNKNOWN elsewhere."""
    grid = Grid.around(np.vstack(polygons or [np.zeros(2)]), resolution, resolution)
    inside = np.zeros(grid.cells.shape, np.uint8)
    cv2.fillPoly(inside, [np.rint(grid.coordinates(each)).astype(np.int32) for each in polygons], 1)
    grid.cells[:] = np.where(inside, FREE, UNKNOWN)
    return grid
