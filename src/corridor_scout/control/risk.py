"""The cost term for all that moves: the risk of meeting it along a rollout, from its mean, covariance and extent.

Each obstacle has two futures: it keeps its velocity, or it changes its mind, so that a walker stops and someone who is
held up walks on. In either, its place is a Gaussian that widens with time. Costs are in seconds: a risk counts as much
as arriving that much later. Places are complex numbers in the base frame.
"""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple, Sequence

import numpy as np
from scipy.special import ndtr

from ..geometry import Array, clip
from ..planning.path import Path
from ..sensing.tracking.dynamic_obstacle import BODY_RADIUS, DynamicObstacle
from ..shape import Shape
from .lattice import CREEP, STEP, TIMES, Rollouts

_STOPS = 0.15  # the weight of the second future, in which a walker stops; the first has the weight 1
_WALKS_ON = 0.5  # the same for someone who is held up
_SUSPECTED = 0.5  # the least probability that a suspected person is one
_HIDDEN_SIDE = 0.2  # metres by which a wide thing may be wider than the laser shows
_SETTING_OFF = 0.5  # m/s at which they then walk
_OVERTAKING = 1.5  # m/s at which someone may overtake the robot
_CUTTING_IN = 0.8  # metres ahead of the robot, at which they may cross its way
_HALTED = 0.15  # m/s, below which someone counts as standing
_ROUGHLY = 0.8  # the cosine of an angle to a passage
_EARLY = 6.0  # seconds before a meeting in a passage, from which the robot moves over
_IN_TIME = 1.0  # seconds before it, by which it should have
_LEAST_SPREAD = 0.04  # metres, as the standard deviation of a gap
_WEAVING = 0.2  # the same, by which someone may shift their way to get past
_UNFORESEEN = 0.45  # the share of a velocity's error that is added to that of the place; the robot reacts to the rest
_STEADY = 0.1  # of the cost of a contact, for someone who stands: the guard keeps clear of those
_IN_THE_WAY = 0.6  # the least probability that counts for headway: even two posts have to be gone round
# A hazard counts less the later it comes, since the robot can still react. Harm counts until it could have stopped.
_HARM_DISCOUNT = ndtr((0.9 - TIMES) / 0.3)
_HEADWAY_DISCOUNT = np.exp(-TIMES / 1.5)
_BLOCKING_DISCOUNT = np.exp(-TIMES / 3.0)
# Waiting does not make someone who stands go away. With more of a discount, the robot would put them off for ever.
_LASTING_DISCOUNT = np.exp(-TIMES / 12.0)


class _Hazard(NamedTuple):
    """It arises within `gap` metres of a body, and then costs `weight`."""

    gap: float
    weight: float

    def cost(self, gaps: Array, spreads: Array | float) -> Array:
        """Its expected value, for normally distributed gaps."""
        return self.weight * ndtr((self.gap - gaps) / spreads)


# These weights are in seconds for each metre that:
_CONTACT = _Hazard(0.03, 200.0)  # the robot moves towards them
_CLOSING = _Hazard(0.26, 160.0)  # it moves towards them, counting only the speed above CREEP
_HEADWAY = _Hazard(0.8, 8.0)  # it drives straight at them, with less than a following distance
_BLOCKING = _Hazard(0.1, 6.0)  # they would walk while the robot is in their way
# These are in seconds:
_ON_THEIR_LINE = _Hazard(0.1, 25.0)  # the robot stays on the line of someone who comes through a passage
_PERSON_ON_PATH = _Hazard(0.1, 6.0)  # someone stands on the robot's path


class _Future(NamedTuple):
    """Of one circle of an obstacle.

    `demand` is how much it costs to be in its way: its speed, and more for a bed, which cannot step round anyone.
    """

    place: complex
    velocity: complex
    radius: float
    place_variance: float
    velocity_variance: float
    chance: float
    demand: float
    stands: bool = False
    can_be_hit: bool = True  # false for someone who walks on only once the robot has left their way


class Forecast:
    """The circles that cover the obstacles in each future, at those of TIMES at which the robot could be near them.

    `passage` is the direction of the passage that the robot is in, or 0 in the open.
    """

    def __init__(
        self, obstacles: Sequence[DynamicObstacle], shape: Shape, top_speed: float, passage: complex = 0j
    ) -> None:
        self._shape, self.passage = shape, passage
        futures = [future for each in obstacles for future in _futures(each, passage)]
        columns = np.array(futures, complex).reshape(-1, len(_Future._fields)).T[..., None]
        starts, velocities = columns[:2]
        radii, of_place, of_velocity, chances, demands, stands, can_be_hit = columns[2:].real
        places = starts + velocities * TIMES
        spreads = np.sqrt(_LEAST_SPREAD**2 + of_place + of_velocity * (_UNFORESEEN * TIMES) ** 2)
        # A wide Gaussian has most of its mass on either side of the robot.
        weights = STEP * chances / np.hypot(1.0, spreads / (shape.half_width + radii))
        near = np.abs(places) < shape.radius + top_speed * TIMES + radii + _HEADWAY.gap + spreads
        circles, self._steps = near.nonzero()
        self._places, self._spreads, self._radii = places[near], spreads[near], radii[circles, 0]
        self._paces = np.abs(velocities[circles, 0])
        self._firsts = circles.searchsorted(circles)  # for each entry, the first one of the same circle
        lasting = STEP * np.maximum(chances, _IN_THE_WAY) * _LASTING_DISCOUNT
        self._harm_weights = (can_be_hit * weights * np.where(stands, _LASTING_DISCOUNT, _HARM_DISCOUNT))[near]
        self._headway_weights = (can_be_hit * np.where(stands, lasting, weights * _HEADWAY_DISCOUNT))[near]
        self._blocking_weights = (weights * demands * _BLOCKING_DISCOUNT)[near]
        self._standing = [each for each in futures if each.stands]
        meetings = ((each, _time_to_meet(each, top_speed)) for each in futures if _is_ahead(each, passage))
        self._oncoming = [(each, min(time - _IN_TIME, TIMES[-1])) for each, time in meetings if time < _EARLY]

    def __bool__(self) -> bool:
        return bool(len(self._steps) or self._oncoming)

    def risk(self, rollouts: Rollouts) -> Array:
        """The cost of each rollout."""
        shape, steps = self._shape, self._steps
        speeds, turn_rates = rollouts.speeds[:, steps], rollouts.turn_rates[:, steps]
        local = (self._places - rollouts.places[:, steps]) * np.exp(-1j * rollouts.yaws)[:, steps]
        # The outline counts as its bounding box, whose nearest point is simple to find.
        x, y = (clip(part(local), part(shape.corners).min(), part(shape.corners).max()) for part in (np.real, np.imag))
        outwards = local - (x + 1j * y)
        distances = np.abs(outwards) + 1e-9
        gaps, ahead = distances - shape.rounding - self._radii, np.sign(speeds) * local.real
        # A robot that turns away from someone closes on them fastest as the step begins.
        before = np.sign(speeds) * (local * np.exp(1j * STEP * turn_rates)).real
        towards = clip((np.maximum(ahead, before) + self._spreads) / (np.abs(local) + 1e-9), 0.0, 1.0)
        swing = turn_rates * (x * outwards.imag - y * outwards.real) / distances
        closing = np.abs(speeds) * towards + np.maximum(swing, 0.0)
        off_course = np.maximum(np.abs(local.imag) - shape.half_width + _HEADWAY.gap, ahead - shape.front) - self._radii

        harm = _CONTACT.cost(gaps, self._spreads) * closing * clip(self._paces, _STEADY, 1.0)
        harm += _CLOSING.cost(gaps, self._spreads) * np.maximum(closing - CREEP, 0.0)
        headway = _HEADWAY.cost(off_course, self._spreads) * np.abs(speeds) * (ahead > 0)
        blocking = _BLOCKING.cost(gaps, np.hypot(self._spreads, _WEAVING))
        # Nobody walks through the robot, so they cannot be met again on its other side.
        overlaps = (distances < shape.rounding + 1e-6) & (self._paces > 0)
        earlier = overlaps.cumsum(axis=1) - overlaps
        possible = earlier == earlier[:, self._firsts]
        costs = (harm * possible) @ self._harm_weights + (headway * possible) @ self._headway_weights
        return costs + blocking @ self._blocking_weights + self._cost_in_a_passage(rollouts.places)

    def _cost_in_a_passage(self, places: Array) -> Array:
        """In a passage, whoever comes cannot walk round the robot. So it must have left their line before they meet."""
        costs = np.zeros(len(places))
        for each, by_then in self._oncoming:
            aside = np.abs(((places[:, by_then <= TIMES] - each.place) * abs(each.velocity) / each.velocity).imag)
            gaps = aside - each.radius - self._shape.half_width
            costs += each.chance * _ON_THEIR_LINE.cost(gaps, _WEAVING).mean(axis=1)
        return costs

    def is_taken(self, place: complex) -> bool:
        """Whether someone stands where the robot would stand."""
        return any(abs(each.place - place) < each.radius + self._shape.half_width for each in self._standing)

    def obstruction(self, paths: Sequence[Path]) -> Array:
        """The cost of each path, if someone stands on it: the robot will have to get round them later."""
        places, costs = np.array([each.places for each in paths]), np.zeros(len(paths))
        for each in self._standing:
            gaps = np.abs(places - each.place).min(axis=1) - each.radius - self._shape.half_width
            costs = np.maximum(costs, each.chance * _PERSON_ON_PATH.cost(gaps, _LEAST_SPREAD))
        return costs


def _is_ahead(future: _Future, passage: complex) -> bool:
    """A robot that has turned round to leave a passage does not meet whoever walks behind it."""
    return (future.place * passage.conjugate()).real > 0


def _time_to_meet(future: _Future, top_speed: float) -> float:
    """If the robot drives towards them; infinite unless they come."""
    comes = (future.velocity * future.place.conjugate()).real < 0
    return abs(future.place) / (abs(future.velocity) + top_speed) if comes else math.inf


def _futures(obstacle: DynamicObstacle, passage: complex) -> list[_Future]:
    """Someone who is held up sees the robot, and walks on only once it is out of their way."""

    def along_the_passage(vector: complex) -> complex:
        """Whoever walks roughly along it keeps to it."""
        along = (vector * passage.conjugate()).real
        return along * passage if abs(along) > _ROUGHLY * abs(vector) else vector

    core, (of_place, of_velocity) = obstacle.core, obstacle.variances
    chance = obstacle.p_exists * max(obstacle.p_moves, _SUSPECTED * obstacle.is_suspected) / math.sqrt(len(core))
    bulk, is_wide = obstacle.radius / BODY_RADIUS, bool(obstacle.axis) and not obstacle.has_vanished
    radius = obstacle.thickness + is_wide * _HIDDEN_SIDE
    velocity, course = along_the_passage(obstacle.velocity), along_the_passage(obstacle.course)
    stands = obstacle.stands or (obstacle.present and abs(velocity) < _HALTED)
    futures = [_Future(0j, velocity, radius, of_place, of_velocity, chance, bulk * abs(velocity), stands)]
    still = _Future(0j, 0j, radius, of_place, 0.0, chance * _STOPS, 0.0)
    if abs(velocity) < _SETTING_OFF / 2 and course and not obstacle.has_vanished:
        sets_off = still._replace(velocity=_SETTING_OFF * course / abs(course), can_be_hit=False)
        futures.append(sets_off._replace(chance=chance * _WALKS_ON, demand=bulk * _SETTING_OFF))
    elif velocity:
        futures.append(still)
    elif of_velocity and not obstacle.id:  # it has only just come into view, and may be overtaking the robot
        cuts_in = _OVERTAKING * cmath.rect(1.0, cmath.phase(_CUTTING_IN - obstacle.place))
        futures.append(still._replace(velocity=cuts_in, chance=chance))
    return [future._replace(place=place) for future in futures for place in core]
