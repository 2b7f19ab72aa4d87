"""The one scan matcher: point-to-line ICP with a prior, and with robust weights.

It lays the surfaces of a scan on a target, which is an earlier scan or a map. Points and normals are complex numbers.
"""

from __future__ import annotations

import cmath
import math
from functools import lru_cache
from typing import Iterable, NamedTuple, Protocol

import cv2
import numpy as np

from ...geometry import Array, Pose, as_complex, as_points
from ...maps.grid import Grid
from ..sources.laser_model import View

MIN_STATIC_LENGTH = 1.0  # metres of surface; less may be a person or a trolley, and move
ROUGHNESS = 0.01  # metres by which a flat wall may bulge, beside the laser's noise
MAX_PAIR_DISTANCE = 0.3  # metres between a point and its partner in another scan, at most
LOOSE_PRIOR = np.diag([0.04, 0.04, 0.06]) ** 2  # of x, y and yaw, for a step that no wheels have measured
_SAMPLES = 80  # of a scan's points
_BASELINE = 0.08  # metres to each side of a point, over which its wall's direction is taken
_BEARING_ERROR = 0.005  # radians, by which a far point is less exact than a near one
_DEGENERATE = 0.03  # of the points: if no more face a direction, it is noise that does
_ITERATIONS = 3  # at most; each pairs the points anew


class Surfaces(NamedTuple):
    """Samples of a scan, each of which stands for `spacing` metres of surface. `noise` is the laser's.

    A normal faces the open side, and is 0 where the surface is not flat.
    """

    points: Array
    normals: Array
    spacing: float
    noise: float

    @property
    def length(self) -> float:
        return self.spacing * len(self.points)

    def where(self, chosen: Array) -> Surfaces:
        return self._replace(points=self.points[chosen], normals=self.normals[chosen])


@lru_cache(maxsize=4)
def sample_surfaces(view: View) -> Surfaces:
    """Spreads the samples evenly over the surfaces, so that a near wall does not outvote the rest of the room."""
    scan, points = view.scan, as_complex(view.points)
    if not len(points):
        return Surfaces(points, points, 0.0, view.noise)
    widths = scan.step * scan.ranges[scan.hits]
    along = np.minimum(widths, _BASELINE).cumsum()
    index = np.diff((along * (_SAMPLES / along[-1])).astype(int), prepend=0).nonzero()[0]
    reach = (_BASELINE / widths[index]).astype(int) + 1
    before, after = points[np.maximum(index - reach, 0)], points[np.minimum(index + reach, len(points) - 1)]
    points, chord = points[index], after - before
    normals = 1j * chord / (np.abs(chord) + 1e-9)
    flat = np.abs(((points - before) * normals.conj()).real) < 2 * view.noise + ROUGHNESS
    flat &= np.abs(chord) < 16 * (_BASELINE + widths[index])  # or it spans a depth edge
    return Surfaces(points, normals * flat, float(along[-1]) / len(points), view.noise)


class Target(Protocol):
    @property
    def error(self) -> float:
        """By how many metres its points may be off."""

    def pair(self, places: Array, normals: Array) -> tuple[Array, Array]:
        """The offset from each place to its partner, and whether it has one."""


class ScanTarget:
    """A `Target` that pairs each place with the nearest of `points`, if that is `within` so many metres."""

    error = ROUGHNESS

    def __init__(self, points: Array, within: float = MAX_PAIR_DISTANCE) -> None:
        self._points, self._within = points, within
        self._table = np.array([-2 * points.real, -2 * points.imag, np.abs(points) ** 2], np.float32)

    @classmethod
    def of(cls, view: View) -> ScanTarget:
        return cls(as_complex(view.points)[:: len(view.points) // (5 * _SAMPLES) + 1])

    def pair(self, places: Array, normals: Array) -> tuple[Array, Array]:
        if not len(self._points):
            return places, np.zeros(len(places), bool)
        # Each entry is a squared distance, less a term that is the same in its whole row.
        distances = np.array([places.real, places.imag, np.ones(len(places))], np.float32).T @ self._table
        offsets = self._points[distances.argmin(axis=1)] - places
        return offsets, np.abs(offsets) < self._within


class MappedWalls(NamedTuple):
    """A `Target` that pairs only what cannot be furniture: what lies on a wall, or up to `behind` metres behind one."""

    grid: Grid
    noise: float
    behind: float = 0.0

    @property
    def error(self) -> float:
        return self.grid.resolution

    def pair(self, places: Array, normals: Array) -> tuple[Array, Array]:
        walls, gate = self.grid.walls, 2 * (self.error + self.noise)
        partners = walls.partners(places, normals)
        offsets = walls.points[partners] - places
        across, along = as_points(offsets * normals.conj()).T
        is_behind = (across > 0) & (across < self.behind) & (np.abs(along) < gate)
        is_parallel = (walls.normals[partners] * normals.conj()).real > math.cos(math.pi / 4)
        return offsets, ((np.abs(offsets) < gate) | is_behind) & is_parallel


class Match(NamedTuple):
    """`pose` is the scan's in the target's frame, and `information` what the points say of its x, y and yaw.

    The rest are metres of flat surface: what has a partner, what lies on the target, and what of that faces along the
    robot's x axis, and so measures its advance.
    """

    pose: Pose
    information: Array
    paired: float
    support: float
    facing: float

    @property
    def is_trusted(self) -> bool:
        return self.support > max(MIN_STATIC_LENGTH, self.paired / 2)


def jacobian_of(arms: Array, normals: Array) -> Array:
    """(3, n): how far each point moves along its normal, for a unit of x, y and yaw."""
    return np.array([normals.real, normals.imag, (arms.conj() * normals).imag])


def match(surfaces: Surfaces, target: Target, guess: Pose, prior: Array, iterations: int = _ITERATIONS) -> Match:
    """Refines `guess`, whose covariance is `prior`. It is left unchanged along unobservable directions."""
    flat, pose = surfaces.where(surfaces.normals != 0), guess
    variance = (flat.noise + target.error + _BEARING_ERROR * np.abs(flat.points)) ** 2
    for _ in range(iterations):
        rotation = cmath.rect(1.0, pose.yaw)
        arms, normals = flat.points * rotation, flat.normals * rotation
        offsets, paired = target.pair(arms + pose.place, normals)
        jacobian, errors = jacobian_of(arms, normals * paired), (offsets * normals.conj()).real
        change, information = _robust_step(jacobian, errors, variance, prior)
        pose = pose.shifted(change)
        if np.abs(change).max() < _BEARING_ERROR:
            break
    fits = np.maximum(1 - (errors - change @ jacobian) ** 2 / (2 * variance), 0.0) * paired * flat.spacing
    return Match(pose, information, flat.spacing * paired.sum(), fits.sum(), fits @ flat.normals.real**2)


def best_match(surfaces: Surfaces, target: Target, favourite: Match, rivals: Iterable[Pose]) -> Match:
    """Tries other initial guesses. One wins if its inliers cover MIN_STATIC_LENGTH more surface than the best."""
    best, most = favourite, surfaces.spacing * np.count_nonzero(surfaces.normals)
    tried: list[Pose] = []
    for guess in rivals:
        is_new = all((guess.offset_from(each) ** 2 > LOOSE_PRIOR.diagonal()).any() for each in tried)
        if is_new and best.support + MIN_STATIC_LENGTH < most:
            tried.append(guess)
            rival = match(surfaces, target, guess, LOOSE_PRIOR)
            best = rival if rival.support > best.support + MIN_STATIC_LENGTH else best
    return best


def _robust_step(jacobian: Array, errors: Array, variance: Array, prior: Array) -> tuple[Array, Array]:
    """The small motion that best undoes `errors`, and its information: reweighted least squares (Geman-McClure).

    An error that neither `prior` nor `variance` explains is an outlier.
    """
    residuals, spread = errors, variance + (jacobian * (prior @ jacobian)).sum(axis=0)
    for _ in range(2):
        weights = 1 / (1 + residuals * residuals / spread) ** 2
        observable = _observable(jacobian, weights)
        weighted = observable * (weights / variance)
        information = weighted @ observable.T
        change = cv2.solve(information + cv2.invert(prior)[1], weighted @ errors[:, None])[1][:, 0]
        residuals, spread = errors - change @ observable, variance
    return change, information


def _observable(jacobian: Array, weights: Array) -> Array:
    """`jacobian` without its part along a direction that hardly any surface faces, as that of a bare corridor."""
    _, strengths, directions = cv2.eigen((jacobian[:2] * weights) @ jacobian[:2].T)
    if strengths[1, 0] >= _DEGENERATE * strengths[0, 0]:
        return jacobian
    return jacobian - np.append(directions[1], 0.0)[:, None] * (directions[1] @ jacobian[:2])
