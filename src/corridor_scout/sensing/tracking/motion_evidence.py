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
from .clusters import PLACING_ERROR, Cluster

# Log-odds:
FURNITURE = -4.5  # the prior of anything, and the least that evidence can make of it
LOOKS_ALIVE = -0.6  # the prior of two legs; and among people, of one leg or a newcomer
_CONFIRMED = 3.0  # from here on it has moved, until the odds are even again
_STEP = 2.6  # for a step that the free space bears out, and against one that it does not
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
        self.log_odds, self.has_moved = prior, False
        self._counted, self._home, self._furthest = first, first.cluster.centre, PLACING_ERROR / 2
        self._past = deque([first], _REMEMBERED)

    def weigh(self, now: Measurement, free_space: FreeSpace) -> None:
        """A step counts if it leads further from where the thing last stood, as the jitter of a cluster does not."""
        distance, duration = abs(now.cluster.centre - self._home), now.time - self._past[-1].time
        if distance > self._furthest + PLACING_ERROR / 2:
            is_real = (now.cluster.is_new or self._has_vacated(free_space)) and not _is_reflection(self._counted, now)
            if is_real or distance > self._furthest + 3 * PLACING_ERROR:
                self._add(_STEP if is_real else -_STEP / (1 + self.has_moved))
                self._counted, self._furthest = now, distance
        elif distance < self._furthest - 3 * PLACING_ERROR:  # it has turned back
            self._home, self._furthest = now.cluster.centre, PLACING_ERROR / 2
        self._add(-_STILLNESS * duration * min((_CLOSE / abs(now.cluster.centre - now.laser)) ** 2, 1.0))
        self._past.append(now)

    def _add(self, evidence: float) -> None:
        self.log_odds = clamp(self.log_odds + evidence, FURNITURE, 4 * _CONFIRMED)
        self.has_moved = self.log_odds > (0.0 if self.has_moved else _CONFIRMED)

    def _has_vacated(self, free_space: FreeSpace) -> bool:
        """Whether some place where it was has been seen free since. Each such place counts once."""
        places, times = zip(*((each.cluster.surface, each.time if each.cluster.is_fresh else math.inf) for each in self._past))
        vacated = np.flatnonzero(free_space.last_free(np.array(places), PLACING_ERROR) > np.array(times))
        for _ in range(vacated[-1] + 1 if len(vacated) else 0):
            self._past.popleft()
        return bool(len(vacated))


def _is_reflection(then: Measurement, now: Measurement) -> bool:
    """Glass reflects only the beams that meet it squarely, so that spot slides along with the laser.

    So does someone who walks beside the robot, but they are not flat.
    """
    shift = now.cluster.centre - then.cluster.centre
    if now.cluster.bulge > _FLAT or not shift:
        return False
    aspect = (now.cluster.centre - now.laser) / shift
    return abs(aspect.real) < _SQUARE * abs(aspect) and abs(((now.laser - then.laser) / shift).real - 1) < 0.5
