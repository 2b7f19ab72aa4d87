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
_GOAL_PULL = 0.3
_TAPER = 0.3  # metres of clearance given up in a metre, on the way to a goal beside a wall
_LONGEST_SLIDE = 1.5  # sample spacings in one pass; any further, and the normals would cross
_FREE = np.float32(1e3)  # room without end
_PASSES = 3
_SOLVER_STEPS = 8


class CentreLine(NamedTuple):
    """In the base frame. Where the way is closed the line ends early, and `pinch` is the place."""

    points: Array
    width: float
    pinch: Array | None


class _Sides(NamedTuple):
    """The points on one side of a line, as each sample sees them: (samples, points), `across` towards that side."""

    along_squared: Array
    across: Array

    def distances(self, abreast: float = np.inf) -> Array:
        """From each sample to the nearest point that lies within `abreast` of it, along the line."""
        squared = self.along_squared + self.across**2
        if abreast < np.inf:
            squared[self.along_squared >= abreast**2] = np.inf
        return np.sqrt(squared.min(axis=1, initial=np.inf))

    def room(self, clearance: Array) -> Array:
        """How far each sample may slide this way. Round a tight bend a point may lie far over on the other side."""
        depth = clearance[:, None].astype(np.float32) ** 2 - self.along_squared
        push = np.sqrt(np.abs(depth))
        return np.where((depth > 0) & (self.across > -push), self.across - push, _FREE).min(axis=1, initial=_FREE)


def centre_line(route: Array, points: Array, robot: Robot, narrow: float, to_goal: bool, pinched: bool) -> CentreLine:
    """Walls less than `narrow` apart are a passage. `to_goal` says that the route ends at the goal, wall or no wall.

    A way that was `pinched` a moment ago must open by a clear margin. Otherwise noise would let the robot creep,
    scan by scan, into a gap that it can neither pass nor leave.
    """
    spacing, needed = robot.half_width / 3, robot.reach + robot.margin * pinched
    line, pinch, half_width = polyline.resample(route, spacing), None, np.inf
    points = points.compress(np.abs(as_complex(line)[::3, None] - as_complex(points)).min(axis=0) < narrow, axis=0)
    for _ in range(_PASSES):
        left, right = _sides(line, points)
        to_left, to_right = left.distances(), right.distances()
        half_widths = (to_left + to_right) / 2
        closed = _closed_ahead(line, half_widths < needed, spacing)
        if len(closed):
            pinch, to_goal = line[closed[half_widths[closed].argmin()]], False
            line = polyline.resample(line[: max(closed[0] - 2, 2)], spacing)
            continue
        half_width = max(half_widths.min(), robot.reach)
        between_walls = left.distances(spacing) + right.distances(spacing) < to_left + to_right + robot.margin
        between_walls &= half_widths < narrow / 2
        # A little more than there is, so that both walls push.
        clearance = np.where(between_walls, half_widths, min(half_width, robot.comfort)) + robot.margin / 2
        bent = _bends(line)
        pull = _route_pull(bent / spacing**2 * robot.half_width)
        if to_goal:
            clearance, pull[-1] = _easing_off(clearance, min(to_left[-1], to_right[-1]), robot, spacing), _GOAL_PULL
        slide = _slide(bent, -right.room(clearance), left.room(clearance), pull)
        slide = clip(slide, -_LONGEST_SLIDE * spacing, _LONGEST_SLIDE * spacing)
        line = polyline.resample(line + slide[:, None] * polyline.normals(line), spacing)
    return CentreLine(line, 2 * float(half_width), pinch)


def _closed_ahead(line: Array, too_narrow: Array, spacing: float) -> Array:
    """The samples that the robot cannot pass. Where it stands already does not count."""
    distances = norms(line)
    closed = np.flatnonzero(too_narrow & (distances > spacing))
    return closed[closed >= distances.argmin()]


def _route_pull(curvature: Array) -> Array:
    """Stiffness would cut across a bend whose inner wall is still hidden, so there the route holds on harder."""
    return _ROUTE_PULL + _BEND_PULL * np.concatenate([curvature[:1], curvature, curvature[-1:]]) ** 2


def _easing_off(clearance: Array, at_goal: float, robot: Robot, spacing: float) -> Array:
    """The clearance, tapering to what a goal beside a wall has."""
    to_go = spacing * np.arange(len(clearance))[::-1]
    return np.minimum(clearance, max(at_goal, robot.reach + robot.margin) + _TAPER * to_go)


def _sides(line: Array, points: Array) -> tuple[_Sides, _Sides]:
    """Left and right, by each point's nearest sample.

    Those past the end are on neither, nor is a wall at the line's back. A jamb that was just passed still is: across
    a wide side opening, it is all that tells the passage's width.
    """
    tangents, points = polyline.tangents(line).astype(np.float32), points.T.astype(np.float32)
    normals, line = tangents[:, ::-1] * np.array([-1, 1], np.float32), line.astype(np.float32)
    along = tangents @ points - (tangents * line).sum(axis=1)[:, None]
    across, squared = normals @ points - (normals * line).sum(axis=1)[:, None], along * along
    nearest = (squared + across * across).argmin(axis=0)
    beside = ((nearest < len(line) - 1) | (along[-1] <= 0)) & ((nearest > 0) | (along[0] >= -np.abs(across[0])))
    on_left = across[nearest, np.arange(len(nearest))] > 0
    left, right = beside & on_left, beside & ~on_left
    return (
        _Sides(squared.compress(left, axis=1), across.compress(left, axis=1)),
        _Sides(squared.compress(right, axis=1), -across.compress(right, axis=1)),
    )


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
    abreast = points[(points[:, 0] > -1.2 * robot.half_width) & (points[:, 0] < robot.half_width), 1]
    return float(abreast[abreast > 0].min(initial=np.inf) - abreast[abreast < 0].max(initial=-np.inf))
