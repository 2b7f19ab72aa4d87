"""Makes an `Observation` of what the robot publishes. A node keeps one for its life, and with it what it has seen."""

from __future__ import annotations

import math

import numpy as np

from ..errors import Failure, Outcome
from ..geometry import Array, Pose, Velocity
from ..planning.grid import Grid
from ..scan import Scan
from ..sensing.alignment import Alignment
from ..sensing.motion import Trail
from ..sensing.surroundings import Surroundings
from ..sensing.unseen_walls import unseen_walls
from ..sensing.view import View
from ..settings import Settings
from .platform import Observation

_IN_PLAIN_SIGHT = 0.5  # of the laser's range
_CREEP = 0.03  # m/s


class Senses:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._surroundings, self._alignment = (
            Surroundings(settings.robot),
            Alignment(settings.navigation.localisation_error),
        )
        self._walls: tuple[View | None, Array] = None, np.empty((0, 2))  # in the odometry frame
        self._backing = False

    def observe(
        self, now: float, scan: Scan, trail: Trail, velocity: Velocity, reported_frame: Pose, grid: Grid | None
    ) -> Observation:
        """`reported_frame` is where the localiser puts the odometry frame in the map."""
        around, alignment, odometry = self._surroundings, self._alignment, trail(now)
        reported = reported_frame @ odometry
        if grid is not None and not scan.usable:
            wall = float(grid.look_up(grid.clearance, reported.position, math.inf))
            if wall < _IN_PLAIN_SIGHT * scan.max_range:
                around.expect_walls()
        if abs(velocity.linear) > _CREEP:
            self._backing = velocity.linear < 0
        around.take(scan, trail)
        alignment.update(around.view, around.pose, reported_frame, grid)
        nearby, scan_pose = around.nearby(now, odometry), alignment.frame @ around.pose
        if grid is not None:
            if self._walls[0] is not around.view:
                seen = (around.pose.inverse() @ odometry).apply(nearby.points)
                walls = unseen_walls(
                    grid, alignment, scan_pose, around.view, seen, 0.9 * around.horizon, self._settings, self._backing
                )
                self._walls = around.view, around.pose.apply(walls)
            nearby = nearby._replace(points=np.concatenate([nearby.points, odometry.inverse().apply(self._walls[1])]))
        return Observation(
            time=now,
            pose=alignment.frame @ odometry,
            reported=reported,
            odometry=odometry,
            velocity=velocity,
            scan=around.scan,
            view=around.view,
            scan_pose=scan_pose,
            find_pose=alignment.trusted(reported_frame @ around.pose, scan_pose, grid.resolution if grid else 1.0),
            scan_odometry=around.pose,
            nearby=nearby,
            floor=around.floor,
            grid=grid,
            lost=alignment.lost,
            explain=self._explain,
        )

    def _explain(self, failure: Failure) -> Failure:
        if self._alignment.contradicted:
            return Failure(Outcome.LOCALISATION_LOST, f"the scan does not fit the map, and so {failure.message}")
        advice = self._surroundings.own_parts.advice()
        return Failure(failure.outcome, f"{failure.message}: {advice}") if advice else failure
