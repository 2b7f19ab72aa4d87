"""The rival of a circle: two walls at a right angle, of which one may be missing."""

from __future__ import annotations

import numpy as np

from ..geometry import Array, spans
from .sweep import GRAZING, Sweep


def box_misfit(sweep: Sweep, first: Array, last: Array) -> Array:
    """Chi-squared of the best corner through each piece, trying every beam as the last of its first face.

    For centred complex points z, a line of direction d leaves (sum |z|^2 - Re(sum z^2 / d^2)) / 2. A right angle
    turns d^2 into -d^2, so both faces share one best direction, and running sums give it for all splits at once.
    """
    count = last - first + 1
    beam, piece = spans(first, count)
    start = np.cumsum(count) - count
    anchor = sweep.points[first][piece]
    z = sweep.points[beam] - anchor
    moments = np.array([np.ones_like(z), z, z * z, z * z.conj()])
    running = np.cumsum(moments, axis=1)
    before = running - (running - moments)[:, start][:, piece]
    faces = np.stack([before, before[:, start + count - 1][:, piece] - before], axis=1)
    size = faces[0].real
    mean = faces[1] / np.maximum(size, 1)
    skew, spread = faces[2] - faces[1] * mean, (faces[3] - faces[1] * mean.conj()).real

    # Noise lies along the beam, so a face seen at a slant scatters less about its line.
    direction = skew[0] - skew[1] + 1e-18
    slant = (direction / np.abs(direction) * sweep.rays[beam].conj() ** 2).real
    weight = 1 / (np.array([1 - slant, 1 + slant]) / 2 + GRAZING)
    direction = weight[0] * skew[0] - weight[1] * skew[1] + 1e-18
    misfit = ((weight * spread).sum(axis=0) - np.abs(direction)) / 2

    # The faces must meet between this beam and the next.
    along = np.sqrt(direction / np.abs(direction))
    corner = anchor + mean[0] + along * ((mean[1] - mean[0]) * along.conj()).real
    half = sweep.spacing[beam] / 2
    astray = np.maximum(np.abs((corner * sweep.rays[beam].conj()).imag - half) - half, 0.0) * (size[1] > 0.5)
    return np.minimum.reduceat(misfit + astray**2, start) / sweep.noise[first] ** 2
