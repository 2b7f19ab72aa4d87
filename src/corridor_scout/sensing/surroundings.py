"""What is around the robot, given the scans of all its lasers and the odometry. Everything that drives asks here.

What a laser has met is remembered in the frame of our own odometry, until a later scan sees its place free: a beam that
failed, or that the robot hides, erases nothing.
"""

from __future__ import annotations

from collections import deque
from dataclasses import replace
from typing import NamedTuple, Sequence

import numpy as np

from ..geometry import Array, Pose, as_complex, as_points, norms
from ..robot import Robot
from ..scan import Scan, listed
from .floor import Floor
from .localisation.laser_odometry import LaserOdometry
from .localisation.side_slip import SideSlip
from .localisation.trail import Trail
from .memory import PointMemory
from .sources.blind_zone import hidden_walls
from .sources.field_of_view import FieldOfView
from .sources.laser import Laser, Reading
from .sources.rays import Rays
from .sources.view import View
from .tracking.mover import Mover
from .tracking.tracker import Tracker

_NO_POINTS = np.empty((0, 2))
_BREAK = 1.0  # seconds without a scan, after which the robot may stand anywhere
_MOVE = 0.01  # metres, which no noise explains


class Nearby(NamedTuple):
    """In the base frame, now. `suspects` are unconfirmed: reason enough to brake, but not to steer or replan.

    `lag` is how long a new obstacle may go unreported. `fix` is the last scan's time, and the base's pose then.
    """

    points: Array = _NO_POINTS
    suspects: Array = _NO_POINTS
    lag: float = 0.0
    fix: tuple[float, Pose] | None = None
    side_slip: SideSlip | None = None


class Surroundings:
    """After `take`, `readings` holds the last of each laser, in the order in which the lasers were first heard.

    `backing` says that the last move was backwards. With a `tracker`, what moves is kept apart from what stands.
    """

    def __init__(self, robot: Robot, tracker: Tracker | None = None) -> None:
        self._robot, self.odometry, self._tracker = robot, LaserOdometry(robot), tracker
        self.horizon = max(
            9 * robot.half_width, robot.shape.radius + robot.margin + 1.5 * robot.stopping_distance(robot.max_speed)
        )
        self._lasers: dict[str, Laser] = {}
        self._ages: deque[float] = deque(maxlen=10)
        self.backing, self._moved_to = False, Pose()
        self._forget()

    def _forget(self) -> None:
        extent = self.horizon * (1 if self._robot.shape.is_round else 2)  # what cannot turn may have to back far
        self._memory = PointMemory(self._robot.half_width / 14, extent, extent)
        self.floor, self._taken_at = Floor(self._robot.shape), -np.inf
        if self._tracker:
            self._tracker.forget()

    @property
    def readings(self) -> list[Reading]:
        return [laser.reading for laser in self._lasers.values() if laser.reading]

    @property
    def field_of_view(self) -> FieldOfView:
        return FieldOfView(np.any([laser.silence.directions for laser in self._lasers.values()], axis=0))

    @property
    def among_people(self) -> bool:
        return self._tracker is not None and self._tracker.has_company

    def advice(self) -> str:
        """On parts of the robot that its lasers see, if there are any."""
        return next(filter(None, (laser.own_parts.advice() for laser in self._lasers.values())), "")

    def _laser_of(self, scan: Scan) -> Laser:
        if scan.laser not in self._lasers:
            self._lasers[scan.laser] = Laser(self._robot, self.horizon)
        return self._lasers[scan.laser]

    def expect_walls(self, scan: Scan) -> None:
        """The map shows walls well within range, so a blank scan is no open hall."""
        self._laser_of(scan).silence.surrounded = True

    def take(self, scans: Scan | Sequence[Scan], wheels: Trail, sources: Sequence[Rays] = ()) -> None:
        """Each is stamped at the start of its sweep. Raises `Failure` while a laser seems dead."""
        trail = self.odometry.trail(wheels)

        def locate(view: View, shift: float) -> Pose:
            time = view.scan.stamp
            if shift:
                self.odometry.retime(shift, view, wheels)
            self.odometry.correct(self._clear_of_movers(view, trail(time)), wheels)
            if self.odometry.was_moved or time < self._taken_at - _BREAK:  # or the clock was reset
                self._forget()
            return trail(time)

        lasers, after_a_break = [(self._laser_of(scan), scan) for scan in listed(scans)], False
        for laser, scan in sorted(lasers, key=lambda each: each[0].clock.time_of(each[1])):
            last = laser.reading
            if reading := laser.read(scan, trail, locate, wheels if self.odometry.measured else None):
                if self._tracker and last and reading.scan.stamp < last.scan.stamp:  # the laser's clock was set back
                    self._tracker.forget()
                after_a_break |= reading.scan.stamp > self._taken_at + _BREAK
                laser.reading = self._tracked(reading)
                self._remember(laser.reading, after_a_break)
        # A laser that is no longer handed in leaves its sectors blind.
        newest = max(laser.clock.time_of(scan) for laser, scan in lasers)
        for name, laser in list(self._lasers.items()):
            if laser.raw is not None and abs(newest - laser.clock.time_of(laser.raw)) > 2 * _BREAK:
                del self._lasers[name]
        for laser in self._lasers.values():
            laser.check()
        self.odometry.check()

    def movers(self, time: float, frame: Pose) -> list[Mover]:
        """`frame` is that of our odometry, in the one that is wanted."""
        return [each.seen_from(frame) for each in self._tracker.movers(time)] if self._tracker else []

    def _round_movers(self, scan: Scan, pose: Pose) -> Array:
        """The beams that end on or beside something that has moved."""
        movers = [each for each in self.movers(scan.stamp, pose.inverse()) if each.has_moved]
        if not movers:
            return np.empty(0, int)
        beams, places = scan.hits.nonzero()[0], np.array([each.place for each in movers])
        distances = np.abs(as_complex(scan.ends(beams))[:, None] - places)
        return beams[(distances < [2 * each.radius for each in movers]).any(axis=1)]

    def _clear_of_movers(self, view: View, pose: Pose) -> View:
        """Roughly, since it must be done before the scan is placed. Someone ahead would drag our odometry along."""
        beams = self._round_movers(view.scan, pose)
        return view.without(beams) if len(beams) else view

    def _tracked(self, reading: Reading) -> Reading:
        """Where the laser may be blind, a body shows in bits that no later scan could clear, so those go too."""
        if self._tracker is None:
            return reading
        view, scan, pose = reading.view, reading.view.scan, reading.odometry
        moving, earlier = self._tracker.update(scan, pose)
        reading = replace(reading, unsettled=tuple(each.beams for each in self._tracker.unsettled))
        around = self._round_movers(scan, pose)
        bits = around[view.blind(as_complex(scan.ends(around)), scan.ranges[around])]
        if not moving and not len(bits):
            return reading
        beams = np.r_[(bits, *(each.beams for each in moving))]
        beams = beams[scan.hits[beams]]
        suspects = np.concatenate([reading.suspects, pose.apply(scan.ends(beams))])
        centres = as_points(np.array([each.centre for each in moving + earlier], complex))
        vacated = np.column_stack([pose.inverse().apply(centres), [each.radius for each in moving + earlier]])
        return replace(reading, view=replace(view.without(beams), vacated=vacated), suspects=suspects)

    def _remember(self, reading: Reading, after_a_break: bool) -> None:
        view, pose, self._taken_at = reading.view, reading.odometry, reading.scan.stamp
        if after_a_break:
            self._moved_to = pose
        if abs(ahead := (self._moved_to.inverse() @ pose).x) > _MOVE:
            self.backing, self._moved_to = ahead < 0, pose
        if self.backing:  # and so may drive by its memory alone
            self._memory.undo_drift(view, pose)
        self._memory.update(view, pose)
        self.floor.add(view, pose)
        if after_a_break:
            self._memory.add(hidden_walls(view, self._robot.shape), pose, view.scan.stamp, guessed=True)

    def nearby(self, now: float, wheels: Pose) -> Nearby:
        """`wheels` is where the base's own odometry has it now."""
        readings, pose = self.readings, self.odometry.at(now, wheels)
        self._ages.append(max(now - laser.clock.time_of(laser.raw) for laser in self._lasers.values() if laser.raw))
        self._memory.forget_under(self._robot.shape, pose)
        points = pose.inverse().apply(self._memory.points)
        suspects = pose.inverse().apply(np.concatenate([each.suspects for each in readings]))
        newest = max(readings, key=lambda each: each.scan.stamp)
        fix = newest.scan.stamp, newest.odometry
        return Nearby(points[norms(points) < self.horizon], suspects, max(self._ages), fix, self.odometry.side_slip)
