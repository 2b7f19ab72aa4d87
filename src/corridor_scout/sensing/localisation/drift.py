"""Measures how far remembered points have drifted from the walls that a scan shows."""

from __future__ import annotations

import numpy as np

from ...geometry import Array, Pose
from ..sources.laser_model import View
from .scan_matcher import ScanTarget, match, sample_surfaces

_DRIFT = 0.05  # metres at most; a point that is further from a wall belongs to something else
_PRIOR = np.diag([0.01, 0.01, 1e-4]) ** 2  # of x, y and yaw, from one scan to the next: a shift with no turn


def drift_correction(points: Array, view: View) -> complex:
    """The small shift that lays `points` on the walls of `view`. All are complex numbers in the base frame."""
    x, y, _ = match(sample_surfaces(view), ScanTarget(points, _DRIFT), Pose(), _PRIOR, iterations=1).pose
    return -complex(x, y)
