"""Sorts a scan's returns by what their neighbours say of them.

A surface returns several beams side by side. A return that stands alone in front of its neighbours is dust or a thin
pole, and only the next scans can tell which. One that lies between two surfaces is the beam grazing an edge,
and counts as a part of the nearer.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...geometry import Array
from ...scan import THINNEST, Scan

_NOISE_BAND = 4.0  # standard deviations
_SLANT = 2.0  # the range may change by this many beam spacings from one beam to the next; beyond, it must be a line
_LONGEST_GAP = 3  # beams from one reading to the next, for them to be neighbours
_SPOILT_BEAMS = 3  # of a pole's: one at each edge, and one that falls beside it
_FAR = 1e4  # metres, which stand in for no return


class Returns(NamedTuple):
    """All fields are beam indices. `uncertain` hits belong to no surface, and `lone` ones may be a thin object.

    `poles` may be at least THINNEST wide. `grazing` are mixed pixels, and `grazed` are their nearer neighbours.
    """

    uncertain: Array
    lone: Array
    poles: Array
    grazing: Array
    grazed: Array


def sort_returns(scan: Scan, noise: float) -> Returns:
    beams = (~np.isnan(scan.ranges)).nonzero()[0]
    if not len(beams):
        return Returns(beams, beams, beams, beams, beams)
    ranges, hit = np.minimum(scan.ranges[beams], _FAR), scan.hits[beams]
    gap = beams[1:] - beams[:-1]
    adjacent = gap <= _LONGEST_GAP
    both = hit[1:] & hit[:-1] & adjacent
    allowed = _NOISE_BAND * noise + _SLANT * scan.step * gap * np.minimum(ranges[1:], ranges[:-1])
    joined = both & ((np.abs(ranges[1:] - ranges[:-1]) < allowed) | _along_a_wall(ranges, gap, both))

    first = np.concatenate([[True], ~joined]).nonzero()[0]
    last = np.concatenate([first[1:], [len(beams)]]) - 1
    spacing, span = ranges[first] * scan.step, beams[last] - beams[first] + 1
    solid = (last > first) & ((span + 1) * spacing >= THINNEST / 2)
    uncertain = ~solid & hit[first]
    if not uncertain.any():
        return Returns(*[beams[:0]] * 5)
    before = np.concatenate([[_FAR], np.where(adjacent, ranges[:-1], _FAR)])[first]
    after = np.concatenate([np.where(adjacent, ranges[1:], _FAR), [_FAR]])[last]
    lone = uncertain & (ranges[first] < before) & (ranges[last] < after)
    poles = lone & ((span + _SPOILT_BEAMS) * spacing >= THINNEST)
    lone &= (before == _FAR) == (after == _FAR)  # beside a blank, it may graze something too near to measure
    count = last - first + 1
    from_before = before < after
    beside = np.minimum(
        np.where(from_before, np.arange(-1, len(first) - 1), np.arange(1, len(first) + 1)), len(first) - 1
    )
    grazing = uncertain & (np.minimum(before, after) < ranges[first]) & solid[beside]
    unsure, thin, thick, edges = (beams[kind.repeat(count)] for kind in (uncertain & ~grazing, lone, poles, grazing))
    return Returns(
        unsure, thin, thick, edges, beams[np.where(from_before, first - 1, last + 1)[grazing].repeat(count[grazing])]
    )


def _along_a_wall(ranges: Array, gap: Array, both: Array) -> Array:
    """Which neighbours are among four in a line, as on a wall seen at a slant. Inverse range is linear along one."""
    inverse = 1 / np.maximum(ranges, 1e-3)
    slope = (inverse[1:] - inverse[:-1]) / gap
    kink, steeper = np.abs(slope[1:] - slope[:-1]), np.maximum(np.abs(slope[1:]), np.abs(slope[:-1]))
    straight = (2 * kink < steeper) & both[1:] & both[:-1]
    four = straight[1:] & straight[:-1]
    joined = np.zeros(len(gap), bool)
    for offset in range(3):
        joined[offset : offset + len(four)] |= four
    return joined
