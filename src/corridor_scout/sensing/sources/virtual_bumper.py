"""A virtual bumper. If the wheels drive and the body does not move, it leans on something that no sensor sees."""

from __future__ import annotations

import math

import numpy as np

from ...geometry import Array
from ...robot import Robot
from .rays import Hits

_LIFETIME = 120.0  # seconds until the robot may try there again: no ray can tell that the thing has gone
_ARC = math.radians(60)  # to either side of the push; a thing that is further round would be brushed past


class VirtualBumper:
    """Its `Rays`, as of the last `update`."""

    layer, tolerances = "bumper", 0.0

    def __init__(self, robot: Robot) -> None:
        outline = robot.shape.outline
        self._rim = outline * (1 + robot.margin / np.abs(outline))
        self.stamp, self._stalled_at, self._direction = 0.0, -math.inf, 0
        self.has_marks = False

    def update(self, time: float, stall: int) -> bool:
        """`stall` is 1 while the robot pushes forwards in vain, and -1 backwards. Returns whether there is news."""
        self.stamp, self._direction, had_marks = time, stall, self.has_marks
        self._stalled_at = time if stall else self._stalled_at
        self.has_marks = abs(time - self._stalled_at) < _LIFETIME
        return bool(stall) or had_marks != self.has_marks

    @property
    def hits(self) -> Hits:
        places = self._rim[self._direction * self._rim.real > math.cos(_ARC) * np.abs(self._rim)]
        return Hits(places, np.zeros(len(places)), np.abs(places))

    def misses(self, known: Hits) -> Array:
        return np.full(len(known.places), float(not self.has_marks))
