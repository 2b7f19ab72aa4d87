"""The one driver, of server and navigator alike: it runs the planner, the controller and the recoveries."""

from __future__ import annotations

import math
from concurrent.futures import Executor

import numpy as np

from ..errors import Failure, Outcome
from ..geometry import Pose, Velocity, clamp, wrap
from ..planning.goal_pose import accepted
from ..sensing.observation import Observation
from ..settings import Settings
from .follower import Follower, at_rest, person_near
from .goal import Arrival, as_reported, check_goal, on_map
from .meeting import oncoming
from .obstacles import Obstacles
from .policy import Recoveries
from .recoveries import Recovery, Wait, WaitForBase, WaitForPerson
from .trip import Trip
from .trouble import Reason, Trouble
from .watchdog import LONG_RUN, Watchdog, no_further

_PEOPLE = Reason.PERSON, Reason.ONCOMING
_WAITS: dict[type[Recovery], str] = {
    Wait: "the way to open",
    WaitForPerson: "someone to leave the way",
    WaitForBase: "the base to follow its commands",
}
_MOMENT = 1.0  # seconds for which the robot still counts as yielding
_LIFETIME = 120.0  # seconds for which a new goal on a map avoids what the laser has not met again
_COASTING = 0.9  # of its velocity, which a robot keeps from one period to the next while it waits for a plan
_AT_THE_END, _SETTLED = 0.04, 1.0  # half-widths of the path that are left; or seconds without an advance
_NEAR_THE_GOAL = 5.0  # half-widths
_AT_REST_SHARE = 0.98  # of the tolerance, within which a robot that needs no room to brake is there
_PREVIEW_STEP = 0.05  # metres
_ALMOST_AT_REST = Velocity(0.1, 0.15)  # from this, a base stops within a centimetre and a degree


class Driver:
    """Keep one for as long as the node runs, and let it `observe` every control period."""

    trip: Trip

    def __init__(self, settings: Settings, worker: Executor) -> None:
        self._settings, self.worker = settings, worker
        self.follower, self.obstacles = Follower(settings), Obstacles(settings)
        self._under_way = False
        self._held_up_at = -math.inf
        self.attempt: tuple[Recovery, Trouble] | None = None  # the recovery that gave the last command, and why

    def observe(self, seen: Observation) -> None:
        self.follower.observe(seen)

    def start(self, target: Pose, seen: Observation, arrival: Arrival = Arrival()) -> None:
        """If a trip is under way, the robot does not stop; and one to the same target simply goes on."""
        if self._under_way and self.trip.is_for(target) and arrival == self.trip.arrival == Arrival():
            return
        if seen.grid is not None:
            self.obstacles.ignore_before(seen.time - _LIFETIME, seen)
        trip = Trip(self._settings, self.worker, self.obstacles, target, arrival)
        if self._under_way:
            trip.take_over_from(self.trip)
        self.trip, self._under_way = trip, True
        self.recoveries = Recoveries(self._settings, trip, self.follower)
        self._watchdog = Watchdog(self._settings.robot.half_width)

    def finish(self) -> None:
        """The trip is over, however it ended."""
        self._under_way, self.attempt = False, None

    def plan(self, seen: Observation) -> None:
        """Keeps the path up to date. Call it in every control period, also while someone else drives."""
        limits = self._settings.navigation
        if not self.recoveries.running:
            self.attempt = None
        check_goal(self.trip.target, seen, self._settings)
        trip, follower = self.trip, self.follower
        if trip.path is not None and follower.controller.must_yield(trip.path, trip.progress, seen):
            self._held_up_at = follower.time
        aside = follower.is_swerving and not self.recoveries.running
        trip.update(seen, self._slip_to_plan_for(seen), follower.controller.sees_blockage, aside)
        if trip.path is not None:
            self._watchdog.note(follower.time, seen.odometry, trip.remaining)
        patience = max(limits.progress_patience, limits.blocked_patience)
        if self._watchdog.no_nearer_for > max(LONG_RUN * patience, 2 * limits.person_patience):
            raise no_further(seen.reported, ": people keep coming into its way" * self.yields)

    def steer(self, seen: Observation) -> Velocity | None:
        """The next command, or None at the goal. Raises `Failure` with the reason for giving up."""
        trip, follower = self.trip, self.follower
        if seen.paused:
            return Velocity()
        if (command := self.recoveries.carry_on(seen)) is not None:
            return command
        if trip.path is None and trip.obstruction is not None:
            here = seen.pose.position
            trouble = person_near(here, seen.pose, seen) or Trouble(Reason.NO_PATH, trip.obstruction, here)
            return self.recover(trouble._replace(command=follower.stand(seen)), seen)
        if trip.path is None:
            return follower.guard.limit(Velocity(*(_COASTING * rate for rate in seen.velocity)), seen.velocity)
        if oncoming(trip, seen, self._settings):
            failure = Failure(Outcome.PASSAGE_BLOCKED, "people keep coming the other way")
            return self.recover(Trouble(Reason.ONCOMING, failure, seen.pose.position), seen)
        at_the_end = self._is_at_the_end()
        if at_the_end and self.is_within_tolerance(seen):
            command = follower.stand(seen)
            return None if at_rest(seen.velocity, _ALMOST_AT_REST) else command
        advice = follower.steer(trip.path, trip.progress, seen.pose, seen)
        held = isinstance(advice, Trouble) and advice.reason is Reason.HELD
        if at_the_end and at_rest(seen.velocity) and not held:
            advice = Trouble(Reason.MISSED, _missed(seen, trip), trip.goal.position)
        return advice if isinstance(advice, Velocity) else self.recover(advice, seen)

    def recover(self, trouble: Trouble, seen: Observation) -> Velocity:
        """Raises the trouble's failure if the policy has nothing left to try."""
        command = self.recoveries.answer(trouble, seen)
        self.attempt = self.recoveries.last
        return command

    def gives_way(self, seen: Observation) -> bool:
        """Whether it does, or would now."""
        return self.recoveries.running in _PEOPLE or oncoming(self.trip, seen, self._settings) is not None

    @property
    def yields(self) -> bool:
        """Whether people hold the robot up, whoever drives."""
        return self.follower.time < self._held_up_at + _MOMENT or self.recoveries.running in _PEOPLE

    @property
    def waiting_for(self) -> str:
        """In words, after `steer`. Empty if the robot does not wait."""
        if self.attempt is None or type(self.attempt[0]) not in _WAITS:
            return "a route" * (self.trip.path is None)
        return _WAITS[type(self.attempt[0])]

    def step(self, target: Pose, seen: Observation) -> Velocity | None:
        """A whole control period, for a navigator."""
        self.observe(seen)
        self.start(target, seen)
        self.plan(seen)
        return self.steer(seen)

    def preview(self, start: Pose | None, target: Pose, tolerance: float, seen: Observation) -> list[Pose]:
        """A way to within `tolerance` of `target`, by the localiser's poses; empty if there is none. Nothing moves."""
        settings = self._settings.updated({"navigation/goal_tolerance": clamp(tolerance, 0.01, 5.0)})
        try:
            check_goal(target, seen, settings)
        except Failure:
            return []
        path = Trip(settings, self.worker, self.obstacles, target).plan_from(start, seen)
        if path is None:
            return []
        stations = np.linspace(0.0, path.length, 2 + int(path.length / _PREVIEW_STEP))
        return [as_reported(path.pose(station), seen) for station in stations]

    def _slip_to_plan_for(self, seen: Observation) -> float | None:
        """A goal is met by the localiser's pose. Without a map that may be the wheels', which shows no slide."""
        near = seen.pose.distance(self.trip.goal) < _NEAR_THE_GOAL * self._settings.robot.half_width
        return None if near and seen.grid is None else self.follower.guard.base.response.side_slip

    def _is_at_the_end(self) -> bool:
        """Of the path, or as near to it as the robot gets."""
        trip, size = self.trip, self._settings.robot.half_width
        settled = (
            self.follower.stalled_for > _SETTLED and trip.remaining < size + self._settings.navigation.goal_tolerance
        )
        return trip.is_planned and (settled or trip.remaining < _AT_THE_END * size)

    def is_within_tolerance(self, seen: Observation) -> bool:
        """A localiser may jump during the last turn. A place that was well reached as planned stays reached."""
        limits, goal = self._settings.navigation, on_map(self.trip.target, seen, self._settings)
        off = min(seen.pose.distance(goal), 2 * seen.odometry.distance(self.trip.goal_by_odometry))
        is_turned = self.trip.arrival.any_heading or abs(wrap(seen.pose.yaw - goal.yaw)) < 0.9 * limits.yaw_tolerance
        near = _AT_REST_SHARE * limits.goal_tolerance if at_rest(seen.velocity) else accepted(limits.goal_tolerance)
        return is_turned and off < near


def _missed(seen: Observation, trip: Trip) -> Failure:
    x, y, yaw = seen.reported.offset_from(trip.target)
    off = f"{math.hypot(x, y):.2f} m" + f" and {abs(math.degrees(yaw)):.0f} degrees" * (not trip.arrival.any_heading)
    return Failure(Outcome.GOAL_NOT_REACHED, f"the robot gets no nearer to the goal than {off}")
