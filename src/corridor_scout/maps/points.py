"""Sets of points, as rows of x and y."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..geometry import Array


def are_near(points: Array, others: Array, within: float) -> Array:
    """Which of `points` have one of the `others` nearer than `within`."""
    if not len(points) or not len(others):
        return np.zeros(len(points), bool)
    return cKDTree(others, balanced_tree=False).query(points, distance_upper_bound=within)[0] < within
