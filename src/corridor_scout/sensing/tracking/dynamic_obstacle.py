"""Someone, or something that moves or may move, as the tracker reports it."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from ...geometry import Array, Pose, as_points

BODY_RADIUS = 0.22  # metres, of a person, whose legs are all that a low laser shows
_WIDEST_MARGIN = 0.1  # metres for the error in its place; more would shut every corridor in which someone is hidden
_REPORTED = 0.2  # the chance that it moves, from which users are told of it
_RIM = np.exp(1j * np.linspace(0, math.tau, 24, endpoint=False))


class DynamicObstacle(NamedTuple):
    """Places and vectors are complex numbers. `variances` are those of `place` and of `velocity`, along any axis.

    It lies within `radius` of `place`. A long thing is a capsule, whose core runs `axis` to either side of that.
    `course` is the last stretch of its way. Something that is only near and suspicious has the `id` 0.
    """

    id: int
    place: complex
    velocity: complex = 0j
    variances: tuple[float, float] = (_WIDEST_MARGIN**2, 0.0)
    radius: float = BODY_RADIUS
    axis: complex = 0j
    p_exists: float = 1.0
    p_moves: float = 1.0  # the probability that it can move, though it may stand now
    is_suspected: bool = False  # its surroundings suggest a person, whatever its own motion says
    has_moved: bool = True
    stands: bool = False
    stood_for: float = 0.0  # seconds
    present: bool = True  # it has an id, and a last scan has shown it or something in front of it
    has_vanished: bool = False  # it represents the area out of view in which a walker may have stopped
    course: complex = 0j
    stance: complex = 0j  # from `place` to either leg, if it is known only by those
    to_measured: complex = 0j  # from `place` to where the last scan has shown it, if that scan is new

    @property
    def is_reported(self) -> bool:
        is_placed = self.variances[0] < (2 * BODY_RADIUS) ** 2
        return self.present and is_placed and self.p_moves >= _REPORTED

    @property
    def margin(self) -> float:
        """Two standard deviations of its place."""
        return min(2 * math.sqrt(self.variances[0]), _WIDEST_MARGIN)

    @property
    def reach(self) -> float:
        return self.radius + self.margin

    @property
    def core(self) -> Array:
        """The centres of circles of radius `thickness` that cover it."""
        return self.place + self.axis * np.linspace(-1, 1, 1 + 2 * math.ceil(abs(self.axis) / self.thickness))

    @property
    def thickness(self) -> float:
        return self.radius - abs(self.axis)

    @property
    def outline(self) -> Array:
        """With its margin."""
        return as_points((self.core[:, None] + (self.thickness + self.margin) * _RIM).ravel())

    def after(self, duration: float) -> DynamicObstacle:
        return self._replace(place=self.place + duration * self.velocity)

    def seen_from(self, pose: Pose) -> DynamicObstacle:
        """The same in another frame, in which the present frame has this `pose`."""
        turn = cmath.rect(1.0, pose.yaw)
        vectors = {name: turn * getattr(self, name) for name in ("velocity", "axis", "course", "stance", "to_measured")}
        return self._replace(place=pose.place + turn * self.place, **vectors)
