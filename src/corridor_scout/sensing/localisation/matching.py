"""Lays a scan's surfaces on those of another scan or of a map: point to line, with outliers weighted down."""

from __future__ import annotations

from typing import NamedTuple

import cv2
import numpy as np

from ...geometry import Array, as_complex
from ..sources.view import View

_BASELINE = 0.08  # metres to each side of a point, over which its wall's direction is taken
_ROUGHNESS = 0.01  # metres by which a flat wall may bulge, beside the laser's noise
_LONGEST_STRIDE = 0.05  # metres that one beam counts for, when samples are spread along the walls


class Surfaces(NamedTuple):
    """Complex numbers. A normal faces the open side, and is 0 where the surface is not flat."""

    points: Array
    normals: Array


def extent(view: View) -> float:
    """The metres of surface that it shows."""
    return float(np.minimum(view.scan.step * view.scan.ranges[view.scan.hits], _LONGEST_STRIDE).sum())


def sample_surfaces(view: View, count: int) -> Surfaces:
    """Up to `count` of the view's points, spread evenly, so that a near wall does not outvote the rest of the room."""
    scan, points = view.scan, as_complex(view.points)
    if not len(points):
        return Surfaces(points, points)
    spacing, last = scan.step * scan.ranges[scan.hits], len(points) - 1
    along = np.minimum(spacing, _LONGEST_STRIDE).cumsum()
    index = np.diff((along * (count / along[-1])).astype(int), prepend=0).nonzero()[0]
    reach = (_BASELINE / spacing[index]).astype(int) + 1
    before, after = points[np.maximum(index - reach, 0)], points[np.minimum(index + reach, last)]
    points, chord = points[index], after - before
    normals = 1j * chord / (np.abs(chord) + 1e-9)
    flat = np.abs(((points - before) * normals.conj()).real) < 2 * view.noise + _ROUGHNESS
    flat &= np.abs(chord) < 16 * (_BASELINE + spacing[index])  # or it spans a depth edge
    return Surfaces(points, normals * flat)


def slopes_of(points: Array, normals: Array) -> Array:
    """(3, n): how far each point moves along its normal, for a unit of the frame's x, y and yaw."""
    return np.array([normals.real, normals.imag, (points.conj() * normals).imag])


def robust_step(slopes: Array, errors: Array, variance: Array, uncertainty: Array) -> tuple[Array, Array]:
    """The small motion that best undoes `errors`, and each one's weight from 0 to 1.

    `uncertainty` is the motion's covariance. An error that neither it nor `variance` explains is an outlier.
    """
    left, band, prior = errors, variance + (slopes * (uncertainty @ slopes)).sum(axis=0), cv2.invert(uncertainty)[1]
    for _ in range(2):
        weights = 1 / (1 + left * left / band) ** 2
        weighted = slopes * (weights / variance)
        change = cv2.solve(weighted @ slopes.T + prior, weighted @ errors[:, None])[1][:, 0]
        left, band = errors - change @ slopes, variance
    return change, 1 / (1 + left * left / variance) ** 2
