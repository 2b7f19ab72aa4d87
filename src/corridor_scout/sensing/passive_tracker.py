"""Tracks what moves, for those who only watch: `detect` and the `detector`."""

from __future__ import annotations

from collections import deque

from ..errors import Failure
from ..geometry import Pose
from ..robot import Robot
from ..scan import Scan
from .localisation.pose_history import pose_between
from .pipeline import Pipeline
from .sources.laser import Reading
from .tracking.dynamic_obstacle import DynamicObstacle
from .tracking.tracker import Tracker


class PassiveTracker:
    def __init__(self, robot: Robot) -> None:
        self._tracker = Tracker()
        self._pipeline = Pipeline(robot, self._tracker)
        self._trail: deque[tuple[float, Pose]] = deque(maxlen=4)

    def take(self, scan: Scan, wheels: Pose | None) -> tuple[Reading | None, list[DynamicObstacle]]:
        """What is trusted of `scan`, and what moves, in the base frame. `wheels` is the odometry at its stamp."""
        pipeline, last = self._pipeline, self._trail[-1][1] if self._trail else Pose()
        while self._trail and self._trail[-1][0] >= scan.stamp:
            self._trail.pop()
        self._trail.append((scan.stamp, wheels or last))
        pipeline.odometry.measured = wheels is not None
        try:
            pipeline.take(scan, lambda time: pose_between(self._trail, time))
        except Failure:  # a blank scan
            return None, []
        reading = next((each for each in pipeline.lasers.readings if each.scan.laser == scan.laser), None)
        frame = pipeline.odometry.at(scan.stamp, wheels or last).inverse()
        return reading, [
            each.seen_from(frame) for each in self._tracker.dynamic_obstacles(scan.stamp) if each.is_reported
        ]
