"""The way to one goal: a route that is kept up to date, and the steering along it."""

from __future__ import annotations

import math
from concurrent.futures import Executor, Future

import numpy as np

from .. import polyline
from ..control.centre_line import CentreLine, centre_line
from ..control.tracking import track
from ..errors import Failure, Outcome
from ..geometry import Array, Pose, Velocity, norms
from ..planning.grid import Grid
from ..planning.planner import Route, plan_route
from ..settings import Settings
from .marks import Marks
from .platform import Observation

_REPLAN_PERIOD = 1.0
# In robot radii:
_LOOK_BACK, _LOOK_AHEAD = 1.0, 6.5
_DETOUR = 8.0
_ARRIVED = 0.12


def check_goal(goal: Pose, grid: Grid | None, settings: Settings) -> None:
    if grid is None:
        return
    clearance = float(grid.look_up(grid.clearance, goal.position, -1.0))
    place = f"the goal ({goal.x:.2f}, {goal.y:.2f})"
    if clearance < 0:
        raise Failure(Outcome.INVALID_GOAL, f"{place} is off the map")
    if clearance < max(settings.robot.radius - settings.navigation.goal_tolerance, grid.resolution):
        raise Failure(Outcome.INVALID_GOAL, f"{place} is in a wall")


def route_inputs(
    settings: Settings, marks: Marks, seen: Observation, goal: Pose
) -> tuple[Settings, Grid | None, Array, Array, Array]:
    """What `plan_route` takes, for a route from where the robot is."""
    start, end = seen.pose.position, goal.position
    grid = seen.grid and seen.grid.cropped(np.array([start, end]), 2 * settings.robot.radius)
    return settings, grid, marks.in_the_way(seen.grid), start, end


class Journey:
    """Call `update` every control period, and then `steer` if it is our turn to drive.

    When the way closes, the old route is kept for `detour_patience` before a much longer one is taken, and for the
    setting `blocked_patience` before the journey fails: whoever is in the way may step aside.
    """

    def __init__(self, settings: Settings, planner: Executor, marks: Marks, goal: Pose, detour_patience: float) -> None:
        self._settings, self._planner, self._marks, self._goal = settings, planner, marks, goal
        self._detour_patience = detour_patience
        self.route: Route | None = None
        self.progress = 0.0
        self.obstruction: Failure | None = None
        self._planning: Future[Route | Failure] | None = None
        self._plan_at = -math.inf
        self._worse_since: float | None = None
        self._closed_because: Failure | None = None
        self._anchor: tuple[Pose, float] | None = None
        self._pinched = False

    @property
    def remaining(self) -> float:
        return math.inf if self.route is None else self.route.length - self.progress

    def arrived(self, seen: Observation) -> bool:
        """At the route's end, or as near to it as obstacles allow."""
        if self.route is None or self.remaining > self._settings.robot.radius:
            return False
        stuck = self._anchor is not None and seen.time > self._anchor[1] + 3.0
        near = self._settings.navigation.goal_tolerance if stuck else _ARRIVED * self._settings.robot.radius
        return bool(norms(self.route.points[-1] - seen.pose.position) < near)

    def update(self, seen: Observation) -> None:
        if self._planning is not None and self._planning.done():
            result, self._planning, self._plan_at = self._planning.result(), None, seen.time + _REPLAN_PERIOD
            self._consider(result, seen.time)
        if self._planning is None and seen.time >= self._plan_at:
            self._request_plan(seen)
        if self.route is not None:
            radius = self._settings.robot.radius
            start = max(self.progress - radius, 0.0)
            self.progress = start + polyline.project(self.route.part(start, start + 6 * radius), seen.pose.position)

    def _request_plan(self, seen: Observation) -> None:
        inputs = route_inputs(self._settings, self._marks, seen, self._goal)
        behind = self.progress - _LOOK_BACK * self._settings.robot.radius
        familiar = None if self.route is None else self.route.part(behind, math.inf)
        self._planning = self._planner.submit(plan_route, *inputs, familiar)

    def _consider(self, result: Route | Failure, now: float) -> None:
        since = now if self._worse_since is None else self._worse_since
        if isinstance(result, Failure):
            self.obstruction, self._worse_since = self._closed_because or result, since
            if now - since >= self._settings.navigation.blocked_patience:
                raise self.obstruction
            return
        if result.length > self.remaining + _DETOUR * self._settings.robot.radius:
            if now - since < self._detour_patience:
                self._worse_since = since
                return
            self._anchor = None  # the wait for the old way says nothing about the new one
        self.route, self.progress, self.obstruction, self._worse_since = result, 0.0, None, None

    def look_ahead(self, seen: Observation, points: Array) -> CentreLine | None:
        """The line to drive next, given the laser's `points` in the base frame."""
        if self.route is None:
            return None
        robot = self._settings.robot
        ahead = max(_LOOK_AHEAD * robot.radius, 1.5 * robot.stopping_distance(robot.cruise_speed))
        hint = self.route.part(self.progress - _LOOK_BACK * robot.radius, self.progress + ahead)
        narrow, to_goal = self._settings.narrow_width, self.remaining <= ahead
        line = centre_line(seen.pose.inverse().apply(hint), points, robot, narrow, to_goal, self._pinched)
        self._pinched = line.pinch is not None
        return line

    def steer(self, seen: Observation, points: Array, line: CentreLine | None) -> Velocity:
        if line is None or self.route is None:
            return Velocity()
        radius = self._settings.robot.radius
        if self._anchor is None or seen.odometry.distance(self._anchor[0]) > radius / 3:
            self._anchor = seen.odometry, seen.time
        elif seen.time > self._anchor[1] + self._settings.navigation.blocked_patience + self._half_turn_time:
            self._anchor = None
            self._close(seen, line, self.route)
        return track(line, points, self._settings.robot, seen.velocity)

    def hand_over(self) -> None:
        """Someone else steers from here, so standing still says nothing about the way."""
        self._anchor = None

    @property
    def _half_turn_time(self) -> float:
        robot = self._settings.robot
        return math.pi / robot.max_turn_rate + robot.max_turn_rate / robot.turn_acceleration

    def _close(self, seen: Observation, line: CentreLine, route: Route) -> None:
        """The plan leads on and the robot cannot follow: shut that place."""
        radius = self._settings.robot.radius
        if line.pinch is None:
            place = route.part(0.0, self.progress + 2 * radius)[-1]
            cause = Failure(
                Outcome.NO_PROGRESS, f"the robot does not advance from ({seen.pose.x:.2f}, {seen.pose.y:.2f})"
            )
        else:
            place = seen.pose.apply(line.pinch)
            where = f"the passage at ({place[0]:.2f}, {place[1]:.2f})"
            strangers = self._marks.unmapped(seen.grid)
            if seen.grid is not None and (norms(strangers - place) < 1.5 * radius).any():
                cause = Failure(Outcome.PASSAGE_BLOCKED, f"{where} is blocked, and there is no other way")
            else:
                cause = Failure(Outcome.PASSAGE_TOO_NARROW, f"{where} is too narrow, and there is no other way")
        self._marks.closed.append(place)
        self._closed_because = cause
        self._planning, self._plan_at, self._worse_since = None, -math.inf, -math.inf  # we have waited already
