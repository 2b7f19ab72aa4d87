"""Circle fit: cut the scan into convex pieces, and fit a circle to each.

The fit is least squares, weighted for noise that lies along the beams. Where the background shows beside a piece,
the circle must also end between the last beam that hit and the first that passed. That pins down the radius, and is
what a box's corner most clearly fails to do. All pieces are fitted at once, their rows laid end to end.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..geometry import Array, clip, spans
from .candidates import NONE, Candidates
from .sweep import GRAZING, Sweep, runs

MIN_BEAMS = 5  # to start from; a circle needs one more
_OUTWARDS = np.array([-1, 1])  # from a piece's first and last beam
_EDGE_ERROR = 0.33  # beam spacings: an edge lies anywhere between two beams
_BEAM_WIDTH = 0.01  # metres by which a real laser may misplace an edge
_CERTAIN_CREASE, _POSSIBLE_CREASE, _OUTLIER = 4.0, 2.0, 3.5  # standard deviations
_STEEPEST = 1.5  # of range over beam spacing: a steeper step may be where one thing hides another
_LEAST_FOLD = np.radians(45)
_MOSTLY = 0.6  # of the beams between a circle's ends, which must lie on it
# In radii:
_CREASE_WINDOW = 0.7  # to each side: any wider, and a cylinder's own curve would fill the crease in
_OUT_OF_ROUND = 0.03  # by which a real cylinder, or a laser's picture of one, may depart from a circle
_SHORTEST_CHORD, _LONGEST_CHORD = 0.5, 2.4  # a quarter of the smallest is in view; the largest, with noise at its rims
_RADIUS_PER_CHORD = 0.58  # the outermost beams mostly land 60 degrees round: 1 / (2 sin 60)
_FIRST_FIT_ERROR, _LAST_FIT_ERROR = 0.5, 0.25  # beyond the wanted range by more than this, no cylinder is worth judging


class _Rows(NamedTuple):
    """A row for each beam of each piece, and one before and after it for its edges."""

    beam: Array
    piece: Array
    start: Array
    edges: Array  # (pieces, 2) row numbers
    edge_normal: Array
    edge_weight: Array


def fit_circles(sweep: Sweep) -> Candidates:
    """A rough fit to each piece shows which beams lie on its circle, and a second fit takes just those."""
    first, last = convex_pieces(sweep)
    if not len(first):
        return NONE
    rows = _rows(sweep, first, last)
    centre, radius, _, _ = _fit(sweep, rows, *_first_guess(sweep, rows, first, last))
    first, last, keep = _beams_on(sweep, centre, radius, first, last)
    if not keep.any():
        return NONE
    first, last = first[keep], last[keep]
    centre, radius, misfit, radius_error = _fit(sweep, _rows(sweep, first, last), centre[keep], radius[keep])
    keep = sweep.radius_fits(radius, _LAST_FIT_ERROR * radius) & (np.abs(centre) > radius) & (last - first >= MIN_BEAMS)
    keep &= ~_runs_on_as_a_wall(sweep, centre, first, last)
    return Candidates(*(column[keep] for column in (centre, radius, first, last, misfit, radius_error)))


def _runs_on_as_a_wall(sweep: Sweep, centre: Array, first: Array, last: Array) -> Array:
    """Whether the surface carries on along the tangent at either end. Where a cylinder meets a wall, it folds."""
    ends, (run_first, run_last) = np.array([first, last]).T, sweep.surfaces
    run, noise = run_first.searchsorted(ends, side="right") - 1, sweep.noise[ends]
    reach = (np.maximum(_CREASE_WINDOW * sweep.min_radius, 2 * _CERTAIN_CREASE * noise) / sweep.spacing[ends]).astype(
        int
    )
    further = clip(ends + _OUTWARDS * (reach + 2), run_first[run], run_last[run])
    onward, normal = sweep.points[further] - sweep.points[ends], sweep.points[ends] - centre[:, None]
    fold = np.angle(onward * (-1j * _OUTWARDS * normal).conj()) * _OUTWARDS
    level = sweep.ranges[ends + _OUTWARDS] - sweep.ranges[ends] < _SHORTEST_CHORD * sweep.min_radius
    return (
        (np.abs(further - ends) >= reach) & (np.abs(onward) > _CERTAIN_CREASE * noise) & (fold < _LEAST_FOLD) & level
    ).any(axis=1)


def convex_pieces(sweep: Sweep) -> tuple[Array, Array]:
    """First and last beam of each surface of a cylinder's size. Surfaces that touch are parted at their crease."""
    first, last = sweep.surfaces
    beam, run = spans(first, last - first + 1)
    # Inverse range is linear along a wall, so the mean of a window's flanks less that of its middle measures a hollow.
    total = np.concatenate([[0.0], np.cumsum(1 / np.maximum(sweep.ranges, 1e-3))])
    wanted = np.maximum((_CREASE_WINDOW * sweep.min_radius / sweep.spacing[beam]).astype(int), 2)
    outer = np.minimum(wanted, np.minimum(beam - first[run], last[run] - beam))
    inner = outer // 3
    middle, whole = total[beam + inner + 1] - total[beam - inner], total[beam + outer + 1] - total[beam - outer]
    in_middle, in_flanks = 2 * inner + 1, np.maximum(2 * (outer - inner), 1)
    hollow = ((whole - middle) / in_flanks - middle / in_middle) * sweep.ranges[beam] ** 2
    crease = np.full(len(sweep.ranges), np.inf)  # in standard deviations
    crease[beam] = (hollow - _OUT_OF_ROUND * sweep.min_radius) / (
        sweep.noise[beam] * np.sqrt(1 / in_middle + 1 / in_flanks)
    )
    # Cut once where a crease is certain, and once at every hint of one. The fits sort out which was right.
    gentle = sweep.joined & (np.abs(np.diff(sweep.ranges)) < _STEEPEST * sweep.spacing[1:] + _OUTLIER * sweep.noise[1:])
    cuts = runs(crease < _CERTAIN_CREASE, sweep.joined), runs(crease < _POSSIBLE_CREASE, gentle)
    first, last = np.divmod(np.union1d(*(first * len(crease) + last for first, last in cuts)), len(crease))
    chord = np.abs(sweep.points[last] - sweep.points[first])
    keep = (
        (last - first + 2 >= MIN_BEAMS)
        & (chord < _LONGEST_CHORD * sweep.max_radius)
        & (chord > _SHORTEST_CHORD * sweep.min_radius)
    )
    return first[keep], last[keep]


def _rows(sweep: Sweep, first: Array, last: Array) -> _Rows:
    count = last - first + 3
    beam, piece = spans(first - 1, count)
    start = np.cumsum(count) - count
    ends = np.array([first, last]).T
    beyond = ends + _OUTWARDS
    # The background shows if the next beam goes on further than the cylinder's own side could take it.
    is_open = sweep.ranges[beyond] - sweep.ranges[ends] > 4 * sweep.noise[ends] + 0.5 * sweep.min_radius
    error = _EDGE_ERROR * sweep.spacing[ends] * (1 + 3 * sweep.guessed[beyond]) + _BEAM_WIDTH * sweep.distorting
    normal = sweep.rays[ends] * np.exp(0.5j * sweep.step * _OUTWARDS) * 1j * _OUTWARDS
    return _Rows(beam, piece, start, np.array([start, start + count - 1]).T, normal, is_open / error**2)


def _first_guess(sweep: Sweep, rows: _Rows, first: Array, last: Array) -> tuple[Array, Array]:
    """A circle as wide as the piece. For any arc, radius^2 = (mean to centre)^2 + the points' variance."""
    points = sweep.points[rows.beam]
    points[rows.edges] = 0
    count = last - first + 1
    mean = np.add.reduceat(points, rows.start) / count
    variance = np.add.reduceat(np.abs(points) ** 2, rows.start) / count - np.abs(mean) ** 2
    chord = sweep.points[last] - sweep.points[first]
    radius = clip(_RADIUS_PER_CHORD * np.abs(chord), sweep.min_radius, sweep.max_radius)
    return mean - 1j * chord / np.abs(chord) * np.sqrt(np.maximum(radius**2 - variance, 0.1 * radius**2)), radius


def _fit(sweep: Sweep, rows: _Rows, centre: Array, radius: Array) -> tuple[Array, Array, Array, Array]:
    """Two steps of Gauss-Newton. Returns centre, radius, chi-squared and the radius's standard error.

    Each row says that a point lies on the circle's tangent with a given normal. For a beam, the normal points from
    the centre to its hit; for an edge, the point is the laser and the tangent is the line of sight.
    """
    points, across, variance = sweep.points[rows.beam], sweep.rays[rows.beam].conj(), sweep.noise[rows.beam] ** 2
    points[rows.edges] = 0
    table = np.ones((4, len(points)))
    # A short arc says little about its radius, so the middle of the wanted range counts as one more measurement.
    usual = (sweep.min_radius + sweep.max_radius) / 2
    prior = 1 / max(0.35 * (sweep.max_radius - sweep.min_radius), 0.25 * usual) ** 2
    damping = np.diag([1e-3 * prior, 1e-3 * prior, prior])
    for _ in range(2):
        offsets = points - centre[rows.piece]
        normal = offsets / (np.abs(offsets) + 1e-12)
        normal[rows.edges] = rows.edge_normal
        weight = 1 / (variance * ((normal * across).real ** 2 + GRAZING))
        weight[rows.edges] = rows.edge_weight
        table[0], table[1], table[3] = normal.real, normal.imag, (offsets * normal.conj()).real - radius[rows.piece]
        sums = np.add.reduceat((table * weight)[:, None] * table, rows.start, axis=2).T
        sums[:, 2, 3] += prior * (usual - radius)
        sums[:, 3, 3] += prior * (usual - radius) ** 2
        covariance = np.linalg.inv(sums[:, :3, :3] + damping)
        change = (covariance @ sums[:, :3, 3:])[..., 0]
        centre = centre + change[:, 0] + 1j * change[:, 1]
        radius = clip(radius + change[:, 2], 0.3 * sweep.min_radius, 3 * sweep.max_radius)
    misfit = np.maximum(sums[:, 3, 3] - (change * sums[:, :3, 3]).sum(axis=1), 0.0)
    return centre, radius, misfit, np.sqrt(covariance[:, 2, 2])


def _beams_on(sweep: Sweep, centre: Array, radius: Array, first: Array, last: Array) -> tuple[Array, Array, Array]:
    """Moves each piece's ends to the outermost beams on its circle, and says which pieces are still worth a fit."""
    spare = 2 + (last - first) // 3
    low, high = np.maximum(first - spare, 1), np.minimum(last + spare, len(sweep.ranges) - 2)
    beam, piece = spans(low, high - low + 1)
    start = np.cumsum(high - low + 1) - (high - low + 1)
    local = centre[piece] * sweep.rays[beam].conj()  # x along the beam
    depth = np.sqrt(np.maximum(radius[piece] ** 2 - local.imag**2, 0.0))
    ranges, tolerance = sweep.ranges[beam], _OUTLIER * sweep.noise[beam] + _OUT_OF_ROUND * radius[piece]
    off = np.abs(np.abs(ranges - local) - radius[piece])
    on = (
        (off < tolerance * np.maximum(depth / radius[piece], 0.5))
        & (ranges < local.real + tolerance)
        & sweep.hits[beam]
    )
    first = np.minimum.reduceat(np.where(on, beam, len(sweep.ranges)), start)
    last = np.maximum.reduceat(np.where(on, beam, 0), start)
    count = last - first + 1
    keep = (count >= MIN_BEAMS) & (np.add.reduceat(on, start, dtype=int) > _MOSTLY * count)
    return first, last, keep & sweep.radius_fits(radius, _FIRST_FIT_ERROR * radius)
