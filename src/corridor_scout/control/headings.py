"""How far a disc can go in a straight line, for many headings at once."""

from __future__ import annotations

import numpy as np

from ..geometry import Array, as_complex, as_points, directions, first_of_each


def free_distances(headings: Array, points: Array, clearance: float, horizon: float) -> Array:
    """Up to `horizon`, keeping `clearance` from every point. A point that is nearer already only bars approaching it.

    Leading axes of `headings` (..., h) and `points` (..., p, 2) run over several starts.
    """
    points = points.astype(np.float32)
    along = directions(headings).astype(np.float32) @ points.swapaxes(-1, -2)
    inside = along * along
    inside += (clearance**2 - points[..., 0] ** 2 - points[..., 1] ** 2)[..., None, :]
    misses = np.minimum(inside, along) <= 0
    along -= np.sqrt(np.abs(inside, out=inside), out=inside)
    np.putmask(along, misses, horizon)
    return np.maximum(along.min(axis=-1, initial=horizon), 0.0)


def nearest_per_sector(points: Array, sectors: int) -> Array:
    """Thins points to the nearest in each sector around the base, so that later work is the same for every laser."""
    places = as_complex(points)
    places = places[np.abs(places).argsort()]
    return as_points(places[first_of_each((np.angle(places) * (sectors / (2 * np.pi)) + sectors).astype(np.int16))])
