"""Points that hang together."""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from ..geometry import Array


def joined_to(places: Array, points: Array, gap: float) -> Array:
    """`places`, and the `points` that form one barrier with them: one that has no `gap`."""
    if not len(places):
        return places
    tree = cKDTree(np.vstack([places, points]))
    _, barriers = connected_components(tree.sparse_distance_matrix(tree, gap, output_type="coo_matrix"), directed=False)
    return tree.data[np.isin(barriers, barriers[: len(places)])]
