"""A laser scan, cleaned once and expressed in the base frame."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Sequence

import cv2
import numpy as np

from .errors import InputError
from .geometry import Array, directions, norms

MAX_BEAMS = 100_000
NO_RETURN = math.inf  # free as far as the laser reaches
FAILED = math.nan  # nothing is known along the beam
OWN_BODY = 0.0  # the robot hides whatever lies there
MIN_NOISE = 0.0005  # ranges are often rounded to millimetres


class Mounting(NamedTuple):
    """The laser in the base frame."""

    x: float = 0.0
    y: float = 0.0
    yaw: float = 0.0
    upside_down: bool = False


@dataclass(frozen=True, eq=False)
class Scan:
    """Beams leave `origin` counter-clockwise, `step` apart, the first at `first_bearing`."""

    stamp: float
    origin: Array
    first_bearing: float
    step: float
    ranges: Array
    max_range: float

    @cached_property
    def bearings(self) -> Array:
        return self.first_bearing + self.step * np.arange(len(self.ranges))

    @cached_property
    def hits(self) -> Array:
        """Which beams met something other than the robot."""
        return np.isfinite(self.ranges) & (self.ranges != OWN_BODY)

    @property
    def full_circle(self) -> bool:
        return (len(self.ranges) + 1.5) * self.step >= math.tau

    @property
    def usable(self) -> bool:
        return bool((self.hits | (self.ranges == NO_RETURN)).any())

    @cached_property
    def noise(self) -> float:
        """The standard deviation of a range, from how beams scatter about their neighbours."""
        return robust_deviation(range_errors(self.ranges[self.hits], 1))

    @cached_property
    def points(self) -> Array:
        """The hits, smoothed by a median that moves none by more than noise explains: a thin pole stays."""
        ranges = self.ranges[self.hits]
        if len(ranges):
            # Mirrored, or the outermost beams would go unsmoothed: the ones remembered as the robot passes a wall.
            padded = cv2.copyMakeBorder(ranges.astype(np.float32)[None], 0, 0, 2, 2, cv2.BORDER_REFLECT_101)
            median = cv2.medianBlur(padded, 5)[0, 2:-2]
            ranges = np.where(np.abs(median - ranges) < 4 * self.noise, median, ranges)
        return self.origin + ranges[:, None] * directions(self.bearings[self.hits])

    def sight(self, points: Array) -> tuple[Array, Array]:
        """Each point's distance from the laser, and how far the laser sees that way: 0 out of view.

        Of the two beams beside a point the shorter counts, so that a grazing wall hides its own points.
        """
        offsets = points - self.origin
        turn = (np.arctan2(offsets[:, 1], offsets[:, 0]) - self.first_bearing) % math.tau
        count = len(self.ranges)
        beam = np.minimum((turn / self.step).astype(int), count - 1)
        seen = np.fmin(self.ranges[beam], self.ranges[(beam + 1) % count])
        return norms(offsets), np.where(self.full_circle | (beam < count - 1), seen, 0.0)


def range_errors(ranges: Array, lag: int) -> Array:
    """Samples of the range error at a scale of `lag` beams, one for each window of 3 * `lag` + 1 beams.

    They are third differences of inverse range, which vanish along a wall and have 20 times a reading's variance.
    """
    inverse = 1 / ranges
    for _ in range(3):
        inverse = inverse[lag:] - inverse[:-lag]
    return inverse * ranges[lag : -2 * lag] * ranges[2 * lag : -lag] / math.sqrt(20)


def robust_deviation(errors: Array) -> float:
    """The root mean square without the outliers that edges make. Cutting at 2.7 sigma takes 3% off normal errors."""
    if len(errors) < 4:
        return MIN_NOISE
    sizes = np.sort(np.abs(errors))
    inliers = sizes[: np.searchsorted(sizes, 4 * sizes[len(sizes) // 2], side="right")]
    return max(MIN_NOISE, math.sqrt(inliers @ inliers / len(inliers)) / 0.97)


def clean_scan(
    ranges: Sequence[float] | Array,
    angle_min: float,
    angle_increment: float,
    range_min: float = 0.0,
    range_max: float = math.inf,
    *,
    mounting: Mounting = Mounting(),
    footprint_radius: float = 0.0,
    stamp: float = 0.0,
) -> Scan:
    """A `Scan` from the fields of a sensor_msgs/LaserScan. `angle_max` is not asked for: drivers get it wrong."""
    if len(ranges) > MAX_BEAMS:
        raise InputError(f"a scan has {len(ranges)} beams; the limit is {MAX_BEAMS}")
    if not (math.isfinite(angle_min) and 1e-7 < abs(angle_increment) < math.pi):
        raise InputError(f"a scan has angle_min {angle_min:g} and angle_increment {angle_increment:g}")
    if not range_max > range_min:  # left unset by the driver
        range_min, range_max = 0.0, math.inf

    # Some 360 degree lasers repeat their first beam at the end.
    raw = np.array(ranges[: int(math.tau / abs(angle_increment) + 0.5)], dtype=float)
    with np.errstate(invalid="ignore"):
        cleaned = np.where(raw >= range_max, NO_RETURN, np.where((raw <= 0) | (raw < range_min), FAILED, raw))
    cleaned[raw == -math.inf] = range_min  # too close to measure (REP 117)

    sense = -1.0 if mounting.upside_down else 1.0
    first, step = mounting.yaw + sense * angle_min, sense * angle_increment
    if step < 0:
        first, step, cleaned = first + step * (len(cleaned) - 1), -step, cleaned[::-1].copy()

    origin = np.array([mounting.x, mounting.y])
    measured = np.flatnonzero(np.isfinite(cleaned))
    near = measured[cleaned[measured] < footprint_radius + math.hypot(mounting.x, mounting.y)]
    inside = norms(origin + cleaned[near, None] * directions(first + step * near)) < footprint_radius
    cleaned[near[inside]] = OWN_BODY
    return Scan(stamp, origin, first, step, cleaned, range_max)


def combine(scans: Sequence[Scan]) -> Scan:
    """One quieter scan from several taken at rest: each beam is the mean of the readings near its median."""
    last = scans[-1]
    stack = np.stack([scan.ranges for scan in scans if scan.ranges.shape == last.ranges.shape])
    valid = np.maximum((~np.isnan(stack)).sum(axis=0), 1)
    median = np.sort(stack, axis=0)[(valid - 1) // 2, np.arange(stack.shape[1])]  # failed readings sort last
    with np.errstate(invalid="ignore"):
        agree = (np.abs(stack - median) < 5 * last.noise) & (stack != OWN_BODY)
        mean = np.where(agree, stack, 0.0).sum(axis=0) / agree.sum(axis=0)
    return replace(last, ranges=np.where(np.isfinite(mean), mean, median))
