"""One thing that the lasers follow: a Gaussian over its place and velocity, its extent, and two chances."""

from __future__ import annotations

import cmath
import math
from collections import deque

import numpy as np

from ...geometry import Pose
from ..free_space import FreeSpace
from .clusters import PLACING_ERROR, WIDEST_PERSON, Cluster
from .dynamic_obstacle import BODY_RADIUS, DynamicObstacle
from .kalman import Gaussian
from .motion_evidence import LEGS_PRIOR, MOVED_PRIOR, STATIC_PRIOR, Measurement, MotionEvidence

MAX_DROPOUT = 0.25  # seconds for which a leg may give no echo
LEG_WIDTH = 0.28  # metres at most, of one leg or of two that have merged
THICKEST_LEG = 0.2  # metres, of a leg that stands apart from the other
LEG_ERROR = 0.15  # metres, as the standard deviation of a place from one leg
_BODY_ERROR = 0.06  # the same from a torso or both legs
_FIRST_SPEED = 1.0  # m/s, as a standard deviation
_LONG_GAP = 0.6  # seconds out of sight, after which its velocity is learnt anew
_PAUSE = 1.2  # seconds after which something stands, if it has stayed within LEG_ERROR
_COURSE = 0.8  # metres over which a course is taken
_TRAIL = 40  # places that are kept, to be erased from the local map if it turns out to move
_AVERAGED = 6  # scans, for the extent
_DETECTION = 0.4  # the probability of detection, if a scan sees the predicted place free; low, as that may be wrong
_STEPS_ON = 0.7  # metres that someone goes on, if they stop as they leave the view
_STOPS = 0.15  # the chance that they do
_CLOSE = 0.8  # metres from the laser, within which one leg may be seen while the other is too near
_OTHER_LEG = 0.2 * np.exp(1j * np.arange(12) * math.tau / 12)  # from one leg of someone who stands
_STAY = 8.0  # seconds for which a hidden thing stays, on average


def _hidden_leg(leg: complex, laser: complex, time: float, free_space: FreeSpace) -> complex:
    """The place nearest to the laser at which this scan may have missed the other leg; or `leg`, if none is nearer."""
    places = leg + _OTHER_LEG
    places = np.append(leg, places[free_space.last_free(places) < time])
    return complex(places[np.abs(places - laser).argmin()])


class Track:
    """`state` holds for the time `seen_at`, when it was last seen in the clusters `parts`.

    `width`, `chord`, `bulge` and `whole` are running means of those. `trail` holds its last places and their times.
    """

    def __init__(self, first: Measurement, prior: float) -> None:
        cluster = first.cluster
        self.state = Gaussian(cluster.centre, 0j, LEG_ERROR**2, 0.0, _FIRST_SPEED**2)
        self.motion, self.existence = MotionEvidence(first, prior), 0.5
        self.id, self.born, self.seen_at, self.scans = 0, first.time, first.time, 1
        self.parts, self.trail = [cluster], deque([(cluster.centre, first.time)], _TRAIL)
        self.width, self.chord, self.whole = cluster.width, cluster.chord, float(cluster.whole)
        self.bulge, self.course, self.stance = cluster.bulge, 0j, 0j
        self.paired_at, self._measured = -math.inf, cluster.centre
        self.is_a_leg = False  # it has looked like one in a busy place
        self.may_be_a_person = False  # among people, it has turned up on floor that was free, or beside another leg
        self._rest, self._rest_scans, self._missed_at = (cluster.centre, first.time), 1, first.time

    @property
    def has_moved(self) -> bool:
        return self.motion.has_moved

    @property
    def p_moves(self) -> float:
        return 1 / (1 + math.exp(-self.motion.log_odds))

    @property
    def stands(self) -> bool:
        return self.seen_at > self._rest[1] + _PAUSE or (bool(self.stance) and not self.has_moved)

    @property
    def is_wide(self) -> bool:
        """Whether it is wider than a person."""
        return self.width > 2 * BODY_RADIUS + PLACING_ERROR

    @property
    def is_one_leg(self) -> bool:
        return len(self.parts) == 1 and self.parts[0].width < LEG_WIDTH

    @property
    def radius(self) -> float:
        return max(BODY_RADIUS, self.width / 2, abs(self.stance) + self.width / 2)

    def state_at(self, time: float) -> Gaussian:
        """What stands is placed by all the scans of its rest, and stays there while it is hidden."""
        if self.stands:
            return Gaussian(self.state.place, 0j, self.state.place_variance / self._rest_scans)
        return self.state.predicted(max(time - self.seen_at, 0.0))

    def update(self, parts: list[Cluster], laser: Pose, time: float, drift: float, free_space: FreeSpace) -> None:
        is_partly_hidden = all(not each.whole and abs(each.centre - self.state.place) < self.radius for each in parts)
        if self.has_moved and self.stands and is_partly_hidden:
            self.stay(time)  # the middle of what is left in view is not theirs
            return
        if self.has_moved and len(parts) == 1:
            parts = [parts[0].completed(self.width)]
        came_from, widest = self.state.place - self.course, max(parts, key=lambda each: each.width)
        measured = sum(each.centre * each.width for each in parts) / sum(each.width for each in parts)
        if self.has_moved and len(parts) == 1 and widest.width < THICKEST_LEG and abs(measured - laser.place) < _CLOSE:
            measured = (measured + _hidden_leg(measured, laser.place, time, free_space)) / 2
        self.parts, self.scans, self.existence = parts, self.scans + 1, self.existence ** (1 - _DETECTION)
        error = LEG_ERROR if self.is_one_leg else max(_BODY_ERROR, _BODY_ERROR * 2 * self.width / WIDEST_PERSON)
        self.state = self.state.predicted(max(time - self.seen_at, 0.0)).corrected(measured, error**2)
        if self.has_moved and time > self.seen_at + _LONG_GAP:  # it may be someone else, who goes another way
            self.state = Gaussian(self.state.place, self.state.velocity, error**2, 0.0, _FIRST_SPEED**2)
        self.seen_at = self._missed_at = max(time, self.seen_at)
        self._measured = measured
        place = self.state.place
        self.course = (place - came_from) * _COURSE / max(abs(place - came_from), _COURSE)
        self.trail.append((place, time))
        share = 1 / min(self.scans, _AVERAGED)
        self.width += share * (widest.width - self.width)
        self.chord += share * (widest.chord - self.chord)
        self.bulge += share * (widest.bulge - self.bulge)
        self.whole += share * (widest.whole - self.whole)
        walks = not self.stands and abs(self.state.velocity) > 2 * LEG_ERROR / _PAUSE
        self._rest_scans += 1
        if walks or abs(place - self._rest[0]) > LEG_ERROR:
            self._rest, self._rest_scans = (place, time), 1
        body = widest._replace(centre=measured, novelty=max(each.novelty for each in parts))
        self.motion.weigh(Measurement(body, laser, time, drift), free_space)

    def pair_with(self, other: Track, number: int) -> None:
        """From now on it stands for both legs of someone who stands."""
        self.stance, self.paired_at = (self.state.place - other.state.place) / 2, self.seen_at
        self.state, self.parts = self.state._replace(place=self.state.place - self.stance), self.parts + other.parts
        self.id = number
        self.motion.looks_like(LEGS_PRIOR, self.state.place)

    def resume(self, lost: DynamicObstacle) -> None:
        """It is someone whose track was lost."""
        self.id, self.course = lost.id, lost.course
        self.motion.looks_like(MOVED_PRIOR, self.state.place)

    def unpair(self) -> None:
        self.id, self.stance = 0, 0j
        self.motion.looks_like(STATIC_PRIOR, self.state.place)

    def miss(self, time: float, is_free: bool) -> None:
        """A scan has not shown it. Its expected place `is_free`, or else is hidden."""
        existence = self.existence * math.exp(-abs(time - self._missed_at) / _STAY)
        detection, self._missed_at = _DETECTION * is_free, time
        self.existence = existence * (1 - detection) / (1 - existence * detection)

    def stay(self, time: float) -> None:
        """It is still where it was last seen."""
        self.state, self.seen_at, self._missed_at = self.state._replace(velocity=0j), time, time

    def as_obstacle(self, time: float, present: bool) -> DynamicObstacle:
        state, radius, axis = self.state_at(time), self.radius, 0j
        if self.is_wide:  # the capsule must hold a box's corners, also the one that points at the laser
            axis = self.chord / 2 * (1 - 2 * PLACING_ERROR / self.width)
            radius = abs(axis) + BODY_RADIUS + PLACING_ERROR + max(self.bulge, 0.0)
        return DynamicObstacle(
            id=self.id,
            place=state.place,
            velocity=state.velocity,
            variances=(state.place_variance, state.velocity_variance),
            radius=radius,
            axis=axis,
            p_exists=self.existence,
            p_moves=self.p_moves,
            has_moved=self.has_moved,
            stands=self.stands,
            stood_for=self.stands * (time - self._rest[1]),
            present=present,
            course=self.course if self.has_moved else 0j,
            stance=self.stance,
            to_measured=(self._measured - state.place) * (self.has_moved and time < self.seen_at + _LONG_GAP),
        )

    def as_stopped(self) -> DynamicObstacle:
        """A capsule that holds the places at which it may have stopped, within a step or two of where it was seen."""
        last = self.as_obstacle(self.seen_at, present=False)
        axis = _STEPS_ON / 2 * cmath.rect(1.0, cmath.phase(self.course))
        return last._replace(
            place=last.place + axis,
            velocity=0j,
            variances=(_BODY_ERROR**2, 0.0),
            radius=abs(axis) + last.thickness + LEG_ERROR,
            axis=axis,
            p_exists=_STOPS,
            has_vanished=True,
        )
