"""The world as a horizontal laser meets it: polygons and circles. And what overhangs, which it does not meet."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Iterable, NamedTuple

import numpy as np

from ..geometry import Array, Pose, as_complex
from .outline import Outline


def box(pose: Pose, length: float, width: float) -> Array:
    return pose.apply(np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * (length / 2, width / 2))


def sides_of(shapes: Iterable[Array]) -> Array:
    """(n, 2, 2): both ends of every side. A shape of two corners is one line."""
    rings = [shape if len(shape) == 2 else np.concatenate([shape, shape[:1]]) for shape in shapes]
    return np.stack(
        [np.concatenate([np.empty((0, 2)), *(ring[part] for ring in rings)]) for part in (np.s_[:-1], np.s_[1:])],
        axis=1,
    )


class Overhang(NamedTuple):
    """A convex `outline`, solid from `bottom` to `top` metres above the floor."""

    outline: Array
    bottom: float
    top: float


@dataclass(frozen=True, eq=False)
class World:
    """`walls` are on the derived map, `furniture` and `circles` (x, y, radius) are not.

    `glass` is on the map and stops the robot, but not the laser. It also stands for a zone that the map forbids.
    `overhangs` are on no map, and no laser meets them. They stop a robot that is tall enough.
    """

    walls: tuple[Array, ...] = ()
    furniture: tuple[Array, ...] = ()
    circles: tuple[tuple[float, float, float], ...] = ()
    glass: tuple[Array, ...] = ()
    overhangs: tuple[Overhang, ...] = ()

    @cached_property
    def edges(self) -> Array:
        """(n, 2, 2): both ends of every side that the laser meets."""
        return sides_of(self.walls + self.furniture)

    @cached_property
    def discs(self) -> Array:
        return np.array(self.circles, dtype=float).reshape(-1, 3)

    def _outline(self, edges: Array) -> Outline:
        return Outline(
            as_complex(edges[:, 0]), as_complex(edges[:, 1]), as_complex(self.discs[:, :2]), self.discs[:, 2]
        )

    @cached_property
    def visible(self) -> Outline:
        return self._outline(self.edges)

    @cached_property
    def solid(self) -> Outline:
        return self._outline(np.concatenate([self.edges, sides_of(self.glass)]))

    def solid_below(self, height: float) -> Outline:
        """All that stops a robot of that height."""
        if height not in self._solids_below:
            low = [each.outline for each in self.overhangs if each.bottom < height]
            self._solids_below[height] = self._outline(np.concatenate([self.edges, sides_of([*self.glass, *low])]))
        return self._solids_below[height]

    @cached_property
    def _solids_below(self) -> dict[float, Outline]:
        return {}

    def overhangs_near(self, point: Array, radius: float) -> list[Overhang]:
        """Those whose bounding box comes within `radius`, in x and in y."""
        return [
            each
            for each in self.overhangs
            if (each.outline.min(axis=0) < point + radius).all() and (each.outline.max(axis=0) > point - radius).all()
        ]

    def clearance(self, point: Array) -> float:
        """The distance to the nearest surface."""
        return self.solid.clearance(point)

    def cast(self, origin: Array, first_bearing: float, step: float, count: int) -> Array:
        """The range along each of `count` beams, inf where it meets nothing."""
        return self.visible.cast(origin, first_bearing, step, count)


class Vicinity:
    """The part of an outline within `radius` of a robot, so that a step costs the same in a world of any size."""

    def __init__(self, radius: float) -> None:
        self._radius = radius
        self._cut: tuple[Outline, Pose, Outline] | None = None

    def of(self, outline: Outline, pose: Pose) -> Outline:
        if self._cut is None or self._cut[0] is not outline or self._cut[1].distance(pose) > 1.0:
            self._cut = outline, pose, outline.around(pose.position, self._radius + 1.0)
        return self._cut[2]
