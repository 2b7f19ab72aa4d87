"""Runs the control loop of one goal, and decides who commands the base: we, the navigator, or nobody."""

from __future__ import annotations

import contextlib
import math
from typing import Any, Callable, Iterator, TypeVar

import numpy as np

from ..errors import Failure, NavigatorPreempted, Outcome
from ..geometry import Array, Pose, Velocity, as_complex
from ..planning.path import Path, turn_on_the_spot
from ..planning.request import NO_POINTS
from ..planning.route import Route, find_route
from ..sensing.observation import Observation
from ..settings import Settings
from .dead_reckoning import DeadReckoning
from .follower import at_rest
from .platform import GoalState, Platform
from .trip import Trip
from .trouble import Reason, Trouble

Plan = TypeVar("Plan")
_UNLOCKED = "the end of a pause: a lock of twist_mux holds the base"
_ANSWER_TIME = 5.0  # for the navigator to take a goal
_HAND_OVER = 1.0  # seconds that a navigator may take to stop, before that counts as a wait
_REST_PATIENCE = 10.0
_TURNED = 0.04  # radians that may be left of a turn


def await_sensors(
    observe: Callable[[], Observation],
    stop: Callable[[Failure], None],
    wait: Callable[[], None],
    waited: Callable[[], float],
    patience: float,
) -> Observation:
    """While a sensor is out the robot stands still. If it returns within `patience`, the goal goes on."""
    deadline = waited() + patience
    while True:
        try:
            return observe()
        except Failure as failure:
            stop(failure)
            if waited() > deadline:
                raise
        wait()


def not_stopping(patience: float) -> Failure:
    message = f"the navigator has not stopped within {patience:g} s of a cancel, so the robot may still be moving"
    return Failure(Outcome.NAVIGATOR_NOT_STOPPING, message)


class ControlLoop:
    """`on_tick` is called after every control period, and may raise `Failure` to end the goal.

    While a sensor is out, `on_outage` is called instead. `waiting_for` says in words what the robot waits for.
    """

    seen: Observation

    def __init__(
        self,
        platform: Platform,
        settings: Settings,
        on_tick: Callable[[ControlLoop], None] = lambda _: None,
        on_outage: Callable[[ControlLoop], None] = lambda _: None,
    ) -> None:
        self.platform, self.settings, self.on_tick = platform, settings, on_tick
        self.driver, self._on_outage = platform.driver, on_outage
        self.pauses = 0
        self.phase, self.waiting_for = "waiting", "a route"
        self.phases: list[str] = []
        self.path: list[Pose] = []
        self.distance_driven = 0.0
        self.distance_left = 0.0
        self.trip: Trip | None = None  # the last of this goal
        self.route: Path | None = None
        self.dead_reckoning: DeadReckoning | None = None
        self._found_at = math.inf  # the last time at which the robot was not lost
        self._delegated: Pose | None = None
        self._delegated_at = 0.0

    def enter(self, phase: str, waiting_for: str = "") -> None:
        self.phase, self.waiting_for = phase, waiting_for
        if self.phases[-1:] != [phase]:
            self.phases.append(phase)

    @contextlib.contextmanager
    def waiting(self, subject: str) -> Iterator[None]:
        before, self.waiting_for = self.waiting_for, subject
        try:
            yield
        finally:
            self.waiting_for = before

    def start(self) -> None:
        """Waits for the sensors and the navigator."""
        self._observe()
        self.on_tick(self)
        self._sit_out_pause()
        patience = self.settings.navigation.navigator_patience
        deadline = self.platform.waited() + patience
        while not self.platform.navigator.connected():
            if self.platform.waited() > deadline:
                raise Failure(Outcome.NAVIGATOR_UNAVAILABLE, f"no move_base action server appeared in {patience:g} s")
            with self.waiting("the navigator's move_base action"):
                self.tick()

    def tick(self, until: Callable[[], bool] | None = None) -> None:
        self.platform.wait(until)
        self._observe()
        self.on_tick(self)
        self._sit_out_pause()

    @property
    def time(self) -> float:
        """For patiences: it stands still in a pause."""
        return self.driver.follower.time

    def _sit_out_pause(self) -> None:
        if not self.seen.paused:
            return
        phase, self.pauses = self.phase, self.pauses + 1
        self.stop()
        with self.waiting(_UNLOCKED):
            self.enter("paused", _UNLOCKED)
            while self.seen.paused:
                self.platform.wait()
                self._observe()
                self.on_tick(self)
        self.phase = phase

    def _observe(self) -> None:
        platform, patience = self.platform, self.settings.navigation.sensor_patience
        seen = await_sensors(platform.observe, self._stop_for, platform.wait, platform.waited, patience)
        seen = self.dead_reckoning.applied_to(seen) if self.dead_reckoning else seen
        if self.path:
            self.distance_driven += seen.odometry.distance(self.seen.odometry)
        if not self.path or seen.reported.distance(self.path[-1]) > self.settings.robot.half_width / 3:
            self.path.append(seen.reported)
        self.seen = seen
        self.driver.observe(seen)
        self._found_at = min(self._found_at, self.time) if seen.lost else self.time
        if self.time > self._found_at + patience:
            raise Failure(
                Outcome.LOCALISATION_LOST,
                "the scan fits the map nowhere within navigation/localisation_error of the localiser's pose",
            )

    def _stop_for(self, outage: Failure) -> None:
        self.stop()
        with self.waiting(f"its sensors: {outage.message}"):
            self._on_outage(self)

    def stop(self) -> None:
        """Stops the robot now, whoever was driving it."""
        self._delegated = None
        self.platform.navigator.cancel()
        self.platform.drive(Velocity())

    def take_over(self) -> None:
        """Returns as soon as the navigator has let go of the base: its last command is a stop, and a fast base skids.

        move_base lets go only after a recovery's whole turn.
        """
        if self._delegated is not None:
            self._navigators_state()
        self._delegated, patience, navigator = None, self.settings.navigation.cancel_patience, self.platform.navigator
        began = self.platform.waited()
        while navigator.busy():
            if (waited := self.platform.waited() - began) > patience:
                raise not_stopping(patience)
            navigator.cancel()
            with self.waiting("the navigator to stop" if waited > _HAND_OVER else self.waiting_for):
                self.tick(until=lambda: not navigator.busy())

    def has_the_base(self) -> bool:
        """If not, it takes the base over. That takes time, so what was wanted of this control period is stale."""
        if self._delegated is None and not self.platform.navigator.busy():
            return True
        self.take_over()
        return False

    def drive(self, wanted: Velocity) -> None:
        """Commands the base ourselves, for this control period."""
        if self.has_the_base():
            self.platform.drive(self.driver.follower.guard.limit(wanted, self.seen.velocity))

    def delegate(self, goal: Pose) -> tuple[GoalState, str]:
        """Leaves the base to the navigator, for this control period. Returns its state, and its words after a colon."""
        navigator = self.platform.navigator
        if goal != self._delegated:
            navigator.send(self.dead_reckoning.by_wheels(goal) if self.dead_reckoning else goal)
            self._delegated, self._delegated_at = goal, self.platform.waited()
            return GoalState.PENDING, ""
        state, words = self._navigators_state()
        if state is GoalState.PENDING and self.platform.waited() > self._delegated_at + _ANSWER_TIME:
            raise Failure(Outcome.NAVIGATOR_LOST, f"the navigator did not answer within {_ANSWER_TIME:g} s")
        if state is GoalState.LOST:
            raise Failure(Outcome.NAVIGATOR_LOST, "the navigator went silent during its goal")
        if state is GoalState.REJECTED:
            raise Failure(Outcome.NAVIGATOR_REJECTED, f"the navigator rejected its goal{words}")
        return state, words

    def _navigators_state(self) -> tuple[GoalState, str]:
        """Whoever cancels the navigator wants the robot to stop, so that ends the goal, whatever we meant to do."""
        state, text = self.platform.navigator.state()
        words = f": {text}" if text else ""
        if state is GoalState.PREEMPTED:
            raise NavigatorPreempted(
                Outcome.NAVIGATOR_ABORTED, f"the navigator was told to stop, or given another goal{words}"
            )
        return state, words

    def plan(self, function: Callable[..., Plan], *arguments: Any) -> Plan:
        """Has the worker call `function`, and keeps the control loop going meanwhile."""
        future = self.driver.worker.submit(function, *arguments)
        while not future.done():
            if self._delegated is None:
                self.drive(Velocity())
            self.tick()
        return future.result()

    def has_route(self, place: Pose, obstacles: Array) -> bool:
        """One that avoids the map's walls and these `obstacles`. All are by our alignment."""
        seen, robot = self.seen, self.settings.robot
        ends = np.array([seen.pose.position, place.position])
        grid = seen.grid and seen.grid.cropped(ends, 2 * robot.half_width)
        return isinstance(self.plan(find_route, robot, grid, obstacles, ends, NO_POINTS), Route)

    def in_the_way(self, has_left: Callable[[Array], Array] | None = None) -> Array:
        """All that a route must avoid beside the map. `has_left` picks points that do not count."""
        points, zones = self.driver.obstacles.in_the_way(self.seen), self.seen.keep_out
        return np.vstack([points[~has_left(points)] if has_left else points, zones.outline if zones else NO_POINTS])

    def turn(self, angle: float) -> None:
        """Turns on the spot by `angle`, which may exceed half a circle. It begins none that it cannot finish."""
        self.take_over()
        robot, follower, progress = self.settings.robot, self.driver.follower, 0.0
        slip, pauses = follower.guard.base.response.side_slip, self.pauses
        angles = (angle, angle - math.copysign(math.tau, angle))
        turns = (Path(*turn_on_the_spot(self.seen.odometry, each, slip), robot.lever) for each in angles)
        path = next(filter(self._has_room_for, turns), None)
        while path is not None and progress < path.length - _TURNED * robot.lever and self.pauses == pauses:
            advice = follower.steer(path, progress, self.seen.odometry, self.seen)
            if isinstance(advice, Trouble) and advice.reason is not Reason.HELD:
                break
            if isinstance(advice, Trouble) and follower.stalled_for > self.settings.navigation.progress_patience:
                raise advice.failure
            self.platform.drive(advice if isinstance(advice, Velocity) else advice.command)
            self.tick()
            progress = path.locate(self.seen.odometry, progress)
        self.drive(Velocity())

    def _has_room_for(self, path: Path) -> bool:
        robot, points = self.settings.robot, as_complex(self.seen.odometry.apply(self.seen.nearby.points))
        near, (places, yaws) = (
            points[np.abs(points - path.places[0]) < 2 * robot.shape.radius],
            path.poses(np.linspace(0, path.length, 60)),
        )
        swept = robot.shape.distance((near - places[:, None]) * np.exp(-1j * yaws)[:, None])
        return bool((swept >= np.minimum(2 * robot.margin, swept[0] - 1e-9)).all())

    def come_to_rest(self) -> None:
        """Returns once odometry shows the robot standing still."""
        self.take_over()
        deadline = self.time + _REST_PATIENCE
        self.drive(Velocity())
        while not at_rest(self.seen.velocity):
            if self.time > deadline:
                raise Failure(Outcome.NOT_AT_REST, f"odometry shows the robot moving {_REST_PATIENCE:g} s after a stop")
            self.tick()
            self.drive(Velocity())
