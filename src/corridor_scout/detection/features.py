"""All that a scan shows of a candidate, as a row of numbers between about -3 and 3.

They ask four things. Does the circle explain its own beams? Did beams pass through it? Does a corner or a flat face
explain them as well? And what lies beside it: open space, something nearer, or a wall that runs on? Lengths are in
radii or in the laser's noise wherever they can be, so that one score serves every size and laser.
"""

from __future__ import annotations

import numpy as np

from ..geometry import Array, clip, spans
from .box_fit import box_misfit
from .candidates import Candidates
from .sweep import FAR, Sweep

# Across the line of sight, in half-widths of the circle:
_WITHIN, _BESIDE = np.array([0.2, 0.45, 0.7, 0.88]), np.array([1.12, 1.4, 1.9, 2.8])
_PROBES = np.array([[-1], [1]]) * np.concatenate([_WITHIN, _BESIDE])
_ON_IT = np.abs(_PROBES) < 1
_OUTWARDS = np.array([-1, 1])  # from a candidate's first and last beam
_ONWARD = np.array([0.0, 0.0, 0.5, 1.2]), np.array([1, 2, 3, 4])  # beyond an end: radii, plus beams
PER_SIDE = 2 * _PROBES.shape[1] + 2 * len(_ONWARD[0]) + 3


def describe(sweep: Sweep, candidates: Candidates) -> Array:
    """A row for each candidate. It ends with PER_SIDE numbers for the right side, and as many for the left."""
    sides = np.concatenate([_across(sweep, candidates), _beyond_the_ends(sweep, candidates)], axis=2)
    return np.concatenate([_as_a_whole(sweep, candidates), sides.reshape(len(sides), -1)], axis=1)


def mirrored(rows: Array) -> Array:
    return np.concatenate([rows[:, : -2 * PER_SIDE], rows[:, -PER_SIDE:], rows[:, -2 * PER_SIDE : -PER_SIDE]], axis=1)


def _as_a_whole(sweep: Sweep, candidates: Candidates) -> Array:
    centre, radius, first, last, misfit, radius_error = candidates
    count, noise, spacing = last - first + 1, sweep.noise[first], sweep.spacing[(first + last) // 2]
    beam, piece, start = spans(first, count)
    points = sweep.points[beam]
    off = np.abs(points - centre[piece]) - radius[piece]
    chord = sweep.points[last] - sweep.points[first] + 1e-9
    bulge = ((points - sweep.points[first][piece]) * (np.abs(chord) / chord)[piece]).imag
    follows = np.concatenate([[0.0], off[1:] * off[:-1]])
    sums = np.add.reduceat(np.array([off * off, np.abs(off), follows, bulge, sweep.guessed[beam]]), start, axis=1)
    squares, sizes, follows, bulge, guessed = sums / count
    scatter, as_box = np.sqrt(squares) + 1e-4, np.abs(box_misfit(sweep, first, last))
    fitted = radius_error > 0
    misfit = np.where(fitted, misfit, count * squares / noise**2)
    outside = np.maximum(sweep.min_radius - radius, radius - sweep.max_radius)
    logs = np.log(
        [
            count / 16,
            scatter / noise,
            30 * scatter / radius,
            scatter / 0.008,
            (sizes + 1e-4) / scatter,
            noise / 0.008,
            radius / 0.15,
            (misfit + 1) / count,
            (as_box + 1) / (misfit + 1),
            20 * radius_error / radius + 0.05,
            [sweep.sharing] * len(count),
            [sweep.clutter] * len(count),
        ]
    )
    spread = np.maximum(np.minimum(misfit, as_box) / np.maximum(count - 3, 1), 1.0)  # noisier here than elsewhere
    ratios = np.arcsinh(
        [
            (as_box - misfit) / spread / 4,
            4 * count * spacing / radius - 6,
            10 * bulge / radius,
            follows / scatter**2,
            10 * guessed,
            np.maximum(20 * outside / radius, -2),
            np.maximum(outside / (radius_error + spacing / 10), -2),
            fitted,
            np.minimum(count - 8, 3),
        ]
    )
    return clip(np.concatenate([logs, ratios]).T, -4, 4)


def _across(sweep: Sweep, candidates: Candidates) -> Array:
    """(candidates, 2, n): how much further than the circle the beams at the probes go, finely and coarsely."""
    centre, radius = candidates.centre[:, None, None], candidates.radius[:, None, None]
    half = np.arcsin(np.minimum(radius / np.abs(centre), 1.0))
    middle = (candidates.first + candidates.last)[:, None, None] // 2
    aside = centre * sweep.rays[middle].conj()
    beams = middle + np.rint((np.arctan2(aside.imag, aside.real) + half * _PROBES) / sweep.step).astype(int)
    beams = clip(beams, 0, len(sweep.ranges) - 1)
    local = centre * sweep.rays[beams].conj()  # x along the beam
    further = sweep.ranges[beams] - local.real + np.sqrt(np.maximum(radius**2 - local.imag**2, 0.0))
    fine = np.where(_ON_IT, 3 * sweep.noise[middle] + radius / 30, 8 * radius)
    return np.tanh(np.concatenate([further / fine, further / radius], axis=2))


def _beyond_the_ends(sweep: Sweep, candidates: Candidates) -> Array:
    """(candidates, 2, n): how the scan goes on from each end. A wall runs on along the tangent; a cylinder's folds."""
    centre, radius = candidates.centre[:, None], candidates.radius[:, None]
    ends = np.array([candidates.first, candidates.last]).T
    end, spacing = sweep.points[ends], sweep.spacing[ends]
    steps = ((radius / spacing)[..., None] * _ONWARD[0]).astype(int) + _ONWARD[1]
    beams = clip(ends[..., None] + _OUTWARDS[:, None] * steps, 0, len(sweep.ranges) - 1)
    normal = (end - centre) / (np.abs(end - centre) + 1e-9)
    onward = (sweep.points[beams] - end[..., None]) * normal.conj()[..., None]
    fold = onward.real / (np.abs(onward) + 1e-9)
    leap = np.tanh((sweep.ranges[beams] - sweep.ranges[ends][..., None]) / (2 * radius[..., None]))
    to_rim = (radius + _OUTWARDS * (centre * sweep.rays[ends].conj()).imag) / spacing  # in beams
    single = np.array(
        [np.arcsinh(to_rim - 0.5), sweep.ranges[beams[..., 0]] >= FAR, (normal * sweep.rays[ends].conj()).real]
    )
    return np.concatenate([fold, leap, single.transpose(1, 2, 0)], axis=2)
