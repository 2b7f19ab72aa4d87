"""Whether a tracked thing can move: a binary Bayes filter in log-odds (Probabilistic Robotics, section 4.2).

The visible part of a wall slides along too, so a change of place proves nothing by itself. It counts only if the thing
now stands on floor that was free, or if the floor on which it stood has become free.
"""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from ...geometry import clamp
from ..free_space import FreeSpace
from .clusters import COMPACT, PLACING_ERROR, Cluster, placing_error

# Log-odds:
FURNITURE = -4.5  # the prior of anything, and the least that evidence can make of it
NEWCOMER = -3.2  # the prior of something small that turns up among people
TWO_LEGS = -0.6
_CONFIRMED = 2.3  # from here on it has moved, until the odds are even again
_STEP = 3.8  # for a step that the free space bears out, and against one that it does not
_STILLNESS = 0.08  # against each second in which it stands close by: people seldom stand still for long

_CLOSE = 3.0  # metres; from further away, someone could shift their feet unnoticed
_REMEMBERED = 20  # scans
_SQUARE = 0.3  # radians from a pane's normal, within which it reflects
_FLAT = 0.04  # metres by which noise may make a pane bulge


class Measurement(NamedTuple):
    cluster: Cluster
    laser: complex
    time: float


class MotionEvidence:
    def __init__(self, first: Measurement, prior: float) -> None:
        self.log_odds, self.has_moved, self._stillness = prior, False, 0.0
        self._counted, self._home, self._furthest = first, first.cluster.centre, PLACING_ERROR / 2
        self._past = deque([first], _REMEMBERED)

    def looks_like(self, prior: float) -> None:
        """Starts again from another prior. The time for which it has stood still counts."""
        self.log_odds = max(prior - self._stillness, FURNITURE)

    def weigh(self, now: Measurement, free_space: FreeSpace) -> None:
        """A step counts if it leads further from where the thing last stood, as the jitter of a cluster does not."""
        distance, duration = abs(now.cluster.centre - self._home), now.time - self._past[-1].time
        if distance > self._furthest + PLACING_ERROR / 2:
            evidence = self._support(now, free_space) * _rigidity(self._counted, now)
            if evidence or distance > self._furthest + 3 * PLACING_ERROR:
                self._add(_STEP * (evidence or -1 / (1 + self.has_moved)))
                self._counted, self._furthest = now, distance
        elif distance < self._furthest - 3 * PLACING_ERROR:  # it has turned back
            self._home, self._furthest = now.cluster.centre, PLACING_ERROR / 2
        stillness = _STILLNESS * duration * min((_CLOSE / abs(now.cluster.centre - now.laser)) ** 2, 1.0)
        self._stillness += stillness
        self._add(-stillness)
        self._past.append(now)

    def _add(self, evidence: float) -> None:
        self.log_odds = clamp(self.log_odds + evidence, FURNITURE, 4 * _CONFIRMED)
        self.has_moved = self.log_odds > (0.0 if self.has_moved else _CONFIRMED)

    def _support(self, now: Measurement, free_space: FreeSpace) -> float:
        """From 0 to 1. A thing that has left its place needs either sign. One that slides along itself needs both."""
        cluster, past = now.cluster, [each for each in self._past if each.cluster.is_fresh] or [self._past[0]]
        places, times = np.array([each.cluster.surface for each in past]), np.array([each.time for each in past])
        error = placing_error(np.abs(cluster.centre - now.laser))
        vacated = free_space.evidence_free(places, error, times) * past[0].cluster.is_fresh
        if (free_space.last_hit(places) < self._past[-1].time).any():
            if vacated.any():  # each such place counts once
                self._past = deque((each for each in self._past if each.time > times[vacated > 0][-1]), _REMEMBERED)
            return max(cluster.novelty, float(vacated.max()))
        then = self._past[0]
        ends = then.cluster.surface + then.cluster.chord * np.array([-0.5, 0.5])
        return min(cluster.novelty, float(free_space.evidence_free(ends, error, then.time).max()))


def _rigidity(then: Measurement, now: Measurement) -> float:
    """The weight of a step, from 0 to 1. A wall that comes into view grows by more than its middle moves."""
    shift, growth = abs(now.cluster.centre - then.cluster.centre), abs(now.cluster.width - then.cluster.width)
    if growth > shift + PLACING_ERROR or _is_reflection(then, now):
        return 0.0
    return min(COMPACT / 2 / now.cluster.width, 1.0)  # few wide things move


def _is_reflection(then: Measurement, now: Measurement) -> bool:
    """Glass reflects only the beams that meet it squarely, so that spot slides along with the laser.

    So does someone who walks beside the robot, but they are not flat.
    """
    shift = now.cluster.centre - then.cluster.centre
    if now.cluster.bulge > _FLAT or not shift:
        return False
    aspect = (now.cluster.centre - now.laser) / shift
    return abs(aspect.real) < _SQUARE * abs(aspect) and abs(((now.laser - then.laser) / shift).real - 1) < 0.5
