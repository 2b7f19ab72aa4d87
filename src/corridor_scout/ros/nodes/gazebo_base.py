"""The driver of our robots in Gazebo: limits, a timeout, a delay if one is wanted, and odometry from the wheels.

Gazebo's stock drive plugins only turn the wheels. They have no timeout and no working limit on acceleration, and
the skid-steer one gives the true pose as odometry, which would hide the slide of a real base.
"""

from __future__ import annotations

import statistics
import xml.etree.ElementTree as ElementTree
from typing import Sequence

import rospy
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from sensor_msgs.msg import JointState

from ...geometry import Pose, Velocity, wrap
from ...settings import Settings
from ...sim.motors import Motors
from ..links import node
from ..links.messages import to_pose, twist_message
from ..links.simulated_base import SimulatedBase, advertise


class GazeboBase(SimulatedBase):
    """`description` is the robot's SDF. With `sim/map` set to none, the map frame is the odometry frame."""

    def __init__(self, settings: Settings, description: str) -> None:
        self._settings, model = settings, ElementTree.fromstring(description)
        self._radius = float(model.findtext(".//wheelDiameter", "")) / 2
        self._track = float(model.findtext(".//wheelSeparation", ""))
        self._motors, self._pose, self._wheel_velocity = Motors(settings), Pose(), Velocity()
        self._last: tuple[float, float, float] | None = None  # the time, and the distance and angle counted by then
        self._gyro: Odometry | None = None
        lasers = {model.findtext(".//sensor[@type='ray']//frameName", ""): Pose(settings.laser.x)}
        super().__init__(settings, lasers, lambda command: self._motors.command(rospy.get_time(), command))
        self._wheels = advertise("wheels/cmd_vel", Twist)
        if settings.wheels.gyro:
            rospy.Subscriber("ground_truth", Odometry, self._on_truth, queue_size=1, tcp_nodelay=True)
        rospy.Subscriber("wheels/joint_states", JointState, self._on_joints, queue_size=1, tcp_nodelay=True)

    def _on_truth(self, message: Odometry) -> None:
        self._gyro = message

    def _of_the_base(self, names: Sequence[str], wheels: Sequence[float]) -> tuple[float, float]:
        """Distance and angle from the wheels' angles; or speed and turn rate from their rates."""
        left, right = (
            self._radius * statistics.fmean(value for name, value in zip(names, wheels) if side in name)
            for side in ("left", "right")
        )
        return (left + right) / 2, (right - left) / self._track

    def _on_joints(self, joints: JointState) -> None:
        now, last = joints.header.stamp.to_sec(), self._last
        if (self._settings.wheels.gyro and self._gyro is None) or (last and now == last[0]):
            return
        distance, angle = self._of_the_base(joints.name, joints.position)
        velocity = Velocity(*self._of_the_base(joints.name, joints.velocity))  # the stamps are too coarse to give it
        if self._gyro is not None:
            velocity = velocity._replace(angular=self._gyro.twist.twist.angular.z)
            angle = to_pose(self._gyro.pose.pose).yaw + (now - self._gyro.header.stamp.to_sec()) * velocity.angular
        self._last = now, distance, angle
        if last is None or now < last[0]:
            return
        duration = now - last[0]
        self._pose = self._pose @ Velocity(distance - last[1], wrap(angle - last[2])).travel(1.0)
        self._wheel_velocity = self._motors.follow(self._wheel_velocity, now, duration)
        self._wheels.publish(twist_message(self._wheel_velocity))
        self.publish_odometry(now, self._pose, velocity, self._pose if self._settings.sim.map == "none" else None)


def main() -> None:
    with node.running("gazebo_base") as stopping:
        GazeboBase(node.read_settings(), rospy.get_param("robot_sdf"))
        while not stopping.wait(0.2):  # a signal that reaches another thread would not end a plain wait
            pass
