"""Fusion: circles from the fit and, for things too small to show their shape, from stripes. One score judges both."""

from __future__ import annotations

from .candidates import Candidates
from .circle_fit import fit_circles
from .distance_map import find_stripes
from .obstacle import Obstacle, distinct
from .score import log_odds
from .sweep import SHAPELESS_BELOW, Sweep

_RIM = 2  # beams beyond a circle's last, of which one may have landed between it and the background
_EXACT = 2.0  # chi-squared for each beam


def propose(sweep: Sweep) -> Candidates:
    circles = fit_circles(sweep)
    if sweep.min_radius >= SHAPELESS_BELOW:
        return circles
    stripes = find_stripes(sweep)
    return circles + Candidates(*(column[stripes.radius < SHAPELESS_BELOW] for column in stripes))


def _judged(sweep: Sweep, candidates: Candidates, least: float, witnesses: bool) -> list[Obstacle]:
    """Those with at least these log-odds; of several at one place, the best."""
    if not len(candidates.radius):
        return []
    rows = sorted(
        zip(log_odds(sweep, candidates).tolist(), *(column.tolist() for column in candidates)), key=lambda row: -row[0]
    )
    found = []
    for odds, centre, radius, first, last, misfit, radius_error in rows:
        if odds >= least:
            methods = ["circle_fit"] * bool(radius_error)
            if witnesses:
                methods += _witnesses(sweep, abs(centre), first, last, misfit) if methods else ["distance_map"]
            found.append(Obstacle.from_odds(centre, radius, odds, *methods))
    return distinct(found)


def _witnesses(sweep: Sweep, distance: float, first: int, last: int, misfit: float) -> list[str]:
    """The other methods whose test a circle passes: a stripe stands out, and a pole stands free and is exact."""
    ranges = sweep.ranges[max(first - _RIM, 0) : last + _RIM + 1].tolist()
    beside = min(max(ranges[:_RIM]), max(ranges[-_RIM:]))
    stripe = beside > max(ranges[_RIM], ranges[-_RIM - 1]) + sweep.min_radius / 2
    return ["distance_map"] * stripe + ["pole"] * (beside > distance and misfit < _EXACT * (last - first + 1))


def find_by_fit(sweep: Sweep, least: float) -> list[Obstacle]:
    return _judged(sweep, fit_circles(sweep), least, witnesses=False)


def find(sweep: Sweep, least: float) -> list[Obstacle]:
    return _judged(sweep, propose(sweep), least, witnesses=True)
