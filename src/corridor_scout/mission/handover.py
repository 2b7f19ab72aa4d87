"""Who drives: the navigator in the open, and our driver through every narrow passage.

Both hand-overs happen on the move. The navigator is sent to the entrance of the next passage and recalled shortly
before it; once the far end is behind the robot, the navigator gets the next entrance or the target. If it stalls or
gives up on the last stretch, we finish that. TEB can freeze when it has reached the goal's heading
with the goal just over its tolerance to one side.
"""

from __future__ import annotations

import math
from typing import Callable

import numpy as np

from ..errors import Failure, NavigatorPreempted, Outcome
from ..geometry import Pose, Velocity, as_complex, wrap
from ..planning.path import Passage, Path
from ..shape import to_segments
from .goal import Arrival, as_reported, check_goal
from .loop import ControlLoop
from .platform import GoalState
from .trouble import Reason, Trouble
from .watchdog import LONG_RUN, Watchdog, no_further

UNREACHABLE = {  # outcomes that speak of one target, not of the robot
    Outcome.INVALID_GOAL,
    Outcome.NO_ROUTE,
    Outcome.PASSAGE_BLOCKED,
    Outcome.PASSAGE_TOO_NARROW,
    Outcome.NO_PROGRESS,
    Outcome.NAVIGATOR_ABORTED,
}
# In half-widths of the robot:
_TAKE_OVER, _KEEP = 4.5, 8.0  # before a passage: where the navigator is recalled, and where it gets no new goal
_ENTRANCE = np.linspace(1.0, 3.5, 6)  # before it: the first of these at which the navigator's map leaves room
_FIRST_RESCUE = 8.0
_STALLED = 10.0  # seconds in which a navigator must bring the robot nearer, if it may be relieved
_STALLED_AT_THE_GOAL = 3.0  # the same on the last stretch, so that we have the base within 5 s of a stall
_LAST_STEP = 0.25  # half-widths by which it must come nearer there; a turn towards the goal's heading counts too
_BACKED = 0.03  # metres: less is a correction or noise, and not the phase "reversing"
_LAST_WORD = 2.0  # seconds about `progress_patience`, in which a navigator may say why the robot stands
_ARRIVAL_SLACK = 2.5  # times the tolerances: how far from its goal we still believe a navigator's "succeeded"
_NEW_HEADING = 0.4  # radians by which the heading of arrival must change, for the navigator to be told
_TRY_RESCUE = "; with rescue:=true the server drives such a stretch itself"


def is_unreachable(failure: Failure) -> bool:
    """Whether the robot may go on to another target."""
    return failure.outcome in UNREACHABLE and not isinstance(failure, NavigatorPreempted)


def drive_to(
    loop: ControlLoop,
    target: Pose,
    use_passages: bool = True,
    enough: Callable[[], bool] = lambda: False,
    arrival: Arrival = Arrival(),
) -> None:
    """Returns at `target`, or earlier, with the robot still moving, once `enough` says so."""
    loop.driver.start(target, loop.seen, arrival)
    loop.trip, handover = loop.driver.trip, _Handover(loop, use_passages)
    try:
        while not enough():
            if handover.step():
                return loop.driver.finish()
            loop.tick()
    except Failure as failure:
        if not is_unreachable(failure):
            raise
        loop.driver.finish()
        explained = loop.seen.explain(failure)
        raise Failure(explained.outcome, explained.message, failure.blockage) from None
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


class _Handover:
    """Decides in each control period who drives."""

    def __init__(self, loop: ControlLoop, use_passages: bool) -> None:
        self._loop, self._driver, self._trip, self._use_passages = loop, loop.driver, loop.driver.trip, use_passages
        self._settings, self._size = loop.settings, loop.settings.robot.half_width
        self._watchdog = Watchdog(self._size)  # of the navigator
        self._rescue_until, self._rescue_length = math.inf, _FIRST_RESCUE * self._size  # by the distance left
        self._sent: Pose | None = None
        self._last_stretch = Watchdog(_LAST_STEP * self._size)
        self._steering = ""  # the phase in which we took the base over; empty while the navigator drives
        self._finishing = False  # we drive all that is left
        self._backs_from = loop.seen.odometry

    def step(self) -> bool:
        """One control period. True at the target."""
        loop, trip, seen = self._loop, self._trip, self._loop.seen
        loop.distance_left = seen.reported.distance(trip.target)
        needs_a_plan = self._use_passages or self._settings.navigation.rescue or any(trip.arrival)
        if not needs_a_plan and not self._finishing:
            check_goal(trip.target, seen, self._settings)
            return self._navigate(trip.target, last=True)
        self._driver.plan(seen)
        loop.route = path = trip.path
        if path is None:
            return self._steer(loop.phase)
        loop.distance_left = trip.remaining if trip.is_planned else loop.distance_left
        if self._driver.gives_way(seen):
            self._steering = self._steering or "yielding"
            return self._steer("yielding")
        if self._finishing:
            return self._steer("finishing")
        if trip.remaining > self._rescue_until:
            return self._steer("rescue")
        self._rescue_until = math.inf
        behind = trip.progress - self._settings.robot.shape.back
        passage = next((each for each in path.passages if each.end > behind and self._use_passages), None)
        at_the_goal = passage is None and path.to_drive(trip.progress, path.length) < _TAKE_OVER * self._size
        to_the_passage = math.inf if passage is None else path.to_drive(trip.progress, passage.start)
        if self._steering and to_the_passage < _KEEP * self._size:
            self._steering = "corridor"
        # A navigator that starts now would know nothing of the people whom we yield to.
        if self._steering and (at_the_goal or self._driver.yields or not self._has_room_ahead()):
            return self._steer("finishing" if at_the_goal and self._steering != "corridor" else self._steering)
        if passage is None:
            end = self._end_of(path)
            there = self._navigate(end, last=True) and trip.is_planned
            # A navigator that was sent short of the target adds its own tolerance. Then we drive the rest.
            off = seen.reported.distance(trip.target) > self._settings.navigation.goal_tolerance
            self._finishing |= there and off and at_the_goal and end.place != trip.target.place
            if there and trip.arrival.own_tolerances and not self._driver.is_within_tolerance(seen):
                if not at_the_goal:
                    raise _not_there(seen.reported, end)
                self._finishing = True
            return there and not self._finishing
        entrance = self._entrance_of(passage, path)
        on_its_way = entrance == self._sent and loop.platform.navigator.busy()
        if to_the_passage < (_TAKE_OVER if on_its_way else _KEEP) * self._size:
            self._steering = "corridor"
            return self._steer("corridor")
        self._navigate(entrance, last=False)
        return False

    def _has_room_ahead(self) -> bool:
        """The navigator needs a moment to plan, and may then choose another way."""
        robot, seen = self._settings.robot, self._loop.seen
        points = as_complex(seen.nearby.points)
        gap = robot.shape.distance(points[points.real > robot.shape.front]).min(initial=math.inf)
        return bool(gap > robot.stopping_distance(seen.velocity.linear) + self._size / 2)

    def _steer(self, phase: str) -> bool:
        loop, self._watchdog = self._loop, Watchdog(self._size)
        if not loop.has_the_base():
            return self.step()
        command = self._driver.steer(loop.seen)
        if command is None:
            loop.stop()
            return True
        backs = self._backs(command)
        if self._trip.path is not None or backs:
            loop.enter("yielding" if self._driver.yields else "reversing" if backs else phase)
        loop.waiting_for = self._driver.waiting_for
        loop.platform.drive(command)
        return False

    def _backs(self, command: Velocity) -> bool:
        """Whether our commands have taken the robot backwards, and still do."""
        odometry = self._loop.seen.odometry
        if command.linear >= 0:
            self._backs_from = odometry
        return (self._backs_from.inverse() @ odometry).x < -_BACKED or (
            command.linear < 0 and self._loop.phase == "reversing"
        )

    def _entrance_of(self, passage: Passage, path: Path) -> Pose:
        seen = self._loop.seen
        for before in _ENTRANCE:
            entrance = as_reported(path.pose(passage.start - before * self._size), seen)
            room = (
                math.inf if seen.grid is None else seen.grid.look_up(seen.grid.clearance, entrance.position, math.inf)
            )
            if room > self._settings.robot.reach:
                break
        return self._unless_near_the_last(entrance, 1.5 * self._size)

    def _end_of(self, path: Path) -> Pose:
        """A navigator need not know how to stop short of a goal at which the robot does not fit."""
        target, end = self._trip.target, path.pose(path.length)
        if not self._trip.is_planned:
            return target
        if self._trip.arrival.any_heading:
            if self._sent is not None and abs(wrap(self._sent.yaw - end.yaw)) > _NEW_HEADING:
                self._sent = None
            target = target._replace(yaw=wrap(end.yaw) if self._sent is None else self._sent.yaw)
        if end.distance(self._trip.goal) < self._size / 5:
            return target
        return self._unless_near_the_last(as_reported(end, self._loop.seen)._replace(yaw=target.yaw), self._size / 5)

    def _unless_near_the_last(self, goal: Pose, near: float) -> Pose:
        """Every new plan moves things a little; the navigator is told only when they move a lot."""
        return self._sent if self._sent is not None and self._sent.distance(goal) < near else goal

    def _navigate(self, goal: Pose, last: bool) -> bool:
        loop, limits, seen, watchdog = self._loop, self._settings.navigation, self._loop.seen, self._watchdog
        loop.enter("yielding" if self._driver.yields else "navigation")
        self._steering, self._backs_from = "", seen.odometry
        (state, words), self._sent = loop.delegate(goal), goal
        watchdog.note(self._driver.follower.time, seen.odometry, loop.distance_left)
        if state is GoalState.SUCCEEDED and last:
            if not self._trip.arrival.own_tolerances:
                self._check_arrival(goal)
            return True
        aborted, patience = state is GoalState.ABORTED, limits.progress_patience
        if last and self._has_stalled_at_the_goal(aborted):
            self._finishing = True
            loop.enter("finishing")
            return False
        if self._driver.yields:
            patience = max(patience, limits.person_patience + limits.blocked_patience)
        stood = watchdog.standing_for > patience + (-_LAST_WORD if aborted else _LAST_WORD)
        advice = "" if limits.rescue else _TRY_RESCUE
        if stood or watchdog.no_nearer_for > (min(_STALLED, patience / 2) if limits.rescue else LONG_RUN * patience):
            self._relieve(no_further(seen.reported, (words if aborted else "") + advice))
        elif aborted:
            gave_up = Failure(Outcome.NAVIGATOR_ABORTED, f"the navigator gave up{words}{advice}")
            self._relieve(self._trip.obstruction or gave_up)
        return False

    def _has_stalled_at_the_goal(self, aborted: bool) -> bool:
        loop, target = self._loop, self._trip.target
        if self._left_to_drive() > _TAKE_OVER * self._size:
            self._last_stretch = Watchdog(_LAST_STEP * self._size)
            return False
        x, y, yaw = loop.seen.reported.offset_from(target)
        off = math.hypot(x, y) + self._settings.robot.lever * abs(yaw)
        self._last_stretch.note(loop.time, loop.seen.odometry, off if loop.route is None else loop.distance_left)
        return aborted or self._last_stretch.no_nearer_for > _STALLED_AT_THE_GOAL

    def _left_to_drive(self) -> float:
        """With no path it is the straight line, and unknown if something stands on that."""
        path, seen = self._loop.route, self._loop.seen
        if path is not None:
            return path.to_drive(self._trip.progress, path.length)
        line = as_complex((seen.reported.inverse() @ self._trip.target).position)
        is_shut = (to_segments(as_complex(seen.nearby.points), np.array(0j), line) < self._size / 2).any()
        return math.inf if is_shut else float(abs(line))

    def _relieve(self, failure: Failure) -> None:
        self._driver.recover(Trouble(Reason.NAVIGATOR_FAILED, failure, self._loop.seen.pose.position), self._loop.seen)
        self._rescue_until, self._rescue_length = self._trip.remaining - self._rescue_length, 2 * self._rescue_length
        self._loop.enter("rescue")

    def _check_arrival(self, goal: Pose) -> None:
        """The navigator may have stopped short, or by a pose that the localiser has since given up."""
        seen, limits = self._loop.seen, self._settings.navigation
        distance, turn = seen.reported.distance(goal), abs(wrap(goal.yaw - seen.reported.yaw))
        too_far = distance > _ARRIVAL_SLACK * limits.goal_tolerance + seen.pose.distance(seen.reported)
        askew = turn > _ARRIVAL_SLACK * limits.yaw_tolerance + abs(wrap(seen.pose.yaw - seen.reported.yaw))
        if too_far or (askew and not self._trip.arrival.any_heading):
            raise _not_there(seen.reported, goal)


def _not_there(pose: Pose, goal: Pose) -> Failure:
    off = f"{pose.distance(goal):.2f} m and {abs(math.degrees(wrap(goal.yaw - pose.yaw))):.0f} degrees"
    return Failure(Outcome.GOAL_NOT_REACHED, f"the navigator reported success {off} off")
