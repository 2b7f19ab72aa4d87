"""Where a sensor is in space, and how exactly that places what it measures."""

from __future__ import annotations

from typing import NamedTuple

from scipy.spatial.transform import Rotation

from ...geometry import Array

_RANGE_ERROR = 0.02  # metres of noise, close to the sensor
_ANGULAR_ERROR = 0.015  # radians by which calibration and timing may turn a ray


class SensorPose(NamedTuple):
    """In the base frame, but with z counted from the floor."""

    position: Array
    rotation: Rotation


def uncertainty(ranges: Array) -> Array:
    """How far a point that was measured from each of these ranges may lie from its cause."""
    return _RANGE_ERROR + _ANGULAR_ERROR * ranges
