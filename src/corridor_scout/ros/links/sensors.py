"""Turns `scan`, the obstacle sources, `odom`, `map`, `keep_out`, twist_mux's locks and tf into an `Observation`."""

from __future__ import annotations

import math
from typing import Callable

import rospy
from geometry_msgs.msg import PoseStamped
from std_msgs.msg import String

from ...errors import Failure, InputError, Outcome
from ...geometry import Pose
from ...recordings.fields import frame_name
from ...sensing.observation import Observation
from ...sensing.observer import Observer
from ...settings import Settings
from .clock import Patience
from .graph import ODOMETRY_FAULT
from .laser import LaserFeed
from .local_map import LocalMapPublisher
from .locks import Locks
from .map_feed import KeepOutFeed, MapFeed
from .messages import to_goal_pose
from .odometry import OdometryFeed
from .sources import SourceFeed
from .transforms import Transforms

_MAP_PATIENCE = 5.0  # seconds, for a map that is advertised and has not arrived


class Sensors:
    def __init__(self, settings: Settings, local_map: str = "local_map") -> None:
        """It publishes what it knows on the topic `local_map`."""
        self.map_frame, self.base_frame = map(settings.frames.full, (settings.frames.map, settings.frames.base))
        self._timeout = settings.robot.sensor_timeout
        self.transforms = Transforms()
        self._laser, self.sources = LaserFeed(self.transforms, settings), SourceFeed(self.transforms, settings)
        self._view = LocalMapPublisher(self.map_frame, local_map)
        self._observer = Observer(settings)
        faults = rospy.Publisher(f"~{ODOMETRY_FAULT}", String, queue_size=1, latch=True)
        self._odometry, self._locks = OdometryFeed(self.transforms, settings, on_fault=faults.publish), Locks()
        self.maps, self.keep_out = MapFeed(self.map_frame, settings.navigation.map), KeepOutFeed(self.map_frame)

    def await_map(self, tick: Callable[[], None], goal: PoseStamped | None = None) -> None:
        """Waits for grids that are on their way and, if `goal` lies off a new map, to see whether that is growing."""
        patience = Patience(_MAP_PATIENCE)
        while (self.maps.on_its_way() or self.keep_out.on_its_way()) and not patience.is_over():
            tick()
        if self.keep_out.problem:  # to go on without the zones could take the robot down the stairs
            raise Failure(Outcome.INVALID_INPUT, self.keep_out.problem)
        grid = self.maps.grid
        if grid is not None and goal is not None and not grid.index(self.in_map_frame(goal).position)[2]:
            while self.maps.undecided:
                tick()
            tick()  # the map that decided it may have come after the last observation

    def observe(self) -> Observation:
        now, odometry = rospy.get_time(), self._odometry
        trail, correction = odometry.trail(now), Pose()
        if odometry.frame != self.map_frame:
            correction = self.transforms.latest(self.map_frame, odometry.frame, self._timeout)
        scans, sources, paused = self._laser.newest(), self.sources.newest(), self._locks.any_holds(now)
        velocity, grid, zones = odometry.wheels.velocity, self.maps.grid, self.keep_out.zones
        seen = self._observer.observe(now, scans, trail, velocity, correction, grid, zones, paused, sources)
        self._view.publish(now, seen.local_map.as_grid, seen.odometry_frame)
        return seen

    def in_map_frame(self, goal: PoseStamped) -> Pose:
        """A goal with no frame is in the map frame. One in a moving frame is fixed where that frame is now."""
        pose, frame = to_goal_pose(goal.pose), frame_name(goal.header.frame_id)
        if frame in ("", self.map_frame):
            return pose
        try:
            return self.transforms.latest(self.map_frame, frame, math.inf) @ pose
        except Failure:
            raise InputError(f"tf does not connect the goal's frame '{frame}' to '{self.map_frame}'") from None
