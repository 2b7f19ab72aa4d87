"""Measures the motion from one scan to a later one, by a step of point-to-line ICP."""

from __future__ import annotations

import cmath
from typing import NamedTuple

import numpy as np

from ...geometry import Array, Pose, as_complex
from ..sources.view import View
from .matching import robust_step, sample_surfaces, slopes_of

_SAMPLES = 60  # of the later scan's points
_KEY_SAMPLES = 200  # of the key scan's points, among which they find their partners
_FEWEST = 5  # points; fewer settle nothing
_PAIRING = 0.3  # metres between a point and its partner
_OUTLIER = 0.04  # the weight of a point that is two standard deviations off
_WALL_ERROR = 0.01  # metres, beside the laser's noise
_GRAZING = 0.2  # the least cosine between a beam and a normal, when that surface is measured
_SCENERY = 1.5  # metres of surface; less may be a few people, who walk
KEY_FIT = 0.7  # of a scan; if less fits the key scan, the scene has changed


class ScanMatch(NamedTuple):
    """`change` corrects the guess. `fit` is the share of the scan that then fits, over `length` metres of surface.

    `jacobian` is (3, n), for the points that fit: how far each leaves its surface for a unit of x, y and yaw.
    """

    change: Pose = Pose()
    fit: float = 0.0
    length: float = 0.0
    jacobian: Array = np.empty((3, 0))

    @property
    def is_trusted(self) -> bool:
        return self.fit >= KEY_FIT and self.length > _SCENERY


class KeyScan:
    def __init__(self, view: View) -> None:
        self._points, self._normals = points, _ = sample_surfaces(view, _KEY_SAMPLES)
        self._table = np.array([-2 * points.real, -2 * points.imag, np.abs(points) ** 2], np.float32)

    def match(self, view: View, guess: Pose, uncertainty: Array) -> ScanMatch:
        """Lays `view`, taken near `guess`, on this scan. `uncertainty` is the guess's deviation in x, y and yaw."""
        rotation, stride = cmath.rect(1.0, guess.yaw), len(view.points) // _SAMPLES + 1
        points = as_complex(view.points)[::stride]
        placed = points * rotation + complex(guess.x, guess.y)
        if min(len(points), len(self._points)) < _FEWEST:
            return ScanMatch(fit=float(len(points) < _FEWEST))
        nearest = (np.array([placed.real, placed.imag, np.ones(len(placed))], np.float32).T @ self._table).argmin(
            axis=1
        )
        offsets = self._points[nearest] - placed
        known = np.abs(offsets) < _PAIRING
        normals = self._normals[nearest] * known  # 0 leaves the point out
        paired = np.count_nonzero(normals)
        if paired < _FEWEST:
            return ScanMatch()
        variance = (view.noise + _WALL_ERROR + _WALL_ERROR / 2 * np.abs(points)) ** 2
        slopes, errors = slopes_of(points, normals / rotation), (offsets * normals.conj()).real
        change, weights = robust_step(slopes, errors, variance, np.diag(uncertainty**2))
        beams = (points - complex(*view.scan.origin)) * rotation
        facing = np.where(normals, np.abs((beams * normals.conj()).real) / np.abs(beams), 1.0)
        length = float((np.abs(beams) / np.maximum(facing, _GRAZING))[known].sum()) * stride * view.scan.step
        outliers = weights < _OUTLIER
        return ScanMatch(Pose(*change.tolist()), 1 - np.count_nonzero(outliers) / paired, length, slopes[:, ~outliers])
