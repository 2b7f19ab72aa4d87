"""Observer and guard for drivers that have no map."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import replace
from typing import Sequence, Union

from ..errors import Failure
from ..geometry import Pose, Velocity
from ..robot import Robot
from ..scan import Scan, listed
from ..sensing.localisation.pose_history import StampedPose, pose_between
from ..sensing.pipeline import Pipeline
from ..sensing.sources.cadence import MAX_PERIOD
from ..sensing.sources.rays import Rays
from .guard import Guard

Wheels = Union[Pose, StampedPose, None]  # the base's pose by odometry, if there is any: now, or a little earlier
_TRAIL = 32  # control periods that are kept


class Reflex:
    """`trouble` says why the laser cannot be driven by, and is empty while it can.

    `pose` is the base's, in the frame of the local map.
    """

    def __init__(self, robot: Robot) -> None:
        self.guard, self.pipeline = Guard(robot), Pipeline(robot)
        self.trouble, self.velocity, self.pose = "", Velocity(), Pose()
        self._fix = -math.inf, Pose(), Pose()  # the last odometry's stamp, our pose then, and its own
        self._trail: deque[tuple[float, Pose]] = deque(maxlen=_TRAIL)

    def observe(self, scans: Scan | Sequence[Scan], now: float, wheels: Wheels, sources: Sequence[Rays] = ()) -> bool:
        """Whether the robot may drive."""
        self._advance(now, StampedPose(now, wheels) if isinstance(wheels, Pose) else wheels)
        # One that was stamped by another clock, or not at all, is taken to be new.
        scans = [
            replace(each, stamp=now, sweep=0.0) if abs(now - each.stamp) > 2 * MAX_PERIOD else each
            for each in listed(scans)
        ]
        try:
            self.pipeline.take(scans, self._pose_at, sources)
        except Failure as failure:
            self.trouble = failure.message
            self.guard.base.commanded(now, Velocity())
            return False
        self.trouble, self.pose = "", self.pipeline.odometry.at(now, self._pose_at(now))
        self.guard.observe(self.pipeline.nearby(now, self._pose_at(now)), now)
        return True

    def command(self, wanted: Velocity, asked: Velocity | None = None) -> Velocity:
        return self.guard.limit(wanted, self.velocity, asked)

    def _advance(self, now: float, wheels: StampedPose | None) -> None:
        """Carries the trail on by the wheels as far as they reach, and from there by the commands."""
        odometry, (then, pose) = self.pipeline.odometry, self._trail[-1] if self._trail else (now, Pose())
        step, self.velocity = self._commanded(then, now)
        pose = pose @ step
        if wheels is not None:
            (last_stamp, ours, theirs), stamp = self._fix, min(wheels.stamp, now)
            since = self._commanded(stamp, now)[0] if stamp < now else Pose()
            ours = ours @ (theirs.inverse() @ wheels.pose) if odometry.measured else pose @ since.inverse()
            while odometry.measured and self._trail and self._trail[-1][0] > last_stamp:  # these were only predicted
                self._trail.pop()
            self._extend(stamp, ours)
            self._fix, pose = (stamp, ours, wheels.pose), ours @ since
        odometry.measured = wheels is not None
        self._extend(now, pose)

    def _commanded(self, start: float, end: float) -> tuple[Pose, Velocity]:
        """How the commands have moved the base from one time to another, and its velocity at the end."""
        base = self.guard.base
        motion = base.travel(start, min(end, start + 4 * MAX_PERIOD))
        step = Pose(motion.place.real, motion.place.imag, motion.heading)
        return step, Velocity(motion.speed, base.response.turn_gain * motion.turn_rate)

    def _extend(self, time: float, pose: Pose) -> None:
        while self._trail and self._trail[-1][0] >= time:  # the clock stands still, or was reset
            self._trail.pop()
        self._trail.append((time, pose))

    def _pose_at(self, time: float) -> Pose:
        return pose_between(self._trail, time)
