"""What is around the robot, given the last scans and the odometry. Everything that drives asks here.

A scan is read in its laser's words, straightened, and cleared of false returns. What is left is remembered in the
odometry frame until a later scan sees its place free: a beam that failed, or that the robot hides, erases nothing.
"""

from __future__ import annotations

from collections import deque
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..errors import Failure, Outcome
from ..geometry import Array, Pose, as_complex
from ..robot import Robot
from ..scan import FAILED, Scan
from .blind_zone import BLIND_RANGE, hidden_walls, touching
from .floor import Floor
from .laser_odometry import Slippage
from .memory import PointMemory
from .motion import SweepOrder, Trail, straightened
from .own_parts import OwnParts
from .returns import Returns, sort_returns
from .silence import Silence
from .view import View

_NO_POINTS = np.empty((0, 2))
_WORST_NOISE = 0.05  # metres; a scan of a few stray returns would seem noisier still
_SIGHTINGS, _LONE_SCANS = 2, 4  # a lone return is real if so many of the last scans had one there too
_BREAK = 1.0  # seconds without a scan, after which the robot may stand anywhere
_UNDERNEATH = 0.2  # half-widths inside the outline: what was seen there has left, since the robot stands on its place


class Nearby(NamedTuple):
    """In the base frame, now. `suspects` are unconfirmed: reason enough to brake, but not to steer or replan.

    `lag` is how long a new obstacle may go unreported.
    """

    points: Array = _NO_POINTS
    suspects: Array = _NO_POINTS
    lag: float = 0.0


class Surroundings:
    """After `take`: `scan` is the last one straightened, `view` what is trusted of it, `pose` the base at its time."""

    scan: Scan
    view: View
    pose: Pose

    def __init__(self, robot: Robot) -> None:
        self._robot = robot
        self._silence, self._order, self.own_parts = Silence(), SweepOrder(), OwnParts(robot)
        self._raw: Scan | None = None
        self._blanks = 1  # scans in a row that say nothing; one is let pass, but not the very first
        self._ages: deque[float] = deque(maxlen=10)
        self.forget()

    def forget(self) -> None:
        robot = self._robot
        horizon = max(
            9 * robot.half_width, robot.shape.radius + robot.margin + 1.5 * robot.stopping_distance(robot.max_speed)
        )
        self._memory = PointMemory(robot.half_width / 14, horizon, horizon)
        self.horizon, self._suspects = horizon, _NO_POINTS
        self._lone: deque[Array] = deque(maxlen=_LONE_SCANS)
        self.floor, self._taken_at = Floor(robot.shape), -np.inf
        self._slippage = None if robot.shape.is_round else Slippage(robot)

    def expect_walls(self) -> None:
        """The map shows walls well within range, so a blank scan is no open hall."""
        self._silence.surrounded = True

    def take(self, scan: Scan, trail: Trail) -> None:
        """`scan` is stamped at the start of its sweep. Raises `Failure` while the laser seems dead."""
        if self.read(scan, trail):
            self.remember(trail(self.scan.stamp))

    def read(self, raw: Scan, trail: Trail) -> bool:
        """The first half of `take`, for those who place the scan themselves. False if there is nothing new."""
        scan = None
        if raw is not self._raw:
            self._raw, scan = raw, self._silence.read(raw)
            self._blanks = self._blanks + 1 if scan is None else 0
        if self._blanks > 1:
            raise Failure(Outcome.LASER_LOST, "the scans hold no valid reading")
        if scan is None:
            return False
        self.own_parts.watch(raw)
        self._order.learn(raw, trail)
        self._touching = _NO_POINTS
        if scan.too_near.any():
            self._touching = touching(scan, self._robot.shape)
            scan = replace(scan, ranges=np.where(scan.too_near, FAILED, scan.ranges))
        self.scan, placed = straightened(scan, trail, self._order.order)
        noise = min(raw.noise, _WORST_NOISE)
        self._returns = Returns(*(placed[beams] for beams in sort_returns(scan, noise)))
        self.view = self._view_without(self._returns.doubted, noise)
        return True

    def remember(self, pose: Pose) -> None:
        """The second half. `pose` is the base in the odometry frame, at the time of `scan`."""
        scan, returns, self.pose = self.scan, self._returns, pose
        if scan.stamp < self._taken_at - _BREAK:  # the clock was reset
            self.forget()
        beams = returns.lone[scan.ranges[returns.lone] < self.horizon]
        lone = as_complex(pose.apply(scan.ends(beams)))
        confirmed = beams[self._seen_before(lone, scan.ranges[beams])] if len(beams) else beams
        self._lone.append(lone)
        if len(confirmed):
            self.view = self._view_without(np.setdiff1d(returns.doubted, confirmed), self.view.noise)
        self._suspects = pose.apply(np.concatenate([scan.ends(returns.poles), self._touching]))
        if self._slippage is not None:
            shift = self._slippage.shift(self.view, pose)
            self._memory.move(shift)
            self.floor.move(shift)
        self._memory.update(self.view, pose)
        self.floor.add(self.view, pose)
        if scan.stamp > self._taken_at + _BREAK:
            self._memory.add(pose.apply(hidden_walls(self.view, self._robot.shape)), scan.stamp, guessed=True)
        self._taken_at = scan.stamp

    def nearby(self, now: float, odometry: Pose) -> Nearby:
        """`odometry` is where the base is now."""
        self._ages.append(now - self._raw.stamp if self._raw else 0.0)
        here = odometry.inverse()
        points = here.apply(self._memory.points)
        outside = self._robot.shape.distance(as_complex(points)) > -_UNDERNEATH * self._robot.half_width
        if not outside.all():
            self._memory.keep(outside)
            points = points[outside]
        return Nearby(points, here.apply(self._suspects), max(self._ages))

    def _seen_before(self, lone: Array, ranges: Array) -> Array:
        within = 3 * self.view.noise + ranges * self.scan.step
        earlier = np.concatenate([np.empty(0), *self._lone])
        scans = np.repeat(np.eye(len(self._lone), dtype=bool), [len(each) for each in self._lone], axis=0)
        return ((np.abs(lone[:, None] - earlier) < within[:, None]) @ scans).sum(axis=1) >= _SIGHTINGS

    def _view_without(self, doubted: Array, noise: float) -> View:
        scan, ranges = self.scan, self.scan.ranges.copy()
        ranges[self._returns.grazing] = ranges[self._returns.grazed]
        ranges[doubted] = FAILED
        scan, deaf_range = replace(scan, ranges=ranges), 1.5 * scan.min_range
        if self._silence.says_inf:
            return View(scan, noise, deaf_range)
        # Its word for "nothing" may also be its word for "too near".
        return View(scan, noise, max(deaf_range, BLIND_RANGE), self._robot.shape)
