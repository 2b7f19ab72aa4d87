"""Finds the smallest commands that move the base, and turns smaller ones into pulses of that size."""

from __future__ import annotations

import math
from collections import deque

from ..geometry import Pose, Velocity, clamp, wrap
from ..robot import CONTROL_PERIOD, Robot

_ANSWER_TIME = 0.4  # seconds in which any base starts to follow a command
_TRIAL = 0.8  # seconds that are judged together
_IGNORED = 0.25  # of the commanded motion: less than this is none
_RAISE = 1.5  # times the largest command that was ignored


class _Axis:
    """`floor` is the least command worth giving. A base that ignores `ceiling` is switched off, not slow to start."""

    def __init__(self, ceiling: float, resolution: float) -> None:
        self._ceiling, self._resolution = ceiling, resolution
        self.floor = self._owed = 0.0
        self._followed = ceiling  # the least command that the base is known to follow

    def judge(self, commands: list[float], others: list[float], positions: list[float]) -> None:
        """`others` came just before or after `commands`, and may have caused some of the motion."""
        travel, largest = abs(sum(commands)) * CONTROL_PERIOD, max(map(abs, commands))
        if travel <= self._resolution or largest >= self._ceiling:
            return
        if max(positions) - min(positions) < _IGNORED * travel:
            self.floor = max(self.floor, clamp(_RAISE * largest, self._ceiling / 2, self._ceiling))
        else:
            self._followed = min(self._followed, max([largest, *map(abs, others)]))

    def is_untried(self, rate: float) -> bool:
        return 0 < abs(rate) < (self.floor or self._followed)

    def pulse(self, wanted: float) -> float:
        if not 0 < abs(wanted) < self.floor:
            self._owed = 0.0
            return wanted
        self._owed += wanted
        command = math.copysign(self.floor, wanted) if self._owed * math.copysign(2, wanted) >= self.floor else 0.0
        self._owed -= command
        return command


class DeadBand:
    def __init__(self, robot: Robot) -> None:
        self._linear = _Axis(min(0.12, robot.cruise_speed / 2), 0.004)
        self._angular = _Axis(min(0.6, robot.max_turn_rate / 2), 0.015)
        self._commands: deque[tuple[float, Velocity]] = deque(maxlen=24)
        self._poses: deque[tuple[float, Pose]] = deque(maxlen=16)

    def commanded(self, time: float, command: Velocity) -> None:
        self._commands.append((time, command))

    def moved(self, time: float, pose: Pose) -> None:
        """Where the base really was."""
        if self._poses and self._poses[-1][0] == time:
            return
        self._poses.append((time, pose))
        poses = [entry for entry in self._poses if 0 <= time - entry[0] <= _TRIAL + 1e-6]
        commands = [command for then, command in self._commands if poses[0][0] <= then < time - _ANSWER_TIME]
        if commands:
            cos, sin = math.cos(pose.yaw), math.sin(pose.yaw)
            along, turned = [p.x * cos + p.y * sin for _, p in poses], [wrap(p.yaw - pose.yaw) for _, p in poses]
            others = [command for then, command in self._commands if then >= poses[0][0] - _TRIAL]
            self._linear.judge([c.linear for c in commands], [c.linear for c in others], along)
            self._angular.judge([c.angular for c in commands], [c.angular for c in others], turned)

    def heeded(self, command: Velocity) -> Velocity:
        """Without the parts that the base may ignore."""
        linear, angular = (
            rate * (abs(rate) >= axis.floor) for rate, axis in zip(command, (self._linear, self._angular))
        )
        return Velocity(linear, angular)

    def may_ignore(self, turn_rate: float) -> bool:
        return self._angular.is_untried(turn_rate)

    def is_pulse(self, turn_rate: float) -> bool:
        return 0 < abs(turn_rate) <= self._angular.floor

    def pulses(self, wanted: Velocity) -> Velocity:
        """A command that the base follows. Over a few periods, they add up to what was wanted."""
        return Velocity(self._linear.pulse(wanted.linear), self._angular.pulse(wanted.angular))
