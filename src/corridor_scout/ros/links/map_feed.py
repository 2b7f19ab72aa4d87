"""The `map` and `keep_out` topics, read as amcl and costmap_2d read a map."""

from __future__ import annotations

import time
from collections import deque

import rospy
from nav_msgs.msg import OccupancyGrid
from rospy.numpy_msg import numpy_msg

from ...errors import InputError
from ...maps.grid import Grid
from ...maps.keep_out import KeepOut
from ...maps.updates import UPDATE_TIME, keeps_coming
from ...recordings.fields import frame_name
from .messages import to_grid, to_pose


class GridFeed:
    """`problem` says why the last message was not taken."""

    def __init__(self, frame: str, topic: str) -> None:
        self._frame, self.topic = frame, rospy.resolve_name(topic)
        self.problem, self._heard = "", False
        rospy.Subscriber(topic, numpy_msg(OccupancyGrid), self._on_message, queue_size=1, buff_size=2**22)

    def _on_message(self, message: OccupancyGrid) -> None:
        try:
            if frame_name(message.header.frame_id) not in ("", self._frame):
                raise InputError(f"it is in the frame '{message.header.frame_id}', and frames/map is '{self._frame}'")
            self._take(to_grid(message))
            self.problem = ""
        except InputError as error:
            self.problem = f"cannot use the map on {self.topic}: {error}"
            rospy.logerr(self.problem)
        self._heard, yaw = True, to_pose(message.info.origin).yaw
        if abs(yaw) > 1e-6:
            rospy.logwarn_once(
                f"the origin of {self.topic} has a yaw of {yaw:.2f}; amcl and costmap_2d ignore it, and so do we"
            )

    def _take(self, grid: Grid) -> None:
        raise NotImplementedError

    def on_its_way(self) -> bool:
        """Whether someone offers a grid, and none has arrived."""
        return not self._heard and any(topic == self.topic for topic, _ in rospy.get_published_topics())


class KeepOutFeed(GridFeed):
    def __init__(self, frame: str, topic: str = "keep_out") -> None:
        self.zones: KeepOut | None = None
        super().__init__(frame, topic)

    def _take(self, grid: Grid) -> None:
        self.zones = KeepOut(grid)


class MapFeed(GridFeed):
    """`kind` is the setting `navigation/map`. By default, a map is live for as long as it keeps coming."""

    def __init__(self, frame: str, kind: str, topic: str = "map") -> None:
        self._kind = kind
        self._grids: tuple[Grid, Grid] | None = None  # as a static map, and as a live one
        self._arrivals: deque[tuple[float, float]] = deque(maxlen=4)  # in wall time and in ROS time
        super().__init__(frame, topic)

    def _take(self, grid: Grid) -> None:
        self._arrivals.append((time.monotonic(), rospy.get_time()))
        grid.walls  # noqa: B018 - cached here, so that the control loop never waits for it
        self._grids = grid, grid.as_live()

    @property
    def grid(self) -> Grid | None:
        if self._grids is None:
            return None
        return self._grids[self._keeps_coming() if self._kind == "auto" else self._kind == "live"]

    def _waits(self) -> list[float]:
        """The seconds after each arrival, by the slower clock, so that no speed of a simulation lengthens them."""
        times = [*self._arrivals.copy(), (time.monotonic(), rospy.get_time())]
        return [
            min(wall - last_wall, abs(ros - last_ros)) for (last_wall, last_ros), (wall, ros) in zip(times, times[1:])
        ]

    def _keeps_coming(self) -> bool:
        *gaps, since_last = self._waits()
        return keeps_coming(gaps, since_last)

    @property
    def undecided(self) -> bool:
        """Whether the map is too new to tell that it is static."""
        waits = self._waits()
        return self._kind == "auto" and len(waits) == 1 and waits[0] < UPDATE_TIME
