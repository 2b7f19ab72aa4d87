"""Measures how far remembered points have drifted from the walls that a scan shows."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ...geometry import Array, as_points
from ..sources.view import View
from .matching import robust_step, sample_surfaces, slopes_of

_DRIFT = 0.05  # metres
_SAMPLES = 200
_SHIFT = np.diag([0.005, 0.005, 1e-4]) ** 2  # from one scan to the next, as a covariance of x, y and yaw


def drift_correction(points: Array, view: View) -> complex:
    """The small shift that lays `points` on the walls of `view`. All are complex numbers in the base frame."""
    walls, normals = sample_surfaces(view, _SAMPLES)
    if not len(points) or not len(walls):
        return 0j
    distances, nearest = cKDTree(as_points(walls)).query(as_points(points))
    points, nearest = points[distances < _DRIFT], nearest[distances < _DRIFT]
    errors = ((walls[nearest] - points) * normals[nearest].conj()).real
    variance = np.full(len(points), (view.noise + _DRIFT / 5) ** 2)
    x, y, _ = robust_step(slopes_of(points, normals[nearest]), errors, variance, _SHIFT)[0]
    return complex(x, y)
