"""A laser scan, cleaned once and expressed in the base frame."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple, Sequence

import cv2
import numpy as np

from .errors import InputError
from .geometry import Array, as_complex, as_points, directions, norms, run_lengths
from .shape import shape_of

MAX_BEAMS = 100_000
NO_RETURN = math.inf  # free as far as the laser reaches
FAILED = math.nan  # nothing is known along the beam
OWN_BODY = 0.0  # the robot hides whatever lies there
THINNEST = 0.02  # metres: a chair's leg, which must never be taken for a fault of the laser
_FEWEST_TOO_NEAR, _WIDEST_TOO_NEAR = 5, 0.1  # beams and radians: bounds on what such a leg would cover
AHEAD = math.cos(math.radians(30))
_BLANK = 4  # beams
MIN_NOISE = 0.0005  # ranges are often rounded to millimetres


class Mounting(NamedTuple):
    """The laser in the base frame."""

    x: float = 0.0
    y: float = 0.0
    yaw: float = 0.0
    upside_down: bool = False


@dataclass(frozen=True, eq=False)
class Scan:
    """Beams leave `origin` counter-clockwise, `step` apart, the first at `first_bearing`.

    `sweep` is the time from the first beam to the last, negative if the driver lists them the other way round.
    `laser` tells a robot's lasers apart. `raw` are the ranges as the driver gave them.
    `delay` is how long after the end of its sweep, by its stamp, such a scan arrives. It is None in a recording.
    `height` is the laser's above the floor.
    """

    stamp: float
    origin: Array
    first_bearing: float
    step: float
    ranges: Array
    max_range: float
    min_range: float = 0.0
    sweep: float = 0.0
    laser: str = "the laser"
    raw: Array | None = None
    delay: float | None = None
    height: float = 0.0

    @cached_property
    def bearings(self) -> Array:
        return self.first_bearing + self.step * np.arange(len(self.ranges))

    @cached_property
    def rays(self) -> Array:
        """The beams' directions, as complex numbers."""
        return fan(self.step, len(self.ranges)) * cmath.rect(1.0, self.first_bearing)

    def ends(self, beams: Array, ranges: Array | None = None) -> Array:
        """The points at which these beams end, or would at other `ranges`."""
        return as_points(self.rays[beams] * (self.ranges[beams] if ranges is None else ranges) + complex(*self.origin))

    @cached_property
    def hits(self) -> Array:
        """Which beams met something other than the robot."""
        return np.isfinite(self.ranges) & (self.ranges != OWN_BODY)

    @cached_property
    def too_near(self) -> Array:
        """Which of the hits are at `min_range` only because the laser measures nothing nearer."""
        return self.hits & (self.ranges == self.min_range)

    @property
    def full_circle(self) -> bool:
        return (len(self.ranges) + 1.5) * self.step >= math.tau

    @property
    def usable(self) -> bool:
        return bool(self.hits.any() or (self.ranges == NO_RETURN).any())

    @cached_property
    def noise(self) -> float:
        """The standard deviation of a range, from how beams scatter about their neighbours."""
        return robust_deviation(range_errors(self.ranges[self.hits], 1))

    @cached_property
    def points(self) -> Array:
        return self.ends(self.hits.nonzero()[0], smoothed(self, self.noise))

    def ray_query(self, points: Array) -> tuple[Array, Array]:
        """Each point's distance from the laser, and how far the laser sees that way: 0 out of view.

        Of the two beams beside a point the shorter counts, so that a grazing wall hides its own points.
        """
        offsets = points - self.origin
        turn = (np.arctan2(offsets[:, 1], offsets[:, 0]) - self.first_bearing) % math.tau
        count = len(self.ranges)
        beam = np.minimum((turn / self.step).astype(int), count - 1)
        seen = np.fmin(self.ranges[beam], self.ranges[(beam + 1) % count])
        return norms(offsets), np.where(self.full_circle | (beam < count - 1), seen, 0.0)


@lru_cache(maxsize=16)
def fan(step: float, count: int) -> Array:
    """Unit complex numbers `step` apart, shared between callers."""
    return np.exp(1j * step * np.arange(count))


def smoothed(scan: Scan, noise: float) -> Array:
    """The hits' ranges, after a median that moves none by more than noise explains: a thin pole stays."""
    beams = scan.hits.nonzero()[0]
    ranges = scan.ranges[beams]
    if len(beams):
        # Hits on either side of a blank do not vouch for each other: it counts as two far readings.
        places = np.arange(len(beams))
        places[1:] += 2 * (beams[1:] - beams[:-1] > _BLANK).cumsum()
        row = np.full((1, places[-1] + 1), np.inf, np.float32)
        row[0, places] = ranges
        # Mirrored, or the outermost beams would go unsmoothed: the ones remembered as the robot passes a wall.
        median = cv2.medianBlur(cv2.copyMakeBorder(row, 0, 0, 2, 2, cv2.BORDER_REFLECT_101), 5)[0, places + 2]
        ranges = np.where(np.abs(median - ranges) < 4 * noise, median, ranges)
    return ranges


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
    sizes = np.abs(errors)
    sizes.partition(len(sizes) // 2)
    inliers = sizes[sizes <= 4 * sizes[len(sizes) // 2]]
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
    time_increment: float = 0.0,
    mask: Sequence[Sequence[float]] = (),
    footprint: Sequence[Sequence[float]] = (),
    laser: str = "",
    height: float = 0.0,
) -> Scan:
    """A `Scan` from the fields of a sensor_msgs/LaserScan. `angle_max` is not asked for: drivers get it wrong.

    Returns on a disc (x, y, radius) of `mask` are the robot itself. So are those inside the polygon `footprint` or,
    without one, within `footprint_radius` of the base. Without a name, a `laser` is known by its mounting.
    """
    if len(ranges) > MAX_BEAMS:
        raise InputError(f"a scan has {len(ranges)} beams; the limit is {MAX_BEAMS}")
    if not (math.isfinite(angle_min) and 1e-7 < abs(angle_increment) < math.pi):
        raise InputError(f"a scan has angle_min {angle_min:g} and angle_increment {angle_increment:g}")
    if not range_max > range_min:  # left unset by the driver
        range_min, range_max = 0.0, math.inf

    # Some 360 degree lasers repeat their first beam at the end.
    raw = np.array(ranges[: int(math.tau / abs(angle_increment) + 0.5)], dtype=float)
    cleaned = np.fmax(raw, -1.0)  # old NumPy warns when it compares NaN
    cleaned[cleaned >= range_max] = NO_RETURN
    cleaned[cleaned < max(range_min, 1e-30)] = FAILED
    range_min = max(range_min, MIN_NOISE)
    too_near = _too_near(raw == -math.inf, range_min, abs(angle_increment))
    cleaned[too_near] = range_min

    sense = -1.0 if mounting.upside_down else 1.0
    first, step = mounting.yaw + sense * angle_min, sense * angle_increment
    sweep = time_increment * (len(raw) - 1) if math.isfinite(time_increment) else 0.0
    if step < 0:
        first, step, sweep = first + step * (len(cleaned) - 1), -step, -sweep
        raw, cleaned, too_near = raw[::-1], cleaned[::-1].copy(), too_near[::-1]

    origin = np.array([mounting.x, mounting.y])
    body = shape_of(footprint_radius, footprint)
    parts = [(0.0, 0.0, body.radius), *mask]
    extent = max(math.hypot(x - mounting.x, y - mounting.y) + size for x, y, size in parts)
    near = (np.fmin(cleaned, extent) < extent).nonzero()[0]
    if len(near):
        rays = directions(first + step * near)
        points = origin + cleaned[near, None] * rays
        inside = [body.distance(as_complex(points)) < 0, *(norms(points - (x, y)) < size for x, y, size in mask)]
        inside[0] &= ~(too_near[near] & (rays[:, 0] > AHEAD))  # no robot is built to block its own view ahead
        cleaned[near[np.any(inside, axis=0)]] = OWN_BODY
    name = (
        laser or f"the laser at ({mounting.x:.2f}, {mounting.y:.2f}), turned {math.degrees(mounting.yaw):.0f} degrees"
    )
    return Scan(stamp, origin, first, step, cleaned, range_max, range_min, sweep, name, raw, height=height)


def _too_near(flagged: Array, range_min: float, step: float) -> Array:
    """Which of the beams that say -inf (REP 117) mean it. Failed ones say so too, but a thing that near covers many."""
    least = max(_FEWEST_TOO_NEAR, int(min(THINNEST / range_min, _WIDEST_TOO_NEAR) / step))
    if np.count_nonzero(flagged) < least:
        return np.zeros(len(flagged), bool)
    return flagged & (run_lengths(flagged) >= least)


def listed(scans: Scan | Sequence[Scan]) -> Sequence[Scan]:
    """For functions that take one laser's scan, or one of each laser."""
    return [scans] if isinstance(scans, Scan) else scans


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
