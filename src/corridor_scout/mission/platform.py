"""All that a mission knows of the robot. ROS provides it on a real one, `sim.lockstep` in tests and benchmarks."""

from __future__ import annotations

from enum import Enum, auto
from typing import Callable, Protocol

from ..geometry import Pose, Velocity
from ..sensing.observation import Observation
from .driver import Driver


class GoalState(Enum):
    PENDING = auto()
    ACTIVE = auto()
    SUCCEEDED = auto()
    ABORTED = auto()
    PREEMPTED = auto()
    REJECTED = auto()
    LOST = auto()


class NavigatorLink(Protocol):
    """A client of move_base, or of anything with its action."""

    def connected(self) -> bool: ...

    def send(self, goal: Pose) -> None:
        """Replaces the last goal."""

    def state(self) -> tuple[GoalState, str]:
        """Of the last goal, with the navigator's own words."""

    def busy(self) -> bool:
        """Whether the navigator may still be commanding the base, for us or anyone else."""

    def cancel(self) -> None:
        """Asks it to stop. It has once it is no longer busy."""


class Platform(Protocol):
    @property
    def navigator(self) -> NavigatorLink: ...

    @property
    def driver(self) -> Driver:
        """The same from goal to goal."""

    def waited(self) -> float:
        """A clock for waiting on other nodes: it stands still in a pause, and runs no faster than the wall clock."""

    def wait(self, until: Callable[[], bool] | None = None) -> None:
        """Lets one control period pass, or less `until`. Raises `Failure` once the goal is cancelled or replaced."""

    def observe(self) -> Observation:
        """Raises `Failure` while a sensor is missing or stale."""

    def drive(self, velocity: Velocity) -> None: ...
