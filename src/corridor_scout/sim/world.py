"""The world as a horizontal laser meets it: convex polygons and circles."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..geometry import Array, Pose, clip, directions, norms, spans


def box(pose: Pose, length: float, width: float) -> Array:
    return pose.apply(np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * (length / 2, width / 2))


def _cross(a: Array, b: Array) -> Array:
    return a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]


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
        starts, sides = self.edges[:, 0] - point, self.edges[:, 1] - self.edges[:, 0]
        share = clip(-(starts * sides).sum(axis=1) / np.maximum((sides**2).sum(axis=1), 1e-18), 0.0, 1.0)
        to_edges = norms(starts + share[:, None] * sides)
        to_discs = norms(self.discs[:, :2] - point) - self.discs[:, 2]
        return float(min(to_edges.min(initial=math.inf), to_discs.min(initial=math.inf)))

    def cast(self, origin: Array, first_bearing: float, step: float, count: int) -> Array:
        """The range along each of `count` beams, inf where it meets nothing. A shape meets only the beams it spans."""
        ranges = np.full(count, math.inf)
        rays = directions(first_bearing + step * np.arange(count))

        def beams_within(start: Array, width: Array) -> tuple[Array, Array]:
            turn = (start - first_bearing) % math.tau
            turns = np.concatenate([turn, turn - math.tau])  # a shape may straddle the first beam
            low = np.maximum(np.ceil(turns / step), 0).astype(int)
            high = np.minimum(np.floor((turns + np.tile(width, 2)) / step), count - 1).astype(int)
            beams, shapes = spans(low, np.maximum(high - low + 1, 0))
            return beams, shapes % max(len(start), 1)

        a, b = self.edges[:, 0] - origin, self.edges[:, 1] - origin
        area = _cross(a, b)
        right = np.where((area > 0)[:, None], a, b)
        width = np.abs(np.arctan2(area, (a * b).sum(axis=1)))
        beams, edge = beams_within(np.arctan2(right[:, 1], right[:, 0]), width)
        facing = _cross(rays[beams], (b - a)[edge])
        met = np.abs(facing) > 1e-12
        np.minimum.at(ranges, beams[met], np.abs(area[edge][met] / facing[met]))

        centres, radii = self.discs[:, :2] - origin, self.discs[:, 2]
        half = np.arcsin(radii / np.maximum(norms(centres), radii))
        beams, disc = beams_within(np.arctan2(centres[:, 1], centres[:, 0]) - half, 2 * half)
        depth = np.sqrt(np.maximum(radii[disc] ** 2 - _cross(rays[beams], centres[disc]) ** 2, 0.0))
        np.minimum.at(ranges, beams, np.maximum((rays[beams] * centres[disc]).sum(axis=1) - depth, 0.0))
        return ranges
