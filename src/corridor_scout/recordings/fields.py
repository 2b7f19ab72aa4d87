"""Turns ROS messages into plain values. A message may be live or recorded, and of ROS 1 or ROS 2."""

from __future__ import annotations

import math
from typing import Any, NamedTuple, Sequence

import numpy as np

from ..errors import InputError
from ..geometry import Array
from ..robot import Robot
from ..scan import Mounting, Scan, clean_scan
from ..sensing.sources.sensor_pose import SensorPose

LEVEL = math.cos(math.radians(20))  # the cosine of the largest tilt that still counts as upright
_FLOATS = {7: "f4", 8: "f8"}  # by the datatype of a sensor_msgs/PointField


class Beams(NamedTuple):
    """The fields of a sensor_msgs/LaserScan that `to_scan` needs."""

    header: Any
    ranges: Sequence[float] | Array
    angle_min: float
    angle_max: float
    angle_increment: float
    range_min: float = 0.0
    range_max: float = math.inf
    time_increment: float = 0.0


def frame_name(frame_id: str) -> str:
    """Takes off the leading slash that older drivers send, which tf2 refuses."""
    return frame_id.strip().lstrip("/")


def seconds(stamp: Any) -> float:
    return stamp.sec + stamp.nanosec / 1e9 if hasattr(stamp, "nanosec") else stamp.to_sec()


def to_mounting(laser: SensorPose) -> Mounting:
    forward, _, up = laser.rotation.apply(np.eye(3))
    if abs(up[2]) < LEVEL:
        raise InputError("tf says that the laser is not level")
    x, y, _ = map(float, laser.position)
    return Mounting(x, y, math.atan2(forward[1], forward[0]), upside_down=bool(up[2] < 0))


def to_scan(message: Beams, mounting: Mounting, robot: Robot | None, height: float = 0.0) -> Scan:
    """Cleans a LaserScan. Returns from the body of a `robot` are taken out."""
    increment = message.angle_increment or (message.angle_max - message.angle_min) / max(len(message.ranges) - 1, 1)
    return clean_scan(
        message.ranges,
        message.angle_min,
        increment,
        message.range_min,
        message.range_max,
        mounting=mounting,
        footprint_radius=robot.radius if robot else 0.0,
        footprint=robot.footprint if robot else (),
        mask=robot.mask if robot else (),
        time_increment=message.time_increment,
        stamp=seconds(message.header.stamp),
        laser=frame_name(message.header.frame_id),
        height=height,
    )


def to_points(cloud: Any, most: int) -> Array:
    """An even sample of about `most` points of a sensor_msgs/PointCloud2, as an array of shape (n, 3)."""
    fields = {field.name: field for field in cloud.fields if field.datatype in _FLOATS}
    if not cloud.width * cloud.height:
        return np.empty((0, 3))
    if not set("xyz") <= set(fields):
        raise InputError("the cloud has no floating-point fields x, y and z")
    excess = cloud.width * cloud.height / most
    down = math.ceil(math.sqrt(excess)) if cloud.height > math.sqrt(most) else 1  # a lidar keeps all its few rows
    across = math.ceil(excess / down)
    strides = max(cloud.row_step, cloud.width * cloud.point_step), cloud.point_step

    def coordinate(field: Any) -> Array:
        kind = (">" if cloud.is_bigendian else "<") + _FLOATS[field.datatype]
        return np.ndarray((cloud.height, cloud.width), kind, cloud.data, field.offset, strides)[::down, ::across]

    try:
        return np.stack([coordinate(fields[name]) for name in "xyz"], axis=-1).reshape(-1, 3)
    except (TypeError, ValueError):
        raise InputError(f"{len(cloud.data)} bytes are too few for {cloud.width} by {cloud.height} points") from None
