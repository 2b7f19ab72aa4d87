"""Fusion: shape decides where the scan can show shape, width and isolation where it cannot.

A laser that distorts (see `Sweep`) shows a small post as flat or even hollow, so there a stripe of the right width is
enough. Everywhere else the circle fit decides, and the other two methods add to its odds.
"""

from __future__ import annotations

import numpy as np

from ..geometry import clip
from .circle_fit import fit_circles
from .distance_map import find_stripes
from .obstacle import Obstacle, distinct
from .pole import check_poles
from .sweep import SHAPELESS_BELOW, Sweep

# Log-odds:
_AGREEMENT = 0.5
_RIPPLE = 1.0
_STRIPE_ALONE = 1.0


def find(sweep: Sweep) -> list[Obstacle]:
    circles, stripes = fit_circles(sweep), find_stripes(sweep)
    plausible = circles.log_odds > -2 * _AGREEMENT
    if sweep.distorting:  # its walls ripple enough to hold a small arc anywhere
        plausible &= (np.minimum(circles.radius, sweep.max_radius) > SHAPELESS_BELOW) & (circles.log_odds > _RIPPLE)
    shapeless = (stripes.radius < SHAPELESS_BELOW) & sweep.distorting & (sweep.min_radius < SHAPELESS_BELOW)
    centre = np.concatenate([circles.centre[plausible], stripes.centre[shapeless]])
    radius = np.concatenate([circles.radius[plausible], stripes.radius[shapeless]])
    log_odds = np.concatenate([circles.log_odds[plausible], np.full(shapeless.sum(), _STRIPE_ALONE)])
    if not len(centre):
        return []

    nearest_beam = clip(np.rint(np.angle(centre) % (2 * np.pi) / sweep.step).astype(int), 1, len(sweep.ranges) - 2)
    as_pole = check_poles(sweep, nearest_beam, radius)[1] > 0
    as_stripe = (np.abs(centre[:, None] - stripes.centre) < radius[:, None]).any(axis=1)
    as_circle = np.arange(len(centre)) < plausible.sum()
    log_odds += _AGREEMENT * (1.0 * as_pole + (as_stripe & as_circle))
    names = np.array(["circle_fit", "distance_map", "pole"], dtype=object)
    votes = np.array([as_circle, as_stripe, as_pole]).T
    return distinct(
        Obstacle.from_odds(centre[i], radius[i], log_odds[i], *names[votes[i]])
        for i in np.argsort(-log_odds)
        if log_odds[i] > 0
    )
