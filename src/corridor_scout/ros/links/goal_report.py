"""All that the server can tell of one goal, for its result and for its record."""

from __future__ import annotations

import math
from datetime import datetime
from typing import Any

import numpy as np
import rospy

from ...errors import Outcome
from ...geometry import Array, Pose
from ...mission.journal import Journal
from ...mission.loop import ControlLoop
from ...planning.request import NO_POINTS
from ...recordings.fields import frame_name
from ...reporting.record import Record
from .messages import to_pose


class GoalReport:
    """`target` and `pose`, where the robot came to rest, are on the map. `notes` go after the goal's message."""

    def __init__(self, action: str, goal: Any, map_frame: str) -> None:
        self._action, self._goal, self._frame = action, goal, map_frame
        self.journal, self.start = Journal(), rospy.get_time()
        self.loop: ControlLoop | None = None  # once it has an observation
        self.target: Pose | None = None
        self.pose: Pose | None = None
        self.notes = ""

    def watch(self, loop: ControlLoop) -> None:
        now = rospy.get_time()
        self.start, self.loop = self.start or now, loop if loop.path else None  # the time is 0 until the first /clock
        self.journal.watch(loop, now)

    @property
    def path(self) -> list[Pose]:
        return [*(self.loop.path if self.loop else ()), self.pose] if self.pose else []

    def laser_points(self, by_localiser: bool = False) -> Array:
        """The last, on the map."""
        if self.loop is None:
            return NO_POINTS
        seen = self.loop.seen
        frame = seen.reported @ seen.odometry.inverse() if by_localiser else seen.odometry_frame
        return np.vstack([(frame @ look.odometry).apply(look.scan.points) for look in seen.looks])

    def as_record(self, outcome: Outcome, message: str) -> Record:
        seen, journal, target = self.loop and self.loop.seen, self.journal, self.target
        layers = {
            "route": journal.route.points if journal.route else NO_POINTS,
            "path": np.reshape(self.path, (-1, 3))[:, :2],
            "laser": self.laser_points(),
            "blockage": journal.blockage,
            "keep_out": seen.keep_out.outline if seen and seen.keep_out else NO_POINTS,
        }
        return Record(
            goal=self._asked(),
            outcome=outcome.value,
            message=message,
            frame_id=self._frame,
            date=f"{datetime.now().astimezone():%Y-%m-%d %H:%M:%S %Z}",
            start=self.start,
            end=max(rospy.get_time(), journal.time, self.start),
            target=target._replace(yaw=math.nan) if target and self._goal.any_heading else target,
            pose=self.pose,
            events=sorted(journal.events, key=lambda event: event.time),
            layers={name: points for name, points in layers.items() if len(points)},
            grid=seen.grid if seen else None,
        )

    def _asked(self) -> dict[str, Any]:
        goal = self._goal
        asked: dict[str, Any] = {"action": self._action}
        fields = {name: getattr(goal, name) for name in goal.__slots__}
        if target := fields.pop("target_pose", None):
            x, y, yaw = to_pose(target.pose)
            frame = frame_name(target.header.frame_id) or self._frame
            asked.update({"x": x, "y": y, "yaw": None if fields.pop("any_heading") else yaw, "frame_id": frame})
        plain = {name: value for name, value in fields.items() if value and isinstance(value, (int, float, str))}
        return {**asked, **plain, **({"places": list(goal.place_names)} if fields.get("place_names") else {})}
