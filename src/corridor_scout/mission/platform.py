"""All that a mission knows of the robot. ROS provides it on a real one, `sim.lockstep` in tests and benchmarks."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass
from enum import Enum, auto
from typing import Protocol

from ..control.guard import Guard
from ..geometry import Pose, Velocity
from ..planning.grid import Grid
from ..scan import Scan
from ..sensing.own_parts import OwnParts
from ..sensing.surroundings import Nearby
from ..sensing.view import View


@dataclass(frozen=True, eq=False)
class Observation:
    """The base in the map frame, now (`pose`) and at the time of `scan` and `view`; and in the odometry frame."""

    time: float
    pose: Pose
    odometry: Pose
    velocity: Velocity
    scan: Scan
    scan_pose: Pose
    view: View
    nearby: Nearby
    own_parts: OwnParts
    grid: Grid | None


class GoalState(Enum):
    PENDING = auto()
    ACTIVE = auto()
    SUCCEEDED = auto()
    ABORTED = auto()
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
    def guard(self) -> Guard: ...

    @property
    def planner(self) -> Executor:
        """Runs planning away from the control loop."""

    def waited(self) -> float:
        """A clock for waiting on other nodes: it stands still in a pause, and runs no faster than the wall clock."""

    def wait(self) -> None:
        """Lets one control period pass. Raises `Failure` as soon as the goal is cancelled or replaced."""

    def observe(self) -> Observation:
        """Raises `Failure` while a sensor is missing or stale."""

    def drive(self, velocity: Velocity) -> None: ...
