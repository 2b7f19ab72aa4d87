"""Prepares one laser's scans: with its sentinel values read, deskewed, and without false returns."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Callable

import numpy as np

from ...errors import Failure, Outcome
from ...geometry import Array, Pose, as_complex
from ...robot import Robot
from ...scan import FAILED, Scan
from ..localisation.laser_clock import LaserClock
from ..localisation.pose_history import Trail
from .blind_zone import BLIND_RANGE, BlindZone, touching
from .deskew import SweepOrder, deskewed
from .laser_model import View
from .no_return import NoReturnModel
from .outliers import Returns, sort_returns
from .self_returns import SelfReturns

_WORST_NOISE = 0.05  # metres; a scan of a few stray returns would seem noisier still
_LONE_SCANS = 4  # a lone return is real if half of so many earlier scans had one there too
_RETIMED = 0.05  # seconds: after a larger step of the clock, what the earlier scans taught is in doubt
Locate = Callable[[View, float], Pose]  # the base at a view's time, given by how much that time was just corrected


@dataclass(frozen=True, eq=False)
class Reading:
    """One `scan`, deskewed, and the `view` that is trusted of it. `odometry` is the base's pose at its time.

    `unconfirmed` are returns that may be false, in the odometry frame. What moves is among those, and is no part of
    `view`. The beams in `unsettled` end on what may yet turn out to move.
    """

    scan: Scan
    view: View
    odometry: Pose
    unconfirmed: Array
    unsettled: tuple[slice, ...] = ()

    @cached_property
    def static_view(self) -> View:
        """What is fit to be matched to a map. At the edge of the laser's range, a torso would pass for a wall."""
        return self.view.without(np.r_[self.unsettled]) if self.unsettled else self.view


class Laser:
    """All that has been learnt of one laser. `raw` is its last scan, and `reading` the last that said anything."""

    def __init__(self, robot: Robot, horizon: float) -> None:
        self._robot, self._horizon = robot, horizon
        self.no_return, self._order, self.self_returns = (
            NoReturnModel(robot.no_return),
            SweepOrder(),
            SelfReturns(robot),
        )
        self.clock = LaserClock(robot)
        self.raw: Scan | None = None
        self.refused: Scan | None = None  # a blank scan that is known to be wrong
        self.reading: Reading | None = None
        self._blanks = 1  # scans in a row that say nothing; one is let pass, but not the very first
        self._lone: deque[Array] = deque(maxlen=_LONE_SCANS)

    def check(self) -> None:
        if self.raw is not None and self._blanks > 1:
            fault = "hold no valid reading, or have lost their echoes all at once"
            raise Failure(Outcome.LASER_LOST, f"the scans of {self.raw.laser} {fault}")
        self.clock.check()

    def read(self, raw: Scan, trail: Trail, locate: Locate, wheels: Trail | None) -> Reading | None:
        """`raw` is stamped at the start of its sweep, by the laser's clock. None if it says nothing new.

        `wheels` is the base's own odometry, if it has any. The laser's clock is set by it.
        """
        if raw is self.raw:
            return None
        self.raw, scan = raw, None if raw is self.refused else self.no_return.read(raw)
        self._blanks = self._blanks + 1 if scan is None else 0
        if scan is None:
            return None
        self.self_returns.watch(scan)
        self._order.learn(self.clock.corrected(scan), trail)
        too_near = np.empty((0, 2))
        if scan.too_near.any():
            too_near = touching(scan, self._robot.shape)
            scan = replace(scan, ranges=np.where(scan.too_near, FAILED, scan.ranges))
        noise = min(scan.noise, _WORST_NOISE)
        sorted_returns = sort_returns(scan, noise)

        def prepared(timed: Scan) -> tuple[Scan, Returns, View]:
            straight, placed = deskewed(timed, trail, self._order.order)
            returns = Returns(*(placed[beams] for beams in sorted_returns))
            return straight, returns, self._view(straight, returns, returns.uncertain, noise)

        offset = self.clock.offset(scan)
        straight, returns, view = prepared(self.clock.corrected(scan))
        if wheels is not None:
            self.clock.learn(raw, view, wheels)
        if shift := offset - self.clock.offset(scan):
            straight, returns, view = prepared(self.clock.corrected(scan))
        if is_retimed := abs(shift) > _RETIMED:
            self._order.doubt()
        pose = locate(view, shift if is_retimed else 0.0)
        confirmed = self._seen_before(straight, returns.lone, pose, noise)
        if len(confirmed):
            view = self._view(straight, returns, np.setdiff1d(returns.uncertain, confirmed), noise)
        self.reading = Reading(
            straight, view, pose, pose.apply(np.concatenate([straight.ends(returns.poles), too_near]))
        )
        return self.reading

    def _seen_before(self, scan: Scan, lone: Array, pose: Pose, noise: float) -> Array:
        """Those of the `lone` beams that end where earlier scans had a lone return too."""
        beams = lone[scan.ranges[lone] < self._horizon]
        places = as_complex(pose.apply(scan.ends(beams)))
        if len(beams):
            within = 3 * noise + scan.ranges[beams] * scan.step
            earlier = np.concatenate([np.empty(0), *self._lone])
            scans = np.repeat(np.eye(len(self._lone), dtype=bool), [len(each) for each in self._lone], axis=0)
            beams = beams[
                ((np.abs(places[:, None] - earlier) < within[:, None]) @ scans).sum(axis=1) >= _LONE_SCANS / 2
            ]
        self._lone.append(places)
        return beams

    def _view(self, scan: Scan, returns: Returns, uncertain: Array, noise: float) -> View:
        ranges = scan.ranges.copy()
        ranges[returns.grazing] = ranges[returns.grazed]
        ranges[uncertain] = FAILED
        scan, blind_range = replace(scan, ranges=ranges), 1.5 * scan.min_range
        if self.no_return.is_ambiguous:
            return View(scan, noise, BlindZone(max(blind_range, BLIND_RANGE), self._robot.shape))
        return View(scan, noise, BlindZone(blind_range))
