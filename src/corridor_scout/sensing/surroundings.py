"""What is around the robot, given the scans of all its lasers and the odometry. Everything that drives asks here.

What a laser has met is remembered in the frame of our own odometry, until a later scan sees its place free: a beam that
failed, or that the robot hides, erases nothing.
"""

from __future__ import annotations

import math
from collections import deque
from dataclasses import replace
from typing import NamedTuple, Sequence

import numpy as np

from ..geometry import Array, Pose, as_complex, as_points
from ..robot import Robot
from ..scan import Scan, listed
from .driven_path import DrivenPath
from .local_map import LocalMap
from .localisation.drift import drift_correction
from .localisation.laser_odometry import LaserOdometry
from .localisation.side_slip import SideSlip
from .localisation.trail import Trail
from .sources.blind_zone import hidden_walls
from .sources.bumper import Bumper
from .sources.field_of_view import FieldOfView
from .sources.laser import Laser, Reading
from .sources.rays import Hits, Rays
from .sources.view import View
from .tracking.mover import BODY_RADIUS, Mover
from .tracking.tracker import Tracker

_NO_POINTS = np.empty((0, 2))
_BREAK = 1.0  # seconds without a scan, after which the robot may stand anywhere
_MAPPED = 18.0  # half-widths of the robot, within which the local map takes in points; the guard looks half as far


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
        braking = robot.shape.radius + robot.margin + 1.5 * robot.stopping_distance(robot.max_speed)
        self.horizon = max(_MAPPED / 2 * robot.half_width, braking)
        self._lasers: dict[str, Laser] = {}
        self._ages: deque[float] = deque(maxlen=10)
        self._inserted: Sequence[Rays] = ()
        self._forget()

    def _forget(self) -> None:
        self.local_map = LocalMap(self._robot, max(_MAPPED * self._robot.half_width, self.horizon))
        self.bumper, self._taken_at = Bumper(self._robot), -math.inf
        self.forget_place(Pose())

    def forget_place(self, pose: Pose) -> None:
        """The robot may have been carried here. What may still stand close by is kept, since that is the safe error."""
        self.local_map.forget_free_space()
        self.local_map.forget(np.abs(self.local_map.points.places - pose.place) > self.horizon)
        self.driven = DrivenPath(self._robot.half_width)
        if self._tracker:
            self._tracker.forget()

    @property
    def readings(self) -> list[Reading]:
        return [laser.reading for laser in self._lasers.values() if laser.reading]

    @property
    def field_of_view(self) -> FieldOfView:
        return FieldOfView(np.any([laser.no_return.directions for laser in self._lasers.values()], axis=0))

    @property
    def among_people(self) -> bool:
        return self._tracker is not None and self._tracker.has_company

    def advice(self) -> str:
        """On what has held the robot unseen, or on parts of it that its lasers see; empty if there is neither."""
        if self.bumper.has_marks:
            return "the robot has run into something that its sensors do not see, or its wheels have spun"
        return next(filter(None, (laser.own_parts.advice() for laser in self._lasers.values())), "")

    def _laser_of(self, scan: Scan) -> Laser:
        if scan.laser not in self._lasers:
            self._lasers[scan.laser] = Laser(self._robot, self.horizon)
        return self._lasers[scan.laser]

    def expect_walls(self, scan: Scan) -> None:
        """The static map shows walls well within range, so a blank scan is no open hall."""
        self._laser_of(scan).no_return.expected_echoes = math.tau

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
                self.local_map.add_free_space(reading.view, reading.odometry)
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
        for rays in sources:
            if not any(rays is each for each in self._inserted):
                self.local_map.insert(rays, trail(rays.stamp))
        self._inserted = tuple(sources)
        self._forget_what_moves()
        if self.bumper.update(self._taken_at, self.odometry.stall):
            self.local_map.insert(self.bumper, trail(self._taken_at))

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
        return beams[(distances < [each.radius + BODY_RADIUS for each in movers]).any(axis=1)]

    def _clear_of_movers(self, view: View, pose: Pose) -> View:
        """Roughly, since it must be done before the scan is placed. Someone ahead would drag our odometry along."""
        beams = self._round_movers(view.scan, pose)
        return view.without(beams) if len(beams) else view

    def _tracked(self, reading: Reading) -> Reading:
        """Where the laser may be blind, a body shows in bits that no later scan could clear, so those go too."""
        if self._tracker is None:
            return reading
        view, scan, pose = reading.view, reading.view.scan, reading.odometry
        moving = self._tracker.update(scan, pose, self.local_map.free_space)
        reading = replace(reading, unsettled=self._tracker.unsettled)
        around = self._round_movers(scan, pose)
        bits = around[view.blind_zone.holds(as_complex(scan.ends(around)), scan.ranges[around])]
        if not moving and not len(bits):
            return reading
        beams = np.r_[(bits, *(each.beams for each in moving))]
        beams = beams[scan.hits[beams]]
        suspects = np.concatenate([reading.suspects, pose.apply(scan.ends(beams))])
        circles = [(place, track.radius) for track in self._tracker.moving for place in track.trail]
        centres = as_points(pose.inverse().carry(np.array([place for place, _ in circles], complex)))
        vacated = np.column_stack([centres, [radius for _, radius in circles]])
        return replace(reading, view=replace(view.without(beams), vacated=vacated), suspects=suspects)

    def _forget_what_moves(self) -> None:
        """From the local map, which took it in before it was known to move, or from a camera."""
        spared = [each.view.stamp for each in self.readings]
        for track in self._tracker.moving if self._tracker else ():
            body = track.as_obstacle(track.seen_at, True)
            centres = np.add.outer(np.array(track.trail), body.core - body.place).ravel()
            self.local_map.forget_within(centres, body.thickness + body.margin, track.born, spared)
            while len(track.trail) > 3:
                track.trail.popleft()

    def _remember(self, reading: Reading, after_a_break: bool) -> None:
        view, pose, self._taken_at = reading.view, reading.odometry, reading.scan.stamp
        local_map = self.local_map
        self.driven.add(pose, after_a_break)
        if self.driven.backing:  # by its memory alone, which it fits to the walls that come back into sight
            old = (local_map.points.hit_at < view.stamp - _BREAK) & ~local_map.beyond_reach(pose)
            shift = drift_correction(pose.inverse().carry(local_map.points.places[old]), view)
            local_map.move(old, pose @ Pose(shift.real, shift.imag) @ pose.inverse())
        local_map.free_space.add_hits(pose.carry(view.hits.places), view.stamp)
        # A laser whose height is not known may look over what another one still meets.
        local_map.insert(view, pose, [each.view.stamp for each in self.readings if each is not reading])
        if after_a_break:
            walls = hidden_walls(view.scan, view.hits.places, view.noise, view.blind_zone, self._robot.shape)
            local_map.add(Hits(walls, np.full(len(walls), view.scan.height), np.zeros(len(walls))), pose, view.stamp)

    def nearby(self, now: float, wheels: Pose) -> Nearby:
        """`wheels` is where the base's own odometry has it now."""
        readings, pose = self.readings, self.odometry.at(now, wheels)
        self._ages.append(max(now - laser.clock.time_of(laser.raw) for laser in self._lasers.values() if laser.raw))
        self.local_map.forget_under(pose)
        suspects = pose.inverse().apply(np.concatenate([each.suspects for each in readings]))
        newest = max(readings, key=lambda each: each.scan.stamp)
        fix = newest.scan.stamp, newest.odometry
        return Nearby(
            as_points(self.local_map.occupied(pose, self.horizon)),
            suspects,
            max(self._ages),
            fix,
            self.odometry.side_slip,
        )
