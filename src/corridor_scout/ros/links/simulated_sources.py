"""What the simulator's camera and sonars publish."""

from __future__ import annotations

from typing import Any, Sequence

import numpy as np
from sensor_msgs.msg import LaserScan, PointCloud2, PointField, Range
from std_msgs.msg import Header

from ...geometry import Array
from ...settings import Frames
from ...sim.sources import DepthCamera, FlattenedCloud, Measurement, SimulatedSonar, SimulatedSource
from .messages import header
from .simulated_base import advertise

_POINT_STEP = 32  # bytes, as from Gazebo and the Xtion, which fill the rest with colour and padding
_TYPES = {DepthCamera: PointCloud2, FlattenedCloud: LaserScan, SimulatedSonar: Range}


class SourcePublisher:
    def __init__(self, sources: Sequence[SimulatedSource], frames: Frames) -> None:
        self._frames = frames
        self.publishers = {source.topic: advertise(source.topic, _TYPES[type(source)]) for source in sources}

    def publish(self, measurement: Measurement, stamp: float) -> None:
        _, values, source = measurement
        message = _message(header(self._frames.full(source.frame), stamp), values, source)
        self.publishers[source.topic].publish(message)


def _message(stamped: Header, values: Array, source: SimulatedSource) -> Any:
    if isinstance(source, SimulatedSonar):
        return Range(stamped, Range.ULTRASOUND, source.cone, *source.limits, values[0])
    if isinstance(source, FlattenedCloud):
        angles = source.angle_min, -source.angle_min, source.angle_increment
        return LaserScan(stamped, *angles, 0.0, 1 / source.rate, *source.limits, values.tolist(), [])
    return cloud_message(stamped, values)


def cloud_message(stamped: Header, points: Array) -> PointCloud2:
    """`points` are (rows, columns, 3)."""
    rows, columns, _ = points.shape
    data = np.zeros((rows, columns, _POINT_STEP // 4), "<f4")
    data[..., :3] = points
    fields = [PointField(name, 4 * index, PointField.FLOAT32, 1) for index, name in enumerate("xyz")]
    return PointCloud2(stamped, rows, columns, fields, False, _POINT_STEP, columns * _POINT_STEP, data.tobytes(), False)
