"""The distance to the nearest of some points, tabulated, and from that the robot's clearance at many poses at once."""

from __future__ import annotations

import cv2
import numpy as np

from ..geometry import Array, clip
from ..shape import Shape


class DistanceField:
    """Over the rectangle from `low` to `high`; beyond it, the edge's values hold. Points are complex numbers."""

    def __init__(self, points: Array, low: complex, high: complex, resolution: float) -> None:
        self.low, self.resolution = low, resolution
        self.size = int((high - low).imag / resolution) + 1, int((high - low).real / resolution) + 1
        within = (
            (points.real >= low.real)
            & (points.real < high.real)
            & (points.imag >= low.imag)
            & (points.imag < high.imag)
        )
        free = np.ones(self.size, np.uint8)
        free.ravel()[self.cells(points[within])] = 0
        self._distances = cv2.distanceTransform(free, cv2.DIST_L2, 5).ravel()

    def cells(self, points: Array) -> Array:
        """Indices into a flat array of `size`."""
        scaled, (height, width) = (points - self.low) * (1 / self.resolution), self.size
        return clip(scaled.imag, 0, height - 1).astype(np.intp) * width + clip(scaled.real, 0, width - 1).astype(
            np.intp
        )

    def at(self, points: Array) -> Array:
        return np.minimum(self._distances.take(self.cells(points)), 1e6) * self.resolution

    def clearance(self, shape: Shape, places: Array, yaws: Array) -> Array:
        centres, radii = (part.reshape(-1, *[1] * places.ndim) for part in shape.discs)
        return (self.at(places + centres * np.exp(1j * yaws)) - radii).min(axis=0)
