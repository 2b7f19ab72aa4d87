"""Takes the robot to a pose: the navigator drives in the open, the laser through every narrow passage.

Both hand-overs happen on the move. The navigator is sent to the mouth of the next passage and recalled shortly before
it; once the far end is behind the robot, the navigator gets the next mouth or the target.
"""

from __future__ import annotations

import math
from typing import Callable

import numpy as np

from ..control.centre_line import CentreLine, width_abreast
from ..errors import Failure, Outcome
from ..geometry import Pose, Velocity, wrap
from ..planning.passages import Passage, find_passages
from ..planning.planner import Route, plan_route
from .journey import Journey, check_goal, route_inputs
from .pilot import Pilot

UNREACHABLE = {  # outcomes that speak of one target, not of the robot
    Outcome.INVALID_GOAL,
    Outcome.NO_ROUTE,
    Outcome.PASSAGE_BLOCKED,
    Outcome.PASSAGE_TOO_NARROW,
    Outcome.NO_PROGRESS,
    Outcome.NAVIGATOR_ABORTED,
}
# In robot radii, before the start of a passage:
_SET_OUT = 8.0  # from this near, a trip starts without the navigator
_TAKE_OVER = 4.5
_CONFIRM_BY = 2.5  # a passage that the laser does not see from here is not there
_MOUTH = 1.0
_ARRIVAL_SLACK = 2.5  # times the tolerances: how far from its goal we still believe a navigator's "succeeded"


def travel(pilot: Pilot, target: Pose, use_passages: bool = True, enough: Callable[[], bool] = lambda: False) -> None:
    """Returns at `target`, or earlier, with the robot still moving, once `enough` says so."""
    trip = _Trip(pilot, target, use_passages)
    try:
        while not enough() and not trip.step():
            pilot.tick()
    except Failure as failure:
        advice = pilot.seen.own_parts.advice()
        if advice and failure.outcome in UNREACHABLE:
            raise Failure(failure.outcome, f"{failure.message}: {advice}") from None
        raise


def has_route(pilot: Pilot, target: Pose) -> bool:
    return isinstance(pilot.plan(plan_route, *route_inputs(pilot.settings, pilot.marks, pilot.seen, target)), Route)


class _Trip:
    def __init__(self, pilot: Pilot, target: Pose, use_passages: bool) -> None:
        self._pilot, self._target, self._settings = pilot, target, pilot.settings
        patience = self._settings.navigation.blocked_patience
        self._journey = (
            Journey(self._settings, pilot.platform.planner, pilot.marks, target, patience) if use_passages else None
        )
        self._in_passage = False
        self._setting_out = True
        self._mouth: Pose | None = None
        self._moved = pilot.seen.odometry, pilot.seen.time
        self._closest = math.inf, pilot.seen.time

    def step(self) -> bool:
        """One control period. True at the target."""
        pilot, journey, seen = self._pilot, self._journey, self._pilot.seen
        check_goal(self._target, seen.grid, self._settings)
        pilot.distance_left = seen.pose.distance(self._target)
        if journey is not None:
            journey.update(seen)
            if journey.route is not None:
                pilot.distance_left = journey.remaining
        self._check_progress()
        if journey is None:
            return self._navigate(self._target)
        if journey.route is None:
            pilot.drive(Velocity())
            return False

        radius, narrow = self._settings.robot.radius, self._settings.narrow_width
        if journey.arrived(seen) if self._in_passage else journey.remaining < 2 * radius:
            self._journey = None  # the navigator has the last word, if only on the heading
            return self._navigate(self._target)

        passages = find_passages(journey.route.stations, journey.route.widths, narrow)
        ahead = [p._replace(start=p.start - journey.progress) for p in passages if p.end > journey.progress]
        to_mouth = ahead[0].start if ahead else math.inf
        at_mouth = to_mouth < _TAKE_OVER * radius
        self._setting_out &= _CONFIRM_BY * radius < to_mouth < _SET_OUT * radius
        if self._in_passage or at_mouth or self._setting_out:
            line = journey.look_ahead(seen, pilot.guard.points)
            assert line is not None
            self._in_passage = self._setting_out or self._laser_drives(line, at_mouth)
            if self._in_passage:
                pilot.enter("corridor")
                pilot.drive(journey.steer(seen, pilot.guard.points, line))
                return False
        journey.hand_over()
        ahead = [passage for passage in ahead if passage.start > _CONFIRM_BY * radius]
        if not ahead:
            return self._navigate(self._target)
        self._navigate(self._mouth_of(ahead[0], journey.route, journey.progress))
        return False

    def _laser_drives(self, line: CentreLine, at_mouth: bool) -> bool:
        narrow = self._settings.narrow_width
        between_walls = width_abreast(self._pilot.guard.points, self._settings.robot) < narrow
        confirmed = line.width < narrow or line.pinch is not None
        return (at_mouth and confirmed) or (self._in_passage and (between_walls or line.pinch is not None))

    def _mouth_of(self, passage: Passage, route: Route, progress: float) -> Pose:
        """Every new plan moves the mouth a little; the navigator is told only when it moves a lot."""
        radius = self._settings.robot.radius
        start = progress + passage.start
        (x, y), inside = route.part(start - _MOUTH * radius, start + radius)[[0, -1]]
        mouth = Pose(float(x), float(y), float(np.arctan2(inside[1] - y, inside[0] - x)))
        if self._mouth is None or mouth.distance(self._mouth) > 1.5 * radius:
            self._mouth = mouth
        return self._mouth

    def _navigate(self, goal: Pose) -> bool:
        pilot, limits = self._pilot, self._settings.navigation
        pilot.enter("navigation")
        distance, turn = pilot.seen.pose.distance(goal), wrap(goal.yaw - pilot.seen.pose.yaw)
        try:
            if not pilot.delegate(goal):
                return False
        except Failure as failure:
            if failure.outcome is not Outcome.NAVIGATOR_ABORTED:
                raise
            if goal != self._target or distance > limits.goal_tolerance or not self._in_passage:
                raise (self._journey and self._journey.obstruction) or failure from None
            pilot.turn(turn)  # move_base often finds no room to turn in a passage, where a round robot always has it
            return True
        if distance > _ARRIVAL_SLACK * limits.goal_tolerance or abs(turn) > _ARRIVAL_SLACK * limits.yaw_tolerance:
            raise Failure(
                Outcome.GOAL_NOT_REACHED,
                f"the navigator reported success {distance:.2f} m and {abs(math.degrees(turn)):.0f} degrees off",
            )
        return True

    def _check_progress(self) -> None:
        """The robot must keep moving, and in the long run keep coming nearer."""
        seen, radius = self._pilot.seen, self._settings.robot.radius
        patience = self._settings.navigation.progress_patience
        if seen.odometry.distance(self._moved[0]) > radius:
            self._moved = seen.odometry, seen.time
        left, (closest, since) = self._pilot.distance_left, self._closest
        if left < closest - radius or left > closest + 20 * radius:  # the latter is a new, longer route
            self._closest = left, seen.time
        if seen.time > self._moved[1] + patience or seen.time > since + 6 * patience:
            raise Failure(Outcome.NO_PROGRESS, f"the robot gets no further than ({seen.pose.x:.2f}, {seen.pose.y:.2f})")
