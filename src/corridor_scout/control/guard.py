"""The last stage of every velocity that we publish: the base's limits, and room to brake.

A command is safe if the robot can follow it for one reaction time, then brake, and stay clear of every point. An
unsafe command loses speed until it is safe. Turning on the spot is always allowed: the robot is round.
"""

from __future__ import annotations

import math

import numpy as np

from ..geometry import Array, Pose, Velocity, norms
from ..memory import PointMemory
from ..robot import Robot
from ..scan import Scan

_MARGIN_PER_SPEED = 0.025  # seconds: the margin grows with speed, as tracking errors do
_STEPS = 5  # of the reaction, and again of the braking
_BISECTIONS = 4


class Guard:
    """Remembers the points that have left the laser's view, since the robot's flanks and back lie outside it."""

    def __init__(self, robot: Robot) -> None:
        self._robot = robot
        self.horizon = max(9 * robot.radius, robot.reach + 1.5 * robot.stopping_distance(robot.max_speed))
        self._memory = PointMemory(robot.radius / 14, self.horizon, self.horizon)
        self.points: Array = np.empty((0, 2))  # in the base frame, now

    def observe(self, scan: Scan, scan_odometry: Pose, odometry: Pose) -> None:
        """`scan_odometry` is where the base was at the scan's time, `odometry` where it is now."""
        self._memory.update(scan, scan_odometry)
        self.points = odometry.inverse().apply(self._memory.points)

    def limit(self, wanted: Velocity, current: Velocity) -> Velocity:
        robot = self._robot
        wanted = robot.within_limits(wanted)
        if not wanted.linear:
            return wanted
        fastest = max(abs(wanted.linear), abs(current.linear))
        distances = norms(self.points)
        near = distances < robot.reach + _MARGIN_PER_SPEED * fastest + robot.stopping_distance(fastest)
        points, distances = self.points[near], distances[near]

        def safe(share: float) -> bool:
            command = Velocity(share * wanted.linear, wanted.angular)
            # Once as the base really accelerates, and once as if it took up the command at a stroke.
            path = np.array(self._stopping_path(current, command) + self._stopping_path(command, command))
            nearest = norms(points[:, None] - path).min(axis=1)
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

    def _stopping_path(self, velocity: Velocity, command: Velocity) -> list[tuple[float, float]]:
        robot = self._robot
        x = y = heading = 0.0
        path = []
        step = robot.reaction_time / _STEPS
        for index in range(2 * _STEPS):
            if index == _STEPS:
                command, step = Velocity(), abs(velocity.linear) / robot.acceleration / _STEPS
            before, velocity = velocity, robot.accelerate(velocity, command, step)
            turn = (before.angular + velocity.angular) / 2 * step
            distance = (before.linear + velocity.linear) / 2 * step
            x, y = x + distance * math.cos(heading + turn / 2), y + distance * math.sin(heading + turn / 2)
            heading += turn
            path.append((x, y))
        return path
