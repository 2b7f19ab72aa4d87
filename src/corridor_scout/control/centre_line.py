"""Finds the line to drive: the next metres of the route, pushed to the middle of what the laser sees.

The route says only which way to go; it comes from a map and a localisation that may both be off. Each of its points
may slide sideways, and every laser point pushes it to a set clearance. In a passage that is half the width, so the
pushes meet on the centre line. Elsewhere it is the robot's comfort, or half the width of the narrowest place nearby:
beside an opening the one wall still holds that clearance, and the line's stiffness carries it straight across.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .. import polyline
from ..geometry import Array, as_complex, clip, norms
from ..robot import Robot

# Weights of a sample's squared errors, with that of a wall's push as 1.
_STIFFNESS = 1.5
_ROUTE_PULL = 0.0005
_BEND_PULL = 0.02
_PASSES = 3
_SOLVER_STEPS = 8


class CentreLine(NamedTuple):
    """In the base frame. Where the way is closed the line ends early, and `pinch` is the place."""

    points: Array
    width: float
    pinch: Array | None


def centre_line(route: Array, points: Array, robot: Robot, narrow: float, to_goal: bool, pinched: bool) -> CentreLine:
    """Walls less than `narrow` apart are a passage. `to_goal` says that the route ends at the goal, wall or no wall.

    A way that was `pinched` a moment ago must open by a clear margin. Otherwise noise would let the robot creep,
    scan by scan, into a gap that it can neither pass nor leave.
    """
    spacing, needed = robot.radius / 3, robot.reach + robot.margin * pinched
    line, pinch, half_width = polyline.resample(route, spacing), None, np.inf
    points = points.compress(np.abs(as_complex(line)[::3, None] - as_complex(points)).min(axis=0) < narrow, axis=0)
    for _ in range(_PASSES):
        along, across, left, right = _sides(line, points)
        squared = along**2 + across**2
        to_left, to_right = _nearest(squared, left), _nearest(squared, right)
        half_widths = (to_left + to_right) / 2
        closed = np.flatnonzero((half_widths < needed) & (line[:, 0] ** 2 + line[:, 1] ** 2 > spacing**2))
        closed = closed[closed >= norms(line).argmin()]
        if len(closed):
            pinch, to_goal = line[closed[half_widths[closed].argmin()]], False
            line = line[: max(closed[0] - 2, 2)]
            line = polyline.resample(line, spacing)
            continue
        half_width = max(half_widths.min(), robot.reach)
        abreast = np.where(np.abs(along) < spacing, squared, np.inf)
        between_walls = sum(_nearest(abreast, side) for side in (left, right)) < to_left + to_right + robot.margin
        between_walls &= half_widths < narrow / 2
        # A little more than there is, so that both walls push.
        clearance = np.where(between_walls, half_widths, min(half_width, robot.comfort)) + robot.margin / 2
        # Stiffness would cut across a bend whose inner wall is still hidden, so there the route holds on harder.
        bent = _bends(line)
        curvature = np.abs(np.concatenate([bent[:1], bent, bent[-1:]])) / spacing**2
        pull = _ROUTE_PULL + _BEND_PULL * (curvature * robot.radius) ** 2
        if to_goal:
            at_goal = max(min(to_left[-1], to_right[-1]), robot.reach + robot.margin)
            clearance = np.minimum(clearance, at_goal + 0.3 * spacing * np.arange(len(line))[::-1])
            pull[-1] = 0.3
        depth = clearance[:, None] ** 2 - along**2
        push = np.where(depth > 0, np.sqrt(np.abs(depth)), -np.inf)
        highest = (across - push)[:, left].min(axis=1, initial=1e3)
        lowest = (across + push)[:, right].max(axis=1, initial=-1e3)
        slide = clip(_slide(bent, lowest, highest, pull), -1.5 * spacing, 1.5 * spacing)  # or normals would cross
        line = polyline.resample(line + slide[:, None] * polyline.normals(line), spacing)
    return CentreLine(line, 2 * float(half_width), pinch)


def _sides(line: Array, points: Array) -> tuple[Array, Array, Array, Array]:
    """Every point as seen from every sample, and which lie left and right. Those past the end are neither."""
    tangents = polyline.tangents(line)
    normals = tangents[:, ::-1] * (-1.0, 1.0)
    along = tangents @ points.T - (tangents * line).sum(axis=1)[:, None]
    across = normals @ points.T - (normals * line).sum(axis=1)[:, None]
    nearest = (along**2 + across**2).argmin(axis=0)
    beside = (nearest < len(line) - 1) | (along[-1] <= 0)
    on_left = across[nearest, np.arange(len(points))] > 0
    return along, across, beside & on_left, beside & ~on_left


def _nearest(squared_distances: Array, side: Array) -> Array:
    return np.sqrt(squared_distances[:, side].min(axis=1, initial=np.inf))


@lru_cache(maxsize=None)
def _second_differences(count: int) -> Array:
    return np.diff(np.eye(count), 2, axis=0)


def _bends(line: Array) -> Array:
    """The sideways second difference at each inner sample."""
    return (np.diff(line, 2, axis=0) * polyline.normals(line)[1:-1]).sum(axis=1)


def _slide(bent: Array, lowest: Array, highest: Array, pull: Array) -> Array:
    """The sideways shifts that best balance bending, the route's pull, and the pushes beyond the two bounds."""
    bend = _second_differences(len(pull))
    stiffness, straightening = _STIFFNESS * bend.T @ bend + np.diag(pull), -_STIFFNESS * bend.T @ bent
    slide = np.zeros(len(pull))
    for _ in range(_SOLVER_STEPS):
        too_low, too_high = slide < lowest, slide > highest
        pushes = lowest * too_low + highest * too_high
        slide = np.linalg.solve(stiffness + np.diag(1.0 * too_low + too_high), straightening + pushes)
        if (too_low == (slide < lowest)).all() and (too_high == (slide > highest)).all():
            break
    return slide


def width_abreast(points: Array, robot: Robot) -> float:
    """The width of the way from the robot's nose to just behind its tail; inf once a side has opened."""
    abreast = points[(points[:, 0] > -1.2 * robot.radius) & (points[:, 0] < robot.radius), 1]
    return float(abreast[abreast > 0].min(initial=np.inf) - abreast[abreast < 0].max(initial=-np.inf))
