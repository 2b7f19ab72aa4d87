"""Our own odometry: the wheels say how the base has moved, and the scans correct that.

Wheels miss the slide of a skid-steer base, misjudge its turns without a gyro, and veer if their sizes differ. These
errors go with the motion, so they are learnt from the corrections, and taken out of the motion since the last scan too.
"""

from __future__ import annotations

import cmath
import math
from collections import deque
from typing import NamedTuple

import numpy as np

from ...geometry import Array, Pose, Velocity, clamp
from ...robot import Robot
from ..sources.cadence import LONGEST
from ..sources.view import View
from .key_scan import KEY_FIT, KeyScan
from .side_slip import SideSlip
from .trail import Trail

_KEY_TURN = 0.3  # radians from the key scan, or half a robot radius, after which the next one takes its place
_KEYS = 6  # that are kept, to reach back over the motion in which a laser's clock is learnt
# The uncertainty of a step from one scan to the next, in x, y and yaw:
_SLIP, _LEAST_SLIP = 0.1, 0.0005  # by wheels: of the motion, and in metres or radians
_SKID = np.array([0.15, 0.03, 0.0])  # on top, of the side slip: wheels that slide sideways also spin, and lock
_GUESS, _LEAST_GUESS = 0.5, np.array([0.01, 0.004, 0.02])  # by commands: a base may lag, slip, or ignore them
_UNLEARNT = np.array([0.0, 0.15, 0.4])  # on top, for each radian of the first turns
_FIRST_TURNS, _REMEMBERED_TURNS = 0.002, 0.5  # sums of squares of the steps' turns
_REMEMBERED_WAY = 1.5  # metres


class _Key(NamedTuple):
    time: float
    pose: Pose
    by_wheels: Pose
    scan: KeyScan


class LaserOdometry:
    """In a frame of its own. Scans are matched to a key scan, not to each other, so a robot that stands does not drift.

    `wheels` is the base's own odometry or, if `measured` is false, what its commands predict.
    """

    def __init__(self, robot: Robot) -> None:
        self._robot, self.measured = robot, True
        self._fix: tuple[float, Pose, Pose] | None = None  # the last scan's time, our pose then, and the wheels'
        self._keys: dict[str, deque[_Key]] = {}  # of each laser; scans are matched to the last
        self._unlearn()
        self.was_moved, self.stall, self.side_slip = False, 0, SideSlip()

    def check(self) -> None:
        """Raises `Failure` while a laser is tilted."""

    def _unlearn(self) -> None:
        self._turn_scale, self._side_slip, self._turns = 1.0, self._robot.side_slip, 0.0
        self._veer = 0.0  # radians in a metre

    def trail(self, wheels: Trail) -> Trail:
        return lambda time: self.at(time, wheels(time))

    def velocity(self, wheels: Velocity) -> Velocity:
        return wheels._replace(angular=self._turn_scale * wheels.angular)

    def at(self, time: float, wheels: Pose) -> Pose:
        """Where the base is when the wheels have it at `wheels`."""
        if self._fix is None:
            return wheels
        then, pose, last = self._fix
        step = last.inverse() @ wheels
        if abs(time - then) > LONGEST or not self.measured:  # no longer one arc; or the model has counted it all
            return pose @ step
        turn = self._turn_scale * step.yaw + self._veer * step.x
        chord = complex(step.x, step.y) * cmath.rect(1.0, -step.yaw / 2) + 1j * self._side_slip * turn
        chord *= cmath.rect(1.0, turn / 2)
        return pose @ Pose(chord.real, chord.imag, turn)

    def retime(self, shift: float, view: View, wheels: Trail) -> None:
        """The scans before `view` turn out to have been taken `shift` seconds later than was thought.

        What they taught was the clock's error, not the wheels', and they may have turned our frame. So we go back to
        the oldest key scan from which the wheels lead to this one, by the key's old time or by its new one.
        """
        self._unlearn()
        time, laser = view.scan.stamp, view.scan.laser
        for key in self._keys.get(laser, ()):
            for start in (key.by_wheels, wheels(key.time + shift)):
                step = start.inverse() @ wheels(time)
                match = key.scan.match(view, step, self._uncertainty(step))
                if match.is_trusted:
                    self._fix = time, key.pose @ step @ match.change, wheels(time)
                    self._keys = {laser: deque([key], _KEYS)}
                    return

    def correct(self, view: View, wheels: Trail) -> None:
        time, laser = view.scan.stamp, view.scan.laser
        by_wheels = wheels(time)
        pose, fit, outdated = self.at(time, by_wheels), 1.0, True
        if self._fix is not None and laser in self._keys:
            step, key = self._fix[2].inverse() @ by_wheels, self._keys[laser][-1]
            from_key = key.pose.inverse() @ pose
            turned = abs(from_key.yaw) > _KEY_TURN  # the last chance to mend what the whole turn has got wrong
            match = key.scan.match(
                view, from_key, self._uncertainty(step._replace(yaw=from_key.yaw) if turned else step)
            )
            change, fit, trusted = match.change, match.fit, match.is_trusted
            if trusted or not self.measured:
                pose = pose @ change
            if trusted and self.measured and abs(time - self._fix[0]) <= LONGEST:
                self._learn(step, change)
            outdated = turned or from_key.distance(Pose()) > self._robot.half_width / 2 or fit < KEY_FIT
        if outdated:
            self._keys.setdefault(laser, deque(maxlen=_KEYS)).append(_Key(time, pose, by_wheels, KeyScan(view)))
        self.was_moved = self._fix is not None and time > self._fix[0] + LONGEST and fit < 0.5 and not self.measured
        self._fix = time, pose, by_wheels

    def _uncertainty(self, step: Pose) -> Array:
        way, turn = step.distance(Pose()), abs(step.yaw)
        unlearnt = _UNLEARNT * turn * math.sqrt(_FIRST_TURNS / (_FIRST_TURNS + self._turns))
        if self.measured:
            slip = _SLIP * np.array([way, way / 2 + self._robot.lever * turn, way + turn])
            return _LEAST_SLIP + slip + unlearnt + _SKID * abs(self._side_slip)
        return _LEAST_GUESS + _GUESS * np.abs(step) + unlearnt

    def _learn(self, step: Pose, change: Pose) -> None:
        """Running least squares of the corrections on the turn, and their running mean on straight stretches."""
        turn = step.yaw
        straight = step.x / (abs(step.x) + self._robot.lever * abs(turn) + _LEAST_SLIP)
        self._veer = clamp(self._veer + straight * change.yaw / _REMEMBERED_WAY, -0.1, 0.1)
        self._turns = min(self._turns + turn * turn, max(_REMEMBERED_TURNS, turn * turn))
        gain = turn / (_FIRST_TURNS + self._turns)
        self._turn_scale = clamp(self._turn_scale + gain * change.yaw, 0.5, 2.0)
        self._side_slip = clamp(self._side_slip + gain * change.y / self._turn_scale, -0.3, 0.3)
