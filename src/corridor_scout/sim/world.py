"""The world as a horizontal laser meets it: convex polygons and circles."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..geometry import Array, Pose, as_complex, clip, norms, spans


def box(pose: Pose, length: float, width: float) -> Array:
    return pose.apply(np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * (length / 2, width / 2))


@dataclass(frozen=True, eq=False)
class World:
    """`walls` are on the derived map, `furniture` and `circles` (x, y, radius) are not."""

    walls: tuple[Array, ...] = ()
    furniture: tuple[Array, ...] = ()
    circles: tuple[tuple[float, float, float], ...] = ()

    @cached_property
    def edges(self) -> Array:
        """(n, 2, 2): both ends of every side."""
        sides = [np.stack([shape, np.roll(shape, -1, axis=0)], axis=1) for shape in self.walls + self.furniture]
        return np.concatenate([np.empty((0, 2, 2)), *sides])

    @cached_property
    def discs(self) -> Array:
        return np.array(self.circles, dtype=float).reshape(-1, 3)

    def clearance(self, point: Array) -> float:
        """The distance to the nearest surface."""
        starts, ends = (as_complex(self.edges) - complex(*point)).T
        sides = ends - starts
        share = clip(-(starts * sides.conj()).real / np.maximum((sides * sides.conj()).real, 1e-18), 0.0, 1.0)
        nearest = float(np.abs(starts + share * sides).min(initial=math.inf))
        return (
            min(nearest, float((norms(self.discs[:, :2] - point) - self.discs[:, 2]).min()))
            if self.circles
            else nearest
        )

    def cast(self, origin: Array, first_bearing: float, step: float, count: int) -> Array:
        """The range along each of `count` beams, inf where it meets nothing. A shape meets only the beams it spans."""
        ranges = np.full(count, math.inf)
        rays, eye = np.exp(1j * (first_bearing + step * np.arange(count))), complex(*origin)

        def beams_within(start: Array, width: Array) -> tuple[Array, Array]:
            turn = (start - first_bearing) % math.tau
            turns = np.concatenate([turn, turn - math.tau])  # a shape may straddle the first beam
            low = np.maximum(np.ceil(turns / step), 0).astype(int)
            high = np.minimum(np.floor((turns + np.concatenate([width, width])) / step), count - 1).astype(int)
            beams, shapes = spans(low, np.maximum(high - low + 1, 0))
            return beams, shapes % max(len(start), 1)

        a, b = (as_complex(self.edges) - eye).T
        spanned = a.conj() * b
        beams, edge = beams_within(np.angle(np.where(spanned.imag > 0, a, b)), np.abs(np.angle(spanned)))
        facing = np.abs((rays[beams].conj() * (b - a)[edge]).imag)
        met = facing > 1e-12
        np.minimum.at(ranges, beams[met], np.abs(spanned.imag[edge[met]]) / facing[met])
        if self.circles:
            centres, radii = as_complex(self.discs[:, :2]) - eye, self.discs[:, 2]
            half = np.arcsin(radii / np.maximum(np.abs(centres), radii))
            beams, disc = beams_within(np.angle(centres) - half, 2 * half)
            local = centres[disc] * rays[beams].conj()
            depth = np.sqrt(np.maximum(radii[disc] ** 2 - local.imag**2, 0.0))
            np.minimum.at(ranges, beams, np.maximum(local.real - depth, 0.0))
        return ranges
