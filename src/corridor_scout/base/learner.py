"""Measures a base's `Response` as it runs.

Many bases are simulated side by side, one for each delay and dead band, on the commands that were really given. Those
that move as the robot did gain belief. Nothing is ever ruled out for good, so a base that changes is learnt anew.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..geometry import Array, Pose, Velocity, clip
from ..robot import CONTROL_PERIOD, Robot
from ..sensing.localisation.pose_history import chord_of
from .belief import PLAUSIBLE, Belief, weigh
from .commands import Commands

LONGEST_DELAY, DELAY_STEP = 1.0, 0.05  # seconds
_HELD = LONGEST_DELAY + 0.2  # a base that ignores all commands for longer is locked, switched off or stuck
_NOISE = Velocity(0.004, 0.006)  # metres and radians by which a measured step may be off
_BRISK = 0.3  # rad/s: tyres stick and slip in a slower turn, which says nothing of the gain
_GAIN_TRUST = 0.25  # in one step: a skid-steer base turns poorly for moments, and a wrong gain makes it swing
_ROUGHNESS = 0.1  # of the step, on top: no real base is exactly one of the simulated ones
_GAINS = np.arange(5, 21) / 10


def widest_dead_band(robot: Robot) -> Velocity:
    """A base that ignores more is switched off, not slow to start."""
    return Velocity(
        max(min(0.12, robot.cruise_speed / 2), robot.min_speed),
        max(min(0.6, robot.max_turn_rate / 2), robot.min_turn_rate),
    )


class Beliefs(NamedTuple):
    """One for each part of a `Response` that the commands show."""

    delay: Belief
    sudden: Belief
    min_speed: Belief
    min_turn_rate: Belief
    turn_gain: Belief

    @classmethod
    def from_settings(cls, robot: Robot) -> Beliefs:
        """Any delay that `reaction_time` covers is plausible, and so is any dead band."""

        def around(value: float, values: Array, doubt: float) -> Belief:
            return Belief(values, np.where(np.arange(len(values)) == np.abs(values - value).argmin(), 0.0, doubt))

        delays, shares = np.arange(0.0, LONGEST_DELAY + 1e-9, DELAY_STEP), np.linspace(0.0, 1.0, 9)
        covered, widest = delays < robot.reaction_time - CONTROL_PERIOD + 1e-9, widest_dead_band(robot)
        likeliest = max(robot.reaction_time - 2 * CONTROL_PERIOD, 0.0)
        return cls(
            Belief(delays, np.where(covered, np.abs(delays - likeliest), PLAUSIBLE + 1)),
            Belief(np.arange(2), np.zeros(2)),
            around(robot.min_speed, shares * widest.linear, PLAUSIBLE / 2),
            around(robot.min_turn_rate, shares * widest.angular, PLAUSIBLE / 2),
            around(robot.turn_gain, _GAINS, PLAUSIBLE),
        )


class Learner:
    def __init__(self, robot: Robot, commands: Commands) -> None:
        self._commands = commands
        self.beliefs = self._when_last_moving = beliefs = Beliefs.from_settings(robot)
        # The simulated bases' arrays run over: linear and angular, delay, dead band.
        self._dead_bands = np.array([beliefs.min_speed.values, beliefs.min_turn_rate.values])[:, None]
        self._accelerations = np.array([robot.acceleration, robot.turn_acceleration])[:, None, None]
        self._velocities = np.zeros((2, len(beliefs.delay.values), len(beliefs.min_speed.values)))
        self._last: tuple[float, Pose] | None = None
        self._ignoring_since, self._own_commands_from = math.inf, -math.inf

    def moved(self, time: float, pose: Pose) -> None:
        """Where the base really was."""
        then, last = self._last or (-math.inf, pose)
        if abs(time - then) < DELAY_STEP:
            return
        self._last = time, pose
        if not 0 < time - then < LONGEST_DELAY:
            self._velocities[:], self._ignoring_since, self._own_commands_from = 0.0, math.inf, -math.inf
            return
        step = last.inverse() @ pose
        chord = chord_of(step)
        moving, command = abs(chord) > _NOISE.linear or abs(step.yaw) > _NOISE.angular, self._commands.at(time)
        if moving and self._commands.at(then) is None:  # someone else drives; their commands may still be on their way
            self._own_commands_from = time + self.beliefs.delay.range[1] + CONTROL_PERIOD
        if time < self._own_commands_from:
            self._when_last_moving, self._ignoring_since = self.beliefs, math.inf
            self._velocities[0], self._velocities[1] = (
                each / (time - then) for each in (chord.real, step.yaw / self.beliefs.turn_gain.best)
            )
            return
        if time > self._ignoring_since + _HELD:
            self._velocities[:] = 0.0
            if moving:  # what it seemed to show while it was held says nothing about it
                self.beliefs = self._when_last_moving
        self._weigh(self._simulate(then, time), chord, step.yaw, time - then)
        if moving:
            self._when_last_moving, self._ignoring_since = self.beliefs, math.inf
        elif any(command or ()):
            self._ignoring_since = min(self._ignoring_since, then)

    def latest(self) -> tuple[float, Velocity]:
        """When the base was last measured, and how the wheels of the likeliest simulated one ran then."""
        delay, _, min_speed, min_turn_rate, *_ = (int(each.costs.argmin()) for each in self.beliefs)
        wheels = self._velocities[(0, 1), delay, (min_speed, min_turn_rate)]
        return self._last[0] if self._last else -math.inf, Velocity(*wheels.tolist())

    def _simulate(self, start: float, end: float) -> Array:
        """How far each base gets. The axes are: linear and angular, delay, sudden or not, dead band."""
        count = math.ceil((end - start) / DELAY_STEP - 1e-6)
        step, travel = (end - start) / count, np.zeros((2, *self._velocities.shape))
        most = self._accelerations * step
        middles = start + step * (np.arange(count) + 0.5)
        for commands in self._commands.sampled(middles[:, None] - self.beliefs.delay.values).swapaxes(0, 1)[..., None]:
            wanted = commands * (np.abs(commands) >= self._dead_bands)
            change = clip(wanted - self._velocities, -most, most)
            travel[0] += (self._velocities + change / 2) * step
            travel[1] += wanted * step
            self._velocities += change
        return travel.transpose(1, 2, 0, 3)

    def _weigh(self, travel: Array, chord: complex, turn: float, duration: float) -> None:
        delay, sudden, min_speed, min_turn_rate, gain = self.beliefs
        driven = (travel[0] - chord.real) / (_NOISE.linear + _ROUGHNESS * abs(chord))
        turned = (travel[1][..., None] * gain.values - turn) / (_NOISE.angular + _ROUGHNESS * abs(turn))
        delay, sudden, min_speed = weigh([delay, sudden, min_speed], driven)
        delay, sudden, min_turn_rate, new_gain = weigh([delay, sudden, min_turn_rate, gain], turned)
        if abs(turn) > _BRISK * duration:
            gain = Belief(gain.values, gain.costs + _GAIN_TRUST * (new_gain.costs - gain.costs))
        self.beliefs = Beliefs(delay, sudden, min_speed, min_turn_rate, gain)
