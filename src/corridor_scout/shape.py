"""The robot seen from above: a polygon, or a disc. Points are complex numbers in the base frame."""

from __future__ import annotations

import math
from functools import cached_property, lru_cache
from typing import Sequence

import numpy as np

from .errors import InputError
from .geometry import Array, clip

MAX_CORNERS = 64
_COVERED = 0.012  # of the radius: by how much the inscribed discs may fall short of the outline
_MOST_DISCS = 48


def cross(a: Array, b: Array) -> Array:
    return (a.conj() * b).imag


def crossing(starts: Array, ends: Array, other_starts: Array, other_ends: Array) -> Array:
    """Whether line segments cross. Touching is not crossing."""
    one, other = ends - starts, other_ends - other_starts
    parts_them = cross(one, other_starts - starts) * cross(one, other_ends - starts) < 0
    return parts_them & (cross(other, starts - other_starts) * cross(other, ends - other_starts) < 0)


def to_segments(points: Array, starts: Array, sides: Array) -> Array:
    offsets = points - starts
    return np.abs(
        offsets - sides * clip((offsets * sides.conj()).real / np.maximum(np.abs(sides) ** 2, 1e-18), 0.0, 1.0)
    )


class Shape:
    """All within `rounding` of the polygon `corners`. A disc has one corner, at the axle."""

    def __init__(self, corners: Array, rounding: float) -> None:
        self.corners, self.rounding = corners, rounding
        self.sides = np.roll(corners, -1) - corners
        self.is_round = len(corners) == 1
        self.radius = float(np.abs(corners).max()) + rounding  # of the circle that it sweeps as it turns
        self.half_width = float(np.ptp(corners.imag)) / 2 + rounding
        self.front, self.back = float(corners.real.max()) + rounding, rounding - float(corners.real.min())

    def distance(self, points: Array) -> Array:
        """From the outline; negative inside."""
        if self.is_round:
            return np.abs(points) - self.rounding
        (middles, into_sides, halves, lows, highs, rising), flat = self._side_columns, points.ravel()
        local = (flat - middles) * into_sides  # x along each side
        beyond = np.maximum(np.abs(local.real) - halves, 0.0)
        nearest = np.sqrt((beyond * beyond + local.imag * local.imag).min(axis=0))
        # A ray along x from a point inside crosses the outline an odd number of times.
        inside = np.logical_xor.reduce((flat.imag >= lows) & (flat.imag < highs) & ((local.imag > 0) == rising))
        return np.where(inside, -nearest, nearest).reshape(points.shape) - self.rounding

    @cached_property
    def _side_columns(self) -> tuple[Array, ...]:
        starts, sides = self.corners[:, None], self.sides[:, None]
        lows, highs = np.sort([starts.imag, np.roll(starts, -1).imag], axis=0)
        return starts + sides / 2, sides.conj() / np.abs(sides), np.abs(sides) / 2, lows, highs, sides.imag > 0

    def exits(self, origin: complex, rays: Array) -> Array:
        """How far rays from a point run before they have left the shape."""
        along = np.linspace(0.0, self.radius + abs(origin), 200)
        return along[np.minimum((self.distance(origin + along[:, None] * rays) < 0).sum(axis=0), len(along) - 1)]

    @cached_property
    def outline(self) -> Array:
        """Points all round, close together."""
        if self.is_round:
            return self.rounding * np.exp(1j * np.linspace(0, math.tau, 64, endpoint=False))
        counts = (np.abs(self.sides) * 30 / self.radius).astype(int) + 1
        return np.concatenate([a + b * np.arange(n) / n for a, b, n in zip(self.corners, self.sides, counts)])

    @cached_property
    def discs(self) -> tuple[Array, Array]:
        """Centres and radii of a few discs inside that together reach all the outline, for tests on a distance map."""
        if self.is_round:
            return self.corners, np.array([self.rounding])
        x, y = (np.linspace(part.min(), part.max(), 121) for part in (self.corners.real, self.corners.imag))
        centres = np.concatenate([(x[:, None] + 1j * y).ravel(), self.corners])
        radii = -self.distance(centres)
        centres, radii = centres[radii > -1e-9], np.maximum(radii[radii > -1e-9], 0.0)
        reaches = np.abs(centres[:, None] - self.outline) - radii[:, None] < _COVERED * self.radius
        chosen: list[int] = []
        while reaches.any() and len(chosen) < _MOST_DISCS:
            chosen.append(int((reaches.sum(axis=1) + radii / self.radius).argmax()))
            reaches = reaches[:, ~reaches[chosen[-1]]]
        return centres[chosen], radii[chosen]


@lru_cache(maxsize=32)
def _shape(radius: float, footprint: tuple[tuple[float, ...], ...]) -> Shape:
    if not footprint:
        return Shape(np.zeros(1, complex), radius)
    corners = np.array([complex(x, y) for x, y in footprint])
    corners = corners[corners != np.roll(corners, -1)]  # some repeat the first corner at the end
    if len(footprint) < 3 or len(corners) > MAX_CORNERS:
        raise InputError(f"footprint must have from 3 to {MAX_CORNERS} corners, not {len(footprint)}")
    ends = np.roll(corners, -1)
    if crossing(corners[:, None], ends[:, None], corners, ends).any() or len(set(corners)) < len(corners):
        raise InputError("footprint crosses itself: list the corners in order round the robot")
    if abs(cross(corners, ends).sum()) < 1e-6:
        raise InputError("footprint has no area")
    shape = Shape(corners, 0.0)
    if shape.distance(np.zeros(1, complex))[0] > 1e-9:
        raise InputError("footprint leaves out the axle: (0, 0) of the base frame must lie inside it")
    return shape


def shape_of(radius: float, footprint: Sequence[Sequence[float]] = ()) -> Shape:
    """A `footprint` takes the place of `radius`."""
    return _shape(radius, tuple(map(tuple, footprint)))
