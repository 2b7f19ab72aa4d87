"""All the planar lasers of a robot. They are told apart by their names."""

from __future__ import annotations

from collections import deque
from typing import Iterator, Sequence

import numpy as np

from ...robot import Robot
from ...scan import Scan
from ..localisation.pose_history import Trail
from .cadence import MAX_PERIOD
from .field_of_view import FieldOfView
from .laser import Laser, Locate, Reading


class Lasers:
    def __init__(self, robot: Robot, horizon: float) -> None:
        self._robot, self._horizon = robot, horizon
        self._lasers: dict[str, Laser] = {}
        self._ages: deque[float] = deque(maxlen=10)

    @property
    def readings(self) -> list[Reading]:
        """The last of each laser, in the order in which the lasers were first heard."""
        return [laser.reading for laser in self._lasers.values() if laser.reading]

    @property
    def field_of_view(self) -> FieldOfView:
        return FieldOfView(np.any([laser.no_return.directions for laser in self._lasers.values()], axis=0))

    def _laser_of(self, scan: Scan) -> Laser:
        if scan.laser not in self._lasers:
            self._lasers[scan.laser] = Laser(self._robot, self._horizon)
        return self._lasers[scan.laser]

    def expect_walls(self, scan: Scan) -> None:
        """The static map shows walls well within range, so a blank scan is no open hall."""
        self._laser_of(scan).refused = scan

    def read(
        self, scans: Sequence[Scan], trail: Trail, locate: Locate, wheels: Trail | None
    ) -> Iterator[tuple[Laser, Reading]]:
        """The scans that are new, the oldest first. A laser that is no longer handed in leaves its sectors blind."""
        timed = sorted(scans, key=lambda scan: self._laser_of(scan).clock.time_of(scan))
        for scan in timed:
            if reading := self._laser_of(scan).read(scan, trail, locate, wheels):
                yield self._laser_of(scan), reading
        newest = self._laser_of(timed[-1]).clock.time_of(timed[-1])
        for name, laser in list(self._lasers.items()):
            if laser.raw is not None and abs(newest - laser.clock.time_of(laser.raw)) > 2 * MAX_PERIOD:
                del self._lasers[name]

    def check(self) -> None:
        """Raises `Failure` while one of them seems dead."""
        for laser in self._lasers.values():
            laser.check()

    def lag(self, now: float) -> float:
        """The greatest age that a scan has lately reached. Call it once a control period."""
        self._ages.append(max(now - laser.clock.time_of(laser.raw) for laser in self._lasers.values() if laser.raw))
        return max(self._ages)

    def advice(self) -> str:
        """On parts of the robot that they see, if there are any."""
        return next(filter(None, (laser.self_returns.advice() for laser in self._lasers.values())), "")
