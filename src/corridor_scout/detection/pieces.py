"""Cuts a sweep into pieces that may each be the visible side of a cylinder."""

from __future__ import annotations

import numpy as np

from ..geometry import Array
from .sweep import Sweep, runs

MIN_BEAMS = 6
_HOLLOW, _OUTLIER = 2.0, 3.5  # standard deviations
_STEEPEST = 1.5  # of range over beam spacing: a steeper step may be where one thing hides another
# In radii:
_WINDOW = 0.7  # to each side of a crease: any wider, and a cylinder's own curve would fill it in
_SHALLOWEST = 0.03  # of a crease
_SHORTEST_CHORD, _LONGEST_CHORD = 0.5, 2.6  # a quarter of the smallest is in view; the largest, with its rims smeared


def pieces_of(sweep: Sweep) -> Array:
    """A row for each: its first and last beam.

    A hollow may be the crease between two things that touch, or a dent in one. So each surface counts both whole,
    and cut at every hollow. The score sorts out which was right.
    """
    gentle = sweep.joined & (sweep.leaps < _STEEPEST * sweep.spacing + _OUTLIER * sweep.noise)
    cuts = sweep.surfaces, runs(_convex(sweep), gentle)
    pieces = {piece for first, last in cuts for piece in zip(first.tolist(), last.tolist())}
    shortest, longest, at = _SHORTEST_CHORD * sweep.min_radius, _LONGEST_CHORD * sweep.max_radius, sweep.points.item
    kept = [(a, b) for a, b in pieces if b + 1 - a >= MIN_BEAMS and shortest < abs(at(b) - at(a)) < longest]
    return np.array(sorted(kept), int).reshape(-1, 2)


def _convex(sweep: Sweep) -> Array:
    """Which beams hit something, and do not lie in a hollow of its surface.

    Inverse range is linear along a wall, so the mean of a window's flanks less that of its middle measures a hollow.
    """
    (first, last), beam = sweep.surfaces, sweep.hits.nonzero()[0]
    counts, ranges = last + 1 - first, sweep.ranges[beam]
    room = np.minimum(beam - first.repeat(counts), last.repeat(counts) - beam)
    outer = np.minimum(np.maximum((_WINDOW * sweep.min_radius / sweep.step / ranges).astype(int), 2), room)
    inner, totals, index = outer // 3, np.zeros(len(beam) + 1), np.arange(len(beam))
    np.cumsum(1 / ranges, out=totals[1:])
    middle, whole = (totals[1:][index + half] - totals[index - half] for half in (inner, outer))
    per_middle, per_flank = 1 / (2 * inner + 1), 0.5 / np.maximum(outer - inner, 0.5)
    depth = ((whole - middle) * per_flank - middle * per_middle) * ranges * ranges
    convex = sweep.hits.copy()
    convex[beam] = depth < _SHALLOWEST * sweep.min_radius + _HOLLOW * sweep.noise * np.sqrt(per_middle + per_flank)
    return convex
