"""A scan made ready for detection: dropouts bridged, the seam out of the way, noise measured, surfaces told apart."""

from __future__ import annotations

import math

import numpy as np

from ..geometry import Array, Pose
from ..scan import MIN_NOISE, OWN_BODY, Scan, range_errors, robust_deviation

FAR = 1e4  # stands in for "nothing there"
DISTORTION = 0.03  # metres: the range error that real lasers specify
SHAPELESS_BELOW = 3 * DISTORTION  # the radius under which that error hides the shape
GRAZING = 0.06  # added to cos^2 of the incidence, so that no beam at a rim counts as exact
_WORST_NOISE = 0.04  # metres: what seems noisier is clutter, or foliage
_LONGEST_DROPOUT = 2  # beams; along a surface, a gap may also be as wide as the smallest radius
_EDGES_OF_A_LEG = np.array([1, 2, 3])  # leaps after the first, since a beam may land between at either edge
_DISTORTING = 1.4  # errors across three beams over those across one; white noise gives 1


def runs(member: Array, joined: Array) -> tuple[Array, Array]:
    """First and last index of each run of members. `joined[i]` lets a run pass from beam i to i + 1."""
    link = member[:-1] & member[1:] & joined
    return np.flatnonzero(member[1:] & ~link) + 1, np.flatnonzero(member[:-1] & ~link)


class Sweep:
    """Points are complex numbers in a frame at the laser, `laser`, whose x axis is beam 0.

    Beam 0 and the last beam are padding that stands for what lies beyond the ends, so every hit has two neighbours.
    """

    def __init__(self, scan: Scan, min_radius: float, max_radius: float) -> None:
        self.min_radius, self.max_radius, self.step = min_radius, max_radius, scan.step
        # Lasers disagree on which value means "no return" and which "failed", so only a gap's length tells.
        ranges = np.where(np.isfinite(scan.ranges), scan.ranges, FAR)
        seam, ends = 0, (OWN_BODY, OWN_BODY)
        if scan.full_circle:
            seam = _quietest_seam(ranges)
            ranges = np.concatenate([ranges[seam:], ranges[:seam]])
            ends = ranges[-1], ranges[0]
        ranges, reach = np.concatenate([ends[:1], ranges, ends[1:]]), min_radius / scan.step
        _lose_thin_things(ranges, reach, min_radius)
        self.ranges, self.guessed = _bridge(ranges, reach)
        self.hits = (self.ranges > OWN_BODY) & (self.ranges < FAR)
        self.hits[[0, -1]] = False
        self.laser = Pose(scan.origin[0], scan.origin[1], scan.first_bearing + (seam - 1) * scan.step)
        self.rays = np.exp(1j * scan.step * np.arange(len(self.ranges)))
        self.points = self.ranges * self.rays
        self.spacing = self.ranges * scan.step

        # On a cylinder the range leaps most at the rim: by sqrt(2 R s) over the last beam spacing s.
        spacing = np.minimum(self.spacing[1:], self.spacing[:-1])
        leap = np.abs(np.diff(self.ranges)) - np.sqrt(2 * max_radius * spacing) - spacing
        both = self.hits[1:] & self.hits[:-1]
        self.noise, self.sharing = self._measure_noise(both & (leap < 2 * _WORST_NOISE) & ~self.guessed[1:])
        self.distorting = self.sharing > _DISTORTING
        self.noise *= self.sharing if self.distorting else 1.0
        self.joined = both & (leap < 4 * self.noise[1:] + DISTORTION * self.distorting)
        self.surfaces = runs(self.hits, self.joined)

    def _measure_noise(self, joined: Array) -> tuple[Array, float]:
        """The noise of each beam, which may grow with range, and how far errors are shared between neighbours.

        Real lasers have shared errors: they filter their readings, and misjudge the range by centimetres where
        brightness changes, as it does across a post. Such a laser cannot show the shape of a small thing.
        """
        breaks = np.concatenate([[0], np.cumsum(~joined)])
        ranges = np.maximum(self.ranges, MIN_NOISE)

        def errors(lag: int) -> tuple[Array, Array]:
            unbroken = breaks[3 * lag :] == breaks[: -3 * lag]
            return range_errors(ranges, lag)[unbroken], ranges[lag : -2 * lag][unbroken]

        (fine, at), (coarse, _) = errors(1), errors(3)
        noise = min(robust_deviation(fine), _WORST_NOISE)
        if len(coarse) < 60:
            return np.full(len(ranges), noise), 1.0
        ratio = robust_deviation(coarse) / noise
        telling = ratio > 1 + 5 / math.sqrt(len(coarse)) and noise > MIN_NOISE
        near = at < at.mean()
        low, high = robust_deviation(fine[near]), robust_deviation(fine[~near])
        per_beam = np.full(len(ranges), noise)
        if high > 1.3 * low and 30 < near.sum() < len(near) - 30:
            here, there = at[near].mean(), at[~near].mean()
            per_beam = np.maximum(
                low + (high - low) / (there - here) * (np.minimum(ranges, at.max()) - here), 0.7 * low
            )
        return np.minimum(per_beam, _WORST_NOISE), ratio if telling else 1.0

    @property
    def clutter(self) -> float:
        """About 1 in a furnished room. The more surfaces a scan breaks into, the more look round by chance."""
        return (len(self.surfaces[0]) + 1) / (10 * self.step * (np.count_nonzero(self.hits) + 1))

    def radius_fits(self, radius: Array, error: Array | float) -> Array:
        return (radius > self.min_radius - error) & (radius < self.max_radius + error)


def _quietest_seam(ranges: Array) -> int:
    """Where to cut a full circle open: at the farthest beam that follows a leap, which lies on no near object."""
    before = np.roll(ranges, 1)
    lone_dropout = (ranges == FAR) & (np.roll(ranges, -_LONGEST_DROPOUT) < FAR)
    return int(np.argmax(np.where(lone_dropout | (before == FAR), 0.0, ranges - before) + 1e-6 * ranges))


def _alike(left: Array, right: Array) -> Array:
    """Whether two ranges a few beams apart may lie on one surface."""
    return np.abs(right - left) < 0.05 * (1 + left)


def _lose_thin_things(ranges: Array, reach: float, depth: float) -> None:
    """A chair's leg before a surface hides a few of its beams. They count as lost, so that it does not split one."""
    steps = ranges[1:] - ranges[:-1]
    leaps = (np.abs(steps) > depth).nonzero()[0]
    falls = (steps[leaps] < 0).nonzero()[0][:, None]
    before, after = leaps[falls], leaps[np.minimum(falls + _EDGES_OF_A_LEG, len(leaps) - 1)] + 1
    behind = ranges[before]
    thin = ((after - before) * behind <= reach) & _alike(behind, ranges[after]) & (steps[after - 1] > 0)
    for fall, edge in zip(*thin.nonzero()):
        hidden = ranges[before[fall, 0] + 1 : after[fall, edge]]
        hidden[hidden < behind[fall]] = FAR


def _bridge(ranges: Array, reach: float) -> tuple[Array, Array]:
    """Fills short gaps, along the surface if it goes on and with the background if not. Also says which it filled.

    `reach` is how many beams span the smallest radius, at a range of one metre.
    """
    guessed = np.zeros(len(ranges), bool)
    gaps, known = np.flatnonzero(ranges == FAR), np.flatnonzero(ranges < FAR)
    if len(gaps):
        place = np.searchsorted(known, gaps)
        before, after = known[np.maximum(place - 1, 0)], known[np.minimum(place, len(known) - 1)]
        left, right, span = ranges[before], ranges[after], np.maximum(after - before, 1)
        alike = _alike(left, right)
        short = ((span <= _LONGEST_DROPOUT + 1) | ((span * left <= reach) & alike & (left > OWN_BODY))) & (
            before < after
        )
        filled = np.where(alike, left + (right - left) * (gaps - before) / span, np.maximum(left, right))
        ranges[gaps[short]], guessed[gaps[short]] = filled[short], True
    return ranges, guessed
