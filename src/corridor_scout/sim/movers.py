"""Boxes that someone moves along a fixed way: beds and trolleys that roll, and doors that swing."""

from __future__ import annotations

import math
from typing import Callable, NamedTuple

import numpy as np

from ..geometry import Array, Pose, as_complex
from ..shape import Shape
from .outline import Outline
from .people import Robot
from .world import box

Cue = Callable[[float, Robot], bool]  # asked with the time and the robot, until it first holds
_LAST_GAP = 0.03  # metres from the robot, at which whoever moves the box holds it
_SPEEDING_UP = 0.5  # seconds from rest to the full pace
_LEAF = 0.04  # metres: the thickness of a door


def at_once(time: float, robot: Robot) -> bool:
    return True


class Roll(NamedTuple):
    """A box whose middle rolls `distance` straight ahead from `start`, at `pace`. It sets out `delay` after its cue."""

    start: Pose
    length: float
    width: float
    distance: float
    pace: float
    delay: float = 0.0
    cue: Cue = at_once

    @property
    def duration(self) -> float:
        return self.distance / self.pace

    def corners(self, share: float) -> Array:
        return box(self.start @ Pose(share * self.distance), self.length, self.width)


class Swing(NamedTuple):
    """A door whose shut leaf runs `width` ahead from `hinge`. From `delay` after its cue, it opens by `angle`.

    A positive angle is counter-clockwise. `rate` is in rad/s.
    """

    hinge: Pose
    width: float
    angle: float
    rate: float = 0.75
    delay: float = 0.0
    cue: Cue = at_once

    @property
    def duration(self) -> float:
        return abs(self.angle) / self.rate

    def corners(self, share: float) -> Array:
        return box(self.hinge @ Pose(yaw=share * self.angle) @ Pose(self.width / 2), self.width, _LEAF)


class Mover:
    """It neither steers nor slows down. It is held just short of the robot, and goes on once there is room.

    `share` is how much of its way is done. `gap` is that to the robot now, and `least_gap` the least so far.
    `held_for` counts all the seconds for which the robot has stopped it.
    """

    def __init__(self, motion: Roll | Swing) -> None:
        self.motion, self.outline = motion, _outline(motion.corners(0.0))
        self.share = self.held_for = self._throttle = 0.0
        self.gap = self.least_gap = self._sets_out_at = math.inf

    def gap_to(self, shape: Shape, pose: Pose) -> float:
        return self.outline.gap_to(shape, pose)

    def step(self, time: float, period: float, robot: Robot) -> None:
        if self._sets_out_at == math.inf and self.motion.cue(time, robot):
            self._sets_out_at = time + self.motion.delay
        self.gap = self.gap_to(robot.shape, robot.pose)
        if time > self._sets_out_at and self.share < 1:
            self._advance(period, robot)
        self.least_gap = min(self.least_gap, self.gap)

    def _advance(self, period: float, robot: Robot) -> None:
        self._throttle = min(self._throttle + period / _SPEEDING_UP, 1.0)
        share = min(self.share + self._throttle * period / self.motion.duration, 1.0)
        outline = _outline(self.motion.corners(share))
        gap = outline.gap_to(robot.shape, robot.pose)
        if gap < min(self.gap - 1e-9, _LAST_GAP):
            self._throttle, self.held_for = 0.0, self.held_for + period
        else:
            self.share, self.outline, self.gap = share, outline, gap


def _outline(corners: Array) -> Outline:
    starts = as_complex(corners)
    return Outline(starts, np.roll(starts, -1), np.empty(0, complex), np.empty(0))
