"""What real cylinders and real lasers do to the exact ranges of a drawn scene. Each function changes `ranges`."""

from __future__ import annotations

import math

import numpy as np

from corridor_scout.detection.sweep import SHAPELESS_BELOW
from corridor_scout.geometry import Array

Random = np.random.RandomState
_OVAL, _DENT, _RIB = 0.04, 0.06, 0.02  # radii, at most
_ONE_ECHO = 0.3  # metres: a laser cannot tell two surfaces apart that are nearer to each other
_TAPS = np.arange(-3, 4)[:, None]  # beams


def roughen(ranges: Array, circle: tuple[float, float, float], bearings: Array, gloss: float, random: Random) -> Array:
    """Makes a cylinder oval, dented or ribbed, and dark at its rims or on one side. Returns the beams that hit it.

    Where the beam is square on, the echo is strongest, and its range is out by up to `gloss`.
    """
    x, y, radius = circle
    local = complex(x, y) * np.exp(-1j * bearings)
    on = np.flatnonzero(np.abs(np.abs(np.minimum(np.nan_to_num(ranges), 1e3) - local) - radius) < 1e-6)
    angle = np.arcsin(np.clip(local.imag[on] / radius, -1, 1))
    inwards = random.uniform(0, _OVAL) * np.cos(2 * angle + random.uniform(0, math.tau))
    for _ in range(random.choice([0, 0, 1, 2])):
        inwards += random.uniform(0, _DENT) * _bump(angle - random.uniform(-1.5, 1.5), random.uniform(0.1, 0.4))
    if random.rand() < 0.15:
        inwards += random.uniform(0, _RIB) * np.cos(random.randint(12, 48) * angle + random.uniform(0, math.tau))
    ranges[on] += radius * inwards / np.maximum(np.cos(angle), 0.4)
    if gloss > radius / 3 and radius < SHAPELESS_BELOW and random.rand() < 0.5:  # a post then looks flat
        ranges[on] = abs(local[0]) - radius
    else:
        broad, narrow = _bump(angle, random.uniform(0.3, 0.9)), _bump(angle, random.uniform(0.08, 0.3))
        share = random.uniform(0.5, 1.0)
        ranges[on] += min(gloss, radius / 2) * (share * broad + (1 - share) * narrow - random.uniform(0, 0.5))
    if random.rand() < 0.25:
        ranges[on[np.abs(np.sin(angle)) > random.uniform(0.8, 1.0)]] = np.nan
    elif random.rand() < 0.2:
        ranges[on[random.choice([-1, 1]) * np.sin(angle) > random.uniform(0.0, 0.8)]] = np.nan
    return on


def _bump(offset: Array, width: float) -> Array:
    return np.exp(-((offset / width) ** 2))


def widen_beams(ranges: Array, step: float, brightness: Array, random: Random) -> None:
    """A beam reads the mean of the nearest surface that fills enough of it. A bright one counts for more."""
    known = np.minimum(np.where(np.isnan(ranges), np.inf, ranges), 1e3)
    beams = np.clip(np.arange(len(ranges)) + _TAPS, 0, len(ranges) - 1)
    nearest = known[beams].min(axis=0)
    width = random.uniform(0.002, 0.012) + random.uniform(0, 0.004) * nearest
    light = _bump(_TAPS * step * nearest / width, 1.0) * brightness[beams]
    echo = light * (known[beams] < nearest + _ONE_ECHO)
    heard = (echo.sum(axis=0) > 0.15 * light.sum(axis=0)) & (nearest < 1e3) & ~np.isnan(ranges)
    ranges[heard] = (echo * known[beams]).sum(axis=0)[heard] / echo.sum(axis=0)[heard]


def mix_edges(ranges: Array, share: float, random: Random) -> None:
    """At this share of the edges, one beam lands anywhere between foreground and background."""
    with np.errstate(invalid="ignore"):
        leaps = np.diff(ranges)
        edges = np.flatnonzero((np.abs(leaps) > 0.1) & (np.abs(leaps) < 3) & (random.rand(len(leaps)) < share))
    ranges[edges + random.randint(2, size=len(edges))] = ranges[edges] + random.rand(len(edges)) * leaps[edges]


def darken(ranges: Array, share: float, random: Random) -> None:
    """At this share of the edges, the nearer surface returns nothing for some beams. Any shape may have a dark side."""
    with np.errstate(invalid="ignore"):
        leaps = np.diff(np.minimum(ranges, 1e3))
        for edge in np.flatnonzero((np.abs(leaps) > 0.1) & (random.rand(len(leaps)) < share)):
            beams = edge + (leaps[edge] < 0) - int(np.sign(leaps[edge])) * np.arange(random.randint(1, 12))
            ranges[np.clip(beams, 0, len(ranges) - 1)] = np.nan


def lose_patches(ranges: Array, random: Random) -> None:
    """Near the end of its range, a laser hears only patches of a surface. Some of those look like arcs."""
    lengths = random.randint(4, 16, len(ranges))
    lost = np.repeat(random.rand(len(ranges)) < 0.45, lengths)[: len(ranges)]
    known = ranges[np.isfinite(ranges)]
    if len(known):
        ranges[lost & (np.nan_to_num(ranges) > np.quantile(known, random.uniform(0.1, 0.7)))] = np.nan


def range_errors(count: int, shared: bool, random: Random) -> Array:
    """Of unit size. A laser that filters its readings shares them between neighbours."""
    errors = random.randn(count)
    if shared:
        own = random.uniform(0.3, 1.6) * random.randn(count)
        errors = np.convolve(errors, np.hanning(random.randint(5, 12)), "same") + own
    return errors / errors.std()
