"""A scan made ready for detection: dropouts bridged, the seam out of the way, noise measured, surfaces told apart."""

from __future__ import annotations

import math

import numpy as np

from ..geometry import Array, Pose
from ..scan import MIN_NOISE, OWN_BODY, Scan, fan, range_errors, robust_deviation

FAR = 1e4  # stands in for "nothing there"
DISTORTION = 0.03  # metres: the range error that real lasers specify
SHAPELESS_BELOW = 3 * DISTORTION  # the radius under which that error hides the shape
_WORST_NOISE = 0.04  # metres: what seems noisier is clutter, or foliage
_LONGEST_DROPOUT = 2  # beams; along a surface, a gap may also be as wide as the smallest radius
_EDGES_OF_A_LEG = 4  # leaps, since a beam may land between at either edge
_ENOUGH = 60  # errors, to measure a noise by
_DISTORTING = 1.4  # errors across three beams over those across one; white noise gives 1


def runs(member: Array, joined: Array) -> tuple[Array, Array]:
    """First and last index of each run of members. `joined[i]` lets a run pass from beam i to i + 1."""
    link = member[:-1] & member[1:] & joined
    return (member[1:] ^ link).nonzero()[0] + 1, (member[:-1] ^ link).nonzero()[0]


class Sweep:
    """Points are complex numbers in a frame at the laser, `laser`, whose x axis is beam 0.

    Beam 0 and the last beam are padding that stands for what lies beyond the ends, so every hit has two neighbours.
    `spacing`, `leaps` and `joined` are about each beam and the next.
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
        self.hits[0] = self.hits[-1] = False
        self.laser = Pose(scan.origin[0], scan.origin[1], scan.first_bearing + (seam - 1) * scan.step)
        self.rays = fan(scan.step, len(self.ranges))
        self.points = self.ranges * self.rays

        # On a cylinder the range leaps most at the rim: by sqrt(2 R s) over the last beam spacing s.
        self.spacing = spacing = np.minimum(self.ranges[1:], self.ranges[:-1]) * scan.step
        self.leaps = np.abs(self.ranges[1:] - self.ranges[:-1])
        leap = self.leaps - np.sqrt(2 * max_radius * spacing) - spacing
        both = self.hits[1:] & self.hits[:-1]
        self.noise, self.sharing = self._measure_noise(both & (leap < 2 * _WORST_NOISE) & ~self.guessed[1:])
        self.distorting = self.sharing > _DISTORTING
        if self.distorting:
            self.noise *= self.sharing
        self.joined = both & (leap < 4 * self.noise + DISTORTION * self.distorting)
        self.surfaces = runs(self.hits, self.joined)
        # About 1 in a furnished room. The more surfaces a scan breaks into, the more look round by chance.
        self.clutter = (len(self.surfaces[0]) + 1) / (10 * self.step * (np.count_nonzero(self.hits) + 1))

    def _measure_noise(self, joined: Array) -> tuple[float, float]:
        """The noise of a beam, and how far errors are shared between neighbours.

        Real lasers have shared errors: they filter their readings, and misjudge the range by centimetres where
        brightness changes, as it does across a post. Such a laser cannot show the shape of a small thing.
        """
        breaks, ranges = np.zeros(len(self.ranges), int), np.maximum(self.ranges, MIN_NOISE)
        breaks[1:] = (~joined).cumsum()
        fine, coarse = (range_errors(ranges, lag)[breaks[3 * lag :] == breaks[: -3 * lag]] for lag in (1, 3))
        noise, sharing = robust_deviation(fine), 1.0
        if len(coarse) >= _ENOUGH and noise > 1.01 * MIN_NOISE:
            ratio = robust_deviation(coarse) / noise
            sharing = ratio if ratio > 1 + 5 / math.sqrt(len(coarse)) else 1.0
        return min(noise, _WORST_NOISE), sharing

    def radius_fits(self, radius: Array, error: Array | float) -> Array:
        return (radius > self.min_radius - error) & (radius < self.max_radius + error)


def _quietest_seam(ranges: Array) -> int:
    """Where to cut a full circle open: at the farthest beam that follows a leap, which lies on no near object."""
    before = np.roll(ranges, 1)
    lone_dropout = (ranges == FAR) & (np.roll(ranges, -_LONGEST_DROPOUT) < FAR)
    return int(np.argmax(np.where(lone_dropout | (before == FAR), 0.0, ranges - before) + 1e-6 * ranges))


def _alike(left: Array, right: Array) -> Array:
    """Whether two ranges a few beams apart may lie on one surface."""
    return abs(right - left) < 0.05 * (1 + left)


def _lose_thin_things(ranges: Array, reach: float, depth: float) -> None:
    """A chair's leg before a surface hides a few of its beams. They count as lost, so that it does not split one."""
    steps = ranges[1:] - ranges[:-1]
    leaps = (np.abs(steps) > depth).nonzero()[0]
    leaps, before, after = leaps.tolist(), ranges[leaps].tolist(), ranges[1:][leaps].tolist()
    for fall, behind in enumerate(before[:-1]):
        if (leaps[fall + 1] + 1 - leaps[fall]) * behind > reach:
            continue
        for rise in range(fall + 1, min(fall + _EDGES_OF_A_LEG, len(leaps))) if after[fall] < behind else ():
            if (
                (leaps[rise] + 1 - leaps[fall]) * behind <= reach
                and before[rise] < after[rise]
                and _alike(behind, after[rise])
            ):
                hidden = ranges[leaps[fall] + 1 : leaps[rise] + 1]
                hidden[hidden < behind] = FAR


def _bridge(ranges: Array, reach: float) -> tuple[Array, Array]:
    """Fills short gaps, along the surface if it goes on and with the background if not. Also says which it filled.

    `reach` is how many beams span the smallest radius, at a range of one metre.
    """
    guessed = np.zeros(len(ranges), bool)
    gaps = (ranges == FAR).nonzero()[0]
    if 0 < len(gaps) < len(ranges):
        known = (ranges < FAR).nonzero()[0]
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
