"""A polygon that bounds a survey."""

from __future__ import annotations

from typing import Sequence

import cv2
import numpy as np

from ..errors import InputError
from ..geometry import Array, as_complex
from ..polyline import resample
from .grid import Grid

_LARGEST = 20_000.0  # metres
_FRACTION_BITS = 4  # of the corners, for OpenCV


def _crosses_itself(corners: Array) -> bool:
    starts, ends = corners[:, None], np.roll(corners, -1)
    sides = (ends[:, None] - starts).conj()
    straddles = (sides * (corners - starts)).imag * (sides * (ends - starts)).imag < -1e-9
    return bool((straddles & straddles.T).any())


class Area:
    """`corners` are in the map frame. Two are the opposite corners of a rectangle along its axes; none is no bound."""

    def __init__(self, corners: Sequence[Sequence[float]] = ()) -> None:
        try:
            points = np.array(corners, float).reshape(len(corners), 2)
        except (TypeError, ValueError):
            raise InputError("the area must be a list of corners, each with x and y") from None
        if not np.isfinite(points).all() or not (np.abs(points - points[:1]) <= _LARGEST).all():
            raise InputError(f"the area's corners must be numbers, and lie within {_LARGEST:g} m of the first")
        if len(points) == 2:
            (left, bottom), (right, top) = points
            points = np.array([(left, bottom), (right, bottom), (right, top), (left, top)])
        self._contour = (points - points[:1]).astype(np.float32)  # OpenCV has no more precision than this
        if len(points) and not cv2.contourArea(self._contour):
            raise InputError("the area has no size: give two opposite corners, or a polygon's corners in their order")
        if _crosses_itself(as_complex(points)):
            raise InputError("the area's sides cross each other: give the corners in their order round it")
        self.corners, self.is_bounded = points, len(points) > 0

    def holds(self, point: Array) -> bool:
        if not self.is_bounded:
            return True
        return cv2.pointPolygonTest(self._contour, tuple((point - self.corners[0]).tolist()), False) >= 0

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
