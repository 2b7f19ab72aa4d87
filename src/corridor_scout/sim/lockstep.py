"""A `Platform` whose clock is the mission's own loop, so that runs are fast and exactly repeatable."""

from __future__ import annotations

from collections import deque
from concurrent.futures import Executor
from typing import Callable

import numpy as np

from ..errors import Failure, Outcome
from ..geometry import Pose, Velocity, clamp
from ..maps.grid import Grid
from ..maps.keep_out import KeepOut
from ..mission.driver import Driver
from ..mission.platform import GoalState
from ..robot import CONTROL_PERIOD
from ..scan import Scan
from ..sensing.localisation.wheel_odometry import WheelOdometry
from ..sensing.observation import Observation
from ..sensing.observer import Observer
from ..sensing.sources.cadence import Cadence
from ..sensing.sources.rays import Rays
from ..settings import Settings
from .computer import Computer, SimulatedWorker
from .simulator import STEP, Simulator
from .sources import Measurement, SimulatedSource


class NavigatorInStep:
    """The built-in navigator behind a `NavigatorLink`. Goals and cancels reach it one control period late.

    The node also observes while the server drives, and so it knows what the server knows. Here, both use one observer.
    """

    def __init__(self, settings: Settings, worker: Executor) -> None:
        self._driver = Driver(settings, worker)
        self._goal: Pose | None = None
        self._state = GoalState.SUCCEEDED, ""
        self._cancelled = False

    def connected(self) -> bool:
        return True

    def send(self, goal: Pose) -> None:
        self._goal = goal
        self._state, self._cancelled = (GoalState.PENDING, ""), False

    def state(self) -> tuple[GoalState, str]:
        return self._state

    def busy(self) -> bool:
        return self._goal is not None

    def cancel(self) -> None:
        self._cancelled = True

    def step(self, observe: Callable[[], Observation]) -> Velocity | None:
        """Like move_base, it commands a stop whenever a goal ends."""
        if self._goal is None:
            return None
        try:
            if self._cancelled:
                raise Failure(Outcome.CANCELLED, "cancelled")
            try:
                seen = observe()
            except Failure:  # the server counts how long a sensor may be out
                return Velocity()
            command = self._driver.step(self._goal, seen)
            self._state = (GoalState.SUCCEEDED if command is None else GoalState.ACTIVE), ""
        except Failure as failure:
            command, self._state = None, (GoalState.ABORTED, failure.message)
        if command is None:
            self._goal = None
            self._driver.finish()
        return command or Velocity()


class LockStep:
    """Even an ideal laser's scans arrive a period late. `on_step` sees the simulator after every control period."""

    def __init__(
        self,
        simulator: Simulator,
        grid: Grid | None,
        time_limit: float = 3600.0,
        on_step: Callable[[Simulator], None] = lambda _: None,
        computer: Computer = Computer(),
    ) -> None:
        self.simulator, self.grid, self._time_limit, self._on_step = simulator, grid, time_limit, on_step
        self._computer, self._random = computer, np.random.RandomState(simulator.settings.sim.seed)
        worker = SimulatedWorker(lambda: simulator.time, lambda: self._random.uniform(*computer.plan_time))
        self.navigator = NavigatorInStep(simulator.settings, worker)
        self.driver, self._observer = Driver(simulator.settings, worker), Observer(simulator.settings)
        self._command: Velocity | None = None  # of the control step that is under way
        self._shared: Observation | None = None  # the navigator's of this instant, until the server has had it too
        self.paused = False
        self.keep_out: KeepOut | None = None
        self._cadences = {laser: Cadence() for laser in simulator.lasers}
        self._scans = {laser: (simulator.time, simulator.scan(laser=laser)) for laser in simulator.lasers}
        self._trail = deque([(simulator.time, simulator.odometry)], maxlen=round(4 / STEP))
        self._wheels = WheelOdometry()
        self._under_way: deque[Measurement] = deque()
        self._sources: dict[SimulatedSource, Rays] = {}

    def _odometry_at(self, time: float) -> Pose:
        back = clamp(round((self._trail[-1][0] - time) / STEP), 0, len(self._trail) - 1)
        then, pose = self._trail[-1 - int(back)]
        return pose @ self.simulator.odometry_velocity.travel(clamp(time - then, -STEP, STEP))

    def scans(self) -> list[Scan]:
        """The newest of each laser."""
        now, timeout = self.simulator.time, self.simulator.settings.robot.sensor_timeout
        for laser, (stamp, _) in self._scans.items():
            self._cadences[laser].check(stamp, now, timeout, laser.frame)
        return [scan for _, scan in self._scans.values()]

    def sources(self) -> list[Rays]:
        """The newest of each obstacle source. They arrive a control period late."""
        return list(self._sources.values())

    def waited(self) -> float:
        return self.simulator.time

    def wait(self, until: Callable[[], bool] | None = None) -> None:
        """Always a whole period, or as long as the control step overruns: the navigator acts at its end."""
        if self.simulator.time >= self._time_limit:
            raise Failure(Outcome.TIMED_OUT, f"{self._time_limit:g} s have passed")
        busy = round(self._random.uniform(*self._computer.step_time) / STEP)
        self._shared = None
        self._advance(busy)
        if self._command is not None:
            self.simulator.command(self._command)
        self._advance(round(CONTROL_PERIOD / STEP) - busy)
        self._on_step(self.simulator)
        self._command = self.navigator.step(self._observe_for_both)

    def _observe_for_both(self) -> Observation:
        self._shared = self.observe()
        return self._shared

    def _advance(self, steps: int) -> None:
        simulator, laser = self.simulator, self.simulator.settings.laser
        for _ in range(steps):
            simulator.step()
            self._trail.append((simulator.time, simulator.odometry))
            self._wheels.note(*self._trail[-1], simulator.twist)
            for sweep in simulator.delivered(0.0 if laser.sweep_time or laser.latency else 1 / laser.rate):
                cadence = self._cadences[sweep.laser]
                cadence.note(sweep.stamp, simulator.time)
                self._scans[sweep.laser] = sweep.stamp, cadence.timed(simulator.scan(sweep))
            self._under_way.extend(simulator.measurements())
            while self._under_way and self._under_way[0].stamp + CONTROL_PERIOD < simulator.time + 1e-6:
                stamp, values, source = self._under_way.popleft()
                self._sources[source] = source.rays(stamp, values, simulator.settings.robot)

    def observe(self) -> Observation:
        sim, shared, self._shared = self.simulator, self._shared, None
        if shared is not None:
            return shared
        frame = sim.localisation @ sim.odometry.inverse()
        return self._observer.observe(
            sim.time,
            self.scans(),
            self._odometry_at,
            self._wheels.velocity,
            frame,
            self.grid,
            self.keep_out,
            self.paused,
            self.sources(),
        )

    def drive(self, velocity: Velocity) -> None:
        """The command leaves within the next `wait`."""
        self._command = velocity
