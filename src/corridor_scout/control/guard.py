"""The last stage of every velocity that we publish: the base's limits, and room to brake.

A command is safe if the robot can follow it for one reaction time, then brake, and stay clear of every point. An
unsafe command loses speed until it is safe. Turning on the spot is always allowed: the robot is round.
"""

from __future__ import annotations

import cmath

import numpy as np

from ..geometry import Array, Velocity, as_complex, clamp
from ..robot import Robot
from ..sensing.surroundings import Nearby
from .dead_band import DeadBand

_MARGIN_PER_SPEED = 0.025  # seconds: the margin grows with speed, as tracking errors do
_STEPS = 5  # of the reaction, and again of the braking
_BISECTIONS = 4


class Guard:
    """Keep one for as long as the node runs: it learns the base's dead band."""

    def __init__(self, robot: Robot) -> None:
        self._robot, self.dead_band = robot, DeadBand(robot)
        self._nearby, self._time = Nearby(), 0.0

    @property
    def points(self) -> Array:
        return self._nearby.points

    def observe(self, nearby: Nearby, now: float) -> None:
        self._nearby, self._time = nearby, now

    def limit(self, wanted: Velocity, current: Velocity, asked: Velocity | None = None) -> Velocity:
        """What a person has `asked` is never exceeded in speed, and passes as it is if that is what we want."""
        wanted = self._robot.within_limits(wanted)
        if wanted != asked:
            wanted = self.dead_band.pulses(wanted)
        if asked is not None:
            wanted = wanted._replace(linear=clamp(wanted.linear, -abs(asked.linear), abs(asked.linear)))
        command = self._safe(wanted, current) if wanted.linear else wanted
        self.dead_band.commanded(self._time, command)
        return command

    @property
    def _reaction_time(self) -> float:
        """The older the scans, the longer the robot has gone by odometry alone, and the earlier it brakes."""
        return max(self._robot.reaction_time, self._nearby.lag)

    def _safe(self, wanted: Velocity, current: Velocity) -> Velocity:
        robot, points = self._robot, as_complex(np.concatenate([self._nearby.points, self._nearby.suspects]))
        fastest = max(abs(wanted.linear), abs(current.linear))
        run = fastest * (_MARGIN_PER_SPEED + self._reaction_time + fastest / (2 * robot.acceleration))
        distances = np.abs(points)
        near = distances < robot.reach + run
        points, distances = points[near], distances[near]

        def safe(share: float) -> bool:
            command = Velocity(share * wanted.linear, wanted.angular)
            # Once as the base really accelerates, and once as if it took up the command at a stroke.
            path = np.array(self._stopping_path(current, command) + self._stopping_path(command, command))
            nearest = np.abs(path[:, None] - points).min(axis=0)
            # A point that is too near already only forbids coming nearer.
            needed = np.minimum(robot.reach + _MARGIN_PER_SPEED * abs(command.linear), distances - 1e-9)
            return bool((nearest >= needed).all())

        if not len(points) or safe(1.0):
            return wanted
        low, high = 0.0, 1.0
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            low, high = (middle, high) if safe(middle) else (low, middle)
        if not low and current.linear and not safe(0.0):
            return Velocity()  # swerving would hit something; braking as planned a moment ago does not
        return Velocity(low * wanted.linear, wanted.angular)

    def _stopping_path(self, velocity: Velocity, command: Velocity) -> list[complex]:
        robot = self._robot
        (speed, turn_rate), (wanted_speed, wanted_rate) = velocity, command
        place, heading, path, step = 0j, 0.0, [], self._reaction_time / _STEPS
        for index in range(2 * _STEPS):
            if index == _STEPS:
                wanted_speed, wanted_rate, step = 0.0, 0.0, abs(speed) / robot.acceleration / _STEPS
            faster = clamp(wanted_speed - speed, -robot.acceleration * step, robot.acceleration * step)
            tighter = clamp(wanted_rate - turn_rate, -robot.turn_acceleration * step, robot.turn_acceleration * step)
            turn = (turn_rate + tighter / 2) * step
            place += cmath.rect((speed + faster / 2) * step, heading + turn / 2)
            speed, turn_rate, heading = speed + faster, turn_rate + tighter, heading + turn
            path.append(place)
        return path
