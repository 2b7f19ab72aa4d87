"""Turns `scan`, `odom`, `map`, `keep_out`, twist_mux's locks and tf into an `Observation`."""

from __future__ import annotations

import math
import time
from typing import Callable

import rospy
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from std_msgs.msg import Bool

from ...errors import Failure, InputError, Outcome
from ...geometry import Pose
from ...sensing.observation import Observation
from ...sensing.senses import Senses
from ...settings import Settings
from .laser import LaserFeed
from .map_feed import KeepOutFeed, MapFeed
from .messages import frame_name, to_goal_pose, to_velocity
from .transforms import Transforms

_LOCKS = ("pause_navigation", "joy_priority")  # of twist_mux: while one is true, it drops navigation's commands
_MAP_PATIENCE = 5.0  # wall seconds, for a map that is advertised and has not arrived


class Sensors:
    def __init__(self, settings: Settings) -> None:
        self.map_frame, self.base_frame = map(settings.frames.full, (settings.frames.map, settings.frames.base))
        self._timeout = settings.robot.sensor_timeout
        self.transforms = Transforms()
        self._laser = LaserFeed(self.transforms, settings)
        self._senses = Senses(settings)
        self._odometry: Odometry | None = None
        self._odom = rospy.Subscriber("odom", Odometry, self._on_odometry, queue_size=1, tcp_nodelay=True)
        self.maps, self.keep_out = MapFeed(self.map_frame, settings.navigation.map), KeepOutFeed(self.map_frame)
        self._locks = dict.fromkeys(_LOCKS, False)
        for topic in _LOCKS:
            rospy.Subscriber(topic, Bool, self._on_lock, topic, queue_size=1)

    def _on_lock(self, message: Bool, topic: str) -> None:
        self._locks[topic] = message.data

    def _on_odometry(self, message: Odometry) -> None:
        if all(map(math.isfinite, to_velocity(message.twist.twist))):
            self._odometry = message

    def await_map(self, tick: Callable[[], None], goal: PoseStamped | None = None) -> None:
        """Waits for grids that are on their way and, if `goal` lies off a new map, to see whether that is growing."""
        deadline = time.monotonic() + _MAP_PATIENCE
        while (self.maps.on_its_way() or self.keep_out.on_its_way()) and time.monotonic() < deadline:
            tick()
        if self.keep_out.problem:  # to go on without the zones could take the robot down the stairs
            raise Failure(Outcome.INVALID_INPUT, self.keep_out.problem)
        grid = self.maps.grid
        if grid is not None and goal is not None and not grid.index(self.in_map_frame(goal).position)[2]:
            while self.maps.undecided:
                tick()
            tick()  # the map that decided it may have come after the last observation

    def observe(self) -> Observation:
        now, odometry, transforms = rospy.get_time(), self._odometry, self.transforms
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

        def trail(when: float) -> Pose:
            try:
                return transforms.at(odom_frame, self.base_frame, rospy.Time.from_sec(max(when, 1e-9)))
            except Failure:  # tf has not caught up, or does not reach that far back
                return base @ velocity.travel(when - odometry.header.stamp.to_sec())

        scans, paused = self._laser.newest(), any(self._locks.values())
        return self._senses.observe(
            now, scans, trail, velocity, correction, self.maps.grid, self.keep_out.zones, paused
        )

    def in_map_frame(self, goal: PoseStamped) -> Pose:
        """A goal with no frame is in the map frame. One in a moving frame is fixed where that frame is now."""
        pose, frame = to_goal_pose(goal.pose), frame_name(goal.header.frame_id)
        if frame in ("", self.map_frame):
            return pose
        try:
            return self.transforms.latest(self.map_frame, frame, math.inf) @ pose
        except Failure:
            raise InputError(f"tf does not connect the goal's frame '{frame}' to '{self.map_frame}'") from None
