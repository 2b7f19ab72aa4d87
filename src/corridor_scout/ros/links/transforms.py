"""tf2, in the plane, with a named cause for every miss."""

from __future__ import annotations

import time

import rospy
import tf2_ros
from geometry_msgs.msg import TransformStamped

from ...errors import Failure, Outcome
from ...geometry import Pose
from ...scan import Mounting
from .messages import frame_name, from_transform, to_mounting

_MOUNTING_LASTS = 1.0  # wall seconds
_POSTDATED = 3.0  # localisers date their transforms ahead, but not by this much


class Transforms:
    def __init__(self) -> None:
        self._buffer = tf2_ros.Buffer(debug=False)
        self._listener = tf2_ros.TransformListener(self._buffer, tcp_nodelay=True)
        self._mountings: dict[tuple[str, str], tuple[float, Mounting]] = {}

    def _look_up(self, parent: str, child: str, stamp: rospy.Time) -> TransformStamped:
        try:
            return self._buffer.lookup_transform_core(frame_name(parent), frame_name(child), stamp)
        except tf2_ros.TransformException:
            raise Failure(Outcome.TF_LOST, f"tf has no transform from '{parent}' to '{child}'") from None

    def at(self, parent: str, child: str, stamp: rospy.Time) -> Pose:
        return from_transform(self._look_up(parent, child, stamp).transform)

    def latest(self, parent: str, child: str, timeout: float) -> Pose:
        found = self._look_up(parent, child, rospy.Time())
        age = rospy.get_time() - found.header.stamp.to_sec()
        if age < -_POSTDATED:
            self._buffer.clear()  # left from before a reset of the clock; tf2 would refuse everything newer
        if not found.header.stamp.is_zero() and not -_POSTDATED <= age <= timeout:  # static ones have no stamp
            raise Failure(Outcome.TF_LOST, f"the transform from '{parent}' to '{child}' is {age:.1f} s old")
        return from_transform(found.transform)

    def mounting(self, base: str, laser: str) -> Mounting:
        if frame_name(base) == frame_name(laser):
            return Mounting()
        until, mounting = self._mountings.get((base, laser), (0.0, Mounting()))
        if time.monotonic() > until:
            mounting = to_mounting(self._look_up(base, laser, rospy.Time()).transform)
            self._mountings[base, laser] = time.monotonic() + _MOUNTING_LASTS, mounting
        return mounting
