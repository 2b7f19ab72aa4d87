"""Each scan is filtered, localised, split into dynamic and static returns, and inserted into the local map.

All controllers get their obstacles here, in the frame of the laser odometry. No static map is needed.

In `sensing`, a `place` is a position x + iy, and `points` are mostly (n, 2) arrays. `Pose.carry` transforms the first
kind, and `Pose.apply` the second.
"""

from __future__ import annotations

import functools
import math
from typing import NamedTuple, Sequence

import numpy as np

from ..geometry import Array, Pose, as_points
from ..robot import Robot
from ..scan import Scan, listed
from .driven_path import DrivenPath
from .local_map import LocalMap
from .localisation.drift import drift_correction
from .localisation.laser_odometry import LaserOdometry
from .localisation.pose_history import Trail
from .localisation.side_slip import SideSlip
from .sources.blind_zone import hidden_walls
from .sources.cadence import MAX_PERIOD
from .sources.laser import Reading
from .sources.laser_model import View
from .sources.lasers import Lasers
from .sources.rays import Rays
from .sources.sonar import Sonar
from .sources.virtual_bumper import VirtualBumper
from .tracking import dynamic_filter
from .tracking.tracker import Tracker

_HORIZON = 9.0  # half-widths of the robot: the least look-ahead of the guard. The local map reaches twice as far
_ECHO_LIFETIME = 3.0  # seconds
_STALE = 30.0  # seconds after which a remembered point may have drifted
_BRAKING_RESERVE = 1.5  # times the stopping distance, for a base that is late or slides


class Nearby(NamedTuple):
    """In the base frame, now. `unconfirmed` are doubtful returns and dynamic obstacles, for which the guard brakes.

    `lag` is how long a new obstacle may go unreported. `fix` is the last scan's time, and the base's pose then.
    """

    points: Array = np.empty((0, 2))
    unconfirmed: Array = np.empty((0, 2))
    lag: float = 0.0
    fix: tuple[float, Pose] | None = None
    side_slip: SideSlip | None = None


class Pipeline:
    """Without a `tracker`, what moves goes into the local map like all else."""

    def __init__(self, robot: Robot, tracker: Tracker | None = None) -> None:
        self._robot, self.odometry, self.tracker = robot, LaserOdometry(robot), tracker
        braking = robot.shape.radius + robot.margin + _BRAKING_RESERVE * robot.stopping_distance(robot.max_speed)
        self.horizon = max(_HORIZON * robot.half_width, braking)
        self.lasers = Lasers(robot, self.horizon)
        self._inserted: Sequence[Rays] = ()
        self._scanned_at = -math.inf
        self._forget_all()

    def take(self, scans: Scan | Sequence[Scan], wheels: Trail, sources: Sequence[Rays] = (), stall: int = 0) -> None:
        """Takes the newest scan of each laser, and the rays of each other source. Raises `Failure` if a laser fails.

        `stall` is the direction of a stall that the caller has noticed.
        """
        trail, locate = self.odometry.trail(wheels), functools.partial(self._locate, wheels)
        after_a_break = False
        for laser, reading in self.lasers.read(
            listed(scans), trail, locate, wheels if self.odometry.measured else None
        ):
            after_a_break |= reading.scan.stamp > self._scanned_at + MAX_PERIOD
            self._scanned_at = reading.scan.stamp
            self.local_map.add_free_space(reading.view, reading.odometry)
            if self.tracker:
                reading = laser.reading = dynamic_filter.tracked(
                    reading, self.odometry.drift, self.tracker, self.local_map.free_space
                )
            self._insert(reading, after_a_break)
        self.lasers.check()
        self.odometry.check()
        for rays in sources:
            if not any(rays is each for each in self._inserted):
                moving = dynamic_filter.outlines(self.tracker, rays.stamp) if self.tracker else []
                self.local_map.insert(rays, trail(rays.stamp), moving=moving)
                if isinstance(rays, Sonar):
                    self._watch_by(rays, trail(rays.stamp))
        self._inserted = tuple(sources)
        if self.tracker:
            dynamic_filter.erase_trails(
                self.tracker, self.local_map, [each.view.stamp for each in self.lasers.readings]
            )
        if self._bumper.update(self._scanned_at, self.odometry.stall or stall):
            self.local_map.insert(self._bumper, trail(self._scanned_at))

    def _watch_by(self, sonar: Sonar, pose: Pose) -> None:
        """What a sonar has met on the robot's own track has come there, and has left once its echoes end."""
        self.local_map.free_space.add_watched(pose.carry(sonar.watched), sonar.stamp)
        old = self.local_map.hit_before(sonar.layer, sonar.stamp - _ECHO_LIFETIME)
        old[old] = self.driven.passes(self.local_map.points.places[old])
        self.local_map.forget(old)

    def _locate(self, wheels: Trail, view: View, clock_shift: float) -> Pose:
        odometry, time = self.odometry, view.stamp
        if clock_shift:
            odometry.retime(clock_shift, view, wheels)
        standing = (
            dynamic_filter.without_moving(view, odometry.at(time, wheels(time)), self.tracker) if self.tracker else view
        )
        odometry.correct(standing, wheels)
        if odometry.was_kidnapped or time < self._scanned_at - MAX_PERIOD:  # or time has jumped backwards
            self._forget_all()
        return odometry.at(time, wheels(time))

    def _insert(self, reading: Reading, after_a_break: bool) -> None:
        view, pose, local_map = reading.view, reading.odometry, self.local_map
        self.driven.add(pose, after_a_break)
        if self.driven.backing:  # so it relies on remembered walls: align those with this scan
            old = (local_map.points.hit_at < view.stamp - MAX_PERIOD) & ~local_map.beyond_reach(pose)
            shift = drift_correction(pose.inverse().carry(local_map.points.places[old]), view)
            local_map.move(old, pose @ Pose(shift.real, shift.imag) @ pose.inverse())
        local_map.free_space.add_hits(pose.carry(view.hits.places), view.stamp)
        # A laser whose height is not known may look over what another one still meets.
        local_map.insert(view, pose, [each.view.stamp for each in self.lasers.readings if each is not reading])
        if after_a_break:
            walls = hidden_walls(view.scan, view.hits.places, view.noise, view.blind_zone, self._robot.shape)
            local_map.add_guesses(walls, view, pose)

    def _forget_all(self) -> None:
        self.local_map = LocalMap(self._robot, 2 * self.horizon)
        self._bumper, self._scanned_at = VirtualBumper(self._robot), -math.inf
        self.driven = DrivenPath(self._robot.half_width)
        if self.tracker:
            self.tracker.forget()

    def forget_place(self, pose: Pose) -> None:
        """The localiser has jumped, so only the points near `pose` are kept."""
        self.local_map.forget_place(pose, self.horizon, [each.view.stamp for each in self.lasers.readings])
        self.driven = DrivenPath(self._robot.half_width)
        if self.tracker:
            self.tracker.forget()

    def nearby(self, now: float, wheels: Pose) -> Nearby:
        """`wheels` is where the base's own odometry has it now."""
        readings, pose = self.lasers.readings, self.odometry.at(now, wheels)
        self.local_map.forget_under(pose)
        stale_before = -math.inf if self.driven.backing else now - _STALE  # as it backs, `_insert` corrects the drift
        points = as_points(self.local_map.occupied(pose, self.horizon, stale_before))
        unconfirmed = pose.inverse().apply(np.concatenate([each.unconfirmed for each in readings]))
        newest = max(readings, key=lambda each: each.scan.stamp)
        fix = newest.scan.stamp, newest.odometry
        return Nearby(points, unconfirmed, self.lasers.lag(now), fix, self.odometry.side_slip)

    def advice(self) -> str:
        """Returns a hint about a stall or about unmasked parts of the robot, or an empty string."""
        if self._bumper.has_marks:
            return "the robot has run into something that its sensors do not see, or its wheels have spun"
        return self.lasers.advice()
