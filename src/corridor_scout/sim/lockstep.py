"""A `Platform` whose clock is the mission's own loop, so that runs are fast and exactly repeatable."""

from __future__ import annotations

from collections import deque
from concurrent.futures import Executor, Future
from typing import Any, Callable

from ..errors import Failure, Outcome
from ..geometry import Pose, Velocity
from ..mission.marks import Marks
from ..mission.navigator import Navigation
from ..mission.platform import GoalState, Observation
from ..planning.grid import Grid
from ..robot import CONTROL_PERIOD
from ..scan import Scan
from ..settings import Settings
from .simulator import STEP, Simulator


class InlineExecutor(Executor):
    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(function(*args, **kwargs))
        return future


class BuiltinNavigator:
    """The built-in navigator behind a `NavigatorLink`. Goals and cancels reach it one control period late."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._marks = settings, Marks(settings)
        self._navigation: Navigation | None = None
        self._state = GoalState.SUCCEEDED, ""
        self._cancelled = False

    def connected(self) -> bool:
        return True

    def send(self, goal: Pose) -> None:
        self._navigation = Navigation(self._settings, InlineExecutor(), self._marks, goal)
        self._state, self._cancelled = (GoalState.PENDING, ""), False

    def state(self) -> tuple[GoalState, str]:
        return self._state

    def busy(self) -> bool:
        return self._navigation is not None

    def cancel(self) -> None:
        self._cancelled = True

    def step(self, seen: Observation) -> Velocity | None:
        """Like move_base, it commands a stop whenever a goal ends."""
        if self._navigation is None:
            return None
        try:
            if self._cancelled:
                raise Failure(Outcome.CANCELLED, "cancelled")
            command = self._navigation.step(seen)
            self._state = (GoalState.SUCCEEDED if command is None else GoalState.ACTIVE), ""
        except Failure as failure:
            command, self._state = None, (GoalState.ABORTED, failure.message)
        if command is None:
            self._navigation = None
        return command or Velocity()


class LockStep:
    """Scans arrive one scan period after they are taken. `on_step` sees the simulator after every control period."""

    def __init__(
        self,
        simulator: Simulator,
        grid: Grid | None,
        time_limit: float = 3600.0,
        on_step: Callable[[Simulator], None] = lambda _: None,
    ) -> None:
        self.simulator, self._grid, self._time_limit, self._on_step = simulator, grid, time_limit, on_step
        self.navigator = BuiltinNavigator(simulator.settings)
        self.planner = InlineExecutor()
        self._scans: deque[tuple[Scan, Pose, Pose]] = deque(maxlen=2)
        self._take_scan()

    def _take_scan(self) -> None:
        self._scans.append((self.simulator.scan(), self.simulator.localisation, self.simulator.odometry))

    def waited(self) -> float:
        return self.simulator.time

    def wait(self) -> None:
        simulator = self.simulator
        if simulator.time >= self._time_limit:
            raise Failure(Outcome.TIMED_OUT, f"{self._time_limit:g} s have passed")
        for _ in range(round(CONTROL_PERIOD / STEP)):
            simulator.step()
            if simulator.time + STEP / 2 >= self._scans[-1][0].stamp + 1 / simulator.settings.laser.rate:
                self._take_scan()
        self._on_step(simulator)
        command = self.navigator.step(self.observe())
        if command is not None:
            simulator.command(command)

    def observe(self) -> Observation:
        sim = self.simulator
        return Observation(sim.time, sim.localisation, sim.odometry, sim.velocity, *self._scans[0], self._grid)

    def drive(self, velocity: Velocity) -> None:
        self.simulator.command(velocity)
