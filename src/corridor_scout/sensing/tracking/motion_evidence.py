"""Whether a tracked thing can move: a binary Bayes filter in log-odds (Probabilistic Robotics, section 4.2).

The visible part of a wall slides along too, so a change of place proves nothing by itself. It counts only if the thing
now stands on floor that was free, or if the floor on which it stood has become free.

Two such steps prove a move, which takes 20 to 30 cm; wide or far things need more. Standing still counts against it.
So two posts that look like legs are published for 10 s of watching from close by, or for 27 s if a static map does not
show them, and the robot treats them as a person for about 40 s, or for longer if someone has lately moved nearby.
"""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from ...geometry import Pose, clamp, wrap
from ..free_space import FreeSpace
from .clusters import PLACING_ERROR, WIDEST_PERSON, Cluster, placing_error

# Log-odds:
STATIC_PRIOR = -4.5  # the prior of anything, and the least that evidence can make of it
NEWCOMER_PRIOR = -3.2  # the prior of something small that turns up among people
LEGS_PRIOR = -0.6  # the prior of a pair of legs
MOVED_PRIOR = 6.0  # the prior of what turns up where a walker has vanished
_CONFIRMED = 2.0  # from here on it has moved, until the odds are even again
_CERTAIN = 8.0  # the upper limit; the evidence of steps decays by 1 a second until then, or until it has gone _PROVED
_STEP = 3.8  # added for a step that the free space confirms, and subtracted for one on to an occupied place
_STILLNESS = 0.08  # against each second in which it stands close by: people seldom stand still for long

_LONG_STEP = 3 * PLACING_ERROR  # metres, which no jitter explains
_PROVED = 1.0  # metres from where it began, which no chance explains
_ROLLING = 0.7  # metres of width, which a walker and their stride do not reach
_CLOSE = 3.0  # metres; from further away, someone could shift their feet unnoticed
_ON_BOARD = 0.45  # metres; what is nearer may be a part of the robot
_FAR = 5.0  # metres; from further away, a laser that sways meets things at other heights in each scan
_REMEMBERED = 20  # scans, in which a slow walker leaves their place
_SURE_BEAMS = 5  # fewer may be mixed pixels between an edge and its background
_SQUARE = 0.3  # radians from a pane's normal, within which it reflects
_FLAT = 0.04  # metres by which noise may make a pane bulge


class Measurement(NamedTuple):
    """`drift` is the odometry's error, as a share of the way that the laser comes and of its turn."""

    cluster: Cluster
    laser: Pose
    time: float
    drift: float

    @property
    def ray(self) -> complex:
        return self.cluster.centre - self.laser.place


class MotionEvidence:
    def __init__(self, first: Measurement, prior: float) -> None:
        self._stillness = 0.0  # the evidence that standing has given
        self._unproved = _STEP / 2 * first.cluster.novelty * _weight_of(first.cluster)  # that which may fade
        self.log_odds, self.has_moved = prior + self._unproved, False
        self._counted, self._home, self._furthest = first, first.cluster.centre, 0.0
        self._past, self._vacated_at = deque([first], _REMEMBERED), -math.inf

    def looks_like(self, prior: float, place: complex) -> None:
        """Starts again from another prior, at `place`. It keeps the evidence from the time that it has stood."""
        self._add(prior - self._stillness + self._unproved - self.log_odds)
        self._counted = self._counted._replace(cluster=self._counted.cluster._replace(centre=place))

    def weigh(self, now: Measurement, free_space: FreeSpace) -> None:
        """Adds one scan: the time that has passed, and the step from the place that was last counted."""
        from_home = abs(now.cluster.centre - self._home)
        self._furthest = max(self._furthest, from_home)
        self._weigh_time(now, max(now.time - self._past[-1].time, 0.0))
        is_long = abs(now.cluster.centre - self._counted.cluster.centre) > _LONG_STEP
        # A short step counts only if it leads away from where the thing began, as jitter does not.
        if is_long or from_home > abs(self._counted.cluster.centre - self._home) + PLACING_ERROR / 2:
            self._weigh_step(now, is_long, free_space)
        self._past.append(now)

    def _weigh_time(self, now: Measurement, duration: float) -> None:
        stillness = _STILLNESS * duration * min((_CLOSE / abs(now.ray)) ** 2, 1.0)
        faded = clamp(self._unproved, 0.0, duration)
        self._stillness, self._unproved = self._stillness + stillness, self._unproved - faded
        # On cells that have long been occupied, the track has jumped to a static thing, or is a parked bed.
        is_astray = self.has_moved and not now.cluster.is_fresh and self._furthest > _LONG_STEP
        self._add(-stillness - faded - is_astray * duration * 2 * _STEP)

    def _weigh_step(self, now: Measurement, is_long: bool, free_space: FreeSpace) -> None:
        weight = _weight_of_step(self._counted, now) if _exceeds_drift(self._past[0], now) else 0.0
        support = weight * self._support(now, free_space) if weight else 0.0
        if support:
            self._unproved += _STEP * support
            self._add(_STEP * support)
        elif is_long and not (weight and now.cluster.is_fresh):
            self._add(-_STEP / 2 if self.has_moved else -_STEP)
        else:  # the free space says nothing yet
            return
        self._counted = now

    def _add(self, evidence: float) -> None:
        self.log_odds = clamp(self.log_odds + evidence, STATIC_PRIOR, _CERTAIN)
        self.has_moved = self.log_odds > (0.0 if self.has_moved else _CONFIRMED)
        if self.log_odds == _CERTAIN or (self.has_moved and self._furthest > _PROVED):
            self._unproved = 0.0

    def _support(self, now: Measurement, free_space: FreeSpace) -> float:
        """Returns 0 to 1. The new place must have been free, or an old one must be free now.

        A thing that moves along its own length must meet both conditions.
        """
        first, error = self._past[0], placing_error(np.abs(now.ray))
        past = [each for each in self._past if each.cluster.is_fresh or self.has_moved] or [first]
        places, times = np.array([each.cluster.surface for each in past]), np.array([each.time for each in past])
        if (free_space.last_hit(places) >= self._past[-1].time).all():
            ends = first.cluster.surface + first.cluster.chord * np.array([-0.5, 0.5])
            return min(now.cluster.novelty, float(free_space.evidence_free(ends, error, first.time).max()))
        vacated = (
            free_space.evidence_free(places, error, times)
            * (times > self._vacated_at)
            * (past[0].cluster.is_fresh or self.has_moved)
        )
        self._vacated_at = times[vacated > 0].max(initial=self._vacated_at)  # each place counts once
        return max(now.cluster.novelty, min(float(vacated.sum()), 1.0))


def _exceeds_drift(then: Measurement, now: Measurement) -> bool:
    """Whether it has moved by more than the error of the odometry could make it seem to."""
    swing = abs(wrap(now.laser.yaw - then.laser.yaw) * now.ray)
    drift = now.drift * (now.laser.distance(then.laser) + swing)
    return abs(now.cluster.centre - then.cluster.centre) > PLACING_ERROR + drift


def _rolls_in(cluster: Cluster) -> bool:
    """Whether it is wider than a person, and has come on to floor that was free."""
    return cluster.width > _ROLLING and cluster.is_fresh and cluster.novelty == 1


def _weight_of(cluster: Cluster) -> float:
    """Few wide things move, unless they have come on to free floor. A cluster of very few beams may be false."""
    usual = WIDEST_PERSON * (1.0 if _rolls_in(cluster) else 0.5)
    return min(usual / cluster.width, (cluster.beams.stop - cluster.beams.start) / _SURE_BEAMS, 1.0)


def _weight_of_step(then: Measurement, now: Measurement) -> float:
    """From 0 to 1. A wall that comes into view grows by more than its middle moves, but not on to free floor."""
    shift, growth = abs(now.cluster.centre - then.cluster.centre), abs(now.cluster.width - then.cluster.width)
    if (growth > shift + PLACING_ERROR and not _rolls_in(now.cluster)) or _follows_the_laser(then, now):
        return 0.0
    return _weight_of(now.cluster) * min((_FAR / abs(now.ray)) ** 2, 1.0)


def _follows_the_laser(then: Measurement, now: Measurement) -> bool:
    """A part of the robot does. So do the spots at which a beam meets the floor, or glass squarely enough to reflect.

    Someone who walks beside the robot does too, but they are not that thin, that far or flat.
    """
    shift = now.cluster.centre - then.cluster.centre
    relative = now.laser.inverse().carry(now.cluster.centre) - then.laser.inverse().carry(then.cluster.centre)
    is_thin_or_far = now.cluster.width < PLACING_ERROR or abs(now.ray) > _CLOSE
    is_on_board = max(abs(then.ray), abs(now.ray)) < _ON_BOARD
    if not shift or is_on_board or (is_thin_or_far and abs(relative) < abs(shift) * 0.8):
        return True
    is_abeam = abs((now.ray / shift).real) < _SQUARE * abs(now.ray / shift)
    keeps_pace = abs(((now.laser.place - then.laser.place) / shift).real - 1) < 0.5
    return is_abeam and keeps_pace and now.cluster.bulge <= _FLAT
