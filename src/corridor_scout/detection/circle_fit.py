"""Fits a circle to each piece of a sweep, by least squares.

Noise lies along the beams, and averages out. The object's own departure from a circle does not, however many beams
hit it, so it is measured in each piece and added to the noise. Where the background shows beside a piece, the circle
must also end between the last beam that hit and the first that passed. That pins down the radius of a dented or
glossy cylinder. All pieces are fitted at once, their beams laid end to end.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..geometry import Array, as_complex, clip, spans
from .sweep import FAR, Sweep

OUTWARDS = np.array([-1, 1])  # from a piece's first and last beam
_STEPS = 3  # of Gauss and Newton
_GRAZING = 0.06  # added to cos^2 of the incidence, so that no beam at a rim counts as exact
_PATCHES = 5  # of a visible side, whose departures from the circle are independent
_EDGE_ERROR = 0.33  # beam spacings: an edge lies anywhere between two beams
_BEAM_WIDTH = 0.01  # metres by which a real laser may misplace an edge
_RADIUS_PER_CHORD = 0.58  # the outermost beams mostly land 60 degrees round: 1 / (2 sin 60)
_DAMPING = np.diag([1e-3, 1e-3, 1.0])  # times the radius's prior: the centre is all but free


class Circles(NamedTuple):
    """One entry for each piece, whose first and last beams are `ends`. Centres are in the sweep's frame.

    `misses` says how far each beam ends outside its circle. Piece i has those from `starts[i]` + 1 on, with a zero
    before and after them. `scatter` is their root mean square.
    """

    ends: Array
    centre: Array
    radius: Array
    scatter: Array
    misses: Array
    starts: Array


def fit_circles(sweep: Sweep, ends: Array) -> Circles:
    """Each row of the fit says that a point lies on the circle's tangent with a given normal.

    For a beam, the normal points from the centre to its hit. For an edge, the point is the laser and the tangent is
    the line of sight.
    """
    first, last = ends.T
    count = last + 1 - first
    beam, piece, starts = spans(first - 1, count + 2)
    edges = ends + (OUTWARDS + (starts + 1 - first)[:, None])
    points, across, noise = sweep.points[beam], sweep.rays[beam].conj(), sweep.noise**2
    points[edges] = 0
    centre, radius = _first_guess(sweep, first, last)
    edge_normals, edge_weights = _edges(sweep, ends)
    # A short arc says little about its radius, so the middle of the wanted range counts as one more measurement.
    usual = (sweep.min_radius + sweep.max_radius) / 2
    prior = 1 / max(0.35 * (sweep.max_radius - sweep.min_radius), 0.25 * usual) ** 2
    table, damping, expected = np.ones((4, len(beam))), prior * _DAMPING, count * noise
    for step in range(_STEPS + 1):
        offsets = points - centre[piece]
        distances = np.abs(offsets) + 1e-12
        misses = distances - radius[piece]
        misses[edges] = 0
        squares = np.add.reduceat(misses * misses, starts)
        if step == _STEPS:
            break
        normals, out_of_round = offsets / distances, np.maximum(squares - expected, 0.0) / _PATCHES
        weights = 1 / (noise * ((normals * across).real ** 2 + _GRAZING) + out_of_round[piece])
        normals[edges], weights[edges] = edge_normals, edge_weights
        table[0], table[1], table[3] = normals.real, normals.imag, (offsets * normals.conj()).real - radius[piece]
        sums = np.add.reduceat((table * weights)[:, None] * table[:3], starts, axis=2).T
        sums[:, 2, 3] += prior * (usual - radius)
        change = np.linalg.solve(sums[..., :3] + damping, sums[..., 3:])[..., 0]
        centre = centre + as_complex(change[:, :2])
        radius = clip(radius + change[:, 2], sweep.min_radius / 4, 3 * sweep.max_radius)
    return Circles(ends, centre, radius, np.sqrt(squares / count), misses, starts)


def _first_guess(sweep: Sweep, first: Array, last: Array) -> tuple[Array, Array]:
    """A circle about as wide as the piece, behind its middle."""
    points = sweep.points
    chord, middle = points[last] - points[first], points[(first + last) // 2] + points[(first + last + 1) // 2]
    width = np.abs(chord)
    radius = clip(_RADIUS_PER_CHORD * width, sweep.min_radius, sweep.max_radius)
    return middle / 2 - 1j * chord * (radius / width), radius


def _edges(sweep: Sweep, ends: Array) -> tuple[Array, Array]:
    """The normal and the weight of each.

    One counts if the next beam goes on further than the cylinder's side could take it. Many beams with no echo prove
    nothing: they may have met a dark side.
    """
    beyond, ranges = ends + OUTWARDS, sweep.ranges[ends]
    leaps = sweep.ranges[beyond] - ranges
    is_open = (leaps > 4 * sweep.noise + sweep.min_radius / 2) & (leaps < FAR / 2)
    error = _EDGE_ERROR * sweep.step * ranges * (1 + 3 * sweep.guessed[beyond]) + _BEAM_WIDTH * sweep.distorting
    return sweep.rays[ends] * (np.exp(0.5j * sweep.step * OUTWARDS) * 1j * OUTWARDS), is_open / error**2
