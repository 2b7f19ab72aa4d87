"""The robot and what it senses, at one instant."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Callable, NamedTuple

import numpy as np

from ..errors import Failure
from ..geometry import Array, Pose, Velocity
from ..maps.grid import Grid
from ..maps.keep_out import KeepOut
from ..scan import Scan
from .driven_path import DrivenPath
from .local_map import LocalMap
from .pipeline import Nearby
from .sources.field_of_view import FieldOfView
from .sources.laser_model import View
from .tracking.dynamic_obstacle import DynamicObstacle


class Look(NamedTuple):
    """One laser's last scan, what is trusted of it, and where the base was at its time."""

    scan: Scan
    view: View
    pose: Pose  # in the map frame, by our alignment
    detection_pose: Pose | None  # for cylinders: the localiser's, ours if that is overruled, or None if undecided
    odometry: Pose


@dataclass(frozen=True, eq=False)
class Observation:
    time: float
    pose: Pose  # in the map frame, by our alignment
    reported: Pose  # the same, by the localiser
    odometry: Pose
    velocity: Velocity
    looks: tuple[Look, ...]  # one for each laser
    field_of_view: FieldOfView
    nearby: Nearby
    dynamic_obstacles: tuple[DynamicObstacle, ...]  # in the base frame; `nearby` holds their outlines
    local_map: LocalMap  # in the odometry frame
    driven: DrivenPath
    grid: Grid | None
    keep_out: KeepOut | None
    overruled: bool  # lasting evidence says that the localiser is wrong
    confirmed: bool  # and that our correction of it, `pose`, is right
    contradicted: bool  # the scan passes through the map's walls
    lost: bool
    paused: bool  # someone has taken the base away from navigation
    explain: Callable[[Failure], Failure]  # adds the deeper cause of a failure to get somewhere, if the senses know one

    @cached_property
    def standing(self) -> Array:
        """The outlines of the dynamic obstacles that stand still, in the base frame."""
        return np.vstack([np.empty((0, 2)), *(each.outline for each in self.dynamic_obstacles if each.stands)])

    @cached_property
    def dynamic_on_map(self) -> list[DynamicObstacle]:
        return [each.seen_from(self.pose) for each in self.dynamic_obstacles]

    @cached_property
    def odometry_frame(self) -> Pose:
        """Where the frame of `odometry` lies in the map frame."""
        return self.pose @ self.odometry.inverse()
