"""What one scan says of single places. It is asked too seldom to be worth NumPy's overhead."""

from __future__ import annotations

import cmath
import math
from itertools import filterfalse

import numpy as np

from ...geometry import Pose
from ...scan import Scan
from ..sources.blind_zone import BLIND_RANGE, screened

_SIDE_ERROR, _HEADING_ERROR = 0.03, 0.015  # metres and radians, between two scans of one place
_BESIDE = 0.1  # metres


class Sight:
    """Places are complex numbers in a fixed frame, in which the base stood at `pose`."""

    def __init__(self, scan: Scan, pose: Pose) -> None:
        self._scan, self._ranges, self.time = scan, np.where(screened(scan), 0.0, scan.ranges).tolist(), scan.stamp
        self.origin, self.yaw = complex(*pose.apply(scan.origin)), pose.yaw
        self._into_scan = cmath.rect(1.0, -pose.yaw - scan.first_bearing)

    def beyond(self, place: complex, error: float = 0.0) -> float:
        """How far the beams round `place` reach past it; NaN if they say nothing. It may be out by `error`."""
        scan, count = self._scan, len(self._ranges)
        distance, bearing = cmath.polar((place - self.origin) * self._into_scan)
        beam = round(bearing % math.tau / scan.step)
        spread = math.ceil((_HEADING_ERROR + max(_SIDE_ERROR, error) / max(distance, 0.1)) / scan.step)
        first, end = beam - spread, beam + spread + 1
        wraps = first < 0 or end > count
        if distance > 0.95 * scan.max_range or (wraps and not scan.full_circle):
            return math.nan
        around = [self._ranges[each % count] for each in range(first, end)] if wraps else self._ranges[first:end]
        known = list(filterfalse(math.isnan, around))
        return min(known) - distance if len(known) > spread else math.nan

    def stands_out(self, place: complex, width: float) -> bool:
        """Whether it is no piece of a wall, which is as much nearer on one side as it is further on the other."""
        across = cmath.rect(width / 2 + _BESIDE, cmath.phase(place - self.origin) + math.pi / 2)
        return self.beyond(place + across) + self.beyond(place - across) > 3 * _BESIDE

    def is_too_near(self, place: complex, radius: float) -> bool:
        """Whether something round `place` may be so near that the laser cannot measure it.

        Many lasers have one word for that and for no return, so only an echo from behind shows that it has gone.
        """
        distance, bearing = cmath.polar((place - self.origin) * self._into_scan)
        if distance > radius + BLIND_RANGE:
            return False
        scan, half = self._scan, math.asin(min(radius / distance, 1.0))
        towards = np.cos(scan.step * np.arange(len(self._ranges)) - bearing) > math.cos(half)
        return np.count_nonzero(~np.isfinite(scan.ranges[towards])) * scan.step > half / 2
