"""The default method: a circle is fitted to every piece of the sweep, and the score judges it."""

from __future__ import annotations

import numpy as np

from ..geometry import Array
from .circle_fit import Circles, fit_circles
from .features import describe
from .obstacle import Obstacle, distinct
from .pieces import pieces_of
from .score import log_odds
from .sweep import Sweep

_RADIUS_SLACK = 0.25  # of the radius: further outside the wanted range, no circle is worth judging
_RIM = 2  # beams beyond a circle's last, of which one may have landed between it and the background
_EXACT = 1.4  # of the noise


def propose(sweep: Sweep) -> tuple[Circles, Array] | None:
    """The circles, and which of them are worth judging."""
    ends = pieces_of(sweep)
    if not len(ends):
        return None
    circles = fit_circles(sweep, ends)
    radius = circles.radius
    return circles, (sweep.radius_fits(radius, _RADIUS_SLACK * radius) & (np.abs(circles.centre) > radius)).nonzero()[0]


def _judged(sweep: Sweep, least: float, witnesses: bool) -> list[Obstacle]:
    """Those with at least these log-odds; of several at one place, the best."""
    if (proposed := propose(sweep)) is None:
        return []
    (circles, chosen), found = proposed, []
    for odds, index in sorted(zip(log_odds(describe(sweep, circles)[chosen]).tolist(), chosen.tolist()), reverse=True):
        if odds >= least:
            others = _witnesses(sweep, circles, index) if witnesses else []
            centre, radius = circles.centre.item(index), circles.radius.item(index)
            found.append(Obstacle.from_odds(centre, radius, odds, "circle_fit", *others))
    return distinct(found)


def _witnesses(sweep: Sweep, circles: Circles, index: int) -> list[str]:
    """The other methods whose test a circle passes: a stripe stands out, and a pole stands free and is exact."""
    first, last = circles.ends[index].tolist()
    ranges = sweep.ranges[max(first - _RIM, 0) : last + _RIM + 1].tolist()
    beside = min(max(ranges[:_RIM]), max(ranges[-_RIM:]))
    stripe = beside > max(ranges[_RIM], ranges[-_RIM - 1]) + sweep.min_radius / 2
    pole = beside > abs(circles.centre.item(index)) and circles.scatter.item(index) < _EXACT * sweep.noise
    return ["distance_map"] * stripe + ["pole"] * pole


def find_by_fit(sweep: Sweep, least: float) -> list[Obstacle]:
    return _judged(sweep, least, witnesses=False)


def find(sweep: Sweep, least: float) -> list[Obstacle]:
    return _judged(sweep, least, witnesses=True)
