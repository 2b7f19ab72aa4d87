"""Line segments and circles: the distance to them, and where a fan of beams meets them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..geometry import Array, clip, spans


class Outline(NamedTuple):
    """Points are complex numbers."""

    starts: Array
    ends: Array
    centres: Array
    radii: Array

    def _distances(self, point: Array) -> tuple[Array, Array]:
        starts, sides = self.starts - complex(*point), self.ends - self.starts
        share = clip(-(starts * sides.conj()).real / np.maximum((sides * sides.conj()).real, 1e-18), 0.0, 1.0)
        return np.abs(starts + share * sides), np.abs(self.centres - complex(*point)) - self.radii

    def clearance(self, point: Array) -> float:
        return float(min(distances.min(initial=math.inf) for distances in self._distances(point)))

    def around(self, point: Array, radius: float) -> Outline:
        """The part that comes within `radius` of `point`."""
        edges, discs = (distances <= radius for distances in self._distances(point))
        return Outline(self.starts[edges], self.ends[edges], self.centres[discs], self.radii[discs])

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

        a, b = self.starts - eye, self.ends - eye
        spanned = a.conj() * b
        beams, edge = beams_within(np.angle(np.where(spanned.imag > 0, a, b)), np.abs(np.angle(spanned)))
        facing = np.abs((rays[beams].conj() * (b - a)[edge]).imag)
        met = facing > 1e-12
        np.minimum.at(ranges, beams[met], np.abs(spanned.imag[edge[met]]) / facing[met])
        if len(self.radii):
            centres, radii = self.centres - eye, self.radii
            half = np.arcsin(radii / np.maximum(np.abs(centres), radii))
            beams, disc = beams_within(np.angle(centres) - half, 2 * half)
            local = centres[disc] * rays[beams].conj()
            depth = np.sqrt(np.maximum(radii[disc] ** 2 - local.imag**2, 0.0))
            np.minimum.at(ranges, beams, np.maximum(local.real - depth, 0.0))
        return ranges
