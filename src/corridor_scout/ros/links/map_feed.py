"""The `map` topic, read as amcl and costmap_2d read it."""

from __future__ import annotations

import math
import time
from dataclasses import replace

import rospy
from nav_msgs.msg import OccupancyGrid
from rospy.numpy_msg import numpy_msg

from ...errors import InputError
from ...planning.grid import Grid
from .messages import frame_name, to_grid, to_pose

_UPDATE_TIME = 6.0  # wall seconds within which a SLAM node publishes again; gmapping's default is 5


class MapFeed:
    """`kind` is the setting `navigation/map`. By default, a map that is published again and again is live."""

    def __init__(self, frame: str, kind: str, topic: str = "map") -> None:
        self._frame, self._kind = frame, kind
        self.grid: Grid | None = None
        self.problem = ""
        self._count, self._first_at = 0, math.inf
        self._topic = rospy.resolve_name(topic)
        rospy.Subscriber(topic, numpy_msg(OccupancyGrid), self._on_map, queue_size=1, buff_size=2**22)

    def _on_map(self, message: OccupancyGrid) -> None:
        name = self._topic
        try:
            if frame_name(message.header.frame_id) not in ("", self._frame):
                raise InputError(f"it is in the frame '{message.header.frame_id}', and frames/map is '{self._frame}'")
            grid = to_grid(message)
        except InputError as error:
            self.problem = f"ignoring the map on {name}: {error}"
            rospy.logerr(self.problem)
            return
        yaw = to_pose(message.info.origin).yaw
        if abs(yaw) > 1e-6:
            rospy.logwarn_once(
                f"the origin of {name} has a yaw of {yaw:.2f}; amcl and costmap_2d ignore it, and so do we"
            )
        self._count, self._first_at = self._count + 1, min(self._first_at, time.monotonic())
        repeated = self._count > 2 or (self._count == 2 and self.undecided)
        grid = replace(grid, live=self._kind == "live" or (self._kind == "auto" and repeated))
        grid.walls  # noqa: B018 - cached here, so that the control loop never waits for it
        self.grid = grid

    @property
    def undecided(self) -> bool:
        """Whether the map is too new to tell that it is static."""
        live = self.grid is not None and self.grid.live
        return self._kind == "auto" and not live and time.monotonic() < self._first_at + _UPDATE_TIME

    def offered(self) -> bool:
        """Whether anyone offers a map; it may still be on its way."""
        return any(topic == self._topic for topic, _ in rospy.get_published_topics())
