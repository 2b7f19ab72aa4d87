"""tf2, with a named cause for every miss."""

from __future__ import annotations

import contextlib
import math
import time

import rospy
import tf2_ros
from geometry_msgs.msg import Quaternion, Transform, TransformStamped

from ...errors import Failure, Outcome
from ...geometry import Pose
from ...recordings.fields import frame_name, to_mounting
from ...scan import Mounting
from ...sensing.localisation.pose_history import StampedPose
from ...sensing.sources.cadence import MAX_PERIOD, SPARE, Cadence
from ...sensing.sources.sensor_pose import SensorPose
from ...settings import Frames
from .messages import from_transform, to_sensor_pose

_MOUNTING_LASTS = 1.0  # wall seconds
_POSTDATED = 3.0  # localisers date their transforms ahead, but not by this much
_SLOWEST = 10.0  # seconds: a transform that is older on arrival, or comes more rarely, is not being kept up


class _Buffer(tf2_ros.Buffer):
    """It also measures how often each transform comes, and how late."""

    def __init__(self) -> None:
        super().__init__(debug=False)
        self._parents: dict[str, str] = {}
        self._moving: dict[str, tuple[float, Cadence]] = {}  # the last stamp of each frame that is not static

    def set_transform(self, transform: TransformStamped, authority: str) -> None:
        child, stamp = self._note_parent(transform), transform.header.stamp.to_sec()
        cadence = self._moving[child][1] if child in self._moving else Cadence(_SLOWEST, _SLOWEST)
        cadence.note(stamp, rospy.get_time())
        self._moving[child] = stamp, cadence
        super().set_transform(transform, authority)

    def set_transform_static(self, transform: TransformStamped, authority: str) -> None:
        self._moving.pop(self._note_parent(transform), None)
        super().set_transform_static(transform, authority)

    def _note_parent(self, transform: TransformStamped) -> str:
        child = frame_name(transform.child_frame_id)
        self._parents[child] = frame_name(transform.header.frame_id)
        return child

    def _ancestry(self, frame: str) -> set[str]:
        frames = set()
        while frame in self._parents and frame not in frames:
            frames.add(frame)
            frame = self._parents[frame]
        return frames

    def is_overdue(self, parent: str, child: str, now: float, timeout: float) -> bool:
        """Whether a transform between the two frames is older than `timeout`, and later than it usually is."""
        between = self._ancestry(frame_name(parent)) ^ self._ancestry(frame_name(child))
        return any(
            now - stamp > timeout and cadence.is_overdue(now - stamp, max(timeout, SPARE * cadence.long_period))
            for stamp, cadence in filter(None, map(self._moving.get, between))
        )


class Transforms:
    def __init__(self) -> None:
        self._buffer = _Buffer()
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
        """A localiser may be slow, or stamp its transform with the time of a scan. It only has to keep that up."""
        return self._newest(parent, child, timeout, math.inf).pose

    def odometry(self, frame: str, base: str, timeout: float) -> StampedPose:
        """It may come only once a scan, so the caller has to carry it on to the present."""
        return self._newest(frame, base, timeout, max(MAX_PERIOD, timeout))

    def _newest(self, parent: str, child: str, timeout: float, oldest: float) -> StampedPose:
        found, now = self._look_up(parent, child, rospy.Time()), rospy.get_time()
        stamp = found.header.stamp.to_sec() or now  # static ones have no stamp
        age = now - stamp
        if age < -_POSTDATED:
            self._buffer.clear()  # left from before a reset of the clock; tf2 would refuse everything newer
        if not -_POSTDATED <= age <= oldest or (age > timeout and self._buffer.is_overdue(parent, child, now, timeout)):
            raise Failure(Outcome.TF_LOST, f"the transform from '{parent}' to '{child}' is {age:.1f} s old")
        return StampedPose(stamp, from_transform(found.transform))

    def mounting(self, base: str, laser: str) -> Mounting:
        if frame_name(base) == frame_name(laser):
            return Mounting()
        until, mounting = self._mountings.get((base, laser), (0.0, Mounting()))
        if time.monotonic() > until:
            mounting = to_mounting(to_sensor_pose(self._look_up(base, laser, rospy.Time()).transform, 0.0))
            self._mountings[base, laser] = time.monotonic() + _MOUNTING_LASTS, mounting
        return mounting

    def sensor_pose(self, frames: Frames, sensor: str, stamp: rospy.Time) -> SensorPose:
        """At `stamp`, since a head moves. Heights count from `frames.floor`, if tf has that."""
        base, base_height = frames.full(frames.base), frames.base_height
        with contextlib.suppress(Failure):
            base_height = self._look_up(frames.full(frames.floor), base, rospy.Time()).transform.translation.z
        if frame_name(sensor) == base:
            return to_sensor_pose(Transform(rotation=Quaternion(w=1.0)), base_height)
        return to_sensor_pose(self._look_up(base, sensor, stamp).transform, base_height)
