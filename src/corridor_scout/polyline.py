"""Paths as (n, 2) arrays of points, addressed by the distance along them."""

from __future__ import annotations

import numpy as np

from .geometry import Array, clip, norms


def stations(path: Array) -> Array:
    """The distance along the path to each of its points."""
    return np.concatenate([[0.0], np.cumsum(norms(path[1:] - path[:-1]))])


def sample(path: Array, at: Array) -> Array:
    along = stations(path)
    return np.array([np.interp(at, along, path[:, 0]), np.interp(at, along, path[:, 1])]).T


def resample(path: Array, spacing: float) -> Array:
    """The same path in at least three evenly spaced points."""
    length = stations(path)[-1]
    return sample(path, np.linspace(0.0, length, max(3, int(length / spacing + 0.5) + 1)))


def tangents(path: Array) -> Array:
    steps = np.concatenate([path[1:2] - path[:1], path[2:] - path[:-2], path[-1:] - path[-2:-1]])
    return steps / np.maximum(norms(steps), 1e-12)[:, None]


def normals(path: Array) -> Array:
    """Unit vectors to the left of the path."""
    return tangents(path)[:, ::-1] * (-1.0, 1.0)


def nearest_index(path: Array, point: Array) -> float:
    """Of the place on the path that is nearest to `point`, with a fraction. The points may have any dimension."""
    steps, offsets = path[1:] - path[:-1], point - path[:-1]
    shares = clip((offsets * steps).sum(axis=1) / np.maximum((steps * steps).sum(axis=1), 1e-18), 0.0, 1.0)
    nearest = int(((offsets - shares[:, None] * steps) ** 2).sum(axis=1).argmin())
    return nearest + float(shares[nearest])


def project(path: Array, point: Array) -> float:
    """The distance along the path to its point nearest to `point`."""
    return float(np.interp(nearest_index(path, point), np.arange(len(path)), stations(path)))
