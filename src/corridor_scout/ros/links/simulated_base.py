"""What a simulated base publishes, as a real one's driver would: odometry, and where its sensors are."""

from __future__ import annotations

from typing import Callable, Mapping

import rospy
from geometry_msgs.msg import Transform, TransformStamped, Twist, Vector3
from nav_msgs.msg import Odometry
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage

from ...geometry import Pose, Velocity
from ...sensing.sources.sensor_pose import SensorPose
from ...settings import Settings
from .messages import header, pose_message, quaternion, to_velocity, transform_message, twist_message

_LASER_BELOW_BASE_LINK = 0.004


def advertise(topic: str, kind: type, latch: bool = False) -> rospy.Publisher:
    return rospy.Publisher(topic, kind, queue_size=10, latch=latch, tcp_nodelay=True)


class SimulatedBase:
    """Under Tiago's frame names. It obeys `cmd_vel` and `nav_vel`. `lasers` and other `sensors` are by frame."""

    def __init__(
        self,
        settings: Settings,
        lasers: dict[str, Pose],
        on_command: Callable[[Velocity], None],
        sensors: Mapping[str, SensorPose] | None = None,
    ) -> None:
        frames = settings.frames
        self._map, self._odom, self._footprint, base = map(
            frames.full, (frames.map, frames.odom, "base_footprint", frames.base)
        )
        self.odometry, self.tf = advertise("odom", Odometry), advertise("/tf", TFMessage)
        height = settings.laser.height + _LASER_BELOW_BASE_LINK
        mounts = [
            _transform(header(self._footprint, 0.0), base, Pose(), height),
            *(
                _transform(header(base, 0.0), frames.full(frame), at, -_LASER_BELOW_BASE_LINK)
                for frame, at in lasers.items()
            ),
        ]
        mounts += [
            TransformStamped(header(self._footprint, 0.0), frames.full(frame), transform_message(pose))
            for frame, pose in (sensors or {}).items()
            if frames.full(frame) != self._footprint
        ]
        advertise("/tf_static", TFMessage, latch=True).publish(TFMessage(mounts))
        for topic in ("cmd_vel", "nav_vel"):
            rospy.Subscriber(topic, Twist, lambda twist: on_command(to_velocity(twist)), queue_size=1, tcp_nodelay=True)

    def publish_odometry(self, now: float, odometry: Pose, velocity: Velocity, localisation: Pose | None) -> None:
        """`localisation` is the base in the map frame, unless another node says where that is."""
        links = [_transform(header(self._odom, now), self._footprint, odometry)]
        if localisation is not None:
            links.insert(0, _transform(header(self._map, now), self._odom, localisation @ odometry.inverse()))
        self.tf.publish(TFMessage(links))
        message = Odometry(header=header(self._odom, now), child_frame_id=self._footprint)
        message.pose.pose, message.twist.twist = pose_message(odometry), twist_message(velocity)
        self.odometry.publish(message)


def _transform(parent: Header, child: str, pose: Pose, height: float = 0.0) -> TransformStamped:
    return TransformStamped(parent, child, Transform(Vector3(pose.x, pose.y, height), quaternion(pose.yaw)))
