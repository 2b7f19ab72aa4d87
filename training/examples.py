"""What the score learns from one lesson: each circle's features, and the truth about it."""

from __future__ import annotations

import numpy as np

from benchmarks.scoring import MIN_BEAMS
from corridor_scout.detection.features import describe
from corridor_scout.detection.fusion import propose
from corridor_scout.detection.sweep import Sweep
from corridor_scout.geometry import Array

from .lessons import Lesson

_FAINT = 12  # one in so many cylinders with too few beams is learnt from: in real buildings, most such arcs are chance
_BORDERLINE = 0.07  # of the radius: a cylinder this far outside the range may be reported or not


def examples(lesson: Lesson) -> Array:
    """A row of features for each circle, and last of all whether it is right."""
    scan = lesson.scan
    sweep = Sweep(scan, lesson.low, lesson.high)
    if (proposed := propose(sweep)) is None:
        return np.empty((0, 0))
    circles, chosen = proposed
    lengths = np.diff(circles.ends[chosen])[:, 0]
    places = circles.centre[chosen] * np.exp(1j * sweep.laser.yaw) + complex(sweep.laser.x, sweep.laser.y)
    right, unsure = np.zeros((2, len(places)), bool)
    for x, y, radius in lesson.circles:
        local = (complex(x, y) - complex(*scan.origin)) * scan.rays.conj()
        beams = np.count_nonzero(np.abs(np.abs(np.fmin(scan.ranges, 1e3) - local) - radius) < 0.04 + radius / 4)
        counts = beams >= MIN_BEAMS or not lesson.exact or round(1e3 * x) % _FAINT == 0
        on_it = np.abs(places - complex(x, y)) < (
            min(lesson.reach, 0.6 * radius + 0.01) if lesson.exact else lesson.reach
        )
        if not lesson.exact and on_it.any():  # so loose a truth also takes in parts of the cylinder
            on_it &= lengths >= 0.8 * lengths[on_it].max()
        right |= on_it & (lesson.low <= radius <= lesson.high) & counts
        unsure |= on_it & ((1 - _BORDERLINE) * lesson.low <= radius <= (1 + _BORDERLINE) * lesson.high)
    return np.c_[describe(sweep, circles)[chosen], right][right | ~unsure].astype(np.float32)
