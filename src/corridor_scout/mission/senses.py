"""Makes an `Observation` of what the robot publishes. A node keeps one for its life, and with it what it has seen."""

from __future__ import annotations

import math

from ..geometry import Pose, Velocity
from ..planning.grid import Grid
from ..scan import Scan
from ..sensing.motion import Trail
from ..sensing.surroundings import Surroundings
from ..settings import Settings
from .platform import Observation

_IN_PLAIN_SIGHT = 0.5  # of the laser's range


class Senses:
    def __init__(self, settings: Settings) -> None:
        self._surroundings = Surroundings(settings.robot)

    def observe(
        self, now: float, scan: Scan, trail: Trail, velocity: Velocity, odometry_frame: Pose, grid: Grid | None
    ) -> Observation:
        """`odometry_frame` is where the localiser puts that frame in the map."""
        around, odometry = self._surroundings, trail(now)
        pose = odometry_frame @ odometry
        if not scan.usable and grid is not None:
            wall = float(grid.look_up(grid.clearance, pose.position, math.inf))
            if wall < _IN_PLAIN_SIGHT * scan.max_range:
                around.expect_walls()
        around.take(scan, trail)
        scan_pose, nearby = odometry_frame @ around.pose, around.nearby(now, odometry)
        return Observation(
            now, pose, odometry, velocity, around.scan, scan_pose, around.view, nearby, around.own_parts, grid
        )
