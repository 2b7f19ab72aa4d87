"""Someone, or something that moves, as the tracker reports it."""

from __future__ import annotations

import cmath
import math
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from ...geometry import Array, Pose, as_points

BODY_RADIUS = 0.22  # of a person, whose legs are all that a low laser shows
_ERRORS = 0.02, 0.1  # metres, in the place of someone who stands in plain sight, and of anyone else
_RIM = np.exp(1j * np.linspace(0, math.tau, 24, endpoint=False))


class Sign(Enum):
    """Why something counts as a mover."""

    MOTION = auto()  # it has moved, though it may stand now
    LOOKS = auto()  # it has not been seen to move, but looks like someone
    LEGS_OR_POSTS = auto()  # the same, but there is no static map to rule out a pair of posts


class Mover(NamedTuple):
    """`place`, `velocity` and `course`, which is the last stretch of its way, are complex numbers."""

    id: int
    sign: Sign
    place: complex
    velocity: complex = 0j
    radius: float = BODY_RADIUS
    stands: bool = False
    present: bool = True  # it was just seen, or is behind something; otherwise it may not be there
    course: complex = 0j
    stance: complex = 0j  # from `place` to either leg, if it is known only by those

    @property
    def has_moved(self) -> bool:
        return self.sign is Sign.MOTION

    @property
    def reach(self) -> float:
        """Its radius, with room for the error in its place."""
        return self.radius + (_ERRORS[0] if self.stands and self.present else _ERRORS[1])

    @property
    def outline(self) -> Array:
        return as_points(self.place + self.reach * _RIM)

    def seen_from(self, pose: Pose) -> Mover:
        """The same, in the frame in which its own lies at `pose`."""
        turn = cmath.rect(1.0, pose.yaw)
        place = complex(pose.x, pose.y) + turn * self.place
        return self._replace(
            place=place, velocity=turn * self.velocity, course=turn * self.course, stance=turn * self.stance
        )
