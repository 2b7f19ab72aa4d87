"""Shows the local map in RViz."""

from __future__ import annotations

import math
from typing import Callable

import rospy
from nav_msgs.msg import OccupancyGrid

from ...geometry import Pose
from ...maps.grid import Grid
from .messages import grid_message

_PERIOD = 0.5  # seconds


class LocalMapPublisher:
    def __init__(self, frame: str, topic: str = "local_map") -> None:
        self._frame, self._publisher = frame, rospy.Publisher(topic, OccupancyGrid, queue_size=1)
        self._last = -math.inf

    def publish(self, now: float, draw: Callable[[], Grid], odometry_frame: Pose) -> None:
        """`draw` gives it in `odometry_frame`, and is called only while someone listens."""
        if self._publisher.get_num_connections() and abs(now - self._last) >= _PERIOD:
            self._last, grid = now, draw()
            placed = Grid(grid.cells, grid.resolution, odometry_frame @ grid.origin)
            self._publisher.publish(grid_message(placed, self._frame))
