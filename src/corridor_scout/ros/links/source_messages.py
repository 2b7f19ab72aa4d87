"""From the messages of obstacle sources to rays."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from sensor_msgs.msg import LaserScan, PointCloud2, PointField, Range

from ...errors import InputError
from ...geometry import Array
from ...robot import Robot
from ...sensing.sources.flat_scan import FlatScan
from ...sensing.sources.point_cloud import PointCloud
from ...sensing.sources.rays import Rays
from ...sensing.sources.sensor_pose import SensorPose
from ...sensing.sources.sonar import Sonar
from .messages import to_mounting, to_scan, transform_message

SOURCE_TYPES = {kind._type: kind for kind in (LaserScan, PointCloud2, Range)}
_MOST_POINTS = 12_500  # that are read of a cloud: of 640 by 480, every fifth row and column
_FLOATS = {PointField.FLOAT32: "f4", PointField.FLOAT64: "f8"}


def to_rays(message: Any, layer: str, sensor: SensorPose, robot: Robot) -> Rays:
    """`message` is of one of SOURCE_TYPES."""
    stamp = message.header.stamp.to_sec()
    if isinstance(message, PointCloud2):
        return PointCloud(stamp, layer, to_points(message), sensor, robot)
    if isinstance(message, LaserScan):
        mounting = to_mounting(transform_message(sensor))
        return FlatScan(layer, to_scan(message, mounting, robot, sensor.position[2]), robot)
    limits, cone = (message.min_range, message.max_range), message.field_of_view
    if not (0 <= limits[0] <= limits[1] and 0 < limits[1] < 1000 and 0 <= cone <= math.pi):
        raise InputError(f"its min_range is {limits[0]:g}, its max_range {limits[1]:g} and its field_of_view {cone:g}")
    return Sonar(stamp, layer, message.range, limits, cone, sensor, robot)


def to_points(cloud: PointCloud2) -> Array:
    """An even sample of its points, (n, 3). Only those are read."""
    fields = {field.name: field for field in cloud.fields if field.datatype in _FLOATS}
    if not cloud.width * cloud.height:
        return np.empty((0, 3))
    if not set("xyz") <= set(fields):
        raise InputError("the cloud has no floating-point fields x, y and z")
    excess = cloud.width * cloud.height / _MOST_POINTS
    down = math.ceil(math.sqrt(excess)) if cloud.height > math.sqrt(_MOST_POINTS) else 1  # a lidar's rows are few
    across = math.ceil(excess / down)
    strides = max(cloud.row_step, cloud.width * cloud.point_step), cloud.point_step

    def coordinate(field: PointField) -> Array:
        kind = (">" if cloud.is_bigendian else "<") + _FLOATS[field.datatype]
        return np.ndarray((cloud.height, cloud.width), kind, cloud.data, field.offset, strides)[::down, ::across]

    try:
        return np.stack([coordinate(fields[name]) for name in "xyz"], axis=-1).reshape(-1, 3)
    except (TypeError, ValueError):
        raise InputError(f"{len(cloud.data)} bytes are too few for {cloud.width} by {cloud.height} points") from None
