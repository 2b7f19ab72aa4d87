"""A polygon that bounds a survey."""

from __future__ import annotations

from typing import Sequence

import cv2
import numpy as np

from ..errors import InputError
from ..geometry import Array
from ..polyline import resample
from ..settings import MAX_COORDINATE
from .grid import Grid

_FRACTION_BITS = 4  # of the corners, for OpenCV


class Area:
    """`corners` are in the map frame. Two are the opposite corners of a rectangle along its axes; none is no bound."""

    def __init__(self, corners: Sequence[Sequence[float]] = ()) -> None:
        try:
            points = np.array(corners, float).reshape(len(corners), 2)
        except (TypeError, ValueError):
            raise InputError("the area must be a list of corners, each with x and y") from None
        if not (np.abs(points) <= MAX_COORDINATE).all():
            raise InputError(f"the area's corners must be numbers within {MAX_COORDINATE:g} of 0")
        if len(points) == 2:
            (left, bottom), (right, top) = points
            points = np.array([(left, bottom), (right, bottom), (right, top), (left, top)])
        if len(points) and not cv2.contourArea(points.astype(np.float32)):
            raise InputError("the area has no size: give two opposite corners, or a polygon's corners in their order")
        self.corners, self.is_bounded = points, len(points) > 0

    def holds(self, point: Array) -> bool:
        x, y = map(float, point)
        return not self.is_bounded or cv2.pointPolygonTest(self.corners.astype(np.float32), (x, y), False) >= 0

    def layer(self, grid: Grid) -> Array:
        """The cells of `grid` that lie within it."""
        if not self.is_bounded:
            return np.ones(grid.cells.shape, bool)
        inside, corners = np.zeros(grid.cells.shape, np.uint8), grid.coordinates(self.corners) * 2**_FRACTION_BITS
        cv2.fillPoly(inside, [np.rint(corners).astype(np.int32)], 1, shift=_FRACTION_BITS)
        return inside > 0

    def outline(self, grid: Grid) -> Array:
        """Points along its border, as far as that lies on `grid`."""
        if not self.is_bounded:
            return self.corners
        points = resample(np.vstack([self.corners, self.corners[:1]]), grid.resolution)
        return points[grid.index(points)[2]]
