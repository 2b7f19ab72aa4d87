"""Pole: for a known radius, take a beam as the pole's nearest point and check what that predicts.

The range there gives the angular half-width and the ranges out to both edges, and the beams just beyond must pass
behind. Given a range of radii, it tries a ladder of them.
"""

from __future__ import annotations

import math

import numpy as np

from ..geometry import Array, clip
from .obstacle import Obstacle, distinct
from .sweep import DISTORTION, Sweep

_PROBES = np.linspace(-0.88, 0.88, 15)  # across the pole, in half-widths
_RUNG = 1.07  # ratio between the radii tried
_MIN_BEAMS = 5


def find(sweep: Sweep, least: float) -> list[Obstacle]:
    rungs = math.ceil(math.log(sweep.max_radius / sweep.min_radius) / math.log(_RUNG)) + 1
    ladder = np.geomspace(sweep.min_radius, sweep.max_radius, rungs)
    beams, radius = (values.ravel() for values in np.meshgrid(np.flatnonzero(sweep.hits), ladder))
    centre, log_odds = _check_poles(sweep, beams, radius)
    found = np.flatnonzero(log_odds >= least)
    return distinct(
        Obstacle.from_odds(centre[i], radius[i], log_odds[i], "pole") for i in found[np.argsort(-log_odds[found])]
    )


def _check_poles(sweep: Sweep, beams: Array, radius: Array) -> tuple[Array, Array]:
    """The centre of each supposed pole, and the log-odds that it is there."""
    ranges, last = sweep.ranges, len(sweep.ranges) - 1
    distance = ranges[beams] + radius
    half = np.arcsin(radius / distance) / sweep.step  # in beams
    beyond = (half * (1.25 if sweep.distorting else _RUNG) + 1.5).astype(int)
    left, right = ranges[np.minimum(beams + beyond, last)], ranges[np.maximum(beams - beyond, 0)]
    free = np.flatnonzero((np.minimum(left, right) > distance) & (2 * half >= _MIN_BEAMS))

    offsets = np.trunc(half[free, None] * _PROBES).astype(int)
    angle, size, far = offsets * sweep.step, radius[free, None], distance[free, None]
    depth = np.sqrt(np.maximum(size**2 - (far * np.sin(angle)) ** 2, 0.0))
    error = ranges[clip(beams[free, None] + offsets, 0, last)] - (far * np.cos(angle) - depth)
    shift = error.mean(axis=1)  # the nearest beam is as noisy as any
    # The true nearest point lies up to half a beam aside, which tilts the profile.
    aside = ranges[beams[free]] * sweep.step / 4 + 0.01 * radius[free]
    variance = sweep.noise**2 + aside**2 + (DISTORTION / 2 * sweep.distorting) ** 2
    log_odds = np.full(len(beams), -np.inf)
    log_odds[free] = 2 * (1.7 - error.var(axis=1) / variance)
    distance[free] += shift
    return distance * sweep.rays[beams], log_odds
