"""From the messages of obstacle sources to rays."""

from __future__ import annotations

import math
from typing import Any

from sensor_msgs.msg import LaserScan, PointCloud2, Range

from ...errors import InputError
from ...recordings.fields import to_mounting, to_points, to_scan
from ...robot import Robot
from ...sensing.sources.flat_scan import FlatScan
from ...sensing.sources.point_cloud import PointCloud
from ...sensing.sources.rays import Rays
from ...sensing.sources.sensor_pose import SensorPose
from ...sensing.sources.sonar import Sonar

SOURCE_TYPES = {kind._type: kind for kind in (LaserScan, PointCloud2, Range)}
MOST_POINTS = 12_500  # that are read of a cloud: of 640 by 480, every fifth row and column


def to_rays(message: Any, layer: str, sensor: SensorPose, robot: Robot) -> Rays:
    """`message` is of one of SOURCE_TYPES."""
    stamp = message.header.stamp.to_sec()
    if isinstance(message, PointCloud2):
        return PointCloud(stamp, layer, to_points(message, MOST_POINTS), sensor, robot)
    if isinstance(message, LaserScan):
        return FlatScan(layer, to_scan(message, to_mounting(sensor), robot, sensor.position[2]), robot)
    limits, cone = (message.min_range, message.max_range), message.field_of_view
    if not (0 <= limits[0] <= limits[1] and 0 < limits[1] < 1000 and 0 <= cone <= math.pi):
        raise InputError(f"its min_range is {limits[0]:g}, its max_range {limits[1]:g} and its field_of_view {cone:g}")
    return Sonar(stamp, layer, message.range, limits, cone, sensor, robot)
