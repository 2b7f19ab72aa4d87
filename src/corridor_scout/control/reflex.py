"""Senses and guard for drivers that have a laser and nothing else."""

from __future__ import annotations

from collections import deque
from dataclasses import replace
from typing import Sequence

from ..errors import Failure
from ..geometry import Pose, Velocity
from ..robot import Robot
from ..scan import Scan, listed
from ..sensing.cadence import LONGEST
from ..sensing.motion import pose_between
from ..sensing.surroundings import Surroundings
from .guard import Guard

_TRAIL = 32  # control periods that are kept


class Reflex:
    """`trouble` says why the laser cannot be driven by, and is empty while it can."""

    def __init__(self, robot: Robot) -> None:
        self.guard, self.surroundings = Guard(robot), Surroundings(robot)
        self.trouble, self.velocity = "", Velocity()
        self._wheels = Pose()
        self._trail: deque[tuple[float, Pose]] = deque(maxlen=_TRAIL)

    def observe(self, scans: Scan | Sequence[Scan], now: float, wheels: Pose | None) -> bool:
        """Whether the robot may drive. `wheels` is the base's pose by odometry, if there is any."""
        self._advance(now, wheels)
        # One that was stamped by another clock, or not at all, is taken to be new.
        scans = [
            replace(each, stamp=now, sweep=0.0) if abs(now - each.stamp) > 2 * LONGEST else each
            for each in listed(scans)
        ]
        try:
            self.surroundings.take(scans, self._pose_at)
        except Failure as failure:
            self.trouble = failure.message
            self.guard.base.commanded(now, Velocity())
            return False
        self.trouble = ""
        self.guard.observe(self.surroundings.nearby(now, self._pose_at(now)), now)
        return True

    def command(self, wanted: Velocity, asked: Velocity | None = None) -> Velocity:
        return self.guard.limit(wanted, self.velocity, asked)

    def _advance(self, now: float, wheels: Pose | None) -> None:
        """Carries the trail on by the wheels or, without them, by the commands."""
        base, odometry = self.guard.base, self.surroundings.odometry
        (then, pose), response = self._trail[-1] if self._trail else (now, Pose()), base.response
        while self._trail and self._trail[-1][0] >= now:  # the clock stands still, or was reset
            self._trail.pop()
        motion = base.travel(then, min(now, then + 4 * LONGEST))
        step = Pose(motion.place.real, motion.place.imag, motion.heading)
        if wheels is not None and odometry.measured:
            step = self._wheels.inverse() @ wheels
        odometry.measured, self._wheels = wheels is not None, wheels or self._wheels
        self.velocity = Velocity(motion.speed, response.turn_gain * motion.turn_rate)
        self._trail.append((now, pose @ step))

    def _pose_at(self, time: float) -> Pose:
        return pose_between(self._trail, time)
