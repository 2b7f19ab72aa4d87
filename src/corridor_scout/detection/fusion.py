"""Fusion: circles from the fit and, for things too small to show their shape, from stripes. One score judges both."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..geometry import clip
from .candidates import Candidates
from .circle_fit import fit_circles
from .distance_map import find_stripes
from .obstacle import Obstacle, distinct
from .pole import check_poles
from .score import log_odds
from .sweep import SHAPELESS_BELOW, Sweep


def propose(sweep: Sweep) -> Candidates:
    circles = fit_circles(sweep)
    if sweep.min_radius >= SHAPELESS_BELOW:
        return circles
    stripes = find_stripes(sweep)
    return circles + Candidates(*(column[stripes.radius < SHAPELESS_BELOW] for column in stripes))


def judged(sweep: Sweep, candidates: Candidates, least: float) -> list[Obstacle]:
    """Those with at least these log-odds; of several at one place, the best."""
    if not len(candidates.radius):
        return []
    odds = log_odds(sweep, candidates)
    return distinct(
        Obstacle.from_odds(
            candidates.centre[i],
            candidates.radius[i],
            odds[i],
            "circle_fit" if candidates.radius_error[i] else "distance_map",
        )
        for i in (-odds).argsort()[: np.count_nonzero(odds >= least)]
    )


def find_by_fit(sweep: Sweep, least: float) -> list[Obstacle]:
    return judged(sweep, fit_circles(sweep), least)


def find(sweep: Sweep, least: float) -> list[Obstacle]:
    """Each find also names the other methods that see it."""
    found = judged(sweep, propose(sweep), least)
    if not found:
        return []
    centre, radius = np.array([complex(each.x, each.y) for each in found]), np.array([each.radius for each in found])
    nearest_beam = clip(np.rint(np.angle(centre) % (2 * np.pi) / sweep.step).astype(int), 1, len(sweep.ranges) - 2)
    as_pole = check_poles(sweep, nearest_beam, radius)[1] > 0
    as_stripe = (np.abs(centre[:, None] - find_stripes(sweep).centre) < radius[:, None]).any(axis=1)
    return [
        replace(each, methods=tuple(sorted({*each.methods, *["distance_map"] * int(stripe), *["pole"] * int(pole)})))
        for each, stripe, pole in zip(found, as_stripe, as_pole)
    ]
