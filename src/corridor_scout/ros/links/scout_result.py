"""Fills in the result of a `Scout` goal, in the frame that the goal asks for."""

from __future__ import annotations

import contextlib
import math
from typing import Any

import numpy as np
from geometry_msgs.msg import Point, Point32

from ...errors import Failure, InputError
from ...geometry import Pose
from ...mission.passing import Passing
from ...mission.scout import Sighting
from ...recordings.fields import frame_name
from .goal_report import GoalReport
from .messages import header, obstacle_messages, path_message, pose_message, stamped
from .sensors import Sensors

_ROUTE_POSES = 200  # a message for each pose of a long route takes too long


class ReportFrame:
    """The frame of a result's cylinders. Until it has been found on tf, that is the base frame."""

    def __init__(self, sensors: Sensors) -> None:
        self._sensors, self.name = sensors, sensors.base_frame
        self._origin = Pose()

    def choose(self, frame: str) -> None:
        """Raises `InputError` for a frame that cannot hold upright cylinders, before the robot has moved."""
        frame, map_frame = frame_name(frame) or self.name, self._sensors.map_frame
        if frame == self.name:
            return
        try:
            *origin, is_tilted = self._sensors.transforms.mounting(map_frame, frame)
        except Failure:
            raise InputError(f"tf does not connect the report_frame '{frame}' to '{map_frame}'") from None
        except InputError:
            is_tilted = True
        if is_tilted:
            raise InputError(f"the z axis of the report_frame '{frame}' does not point up")
        self.name, self._origin = frame, Pose(*origin)

    def origin(self, robot: Pose) -> Pose:
        """Where it lies on the map now; or where it lay at first, if tf has been lost."""
        if self.name == self._sensors.base_frame:
            return robot
        with contextlib.suppress(Failure):
            return self._sensors.transforms.latest(self._sensors.map_frame, self.name, math.inf)
        return self._origin


def fill_in(
    result: Any, report: GoalReport, frame: ReportFrame, passing: Passing, sighting: Sighting | None, map_frame: str
) -> Sighting:
    """Without a `sighting`, the goal has failed. Returns what it has reported, in its frame."""
    robot, route = report.pose or Pose(), report.journal.route
    origin = frame.origin(robot)
    base = Pose() if origin == robot else origin.inverse() @ robot
    seen = sighting or Sighting([], robot.inverse().apply(report.laser_points(by_localiser=True)))
    reported = Sighting([each.seen_from(base) for each in seen.obstacles], base.apply(seen.points))
    stamp = max(look.scan.stamp for look in report.loop.seen.looks) if report.loop else None
    result.header, result.origin = header(frame.name, stamp), pose_message(origin)
    result.obstacles = obstacle_messages(reported.obstacles)
    result.passed = obstacle_messages(each.seen_from(base) for each in passing.apart_from(seen.obstacles, robot))
    result.scan = [Point32(x, y, 0.0) for x, y in reported.points.tolist()]
    result.blockage = [Point(x, y, 0.0) for x, y in report.journal.blockage.tolist()]
    if report.target is not None:
        result.target_pose = stamped(report.target, map_frame)
    if route is not None:
        stations = np.linspace(0.0, route.length, min(len(route.places), _ROUTE_POSES))
        result.route = path_message(map(route.pose, stations), map_frame)
    return reported
