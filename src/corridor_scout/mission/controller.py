"""The local controller: it follows a planner's route along the middle of what the laser sees."""

from __future__ import annotations

import math

from ..control.centre_line import CentreLine, centre_line
from ..control.line_follower import follow_line
from ..errors import Failure, Outcome
from ..geometry import Pose, Velocity, norms
from ..settings import Settings
from .marks import Marks
from .planner import Planner
from .platform import Observation

# In robot radii:
_LOOK_AHEAD = 6.5
_ARRIVED = 0.12
_NEAREST_AFTER = 3.0  # seconds without advancing, after which the robot is as near to its goal as it will get


class Controller:
    """Where the route leads on and the robot cannot follow, it has the planner close that place."""

    def __init__(self, settings: Settings, planner: Planner, marks: Marks) -> None:
        self._settings, self._planner, self._marks = settings, planner, marks
        self._anchor: tuple[Pose, float, int] | None = None  # where it last advanced, when, and on which route
        self._pinched = False

    def arrived(self, seen: Observation) -> bool:
        """At the route's end, or as near to it as obstacles allow."""
        stuck = self._anchor is not None and seen.time > self._anchor[1] + _NEAREST_AFTER
        near = self._settings.navigation.goal_tolerance if stuck else _ARRIVED * self._settings.robot.radius
        return self._planner.near_end(seen, near)

    def look_ahead(self, seen: Observation) -> CentreLine:
        """The line to drive next. The planner must have a route."""
        robot = self._settings.robot
        ahead = max(_LOOK_AHEAD * robot.radius, 1.5 * robot.stopping_distance(robot.cruise_speed))
        hint, to_goal = seen.pose.inverse().apply(self._planner.ahead(ahead)), self._planner.remaining <= ahead
        line = centre_line(hint, seen.nearby.points, robot, self._settings.narrow_width, to_goal, self._pinched)
        self._pinched = line.pinch is not None
        return line

    def steer(self, seen: Observation, line: CentreLine) -> Velocity:
        robot, detours = self._settings.robot, self._planner.detours
        half_turn = math.pi / robot.max_turn_rate + robot.max_turn_rate / robot.turn_acceleration
        anchor = self._anchor
        if anchor is None or seen.odometry.distance(anchor[0]) > robot.radius / 3 or anchor[2] != detours:
            self._anchor = seen.odometry, seen.time, detours
        elif seen.time > anchor[1] + self._settings.navigation.blocked_patience + half_turn:
            self._anchor = None
            self._close(seen, line)
        return follow_line(line, seen.nearby.points, robot, seen.velocity)

    def hand_over(self) -> None:
        """Someone else steers from here, so standing still says nothing about the way."""
        self._anchor = None

    def _close(self, seen: Observation, line: CentreLine) -> None:
        radius = self._settings.robot.radius
        if line.pinch is None:
            place, (x, y, _) = self._planner.ahead(2 * radius)[-1], seen.reported
            cause = Failure(Outcome.NO_PROGRESS, f"the robot does not advance from ({x:.2f}, {y:.2f})")
        else:
            place = seen.pose.apply(line.pinch)
            where = f"the passage at ({place[0]:.2f}, {place[1]:.2f})"
            if seen.grid is not None and (norms(self._marks.unmapped(seen.grid) - place) < 1.5 * radius).any():
                cause = Failure(Outcome.PASSAGE_BLOCKED, f"{where} is blocked, and there is no other way")
            else:
                cause = Failure(Outcome.PASSAGE_TOO_NARROW, f"{where} is too narrow, and there is no other way")
        self._planner.close(place, cause)
