"""All that a mission knows of the robot. ROS provides it on a real one, `sim.lockstep` in tests and benchmarks."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass
from enum import Enum, auto
from typing import Callable, NamedTuple, Protocol

import numpy as np

from ..control.guard import Guard
from ..errors import Failure
from ..geometry import Array, Pose, Velocity
from ..planning.grid import Grid
from ..planning.keep_out import KeepOut
from ..scan import Scan
from ..sensing.field_of_view import FieldOfView
from ..sensing.floor import Floor
from ..sensing.surroundings import Nearby
from ..sensing.view import View


class Look(NamedTuple):
    """One laser's last scan, what is trusted of it, and where the base was at its time."""

    scan: Scan
    view: View
    pose: Pose  # in the map frame, by our alignment
    find_pose: Pose  # the same, but the localiser's wherever the two agree as closely as the map can show
    odometry: Pose


@dataclass(frozen=True, eq=False)
class Observation:
    """The robot and what it senses, at one instant."""

    time: float
    pose: Pose  # in the map frame, by our alignment
    reported: Pose  # the same, by the localiser
    odometry: Pose
    velocity: Velocity
    looks: tuple[Look, ...]  # one for each laser
    field_of_view: FieldOfView
    nearby: Nearby
    floor: Floor
    grid: Grid | None
    keep_out: KeepOut | None
    contradicted: bool  # the scan passes through the map's walls
    lost: bool
    explain: Callable[[Failure], Failure]  # adds the deeper cause of a failure to get somewhere, if the senses know one

    def sees_free(self, point: Array) -> bool:
        """Whether a laser looks past this point of the map frame."""
        sights = (look.scan.sight(look.pose.inverse().apply(point[None])) for look in self.looks)
        return any(np.nan_to_num(sight[0]) > distance[0] for distance, sight in sights)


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
    def guard(self) -> Guard: ...

    @property
    def worker(self) -> Executor:
        """Runs planning away from the control loop."""

    def waited(self) -> float:
        """A clock for waiting on other nodes: it stands still in a pause, and runs no faster than the wall clock."""

    def wait(self) -> None:
        """Lets one control period pass. Raises `Failure` as soon as the goal is cancelled or replaced."""

    def observe(self) -> Observation:
        """Raises `Failure` while a sensor is missing or stale."""

    def drive(self, velocity: Velocity) -> None: ...
