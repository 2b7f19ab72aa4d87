"""Line segments and circles: the distance to them, and where a fan of beams meets them."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from ..geometry import Array, Pose, spans
from ..shape import Shape, crossing, to_segments


class Outline(NamedTuple):
    """Points are complex numbers."""

    starts: Array
    ends: Array
    centres: Array
    radii: Array

    def _distances(self, point: Array) -> tuple[Array, Array]:
        place = complex(*point)
        return to_segments(np.array(place), self.starts, self.ends - self.starts), np.abs(
            self.centres - place
        ) - self.radii

    def clearance(self, point: Array) -> float:
        return float(min(distances.min(initial=math.inf) for distances in self._distances(point)))

    def gap_to(self, shape: Shape, pose: Pose) -> float:
        """From a robot at `pose`; negative if they overlap."""
        turn, place = cmath.rect(1.0, -pose.yaw), complex(pose.x, pose.y)
        starts, ends, centres = ((points - place) * turn for points in (self.starts, self.ends, self.centres))
        corners = shape.corners[:, None]
        gaps = [to_segments(corners, starts, ends - starts) - shape.rounding, shape.distance(centres) - self.radii]
        if not shape.is_round:
            gaps.append(shape.distance(np.concatenate([starts, ends])))
            if crossing(corners, corners + shape.sides[:, None], starts, ends).any():
                return -abs(float(min(each.min(initial=math.inf) for each in gaps))) - 1e-9
        return float(min(each.min(initial=math.inf) for each in gaps))

    def joined(self, *others: Outline) -> Outline:
        return Outline(*map(np.concatenate, zip(self, *others))) if others else self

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
            beams, shapes, _ = spans(low, np.maximum(high - low + 1, 0))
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
