"""The simulator's laser and its driver, with the faults that real ones have."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..geometry import Array, Pose, directions, wrap
from ..settings import Laser
from .outline import Outline
from .world import Vicinity, World

# Tiago's laser sits in a slot, whose back wall the outermost beams meet.
_SLOT_DEPTH, _SLOT_HALF_WIDTH = 0.02, 0.088
_WORDS = {"inf": math.inf, "minus_inf": -math.inf, "nan": math.nan, "zero": 0.0}
_DUST_RANGES = (0.15, 2.0)
_EDGE = 0.2  # metres of depth between neighbouring beams


class Sweep(NamedTuple):
    """As the driver publishes it, at the time `due`."""

    stamp: float
    due: float
    ranges: Array
    laser: SimulatedLaser


class SimulatedLaser:
    """A `rear` one is the same laser, turned half round the robot's axle. It scans half a period later.

    It meets the world, and what is `moving`.
    """

    def __init__(self, settings: Laser, random: np.random.RandomState, rear: bool = False) -> None:
        self.settings, self._random, self._rear = settings, random, rear
        self.frame = "rear_laser_link" if rear else "base_laser_link"
        self.mounting = Pose(-settings.x, 0.0, math.pi) if rear else Pose(settings.x)
        self._words = {**_WORDS, "beyond": settings.max_range + 1}
        closed = settings.field_of_view > math.tau * (1 - 1 / settings.beams)
        self.angle_increment = math.tau / settings.beams if closed else settings.field_of_view / (settings.beams - 1)
        self.angle_min = settings.facing - (math.pi if closed else settings.field_of_view / 2)
        self.time_increment = settings.sweep_time / (settings.beams - 1)
        self._rays = directions(self.angle_min + self.angle_increment * np.arange(settings.beams))
        cos, sin = self._rays.T
        to_slot = _SLOT_DEPTH / np.maximum(-cos, 1e-9)
        in_slot = (cos < 0) & (np.abs(to_slot * sin) < _SLOT_HALF_WIDTH) & settings.sees_body
        posts = World(circles=settings.posts).cast(np.array([settings.x, 0.0]), self.angle_min, *self._fan)
        self._body = np.minimum(np.where(in_slot, to_slot, math.inf), posts)
        self._vicinity = Vicinity(1.2 * settings.max_range + abs(settings.x))  # noise brings some of the rest in range
        self.moving: list[Outline] = []
        self.reset()

    @property
    def _fan(self) -> tuple[float, int]:
        return self.angle_increment, self.settings.beams

    def reset(self) -> None:
        self._started, self._taken = 0.5 / self.settings.rate if self._rear else 0.0, 0
        self._ranges = np.empty(self.settings.beams)

    def snapshot(self, world: World, base: Pose) -> Array:
        """All beams at once."""
        head = base @ self.mounting
        return self._report(self._scene(world, base).cast(head.position, head.yaw + self.angle_min, *self._fan))

    def _scene(self, world: World, base: Pose) -> Outline:
        return self._vicinity.of(world.visible, base).joined(*self.moving)

    def advance(self, world: World, before: Pose, after: Pose, time: float, step: float) -> Sweep | None:
        """Takes the beams that fall due while the base moves from `before` to `after`, which it reaches at `time`."""
        laser, started = self.settings, self._started
        if not laser.sweep_time:
            if time < started - step / 2:
                return None
            self._started = max(started + 1 / laser.rate, time)
            return Sweep(time + laser.stamp_offset, time + laser.latency, self.snapshot(world, after), self)
        due = min(math.floor((time - started) / self.time_increment + 1e-6) + 1, laser.beams)
        if due > self._taken:
            self._take(world, before, after, (started - time) / step + 1, self.time_increment / step, due)
        if due < laser.beams:
            return None
        ranges, end = self._report(self._ranges), started + laser.sweep_time
        self._started, self._taken = started + 1 / laser.rate, 0
        stamp = started if laser.stamp == "start" else end
        return Sweep(stamp + laser.stamp_offset, end + laser.latency, ranges, self)

    def _take(self, world: World, before: Pose, after: Pose, start: float, pace: float, until: int) -> None:
        """Beam n of the sweep is taken at the share `start` + n * `pace` of the way from `before` to `after`."""
        laser, count = self.settings, until - self._taken
        share, turn = start + pace * (self._taken + until - 1) / 2, wrap(after.yaw - before.yaw)
        head = Pose.at(before.position + share * (after.position - before.position), before.yaw + share * turn)
        head = head @ self.mounting
        low, sense = (laser.beams - until, -1) if laser.reversed else (self._taken, 1)
        step = self.angle_increment + sense * turn * pace
        middle = head.yaw + self.angle_min + self.angle_increment * (low + (count - 1) / 2)
        seen = self._scene(world, after)
        self._ranges[low : low + count] = seen.cast(head.position, middle - step * (count - 1) / 2, step, count)
        self._taken = until

    def _report(self, true_ranges: Array) -> Array:
        laser, random = self.settings, self._random
        ranges = np.minimum(true_ranges, self._body)
        if laser.pitch or laser.roll:
            np.minimum(ranges, self._to_floor(), out=ranges)
        if laser.veiling:
            self._veil(ranges)
        if laser.dust:
            beams = random.randint(laser.beams, size=laser.dust)
            ranges[beams] = np.minimum(ranges[beams], random.uniform(*_DUST_RANGES, laser.dust))
        noise = np.maximum(laser.noise, laser.noise_per_metre * np.minimum(ranges, laser.max_range))
        ranges += random.normal(0.0, noise)
        reported = np.where(ranges > laser.max_range, self._words[laser.no_return], ranges)
        reported[ranges < max(laser.min_range, laser.blind_range)] = _WORDS[laser.too_near]
        if laser.blind_square:
            points = (laser.x, 0.0) + np.minimum(ranges, laser.max_range)[:, None] * self._rays
            reported[(np.abs(points).max(axis=1) <= laser.blind_square) & (ranges >= laser.min_range)] = math.nan
        if laser.failures:
            reported[random.rand(laser.beams) < laser.failures] = _WORDS[laser.failed]
        if laser.blanked:  # behind the laser, as laser_filters does it
            reported[self._rays[:, 0] < -math.cos(laser.blanked / 2)] = self._words["beyond"]
        return reported

    def _to_floor(self) -> Array:
        """The range at which each beam of a tilted laser meets the floor. Walls are taken to be as far as ever."""
        laser, (ahead, left) = self.settings, self._rays.T
        dips = ahead * math.sin(laser.pitch) - left * math.sin(laser.roll) * math.cos(laser.pitch)
        return np.where(dips > 0, laser.height / np.maximum(dips, 1e-9), math.inf)

    def _veil(self, ranges: Array) -> None:
        """At a depth edge, the beam on one side or the other lands anywhere between the two surfaces."""
        with np.errstate(invalid="ignore"):
            leaps = np.diff(ranges)
            edges = np.flatnonzero(np.isfinite(leaps) & (np.abs(leaps) > _EDGE))
        edges = edges[self._random.rand(len(edges)) < self.settings.veiling]
        landed = ranges[edges] + self._random.rand(len(edges)) * leaps[edges]
        ranges[edges + self._random.randint(2, size=len(edges))] = landed
