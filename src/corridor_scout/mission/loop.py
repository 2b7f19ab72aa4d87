"""Runs the control loop of one goal, and decides who commands the base: we, the navigator, or nobody."""

from __future__ import annotations

import math
from typing import Any, Callable, TypeVar

import numpy as np

from ..errors import Failure, Outcome
from ..geometry import Pose, Velocity, as_complex, wrap
from ..planning.planner import Route
from ..settings import Settings
from .marks import Marks
from .platform import GoalState, Observation, Platform

Plan = TypeVar("Plan")
_ANSWER_TIME = 5.0  # for the navigator to take a goal
_REST_TIME, _REST_PATIENCE = 0.3, 10.0
_AT_REST = Velocity(0.01, 0.02)


def await_sensors(
    observe: Callable[[], Observation],
    stop: Callable[[], None],
    wait: Callable[[], None],
    waited: Callable[[], float],
    patience: float,
) -> Observation:
    """While a sensor is out the robot stands still. If it returns within `patience`, the goal goes on."""
    deadline = waited() + patience
    while True:
        try:
            return observe()
        except Failure:
            stop()
            if waited() > deadline:
                raise
        wait()


def not_stopping(patience: float) -> Failure:
    message = f"the navigator has not stopped within {patience:g} s of a cancel, so the robot may still be moving"
    return Failure(Outcome.NAVIGATOR_NOT_STOPPING, message)


class ControlLoop:
    """`on_tick` is called after every control period, and may raise `Failure` to end the goal."""

    seen: Observation

    def __init__(
        self, platform: Platform, settings: Settings, on_tick: Callable[[ControlLoop], None] = lambda _: None
    ) -> None:
        self.platform, self.settings, self.on_tick = platform, settings, on_tick
        self.guard = platform.guard
        self.marks = Marks(settings)
        self.phase = "waiting"
        self.phases: list[str] = []
        self.path: list[Pose] = []
        self.distance_driven = 0.0
        self.distance_left = 0.0
        self.route: Route | None = None
        self._found_at = math.inf  # the last time at which the robot was not lost
        self._delegated: Pose | None = None
        self._delegated_at = 0.0

    def enter(self, phase: str) -> None:
        self.phase = phase
        if self.phases[-1:] != [phase]:
            self.phases.append(phase)

    def start(self) -> None:
        """Waits for the sensors and the navigator."""
        self._observe()
        self.on_tick(self)
        patience = self.settings.navigation.navigator_patience
        deadline = self.platform.waited() + patience
        while not self.platform.navigator.connected():
            if self.platform.waited() > deadline:
                raise Failure(Outcome.NAVIGATOR_UNAVAILABLE, f"no move_base action server appeared in {patience:g} s")
            self.tick()

    def tick(self) -> None:
        self.platform.wait()
        self._observe()
        self.on_tick(self)

    def _observe(self) -> None:
        platform, patience = self.platform, self.settings.navigation.sensor_patience
        seen = await_sensors(platform.observe, self.stop, platform.wait, platform.waited, patience)
        if self.path:
            self.distance_driven += seen.odometry.distance(self.seen.odometry)
        if not self.path or seen.reported.distance(self.path[-1]) > self.settings.robot.half_width / 3:
            self.path.append(seen.reported)
        self.seen = seen
        self.guard.observe(seen.nearby, seen.time)
        self.marks.update_from(seen)
        self._found_at = min(self._found_at, seen.time) if seen.lost else seen.time
        if seen.time > self._found_at + patience:
            raise Failure(
                Outcome.LOCALISATION_LOST,
                "the scan fits the map nowhere within navigation/localisation_error of the localiser's pose",
            )

    def stop(self) -> None:
        """Stops the robot now, whoever was driving it."""
        self._delegated = None
        self.platform.navigator.cancel()
        self.platform.drive(Velocity())

    def take_over(self) -> None:
        """Returns once the navigator has let go of the base. move_base does so only after a recovery's whole turn."""
        self._delegated, patience = None, self.settings.navigation.cancel_patience
        deadline = self.platform.waited() + patience
        while self.platform.navigator.busy():
            if self.platform.waited() > deadline:
                raise not_stopping(patience)
            self.platform.navigator.cancel()
            self.tick()

    def drive(self, wanted: Velocity) -> None:
        """Commands the base ourselves, for this control period."""
        if self._delegated is not None or self.platform.navigator.busy():
            self.take_over()  # takes time, and `wanted` is stale by then
        else:
            self.platform.drive(self.guard.limit(wanted, self.seen.velocity))

    def delegate(self, goal: Pose) -> tuple[GoalState, str]:
        """Leaves the base to the navigator, for this control period. Returns its state, and its words after a colon."""
        navigator = self.platform.navigator
        if goal != self._delegated:
            navigator.send(goal)
            self._delegated, self._delegated_at = goal, self.platform.waited()
            return GoalState.PENDING, ""
        state, text = navigator.state()
        words = f": {text}" if text else ""
        if state is GoalState.PENDING and self.platform.waited() > self._delegated_at + _ANSWER_TIME:
            raise Failure(Outcome.NAVIGATOR_LOST, f"the navigator did not answer within {_ANSWER_TIME:g} s")
        if state is GoalState.LOST:
            raise Failure(Outcome.NAVIGATOR_LOST, "the navigator went silent during its goal")
        if state is GoalState.REJECTED:
            raise Failure(Outcome.NAVIGATOR_REJECTED, f"the navigator rejected its goal{words}")
        if state is GoalState.PREEMPTED:
            raise Failure(Outcome.NAVIGATOR_ABORTED, f"the navigator was told to stop, or given another goal{words}")
        return state, words

    def plan(self, function: Callable[..., Plan], *arguments: Any) -> Plan:
        """Has the worker call `function`, and keeps the control loop going meanwhile."""
        future = self.platform.worker.submit(function, *arguments)
        while not future.done():
            if self._delegated is None:
                self.drive(Velocity())
            self.tick()
        return future.result()

    def turn(self, angle: float) -> None:
        """Turns on the spot by `angle`, which may exceed half a circle. It begins none that it cannot finish."""
        robot = self.settings.robot
        self.take_over()
        ways = [way for way in (angle, angle - math.copysign(math.tau, angle)) if self._has_room_to_turn(way)]
        angle = ways[0] if ways else 0.0
        allowed = self.settings.navigation.progress_patience + 2 * abs(angle) / robot.max_turn_rate
        deadline = self.seen.time + allowed
        while abs(angle) > min(math.radians(3), self.settings.navigation.yaw_tolerance):
            if self.seen.time > deadline:
                raise Failure(Outcome.NO_PROGRESS, "the base does not turn as commanded")
            before = self.seen.odometry.yaw
            self.drive(Velocity(0.0, robot.turn_rate_towards(angle)))
            self.tick()
            angle -= wrap(self.seen.odometry.yaw - before)
        self.drive(Velocity())

    def _has_room_to_turn(self, angle: float) -> bool:
        robot, points = self.settings.robot, as_complex(self.seen.nearby.points)
        near = points[np.abs(points) < robot.shape.radius + 2 * robot.margin]
        swept = robot.shape.distance(near * np.exp(-1j * np.linspace(0, angle, 60))[:, None])
        return robot.shape.is_round or bool((swept >= np.minimum(2 * robot.margin, swept[0] - 1e-9)).all())

    def come_to_rest(self) -> None:
        """Returns once odometry has shown the robot standing still for a moment."""
        self.take_over()
        started = moving_at = self.seen.time
        while self.seen.time < moving_at + _REST_TIME:
            if self.seen.time > started + _REST_PATIENCE:
                raise Failure(Outcome.NOT_AT_REST, f"odometry shows the robot moving {_REST_PATIENCE:g} s after a stop")
            self.drive(Velocity())
            self.tick()
            if not self.at_rest:
                moving_at = self.seen.time

    @property
    def at_rest(self) -> bool:
        return all(abs(rate) < limit for rate, limit in zip(self.seen.velocity, _AT_REST))
