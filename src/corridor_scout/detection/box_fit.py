"""The rival of a circle: two walls at a right angle, of which one may be missing."""

from __future__ import annotations

import numpy as np

from ..geometry import Array, spans
from .sweep import GRAZING, Sweep

_EITHER_FACE = np.array([[-0.5], [0.5]])


def box_misfit(sweep: Sweep, first: Array, last: Array) -> Array:
    """Chi-squared of the best corner through each piece, trying every beam as the last of its first face.

    For centred complex points z, a line of direction d leaves (sum |z|^2 - Re(sum z^2 / d^2)) / 2. A right angle
    turns d^2 into -d^2, so both faces share one best direction, and running sums give it for all splits at once.
    """
    count = last - first + 1
    beam, piece, start = spans(first, count)
    ray = sweep.rays[beam].conj()
    anchor = sweep.points[first][piece]
    z = sweep.points[beam] - anchor
    running = np.zeros((4, len(z) + 1), complex)
    running[0, 1:], running[1, 1:], running[2, 1:], running[3, 1:] = 1, z, z * z, z * z.conj()
    running.cumsum(axis=1, out=running)
    faces = np.empty((4, 2, len(z)), complex)
    np.subtract(running[:, 1:], running.take(start[piece], axis=1), out=faces[:, 0])
    np.subtract(running.take((start + count)[piece], axis=1), running[:, 1:], out=faces[:, 1])
    size = faces[0].real
    mean = faces[1] / np.maximum(size, 1)
    skew, spread = faces[2] - faces[1] * mean, (faces[3] - faces[1] * mean.conj()).real

    # Noise lies along the beam, so a face seen at a slant scatters less about its line.
    direction = skew[0] - skew[1] + 1e-18
    slant = (direction / np.abs(direction) * ray * ray).real
    weight = 1 / (slant * _EITHER_FACE + (0.5 + GRAZING))
    direction = weight[0] * skew[0] - weight[1] * skew[1] + 1e-18
    spread, strength = weight * spread, np.abs(direction)
    misfit = (spread[0] + spread[1] - strength) / 2

    # The faces must meet between this beam and the next.
    along = np.sqrt(direction / strength)
    corner = anchor + mean[0] + along * ((mean[1] - mean[0]) * along.conj()).real
    half = sweep.spacing[beam] / 2
    astray = np.maximum(np.abs((corner * ray).imag - half) - half, 0.0) * (size[1] > 0.5)
    return np.minimum.reduceat(misfit + astray**2, start) / sweep.noise[first] ** 2
