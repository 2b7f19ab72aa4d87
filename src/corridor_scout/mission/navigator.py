"""The built-in navigator: planner and controller on their own. It follows a route, then turns to the heading."""

from __future__ import annotations

import math
from concurrent.futures import Executor

from ..control.guard import Guard
from ..errors import Failure, Outcome
from ..geometry import Pose, Velocity, wrap
from ..settings import Settings
from .controller import controller_for
from .goal import check_goal
from .marks import Marks
from .planner import Planner
from .platform import Observation


class Navigator:
    """Its marks outlive a goal, so that the next one knows what this one met."""

    planner: Planner

    def __init__(self, settings: Settings, worker: Executor) -> None:
        self._settings, self._worker = settings, worker
        self._marks, self._guard = Marks(settings), Guard(settings.robot)

    def start(self, goal: Pose) -> None:
        self._marks.closed.clear()  # unlike its points, nothing that the laser sees would ever open these again
        self._goal, self._turning_since = goal, math.inf
        self.planner = Planner(self._settings, self._worker, self._marks, goal, detour_patience=0.0)
        self._controller = controller_for(self._settings, self.planner, self._marks)

    def step(self, seen: Observation) -> Velocity | None:
        """The next command, or None at the goal. Raises `Failure` with the reason for giving up."""
        limits = self._settings.navigation
        check_goal(self._goal, seen, self._settings)
        self._guard.observe(seen.nearby, seen.time)
        self._marks.update_from(seen)
        if self._turning_since == math.inf:
            is_round = self._settings.robot.shape.is_round
            near = is_round and seen.reported.distance(self._goal) < limits.goal_tolerance
            if not (self._controller.arrived(seen) or (near and self.planner.route is None)):
                return self._guard.limit(self._follow(seen), seen.velocity)
            if not is_round:  # its manoeuvre ends at the heading
                return None
            self._turning_since = seen.time
        if seen.time > self._turning_since + limits.progress_patience:
            raise Failure(Outcome.NO_PROGRESS, "the base does not turn as commanded")
        error = wrap(self._goal.yaw - seen.reported.yaw)
        if abs(error) < min(math.radians(2), limits.yaw_tolerance) and abs(seen.velocity.angular) < 0.2:
            return None
        return self._guard.limit(Velocity(0.0, self._settings.robot.turn_rate_towards(error)), seen.velocity)

    def _follow(self, seen: Observation) -> Velocity:
        self.planner.update(seen)
        if self.planner.route is None:
            return Velocity()
        return self._controller.steer(seen)
