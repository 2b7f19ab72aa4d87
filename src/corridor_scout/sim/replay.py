"""People who walk a recorded path."""

from __future__ import annotations

import cmath
from typing import NamedTuple

import numpy as np

from ..geometry import Array, as_complex
from .people import Person, Robot, Walk
from .world import World

ABSENT = 1e3 + 0j  # a place far outside any scene
_SUDDEN = 1.5  # metres from the robot, within which nobody appears out of thin air
_TOUCH = 0.01  # metres from the robot, at which someone has walked into it
_APPROACHING = 0.15  # m/s towards someone, above which a touch is the robot's doing


class Recording(NamedTuple):
    """Two or more `places`, (n, 2), at rising `times` of the simulator."""

    times: Array
    places: Array


class ReplayedPerson(Person):
    """Follows a recording exactly, and takes no notice of the robot. Before and after it, their place is ABSENT.

    Whoever walks into a robot that is not approaching them leaves the scene, since that is no fault of the robot's.
    """

    def __init__(self, recording: Recording, random: np.random.RandomState) -> None:
        super().__init__(Walk(recording.places, whimsical=False), random)
        self._times, self._places = recording.times, as_complex(recording.places)
        self.place, self._has_left = ABSENT, False

    def step(self, time: float, period: float, world: World, robot: Robot, others: Array) -> None:
        if self._has_left or not self._times[0] <= time <= self._times[-1]:
            self.place = ABSENT
            return
        before, place = np.interp([time - period, time], self._times, self._places)
        gap, towards = robot.gap(np.array([place]))[0], place - complex(robot.pose.x, robot.pose.y)
        approached = (robot.velocity * towards.conjugate()).real > _APPROACHING * abs(towards)
        self._has_left = gap < _SUDDEN if self.place == ABSENT else gap < _TOUCH and not approached
        self.place, self.velocity = ABSENT if self._has_left else place, (place - before) / period
        if (speed := abs(self.velocity)) > 0.05:
            self._facing = cmath.rect(1.0, cmath.phase(self.velocity))
            self._gait += speed * period / self._swing
