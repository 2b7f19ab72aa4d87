"""Notices a trip that gets nowhere, whoever drives."""

from __future__ import annotations

import math

from ..errors import Failure, Outcome
from ..geometry import Pose

LONG_RUN = 6  # times the patience: how long a trip may get no nearer
_NEW_ROUTE = 20.0  # steps by which a route must be longer, to count as a fresh start


def no_further(pose: Pose, words: str = "") -> Failure:
    return Failure(Outcome.NO_PROGRESS, f"the robot gets no further than ({pose.x:.2f}, {pose.y:.2f}){words}")


class Watchdog:
    """For how long the robot has not moved by `step`, and for how long it has not come nearer by as much."""

    def __init__(self, step: float) -> None:
        self._step, self._place, self._closest = step, Pose(math.inf), math.inf
        self._moved_at = self._neared_at = self._time = 0.0

    def note(self, time: float, odometry: Pose, distance_left: float) -> None:
        self._time = time
        if odometry.distance(self._place) > self._step:
            self._place, self._moved_at = odometry, time
        if not self._closest - self._step <= distance_left <= self._closest + _NEW_ROUTE * self._step:
            self._closest, self._neared_at = distance_left, time

    @property
    def standing_for(self) -> float:
        return self._time - self._moved_at

    @property
    def no_nearer_for(self) -> float:
        return self._time - self._neared_at if self._closest < math.inf else 0.0
