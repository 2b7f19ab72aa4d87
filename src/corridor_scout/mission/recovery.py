"""Notices a trip that gets nowhere, and decides when the server drives in the navigator's place."""

from __future__ import annotations

import math

from ..errors import Failure, Outcome
from ..settings import Settings
from .platform import Observation

_STALLED = 10.0  # seconds in which a navigator must bring the robot nearer
# In robot radii:
_STRETCH = 8.0  # of a first rescue; each further one is twice as long
_NEW_ROUTE = 20.0


class _Nearing:
    """When the distance left last fell by `step`. A much longer route is a fresh start."""

    def __init__(self, step: float, now: float) -> None:
        self._step, self._closest, self.since = step, math.inf, now

    def note(self, left: float, now: float) -> None:
        if not self._closest - self._step <= left <= self._closest + _NEW_ROUTE * self._step:
            self._closest, self.since = left, now


class Watchdog:
    """The robot must keep moving, and in the long run keep coming nearer."""

    def __init__(self, settings: Settings, seen: Observation) -> None:
        self._radius, self._patience = settings.robot.half_width, settings.navigation.progress_patience
        self._moved, self._nearing = (seen.odometry, seen.time), _Nearing(self._radius, seen.time)

    def check(self, seen: Observation, left: float) -> None:
        if seen.odometry.distance(self._moved[0]) > self._radius:
            self._moved = seen.odometry, seen.time
        self._nearing.note(left, seen.time)
        if seen.time > self._moved[1] + self._patience or seen.time > self._nearing.since + 6 * self._patience:
            x, y, _ = seen.reported
            raise Failure(Outcome.NO_PROGRESS, f"the robot gets no further than ({x:.2f}, {y:.2f})")

    def excuse(self, seen: Observation) -> None:
        """Another driver begins, with its own time to get going."""
        self._moved = seen.odometry, seen.time


class Rescue:
    """While it is `active`, the server drives. It ends a stretch further along the route."""

    def __init__(self, settings: Settings) -> None:
        self._radius, self.allowed = settings.robot.half_width, settings.navigation.rescue
        self._patience = min(_STALLED, settings.navigation.progress_patience / 2)
        self._stretch, self._until = _STRETCH * self._radius, math.inf
        self._nearing: _Nearing | None = None

    def active(self, left: float) -> bool:
        if left <= self._until:
            self._until = math.inf
        return self._until < math.inf

    def begin(self, left: float) -> None:
        self._until, self._stretch, self._nearing = left - self._stretch, 2 * self._stretch, None

    def stalled(self, left: float, now: float) -> bool:
        """Call it in every period in which the navigator drives."""
        self._nearing = self._nearing or _Nearing(self._radius, now)
        self._nearing.note(left, now)
        return self.allowed and now > self._nearing.since + self._patience
