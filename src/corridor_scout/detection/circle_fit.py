"""Circle fit: cut the scan into convex pieces, and fit a circle to each.

The fit is least squares, weighted for noise that lies along the beams. Where the background shows beside a piece,
the circle must also end between the last beam that hit and the first that passed. That pins down the radius, and is
what a box's corner most clearly fails to do. All pieces are fitted at once, their rows laid end to end.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..geometry import Array, as_complex, clip, spans
from .candidates import NONE, Candidates
from .sweep import GRAZING, Sweep, runs

MIN_BEAMS = 5  # to start from; a circle needs one more
_OUTWARDS = np.array([-1, 1])  # from a piece's first and last beam
_EDGE_ERROR = 0.33  # beam spacings: an edge lies anywhere between two beams
_BEAM_WIDTH = 0.01  # metres by which a real laser may misplace an edge
_CERTAIN_CREASE, _POSSIBLE_CREASE, _OUTLIER = 4.0, 2.0, 3.5  # standard deviations
_STEEPEST = 1.5  # of range over beam spacing: a steeper step may be where one thing hides another
_LEAST_FOLD = np.radians(45)
_HOLD = 160.0  # the rough fit trusts its first guess to a tenth of the radius or so
_DAMPING = np.diag([1e-3, 1e-3, 1.0])  # times the radius's prior: the centre is all but free
_MINORS = np.array(  # where the four factors of each cofactor lie in a flat matrix
    [
        [(i + down) % 3 * 3 + (j + right) % 3 for i in range(3) for j in range(3)]
        for down, right in ((1, 1), (2, 2), (1, 2), (2, 1))
    ]
)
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
    first, last, centre, radius = _beams_on(sweep, *_rough_fit(sweep, first, last), first, last)
    if not len(first):
        return NONE
    centre, radius, misfit, radius_error = _fit(sweep, _rows(sweep, first, last), centre, radius)
    keep = sweep.radius_fits(radius, _LAST_FIT_ERROR * radius) & (np.abs(centre) > radius)
    keep = (keep & ~_runs_on_as_a_wall(sweep, centre, first, last)).nonzero()[0]
    return Candidates(centre[keep], radius[keep], first[keep], last[keep], misfit[keep], radius_error[keep])


def _runs_on_as_a_wall(sweep: Sweep, centre: Array, first: Array, last: Array) -> Array:
    """Whether the surface carries on along the tangent at either end. Where a cylinder meets a wall, it folds."""
    ends, (run_first, run_last) = np.array([first, last]).T, sweep.surfaces
    run, noise = run_first.searchsorted(ends, side="right") - 1, sweep.noise[ends]
    reach = (np.maximum(_CREASE_WINDOW * sweep.min_radius, 2 * _CERTAIN_CREASE * noise) / sweep.spacing[ends]).astype(
        int
    )
    further = clip(ends + _OUTWARDS * (reach + 2), run_first[run], run_last[run])
    onward, normal = sweep.points[further] - sweep.points[ends], sweep.points[ends] - centre[:, None]
    local = onward * normal.conj()
    fold = np.arctan2(local.real, -_OUTWARDS * local.imag)
    level = sweep.ranges[ends + _OUTWARDS] - sweep.ranges[ends] < _SHORTEST_CHORD * sweep.min_radius
    return (
        (np.abs(further - ends) >= reach) & (np.abs(onward) > _CERTAIN_CREASE * noise) & (fold < _LEAST_FOLD) & level
    ).any(axis=1)


def convex_pieces(sweep: Sweep) -> tuple[Array, Array]:
    """First and last beam of each surface of a cylinder's size. Surfaces that touch are parted at their crease."""
    first, last = sweep.surfaces
    beam, run, _ = spans(first, last - first + 1)
    # Inverse range is linear along a wall, so the mean of a window's flanks less that of its middle measures a hollow.
    inverse = 1 / np.maximum(sweep.ranges, 1e-3)
    total = inverse.cumsum()
    before = total - inverse
    wanted = np.maximum((_CREASE_WINDOW * sweep.min_radius / sweep.spacing[beam]).astype(int), 2)
    outer = np.minimum(wanted, np.minimum(beam - first[run], last[run] - beam))
    inner = outer // 3
    middle, whole = total[beam + inner] - before[beam - inner], total[beam + outer] - before[beam - outer]
    in_middle, in_flanks = 2 * inner + 1, np.maximum(2 * (outer - inner), 1)
    hollow = ((whole - middle) / in_flanks - middle / in_middle) * sweep.ranges[beam] ** 2
    crease = np.full(len(sweep.ranges), np.inf)  # in standard deviations
    crease[beam] = (hollow - _OUT_OF_ROUND * sweep.min_radius) / (
        sweep.noise[beam] * np.sqrt(1 / in_middle + 1 / in_flanks)
    )
    # Cut once where a crease is certain, and once at every hint of one. The fits sort out which was right.
    gentle = sweep.joined & (sweep.leaps < _STEEPEST * sweep.spacing[1:] + _OUTLIER * sweep.noise[1:])
    certain, possible = runs(crease < _CERTAIN_CREASE, sweep.joined), runs(crease < _POSSIBLE_CREASE, gentle)
    pieces = {
        piece
        for first, last in (certain, possible)
        for piece in zip(first.tolist(), last.tolist())
        if piece[1] - piece[0] + 2 >= MIN_BEAMS
    }
    shortest, longest, at = _SHORTEST_CHORD * sweep.min_radius, _LONGEST_CHORD * sweep.max_radius, sweep.points.item
    kept = sorted(piece for piece in pieces if shortest < abs(at(piece[1]) - at(piece[0])) < longest)
    first, last = np.array(kept, int).reshape(-1, 2).T
    return first, last


def _rows(sweep: Sweep, first: Array, last: Array) -> _Rows:
    count = last - first + 3
    beam, piece, start = spans(first - 1, count)
    ends = np.array([first, last]).T
    beyond = ends + _OUTWARDS
    # The background shows if the next beam goes on further than the cylinder's own side could take it.
    is_open = sweep.ranges[beyond] - sweep.ranges[ends] > 4 * sweep.noise[ends] + 0.5 * sweep.min_radius
    error = _EDGE_ERROR * sweep.spacing[ends] * (1 + 3 * sweep.guessed[beyond]) + _BEAM_WIDTH * sweep.distorting
    normal = sweep.rays[ends] * np.exp(0.5j * sweep.step * _OUTWARDS) * 1j * _OUTWARDS
    return _Rows(beam, piece, start, np.array([start, start + count - 1]).T, normal, is_open / error**2)


def _rough_fit(sweep: Sweep, first: Array, last: Array) -> tuple[Array, Array]:
    """Centre and radius in closed form, from the moments of each piece's points about their mean.

    Noise shrinks such a fit of a short arc, so it is held to a circle about as wide as the piece.
    """
    count = last - first + 1
    beam, piece, start = spans(first, count)
    points = sweep.points[beam]
    mean = np.add.reduceat(points, start) / count
    points -= mean[piece]
    squares = points * points.conj()
    spread, skew, lean = np.add.reduceat(np.array([squares, points * points, squares * points]), start, axis=1) / count
    spread, chord = spread.real, sweep.points[last] - sweep.points[first]
    width = np.abs(chord)
    usual = clip(_RADIUS_PER_CHORD * width, sweep.min_radius, sweep.max_radius)
    # For any arc, radius^2 = (mean to centre)^2 + spread.
    guess = -1j * chord / width * np.sqrt(np.maximum(usual * usual - spread, _OUT_OF_ROUND * usual * usual))
    noise, across = sweep.noise[first] ** 2, guess * guess / (guess * guess.conj()).real
    hold = _HOLD * noise / count
    lean, spread_held = lean + 2 * hold * guess, spread + hold
    skew += (hold - noise) * across
    spread_held -= noise
    offset = (lean * spread_held - lean.conj() * skew) / np.maximum(spread_held**2 - (skew * skew.conj()).real, 1e-12)
    return mean + offset, np.sqrt((offset * offset.conj()).real + spread)


def _fit(sweep: Sweep, rows: _Rows, centre: Array, radius: Array) -> tuple[Array, Array, Array, Array]:
    """Two steps of Gauss-Newton. Returns centre, radius, chi-squared and the radius's standard error.

    Each row says that a point lies on the circle's tangent with a given normal. For a beam, the normal points from
    the centre to its hit; for an edge, the point is the laser and the tangent is the line of sight.
    """
    points, across, variance = sweep.points[rows.beam], sweep.rays[rows.beam].conj(), sweep.noise[rows.beam] ** 2
    points[rows.edges] = 0
    table, edges, piece = np.empty((4, len(points))), rows.edges, rows.piece
    table[2] = 1
    # A short arc says little about its radius, so the middle of the wanted range counts as one more measurement.
    usual = (sweep.min_radius + sweep.max_radius) / 2
    prior = 1 / max(0.35 * (sweep.max_radius - sweep.min_radius), 0.25 * usual) ** 2
    damping = prior * _DAMPING
    for _ in range(2):
        offsets = points - centre[piece]
        normal = offsets / (np.abs(offsets) + 1e-12)
        normal[edges] = rows.edge_normal
        weight = 1 / (variance * ((normal * across).real ** 2 + GRAZING))
        weight[edges] = rows.edge_weight
        table[0], table[1], table[3] = normal.real, normal.imag, (offsets * normal.conj()).real - radius[piece]
        sums = np.add.reduceat((table * weight)[:, None] * table, rows.start, axis=2).T
        pull, slope = usual - radius, sums[:, :3, 3]
        slope[:, 2] += prior * pull
        covariance = _inverses(sums[:, :3, :3] + damping)
        change = (covariance * slope[:, None]).sum(axis=2)
        centre = centre + as_complex(change[:, :2])
        radius = clip(radius + change[:, 2], (1 - _FIRST_FIT_ERROR) ** 2 * sweep.min_radius, 3 * sweep.max_radius)
    misfit = np.maximum(sums[:, 3, 3] + prior * pull * pull - (change * slope).sum(axis=1), 0.0)
    return centre, radius, misfit, np.sqrt(covariance[:, 2, 2])


def _inverses(matrices: Array) -> Array:
    """Of symmetric 3 x 3 matrices, by their cofactors. For so few, a call into LAPACK costs several times as much."""
    a, b, c, d = matrices.reshape(-1, 9).T[_MINORS]
    cofactors = (a * b - c * d).T
    return (cofactors / (cofactors[:, :3] * matrices[:, 0]).sum(axis=1)[:, None]).reshape(-1, 3, 3)


def _beams_on(sweep: Sweep, centre: Array, radius: Array, first: Array, last: Array) -> tuple[Array, ...]:
    """The pieces that are worth a fit, each with its ends moved to the outermost beams on its circle."""
    spare = 2 + (last - first) // 3
    low, high = np.maximum(first - spare, 1), np.minimum(last + spare, len(sweep.ranges) - 2)
    beam, piece, start = spans(low, high - low + 1)
    size = radius[piece]
    local = centre[piece] * sweep.rays[beam].conj()  # x along the beam
    facing = np.sqrt(np.maximum(1 - (local.imag / size) ** 2, 0.25))
    beyond, tolerance = sweep.ranges[beam] - local, _OUTLIER * sweep.noise[beam] + _OUT_OF_ROUND * size
    on = (np.abs(np.abs(beyond) - size) < tolerance * facing) & (beyond.real < tolerance)
    first = np.minimum.reduceat(np.where(on, beam, len(sweep.ranges)), start)
    last = np.maximum.reduceat(on * beam, start)
    count = last - first + 1
    keep = (count > MIN_BEAMS) & (np.add.reduceat(on, start, dtype=int) > _MOSTLY * count)
    keep = (keep & sweep.radius_fits(radius, _FIRST_FIT_ERROR * radius)).nonzero()[0]
    return first[keep], last[keep], centre[keep], radius[keep]
