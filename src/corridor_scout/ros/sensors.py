"""Turns `scan`, `odom`, `map` and tf into an `Observation`."""

from __future__ import annotations

import math

import rospy
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid, Odometry
from rospy.numpy_msg import numpy_msg

from ..errors import Failure, InputError, Outcome
from ..geometry import Pose
from ..mission.platform import Observation
from ..mission.senses import Senses
from ..planning.grid import Grid
from ..settings import Settings
from .laser import LaserFeed
from .messages import frame_name, to_goal_pose, to_grid, to_velocity
from .transforms import Transforms


class Sensors:
    def __init__(self, settings: Settings) -> None:
        self.map_frame, self.base_frame = map(settings.frames.full, (settings.frames.map, settings.frames.base))
        self._timeout = settings.robot.sensor_timeout
        self._transforms = Transforms()
        self._laser = LaserFeed(self._transforms, settings)
        self._senses = Senses(settings)
        self._odometry: Odometry | None = None
        self._grid: Grid | None = None
        self._odom = rospy.Subscriber("odom", Odometry, self._on_odometry, queue_size=1, tcp_nodelay=True)
        self._map = rospy.Subscriber("map", numpy_msg(OccupancyGrid), self._on_map, queue_size=1, buff_size=2**22)

    def _on_odometry(self, message: Odometry) -> None:
        if all(map(math.isfinite, to_velocity(message.twist.twist))):
            self._odometry = message

    def _on_map(self, message: OccupancyGrid) -> None:
        try:
            if frame_name(message.header.frame_id) not in ("", self.map_frame):
                raise InputError(
                    f"it is in the frame '{message.header.frame_id}', and frames/map is '{self.map_frame}'"
                )
            grid = to_grid(message)
        except InputError as error:
            rospy.logerr(f"ignoring the map on {self._map.resolved_name}: {error}")
            return
        grid.clearance  # noqa: B018 - cached here, so that the control loop never waits for it
        self._grid = grid

    def has_map(self) -> bool:
        """Whether anyone offers a map; it may still be on its way."""
        return any(topic == self._map.resolved_name for topic, _ in rospy.get_published_topics())

    def observe(self) -> Observation:
        now, odometry, transforms = rospy.get_time(), self._odometry, self._transforms
        if odometry is None:
            raise Failure(Outcome.ODOMETRY_LOST, f"no odometry has arrived on {self._odom.resolved_name}")
        age = now - odometry.header.stamp.to_sec()
        if abs(age) > self._timeout:
            raise Failure(Outcome.ODOMETRY_LOST, f"the last odometry is stamped {age:.1f} s ago")
        odom_frame = odometry.header.frame_id
        base = transforms.latest(odom_frame, self.base_frame, self._timeout)
        correction = Pose()
        if frame_name(odom_frame) != self.map_frame:
            correction = transforms.latest(self.map_frame, odom_frame, self._timeout)
        velocity = to_velocity(odometry.twist.twist)

        def trail(time: float) -> Pose:
            try:
                return transforms.at(odom_frame, self.base_frame, rospy.Time.from_sec(max(time, 1e-9)))
            except Failure:  # tf has not caught up, or does not reach that far back
                return base @ velocity.travel(time - odometry.header.stamp.to_sec())

        return self._senses.observe(now, self._laser.newest(), trail, velocity, correction, self._grid)

    def in_map_frame(self, goal: PoseStamped) -> Pose:
        """A goal with no frame is in the map frame. One in a moving frame is fixed where that frame is now."""
        pose, frame = to_goal_pose(goal.pose), frame_name(goal.header.frame_id)
        if frame in ("", self.map_frame):
            return pose
        try:
            return self._transforms.latest(self.map_frame, frame, math.inf) @ pose
        except Failure:
            raise InputError(f"tf does not connect the goal's frame '{frame}' to '{self.map_frame}'") from None
