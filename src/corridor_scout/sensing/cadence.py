"""How often a laser delivers and how late, measured from its scans' stamps and arrivals."""

from __future__ import annotations

import statistics
from collections import deque
from dataclasses import replace

from ..errors import Failure, Outcome
from ..scan import Scan

LONGEST = 1.0  # seconds: a longer period or delay is a fault, not a property of the laser
_SPARE = 1.75  # periods from one arrival until the next is overdue
_COMPLETE = 0.9  # of a sweep's duration, allowing for a motor's jitter


class Cadence:
    def __init__(self) -> None:
        self._arrivals: deque[tuple[float, float]] = deque(maxlen=9)

    def note(self, stamp: float, now: float) -> None:
        """A scan has arrived. Any thread may call this."""
        if abs(now - stamp) <= LONGEST:
            self._arrivals.append((stamp, now - stamp))

    @property
    def period(self) -> float:
        """0 until it is known."""
        stamps = [stamp for stamp, _ in list(self._arrivals)]
        gaps = [later - earlier for earlier, later in zip(stamps, stamps[1:]) if 0 < later - earlier <= LONGEST]
        return statistics.median(gaps or [0.0])

    @property
    def delay(self) -> float:
        """A scan's age on arrival."""
        return statistics.median([age for _, age in list(self._arrivals)] or [0.0])

    def check(self, stamp: float, now: float, least_timeout: float, laser: str = "the laser") -> None:
        """Raises `Failure` if the newest scan, which bears `stamp`, is stale."""
        age = now - stamp
        if abs(age) > least_timeout and not 0 < age <= self.delay + _SPARE * self.period:
            when = f"{age:.1f} s ago" if age > 0 else f"{-age:.1f} s ahead"
            advice = "if the laser runs, synchronise the clocks or raise robot/sensor_timeout"
            raise Failure(Outcome.LASER_LOST, f"the last scan of {laser} is stamped {when}; {advice}")

    def timed(self, scan: Scan) -> Scan:
        """`scan`, stamped at the start of its sweep. One that arrives before its sweep would end was stamped late."""
        duration = min(abs(scan.sweep), self.period or LONGEST)
        if not duration:
            return scan
        start = scan.stamp if self.delay >= _COMPLETE * duration else scan.stamp - duration
        return replace(scan, stamp=start, sweep=duration if scan.sweep > 0 else -duration)
