"""The `odom` topic, and with tf the base's pose at any recent time."""

from __future__ import annotations

from typing import Callable

import rospy
from nav_msgs.msg import Odometry

from ...errors import Failure, Outcome
from ...geometry import Pose, Velocity
from ...recordings.fields import frame_name
from ...robot import CONTROL_PERIOD
from ...sensing.localisation.pose_history import Trail
from ...sensing.localisation.wheel_odometry import WheelOdometry, velocity_between
from ...settings import Settings
from .messages import to_pose, to_velocity
from .transforms import Transforms


class OdometryFeed:
    """`frame` is the one that the messages name. `on_fault` is told whenever `wheels.fault` changes."""

    def __init__(
        self,
        transforms: Transforms,
        settings: Settings,
        topic: str = "odom",
        on_fault: Callable[[str], None] = lambda _: None,
    ) -> None:
        self._on_fault, self._fault = on_fault, ""
        self._transforms, self._timeout = transforms, settings.robot.sensor_timeout
        self._base, self.frame = settings.frames.full(settings.frames.base), ""
        self.wheels = WheelOdometry(self._velocity_by_tf)
        self._stamp: float | None = None
        self._subscriber = rospy.Subscriber(topic, Odometry, self._on_odometry, queue_size=1, tcp_nodelay=True)

    def close(self) -> None:
        self._subscriber.unregister()

    def _on_odometry(self, message: Odometry) -> None:
        self.frame, stamp = frame_name(message.header.frame_id), message.header.stamp.to_sec()
        if self.wheels.note(stamp, to_pose(message.pose.pose), to_velocity(message.twist.twist)):
            self._stamp = stamp
        if (fault := self.wheels.fault) != self._fault:
            self._fault = fault
            self._on_fault(fault)

    def _velocity_by_tf(self) -> Velocity | None:
        try:
            stamp, pose = self._transforms.odometry(self.frame, self._base, self._timeout)
            return velocity_between(self._by_tf(stamp - CONTROL_PERIOD), pose, CONTROL_PERIOD)
        except Failure:
            return None

    def _by_tf(self, time: float) -> Pose:
        return self._transforms.at(self.frame, self._base, rospy.Time.from_sec(max(time, 1e-9)))

    def trail(self, now: float) -> Trail:
        """By tf as far as that reaches, which may be a scan or two behind, and from there by the messages.

        Raises `Failure` if either is stale.
        """
        if self._stamp is None:
            raise Failure(Outcome.ODOMETRY_LOST, f"no odometry has arrived on {self._subscriber.resolved_name}")
        if abs(age := now - self._stamp) > self._timeout:
            raise Failure(Outcome.ODOMETRY_LOST, f"the last odometry is stamped {age:.1f} s ago")
        stamp, pose = self._transforms.odometry(self.frame, self._base, self._timeout)

        def trail(time: float) -> Pose:
            try:
                if time < stamp:
                    return self._by_tf(time)
            except Failure:  # tf does not reach that far back
                pass
            return pose @ self.wheels.motion(stamp, time)

        return trail
