"""Collision-avoiding teleoperation: every laser point ahead repels the robot, the nearer the more.

The backward part of the sum slows the robot, and the sideways part steers it. Both scale with the speed asked for,
so nothing moves unasked. Each point counts with its beam's angle, so the sum is the same for any number of beams.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Sequence

import numpy as np

from ..geometry import Array, Velocity, as_complex, clamp, norms
from ..scan import Scan
from ..sensing.sources.rays import Rays
from ..settings import Settings
from ..shape import Shape
from .headings import free_distances, nearest_per_sector
from .reflex import Reflex, Wheels

_SLOWING = 1.5
_STEERING = 0.5  # curvature, in 1 / robot radius, for a unit of sideways push
_SWERVES = np.radians(sorted(range(-45, 46, 3), key=abs))


class Avoidance:
    def __init__(self, settings: Settings) -> None:
        self._robot, self._settings = settings.robot, settings.avoid
        # A person may push at an obstacle for minutes, and noise lets the robot creep into any margin: double it.
        self.reflex = Reflex(replace(settings.robot, margin=min(2 * settings.robot.margin, 0.5)))

    def step(
        self,
        scan: Scan | Sequence[Scan],
        now: float,
        asked: Velocity,
        odometry: Wheels = None,
        sources: Sequence[Rays] = (),
    ) -> Velocity:
        """A robot with several lasers gives the newest scan of each. `sources` are the newest of its other sensors."""
        if not self.reflex.observe(scan, now, odometry, sources):
            return Velocity()
        robot = self._robot
        asked = robot.within_limits(asked)
        speed, turn = asked
        if not speed:
            return self.reflex.command(asked, asked)
        sense = math.copysign(1.0, speed)  # backing up is driving forwards in a frame turned half round
        if sense < 0 and not self.reflex.pipeline.lasers.field_of_view.all_round:
            speed = max(speed, -self._settings.crawl_speed)
        influence = self._settings.influence * robot.half_width
        views = [each.view for each in self.reflex.pipeline.lasers.readings]
        pushes = [repulsion(view.points, sense, view.scan.step, robot.shape, influence) for view in views]
        back, left = max(pushes)  # where lasers overlap, a sum would count things twice
        speed /= 1 + _SLOWING * back
        swerve = self._swerve(sense * self.reflex.guard.points, influence + robot.shape.radius - robot.half_width)
        steering = abs(speed) * _STEERING * left / robot.half_width
        if swerve:
            steering = robot.turn_rate_towards(swerve) * min(2 * abs(asked.linear) / robot.cruise_speed, 1.0)
            speed *= math.cos(swerve) ** 4
        if steering * turn < 0:  # the person's own turn counts for more
            steering = clamp(steering, -abs(turn) / 2, abs(turn) / 2)
        return self.reflex.command(Velocity(speed, turn + steering), asked)

    def _swerve(self, points: Array, influence: float) -> float:
        """The least turn that clears the way ahead. Repulsion alone balances out before a pole or a doorway's jamb."""
        robot = self._robot
        near = points.compress((norms(points) < robot.half_width + influence) & (points[:, 0] > -robot.reach), axis=0)
        if not (np.abs(near[:, 1]) < robot.reach + 2 * robot.margin).any():
            return 0.0
        near = nearest_per_sector(near, 240)
        for margins in (2.0, 0.25):  # with room to spare if that can be had
            free = free_distances(_SWERVES, near, robot.reach + margins * robot.margin, influence) >= 0.9 * influence
            if free.any():
                break
        return float(_SWERVES[free.argmax()])


def repulsion(points: Array, sense: float, beam_angle: float, shape: Shape, influence: float) -> tuple[float, float]:
    """The push on a robot going along `sense` times x: backwards, and to the left. Points behind it do not push."""
    gaps, distances, points = shape.distance(as_complex(points)), norms(points), sense * points
    strength = np.maximum(1 - gaps / influence, 0.0) ** 2 * np.maximum(points[:, 0], 0.0) / distances
    x, y = beam_angle * (strength / distances) @ points
    return float(x), -float(y)
