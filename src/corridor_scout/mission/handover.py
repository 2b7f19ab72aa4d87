"""Takes the robot to a pose: the navigator drives in the open, our controller through every narrow passage.

Both hand-overs happen on the move. The navigator is sent to the mouth of the next passage and recalled shortly before
it; once the far end is behind the robot, the navigator gets the next mouth or the target.
"""

from __future__ import annotations

import math
from typing import Callable

import numpy as np

from ..errors import Failure, Outcome
from ..geometry import Pose, Velocity, norms, wrap
from ..planning.passages import Passage, find_passages
from ..planning.planner import Route, plan_route
from .controller import controller_for
from .goal import as_reported, check_goal, on_map
from .loop import ControlLoop
from .planner import Planner
from .platform import GoalState
from .recovery import Rescue, Watchdog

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
_MOUTH = np.linspace(1.0, 3.5, 6)  # the first of these at which the navigator's map leaves room
_ARRIVAL_SLACK = 2.5  # times the tolerances: how far from its goal we still believe a navigator's "succeeded"


def drive_to(
    loop: ControlLoop, target: Pose, use_passages: bool = True, enough: Callable[[], bool] = lambda: False
) -> None:
    """Returns at `target`, or earlier, with the robot still moving, once `enough` says so."""
    handover = _Handover(loop, target, use_passages)
    try:
        while not enough() and not handover.step():
            loop.tick()
    except Failure as failure:
        raise (loop.seen.explain(failure) if failure.outcome in UNREACHABLE else failure) from None
    finally:
        loop.route = None


def visit(loop: ControlLoop, place: Pose, use_passages: bool, enough: Callable[[], bool]) -> None:
    """`drive_to` for a place of our own choosing, which stays where it is on the map as the localiser's error moves."""
    radius, moved = loop.settings.robot.half_width, True
    while moved and not enough():
        target = as_reported(place, loop.seen)

        def has_moved(target: Pose = target) -> bool:
            return as_reported(place, loop.seen).distance(target) > radius

        drive_to(loop, target, use_passages, lambda: enough() or has_moved())
        moved = has_moved()


def has_route(loop: ControlLoop, target: Pose) -> bool:
    """`target` is by our alignment."""
    seen, ends = loop.seen, np.array([loop.seen.pose.position, target.position])
    grid = seen.grid and seen.grid.cropped(ends, 2 * loop.settings.robot.half_width)
    return isinstance(loop.plan(plan_route, loop.settings, grid, loop.marks.in_the_way(seen), *ends), Route)


class _Handover:
    """Decides in each control period who drives."""

    def __init__(self, loop: ControlLoop, target: Pose, use_passages: bool) -> None:
        self._loop, self._target, self._use_passages = loop, target, use_passages
        self._settings = settings = loop.settings
        self._planner = Planner(
            settings, loop.platform.worker, loop.marks, target, settings.navigation.blocked_patience
        )
        self._controller = controller_for(settings, self._planner, loop.marks)
        self._watchdog, self._rescue = Watchdog(settings, loop.seen), Rescue(settings)
        self._planning = use_passages or self._rescue.allowed
        self._in_passage, self._setting_out = False, True
        self._mouth: Pose | None = None
        self._last_goal = target  # the target, or the nearest place to it at which the robot fits

    def step(self) -> bool:
        """One control period. True at the target."""
        loop, planner, seen = self._loop, self._planner, self._loop.seen
        check_goal(self._target, seen, self._settings)
        if self._planning:
            planner.update(seen)
        routed = self._planning and planner.route is not None
        loop.route = planner.route
        loop.distance_left = planner.remaining if routed else seen.reported.distance(self._target)
        self._watchdog.check(seen, loop.distance_left)
        if not self._planning:
            return self._navigate(self._last_goal)
        if planner.route is None:
            loop.drive(Velocity())
            return False
        if self._rescue.active(planner.remaining):
            return self._drive_to_the_rescue()
        self._follow_the_end(planner.route)
        robot = self._settings.robot
        if self._in_passage and self._controller.arrived(seen) and not robot.shape.is_round:
            loop.drive(Velocity())
            return True
        nearly_there = planner.remaining < 2 * robot.half_width and (
            robot.shape.is_round or np.isinf(planner.route.widths[-1])
        )
        if self._controller.arrived(seen) if self._in_passage else nearly_there:
            self._planning = False  # the navigator has the last word, if only on the heading
            return self._navigate(self._last_goal)
        return self._share_the_way(planner.route) if self._use_passages else self._navigate(self._last_goal)

    def _share_the_way(self, route: Route) -> bool:
        loop, progress, radius = self._loop, self._planner.progress, self._settings.robot.half_width
        passages = find_passages(route.stations, route.widths, self._settings.narrow_width)
        ahead = [passage._replace(start=passage.start - progress) for passage in passages if passage.end > progress]
        to_mouth = ahead[0].start if ahead else math.inf
        robot = self._settings.robot  # a manoeuvre's length counts the turn with which it may line up
        at_mouth = to_mouth < _TAKE_OVER * radius + math.pi * robot.lever * (not robot.shape.is_round)
        self._setting_out &= _CONFIRM_BY * radius < to_mouth < _SET_OUT * radius
        if self._in_passage or at_mouth or self._setting_out:
            self._in_passage = self._setting_out or self._controller.in_passage(loop.seen, at_mouth, self._in_passage)
            if self._in_passage:
                self._steer("corridor")
                return False
        self._controller.hand_over()
        ahead = [passage for passage in ahead if passage.start > _CONFIRM_BY * radius]
        return self._navigate(self._mouth_of(ahead[0], route) if ahead else self._last_goal) and not ahead

    def _steer(self, phase: str) -> None:
        command = self._controller.steer(self._loop.seen)
        self._loop.enter("reversing" if self._controller.reversing else phase)
        self._loop.drive(command)

    def _mouth_of(self, passage: Passage, route: Route) -> Pose:
        """Every new plan moves the mouth a little; the navigator is told only when it moves a lot."""
        seen, robot, start = self._loop.seen, self._settings.robot, self._planner.progress + passage.start
        for before in _MOUTH:
            place, inside = route.part(start - before * robot.half_width, start + robot.half_width)[[0, -1]]
            mouth = as_reported(Pose.at(place, math.atan2(*(inside - place)[::-1])), seen)
            if seen.grid is None or seen.grid.look_up(seen.grid.clearance, mouth.position, math.inf) > robot.reach:
                break
        if self._mouth is None or mouth.distance(self._mouth) > 1.5 * robot.half_width:
            self._mouth = mouth
        return self._mouth

    def _follow_the_end(self, route: Route) -> None:
        """A navigator need not know how to stop short of a goal at which the robot does not fit."""
        seen, step = self._loop.seen, self._settings.robot.half_width / 5
        short = route.points[-1] - route.goal
        wanted = self._target
        if norms(short) > step / 5:
            wanted = as_reported(Pose.at(on_map(wanted, seen, self._settings).position + short, 0.0), seen)
        if wanted.distance(self._last_goal) > step:
            self._last_goal = wanted._replace(yaw=self._target.yaw)

    def _drive_to_the_rescue(self) -> bool:
        loop = self._loop
        if self._controller.arrived(loop.seen):
            loop.turn(wrap(self._target.yaw - loop.seen.reported.yaw))
            return True
        self._steer("rescue")
        return False

    def _navigate(self, goal: Pose) -> bool:
        loop, limits, seen = self._loop, self._settings.navigation, self._loop.seen
        loop.enter("navigation")
        state, words = loop.delegate(goal)
        distance, turn = seen.reported.distance(goal), wrap(goal.yaw - seen.reported.yaw)
        if state is GoalState.SUCCEEDED:
            # The navigator may have stopped short, or by a pose that the localiser has since given up.
            off = seen.pose.distance(seen.reported), abs(wrap(seen.pose.yaw - seen.reported.yaw))
            slack = _ARRIVAL_SLACK * limits.goal_tolerance + off[0], _ARRIVAL_SLACK * limits.yaw_tolerance + off[1]
            if goal == self._last_goal and (distance > slack[0] or abs(turn) > slack[1]):
                message = (
                    f"the navigator reported success {distance:.2f} m and {abs(math.degrees(turn)):.0f} degrees off"
                )
                raise Failure(Outcome.GOAL_NOT_REACHED, message)
            return True
        aborted = state is GoalState.ABORTED
        if aborted and goal == self._last_goal and distance <= limits.goal_tolerance and self._in_passage:
            loop.turn(turn)  # move_base often finds no room to turn in a passage, where a round robot always has it
            return True
        if self._rescue.stalled(loop.distance_left, seen.time) or (aborted and self._rescue.allowed):
            loop.enter("rescue")
            loop.take_over()
            self._rescue.begin(loop.distance_left)
            self._watchdog.excuse(loop.seen)
            self._planning = True
        elif aborted:
            advice = "; with rescue:=true the server drives such a stretch itself"
            raise self._planner.obstruction or Failure(
                Outcome.NAVIGATOR_ABORTED, f"the navigator gave up{words}{advice}"
            )
        return False
