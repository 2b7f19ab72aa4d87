"""Senses and guard for drivers that have a laser and nothing else."""

from __future__ import annotations

from dataclasses import replace

from ..errors import Failure
from ..geometry import Pose, Velocity
from ..robot import Robot
from ..scan import Scan
from ..sensing.cadence import LONGEST
from ..sensing.laser_odometry import LaserOdometry
from ..sensing.surroundings import Surroundings
from .guard import Guard


class Reflex:
    """`trouble` says why the laser cannot be driven by, and is empty while it can."""

    def __init__(self, robot: Robot) -> None:
        self.guard, self.surroundings, self._odometry = Guard(robot), Surroundings(robot), LaserOdometry(robot)
        self.trouble = ""
        self._command, self._time = Velocity(), 0.0

    @property
    def velocity(self) -> Velocity:
        return self._odometry.velocity

    def observe(self, scan: Scan, now: float, wheels: Pose | None) -> bool:
        """Whether the robot may drive. `wheels` is the base's pose by odometry, if there is any."""
        odometry, surroundings = self._odometry, self.surroundings
        odometry.advance(now, self._command, wheels)
        after_a_break, self._time, self._command = not 0 <= now - self._time <= LONGEST, now, Velocity()
        if abs(now - scan.stamp) > 2 * LONGEST:  # stamped by another clock, or not at all
            scan = replace(scan, stamp=now, sweep=0.0)
        try:
            if surroundings.read(scan, odometry.at):
                if odometry.correct(surroundings.view) < 0.5 and after_a_break:  # someone else has moved the base
                    surroundings.forget()
                surroundings.remember(odometry.at(surroundings.scan.stamp))
        except Failure as failure:
            self.trouble = failure.message
            return False
        self.trouble = ""
        self.guard.dead_band.moved(surroundings.scan.stamp, surroundings.pose)
        self.guard.observe(surroundings.nearby(now, odometry.at(now)), now)
        return True

    def command(self, wanted: Velocity, asked: Velocity | None = None) -> Velocity:
        self._command = self.guard.limit(wanted, self.velocity, asked)
        return self._command
