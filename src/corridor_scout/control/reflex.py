"""The collision guard for drivers that have a laser and nothing else."""

from __future__ import annotations

from collections import deque

from ..geometry import Pose, Velocity
from ..robot import CONTROL_PERIOD, Robot
from ..scan import Scan
from .guard import Guard


class Reflex:
    """Stands in for odometry by assuming that the base follows our commands within its limits.

    That is good enough for its two uses: the scan's delay, and the points that have just left the laser's view.
    """

    def __init__(self, robot: Robot) -> None:
        self._robot = robot
        self.guard = Guard(robot)
        self.velocity = self._command = Velocity()
        self._trail: deque[tuple[float, Pose]] = deque(maxlen=int(robot.sensor_timeout / CONTROL_PERIOD) + 5)

    def observe(self, scan: Scan, now: float) -> None:
        then, pose = self._trail[-1] if self._trail else (now, Pose())
        elapsed = now - then
        if not 0 <= elapsed <= 10 * CONTROL_PERIOD:  # we were not driving, so the base may be anywhere
            self.guard, self.velocity, elapsed = Guard(self._robot), Velocity(), 0.0
            self._trail.clear()
        before, self.velocity = self.velocity, self._robot.accelerate(self.velocity, self._command, elapsed)
        pose = pose @ before.travel(elapsed / 2) @ self.velocity.travel(elapsed / 2)
        self._trail.append((now, pose))
        nearest_time, nearest = min(self._trail, key=lambda entry: abs(entry[0] - scan.stamp))
        self.guard.observe(scan, nearest @ self.velocity.travel(scan.stamp - nearest_time), pose)

    def command(self, wanted: Velocity) -> Velocity:
        self._command = self.guard.limit(wanted, self.velocity)
        return self._command
