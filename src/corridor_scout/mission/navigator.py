"""The built-in navigator's work on one goal: follow a route, then turn to the final heading."""

from __future__ import annotations

import math
from concurrent.futures import Executor

from ..control.guard import Guard
from ..errors import Failure, Outcome
from ..geometry import Pose, Velocity, wrap
from ..settings import Settings
from .journey import Journey, check_goal
from .marks import Marks
from .platform import Observation


class Navigation:
    """`marks` outlives the goal, so that a way found closed is not tried again by the next."""

    def __init__(self, settings: Settings, planner: Executor, marks: Marks, guard: Guard, goal: Pose) -> None:
        self._settings, self._planner, self._marks, self._goal = settings, planner, marks, goal
        marks.closed.clear()  # unlike its points, nothing that the laser sees would ever open these again
        self._old_marks = len(marks.points) > 0
        self._guard = guard
        self._turning_since: float | None = None
        self.journey = self._set_out()

    def _set_out(self) -> Journey:
        return Journey(self._settings, self._planner, self._marks, self._goal, detour_patience=0.0)

    def step(self, seen: Observation) -> Velocity | None:
        """The next command, or None at the goal. Raises `Failure` with the reason for giving up."""
        check_goal(self._goal, seen.grid, self._settings)
        self._guard.dead_band.moved(seen.time, seen.odometry)
        self._guard.observe(seen.nearby, seen.time)
        self._marks.update(seen.view, seen.scan_pose)
        if self._turning_since is None:
            near = seen.pose.distance(self._goal) < self._settings.navigation.goal_tolerance
            if not (self.journey.arrived(seen) or (near and self.journey.route is None)):
                return self._guard.limit(self._follow(seen), seen.velocity)
            self._turning_since = seen.time
        if seen.time > self._turning_since + self._settings.navigation.progress_patience:
            raise Failure(Outcome.NO_PROGRESS, "the base does not turn as commanded")
        error = wrap(self._goal.yaw - seen.pose.yaw)
        if (
            abs(error) < min(math.radians(2), self._settings.navigation.yaw_tolerance)
            and abs(seen.velocity.angular) < 0.2
        ):
            return None
        return self._guard.limit(Velocity(0.0, self._settings.robot.turn_rate_towards(error)), seen.velocity)

    def _follow(self, seen: Observation) -> Velocity:
        try:
            self.journey.update(seen)
        except Failure:
            if not self._old_marks:
                raise
            self._old_marks = False  # what an earlier goal saw may have left since
            self._marks.keep(self._marks.seen_at >= seen.view.scan.stamp)
            self.journey = self._set_out()
        line = self.journey.look_ahead(seen, self._guard.points)
        return self.journey.steer(seen, self._guard.points, line)
