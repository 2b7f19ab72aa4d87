"""Follow-the-gap: drive towards the widest opening in the front half of the scan.

Every point, and so the nearest one and every near edge, is blown up into a bubble of the robot's size. A gap is a run
of headings along which the robot could go far before it met a bubble. The aim is the gap's best point, its middle
weighted by depth; or, with the aim "middle", the heading within the gap that stays furthest from both walls.
"""

from __future__ import annotations

import math
from typing import Sequence

import numpy as np

from ..geometry import Array, Velocity, clamp, directions, norms
from ..robot import CONTROL_PERIOD
from ..scan import Scan
from ..sensing.sources.rays import Rays
from ..settings import Settings
from .headings import free_distances, nearest_per_sector
from .reflex import Reflex, Wheels

_HEADINGS = np.radians(np.linspace(-90, 90, 61))
_AHEAD = len(_HEADINGS) // 2
_ONWARD = np.radians(np.linspace(-60, 60, 7))
_DEEP = 0.7  # of the longest free run: what counts as part of a gap
_LOYALTY = 2.0  # the gap that we were heading for counts this many times its width
_SIDEWAYS = 0.25  # how much less a heading at a right angle counts than one straight on
# In robot radii:
_HORIZON = 5.0
_DEAD_END, _WAY_OUT = 1.5, 3.0
_COMFORT = 0.3
_LOOK_AHEAD = 2.2


class GapFollower:
    def __init__(self, settings: Settings) -> None:
        self._robot, self._aim_between_walls = settings.robot, settings.gap.aim == "middle"
        self.reflex = Reflex(settings.robot)
        self._aim = 0.0
        self._turning_round = 0.0  # +1 to the left, -1 to the right

    def step(
        self, scan: Scan | Sequence[Scan], now: float, odometry: Wheels = None, sources: Sequence[Rays] = ()
    ) -> Velocity:
        """A robot with several lasers gives the newest scan of each. `sources` are the newest of its other sensors."""
        if not self.reflex.observe(scan, now, odometry, sources):
            return Velocity()
        return self.reflex.command(self._wanted(self.reflex.guard.points))

    def _wanted(self, points: Array) -> Velocity:
        robot, current = self._robot, self.reflex.velocity
        horizon = max(_HORIZON * robot.half_width, 1.5 * robot.stopping_distance(robot.cruise_speed))
        points = nearest_per_sector(
            points.compress((points[:, 0] > -robot.half_width) & (norms(points) < 2 * horizon), axis=0), 150
        )
        overhang = robot.shape.radius - robot.half_width  # of the corners: it turns round while they still have room
        free = free_distances(_HEADINGS, points, robot.reach + robot.margin + overhang / 2, horizon)

        if free.max() < _DEAD_END * robot.half_width + overhang and not self._turning_round:
            self._turning_round = 1.0 if free[_AHEAD:].sum() >= free[: _AHEAD + 1].sum() else -1.0
        if self._turning_round:
            if free[_AHEAD] < (_WAY_OUT if free.max() > _WAY_OUT * robot.half_width else _DEAD_END) * robot.half_width:
                return Velocity(0.0, self._turning_round * robot.max_turn_rate / 2)
            self._turning_round = self._aim = 0.0

        # Where there is room for a larger bubble, keep that much further from the edges.
        roomy = free_distances(_HEADINGS, points, robot.reach + _COMFORT * robot.half_width, horizon)
        depth = (free + roomy) / 2
        gap = self._widest_gap(
            depth + self._onward(free, points, horizon), self._aim - current.angular * CONTROL_PERIOD
        )
        self._aim = self._best_heading(gap, depth, points)

        run = float(free[min(_AHEAD, gap[-1]) : max(_AHEAD, gap[0]) + 1].max() + free[_AHEAD]) / 2
        speed = min(robot.cruise_speed, robot.speed_to_stop_in(run)) * clamp(1.3 * math.cos(self._aim) - 0.2, 0.0, 1.0)
        return Velocity(speed, robot.turn_rate_towards(self._aim))

    def _onward(self, free: Array, points: Array, horizon: float) -> Array:
        """How far the robot could go on from the end of each run. It tells a gap from a funnel that closes."""
        headings, robot = _HEADINGS[::3], self._robot
        ends = 0.85 * free[::3, None] * directions(headings)
        runs = free_distances(
            headings[:, None] + _ONWARD, points - ends[:, None], robot.reach + 2 * robot.margin, horizon
        )
        return np.interp(_HEADINGS, headings, runs.max(axis=1))

    def _widest_gap(self, depth: Array, last_aim: float) -> Array:
        """The indices of its headings."""
        worth = depth * (1 - _SIDEWAYS * (1 - np.cos(_HEADINGS)))
        deep = np.flatnonzero(worth >= _DEEP * worth.max())

        def width(gap: Array) -> float:
            loyal = _HEADINGS[gap[0]] - 0.1 <= last_aim <= _HEADINGS[gap[-1]] + 0.1
            return float(worth[gap].sum()) * (_LOYALTY if loyal else 1.0)

        return max(np.split(deep, np.flatnonzero(np.diff(deep) > 1) + 1), key=width)

    def _best_heading(self, gap: Array, depth: Array, points: Array) -> float:
        weights = depth[gap] ** 2 + 1e-12
        if self._aim_between_walls:
            spots = _LOOK_AHEAD * self._robot.half_width * directions(_HEADINGS[gap])
            room = norms(spots[:, None] - points).min(axis=1, initial=_HORIZON * self._robot.half_width)
            weights = np.exp(20 * (room - room.max()) / self._robot.half_width)
        return float(weights @ _HEADINGS[gap] / weights.sum())
