"""A depth camera's points as rays. An earlier hit is tested against their range image, at its own height.

The floor is all that lies lower than 4 cm plus 3% of the range, which allows for a pitch that is almost 2 degrees off.
"""

from __future__ import annotations

import math

import cv2
import numpy as np
from scipy.spatial import cKDTree

from ...geometry import Array, as_complex, first_of_each
from ...robot import Robot
from ...scan import THINNEST
from .rays import Hits
from .sensor_pose import SensorPose, uncertainty

REACH = 4.0  # metres: further off, a depth camera is too noisy to mark anything
_PIXEL = math.radians(1.0)  # of the range image, in azimuth and in elevation
_FLOOR_BAND = 2.0  # uncertainties above the floor: wide, since one false hit there closes the way


class PointCloud:
    """`points` are (n, 3), in the sensor's frame. One that is not finite, or zero, says nothing."""

    def __init__(self, stamp: float, layer: str, points: Array, sensor: SensorPose, robot: Robot) -> None:
        self.stamp, self.layer, self.sensor, self._robot = stamp, layer, sensor, robot
        ranges = np.sqrt(np.einsum("ij,ij->i", points, points, dtype=float))
        valid = np.isfinite(ranges) & (ranges != 0)
        self.ranges = ranges[valid]
        self.offsets = points[valid] @ sensor.rotation.apply(np.eye(3))  # from the sensor, along the base's axes
        self._range_image = self._nearest_ranges()
        self.hits = self._obstacles()
        self.tolerances = uncertainty(self.hits.ranges)

    def misses(self, known: Hits) -> Array:
        offsets = np.column_stack([known.places.real, known.places.imag, known.heights]) - self.sensor.position
        ranges = np.linalg.norm(offsets, axis=1)
        reached = self._range_image[_pixels(offsets)] > np.maximum(ranges - uncertainty(ranges), 0.0)
        return (reached & self._is_off_the_robot(known.places, ranges)).astype(float)

    def _obstacles(self) -> Hits:
        """One for each spot of the floor: the one nearest the middle of the view, where it is easiest to see again."""
        points, ranges = self.offsets + self.sensor.position, self.ranges
        places, heights = as_complex(points[:, :2]), points[:, 2]
        in_the_way = (heights > _FLOOR_BAND * uncertainty(ranges)) & (heights < self._robot.height)
        chosen = np.flatnonzero(in_the_way & (ranges < REACH))
        directions = self.offsets / ranges[:, None]
        chosen = chosen[np.argsort(-directions[chosen] @ directions.sum(axis=0))]
        chosen = chosen[first_of_each(np.round(places[chosen] / THINNEST))]
        chosen = chosen[self._is_off_the_robot(places[chosen], ranges[chosen])]
        # A hit at the border of the view may never be cleared, so it is left out if one further in stands for it.
        inner = self._range_image[_pixels(self.offsets[chosen])] > 0
        if inner.any():
            apart, _ = cKDTree(points[chosen[inner], :2]).query(points[chosen[~inner], :2])
            chosen = np.r_[chosen[inner], chosen[~inner][apart > uncertainty(ranges[chosen[~inner]])]]
        return Hits(places[chosen], heights[chosen], ranges[chosen])

    def _is_off_the_robot(self, places: Array, ranges: Array) -> Array:
        to_masks = (np.abs(places - complex(x, y)) - radius for x, y, radius in self._robot.mask)
        return np.min([self._robot.shape.distance(places), *to_masks], axis=0) > uncertainty(ranges)

    def _nearest_ranges(self) -> Array:
        """The least range round each pixel. It is 0 at the border of the view: an edge may lie just outside."""
        image = np.full((round(math.pi / _PIXEL) + 1, round(math.tau / _PIXEL) + 1), np.inf, np.float32)
        np.minimum.at(image, _pixels(self.offsets), self.ranges.astype(np.float32))
        neighbours = np.ones((3, 3), np.uint8)
        without_gaps = cv2.morphologyEx(np.isfinite(image).view(np.uint8), cv2.MORPH_CLOSE, neighbours)
        return np.where(cv2.erode(without_gaps, neighbours), cv2.erode(image, neighbours), 0.0)


def _pixels(offsets: Array) -> tuple[Array, Array]:
    x, y, z = offsets.T
    from_above, azimuth = np.arctan2(np.sqrt(x * x + y * y), z), np.arctan2(y, x) + math.pi
    return (from_above / _PIXEL).astype(int), (azimuth / _PIXEL).astype(int)
