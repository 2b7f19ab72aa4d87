"""Learns by how much a laser's stamps are off: temporal calibration, by a histogram filter over the offset.

A stamp that is old on arrival may be right, on a laser with latency, or may come from another clock. Only motion tells
the two apart. Scan matching measures each step from one scan to the next, and every offset predicts that step from the
odometry. They differ wherever the base speeds up, slows down or begins to turn.

So it needs odometry with right stamps, and the scans' times of arrival; `detect` and the `detector` learn no offset.
On a base whose wheels stick and slip badly, right stamps may be taken to be up to 0.1 s off for a while.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...errors import Failure, Outcome
from ...geometry import Array, Pose, wrap
from ...robot import Robot
from ...scan import Scan
from ..sources.cadence import LARGEST_OFFSET, MAX_PERIOD
from ..sources.laser_model import View
from .pose_history import WHEEL_ERROR, Trail, chord_of
from .scan_matcher import LOOSE_PRIOR, MIN_STATIC_LENGTH, ROUGHNESS, Match, ScanTarget, match, sample_surfaces

TIME_TOLERANCE = 0.05  # seconds within which two times cannot be told apart, as /clock and the odometry come in steps
MEMORY = 20.0  # seconds in which evidence fades to 1/e, so that nothing is learnt for good
_RESOLUTION = 0.01  # seconds between the offsets that are tried
_NEGLIGIBLE = 0.035  # seconds: a smaller offset is taken for none, since a match is no more exact
_GAINS = np.geomspace(0.5, 2.0, 13)[:, None]  # wheels slip and misjudge turns, which is no fault of a clock

# Costs are log-odds against the best offset.
_TO_LEAVE_ZERO = 12.0  # against stamps that have been taken to be right
_TO_CHANGE = 4.0  # against an offset that was learnt, or against a gain of 2
_RULED_OUT = 30.0  # no offset falls further, so that each can come back


def _lag_message(scan: Scan, offset: float) -> str:
    lag = (scan.delay or 0.0) + offset
    return f"the scans of {scan.laser} lag {lag:.1f} s behind the wheels; check its clock, and whether the wheels slip"


class LaserClock:
    """An offset is a stamp less the true time. Stamps are taken to be right, until motion or their arrival says no."""

    def __init__(self, robot: Robot) -> None:
        self._longest_latency = max(MAX_PERIOD, robot.sensor_timeout) + TIME_TOLERANCE
        count = round(2 * LARGEST_OFFSET / _RESOLUTION)
        offsets = _RESOLUTION * np.arange(-count, count + 1)
        self._offsets = offsets[(offsets == 0) | (np.abs(offsets) > _NEGLIGIBLE)]
        gain_costs = _TO_CHANGE * np.abs(np.log2(_GAINS))
        self._costs = np.tile(gain_costs, (2, 1, len(self._offsets)))  # of way and turn: by gain and offset
        self._learnt, self._delay, self._fault = 0.0, 0.0, ""
        self._last: tuple[float, View] | None = None  # with the middle of its sweep, by the laser's clock
        self._step: Pose | None = None  # the last one, if it was measured
        self._poses: dict[int, Pose] = {}  # of the wheels, at multiples of `TIME_TOLERANCE`

    def offset(self, scan: Scan) -> float:
        """No scan is taken after it has arrived, or very long before."""
        if scan.delay is None or -TIME_TOLERANCE <= scan.delay + self._learnt <= LARGEST_OFFSET:
            return self._learnt
        return -min(scan.delay, 0.0)

    def time_of(self, scan: Scan) -> float:
        return scan.stamp - self.offset(scan)

    def corrected(self, scan: Scan) -> Scan:
        return replace(scan, stamp=self.time_of(scan)) if self.offset(scan) else scan

    def check(self) -> None:
        """Raises `Failure` if the scans have turned out to be too old to drive by."""
        if self._fault:
            raise Failure(Outcome.LASER_LOST, self._fault)

    def learn(self, raw: Scan, view: View, wheels: Trail) -> None:
        """`view` is what is trusted of `raw`."""
        time = raw.stamp + abs(raw.sweep) / 2
        last, self._last = self._last, (time, view)
        guess, self._step = self._step, None
        if last is None or raw.delay is None:
            return
        self._fade(abs(time - last[0]), raw.delay)
        possible = slice(*self._offsets.searchsorted([-TIME_TOLERANCE - raw.delay, LARGEST_OFFSET - raw.delay]))
        offsets, costs, before = self._offsets[possible], self._costs_of(possible), self.offset(raw)
        is_too_late = costs[raw.delay + offsets <= self._longest_latency].min() > _TO_LEAVE_ZERO
        self._fault = _lag_message(raw, before) if is_too_late else ""
        if not 0 < time - last[0] <= MAX_PERIOD:
            return

        current = int(np.abs(offsets - before).argmin())
        steps = self._predicted(wheels, last[0] - offsets, time - offsets, time + raw.delay)
        ours = steps[:, current, None]
        noise = (view.noise + ROUGHNESS) / 4  # of a match, in metres or radians; errors average out only in part
        rivals = steps[:, costs < _TO_LEAVE_ZERO + _TO_CHANGE]
        if (np.abs(rivals - ours) < noise + WHEEL_ERROR * np.abs(ours)).all():  # no match would tell
            return
        guess = guess or wheels(last[0] - before).inverse() @ wheels(time - before)
        found = match(sample_surfaces(view), ScanTarget.of(last[1]), guess, LOOSE_PRIOR)
        if found.is_trusted:
            self._step = found.pose
            self._weigh(possible, steps, *_measurement(found, ours[:, 0], noise))
            self._choose(offsets, self._costs_of(possible), current)

    def _costs_of(self, offsets: slice) -> Array:
        """Each offset is as good as the gains that suit it best."""
        costs = self._costs[..., offsets].min(axis=1).sum(axis=0)
        return costs - costs.min()

    def _weigh(self, possible: slice, steps: Array, motion: Array, errors: Array) -> None:
        misses = (_GAINS * steps[:, None] - motion[:, None, None]) / errors[:, None, None]
        evidence = 2 * np.log1p(misses * misses)  # Student's t
        evidence -= evidence.min(axis=(1, 2), keepdims=True)
        evidence = np.minimum(evidence, _TO_LEAVE_ZERO / 2)  # so that no single scan moves the clock
        costs = self._costs[..., possible] + evidence
        self._costs[:] = _RULED_OUT
        self._costs[..., possible] = np.minimum(costs - costs.min(axis=(1, 2), keepdims=True), _RULED_OUT)

    def _fade(self, duration: float, delay: float) -> None:
        """A new delay is a new latency, or a clock that has moved. The offset stands until motion tells which."""
        self._costs *= math.exp(-duration / MEMORY)
        if abs(delay - self._delay) > TIME_TOLERANCE:
            self._delay = delay
            np.minimum(self._costs, _TO_CHANGE, out=self._costs)

    def _choose(self, offsets: Array, costs: Array, current: int) -> None:
        if (costs[offsets == 0] < _TO_CHANGE / 2).any() and costs[current] >= costs[offsets == 0].min():
            self._learnt = 0.0
        elif costs[current] > (_TO_CHANGE if offsets[current] else _TO_LEAVE_ZERO):
            self._learnt = float(offsets[costs.argmin()])

    def _predicted(self, wheels: Trail, starts: Array, ends: Array, arrival: float) -> Array:
        """The wheels' translation (row 0) and rotation (row 1) from each start to its end. Both are in falling order.

        The odometry is sure to be known only until the scan's `arrival`. From there its velocity is kept up.
        """
        ticks = range(math.floor(starts[-1] / TIME_TOLERANCE), round(arrival / TIME_TOLERANCE))
        self._poses = {tick: self._poses.get(tick) or wheels(tick * TIME_TOLERANCE) for tick in ticks}
        times = [*(tick * TIME_TOLERANCE for tick in ticks), arrival, arrival + 2 * TIME_TOLERANCE]
        x, y, yaw = np.array([*self._poses.values(), wheels(arrival)]).T
        turns = (np.diff(yaw) + math.pi) % math.tau - math.pi
        ways = (np.diff(x + 1j * y) * np.exp(-1j * (yaw[:-1] + turns / 2))).real
        beyond = 2 * TIME_TOLERANCE / (arrival - times[-3])
        totals = (np.concatenate([[0.0], steps, beyond * steps[-1:]]).cumsum() for steps in (ways, turns))
        return np.array([np.interp(ends, times, total) - np.interp(starts, times, total) for total in totals])


def _measurement(step: Match, expected: Array, noise: float) -> tuple[Array, Array]:
    """The way and the turn of `step`, and their standard deviations.

    A base that stands when it is `expected` to move may be held while its wheels spin. That says nothing of the clock.
    """
    motion = np.array([chord_of(step.pose).real, wrap(step.pose.yaw)])
    is_held = (np.abs(motion) < noise) & (np.abs(expected) > noise)
    is_measured = np.array([step.facing > MIN_STATIC_LENGTH / 2, True])
    return motion, np.where(is_measured & ~is_held, noise + WHEEL_ERROR * np.abs(motion), math.inf)
