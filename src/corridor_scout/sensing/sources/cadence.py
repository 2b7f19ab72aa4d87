"""How often a laser or a transform is published and how late, measured from the messages' stamps and arrivals."""

from __future__ import annotations

import statistics
from collections import deque
from dataclasses import replace

from ...errors import Failure, Outcome
from ...geometry import clamp
from ...robot import CONTROL_PERIOD
from ...scan import Scan

MAX_PERIOD = 1.0  # seconds: a longer period or latency is a fault, not a property of the laser
LARGEST_OFFSET = 1.5  # seconds between a scan's stamp and its arrival, either way, up to which its clock is learnt
SPARE = 1.75  # periods from one arrival until the next is overdue
_COMPLETE = 0.9  # of a sweep's duration, allowing for a motor's jitter


class Cadence:
    """A message that arrives more than `oldest` from its stamp, or `slowest` after the last, teaches nothing."""

    def __init__(self, oldest: float = LARGEST_OFFSET, slowest: float = MAX_PERIOD) -> None:
        self._oldest, self._slowest = oldest, slowest
        self._arrivals: deque[tuple[float, float]] = deque(maxlen=9)

    def note(self, stamp: float, now: float) -> None:
        """A message has arrived. One that repeats the last stamp is no sign of life. Any thread may call this."""
        if abs(now - stamp) <= self._oldest and not (self._arrivals and self._arrivals[-1][0] == stamp):
            self._arrivals.append((stamp, now - stamp))

    def _steps(self) -> list[float]:
        stamps = [stamp for stamp, _ in list(self._arrivals)]
        return [later - earlier for earlier, later in zip(stamps, stamps[1:])]

    def _gaps(self) -> list[float]:
        return [step for step in self._steps() if 0 < step <= self._slowest] or [0.0]

    @property
    def period(self) -> float:
        """0 until it is known."""
        return statistics.median(self._gaps())

    @property
    def long_period(self) -> float:
        """Of a source that is irregular. It is the second longest gap, since the longest may have been an outage."""
        return sorted(self._gaps())[-2:][0]

    @property
    def delay(self) -> float:
        """A message's age on arrival, by its stamp."""
        return statistics.median([age for _, age in list(self._arrivals)] or [0.0])

    def is_overdue(self, age: float, timeout: float) -> bool:
        """Whether the newest message, which is `age` old by its stamp, should have been followed by another.

        `timeout` covers an ordinary delay. What goes beyond that, or below zero, may be the source's clock.
        """
        delay = self.delay
        return age - delay > max(timeout - clamp(delay, 0.0, CONTROL_PERIOD), SPARE * self.period)

    def check(self, stamp: float, now: float, timeout: float, laser: str = "the laser") -> None:
        """Raises `Failure` if the newest scan, which bears `stamp`, is stale, or if the stamps cannot be used."""
        age = now - stamp
        if self.is_overdue(age, timeout) or age < min(self.delay, 0.0) - timeout:
            when = f"{age:.1f} s ago" if age > 0 else f"{-age:.1f} s ahead"
            advice = "if the laser runs, synchronise the clocks or raise robot/sensor_timeout"
            raise Failure(Outcome.LASER_LOST, f"the last scan of {laser} is stamped {when}; {advice}")
        if sum(step < 0 for step in self._steps()) > 1:  # once is a clock that was set
            raise Failure(Outcome.LASER_LOST, f"the stamps of {laser} jump back and forth; check its clock")

    def timed(self, scan: Scan) -> Scan:
        """`scan`, stamped at the start of its sweep. One that arrives before its sweep would end was stamped late."""
        duration, delay = min(abs(scan.sweep), self.period or MAX_PERIOD), self.delay
        early = 0.0 if delay >= _COMPLETE * duration else duration
        return replace(
            scan,
            stamp=scan.stamp - early,
            sweep=duration if scan.sweep >= 0 else -duration,
            delay=delay + early - duration if self._arrivals else None,
        )
