"""Takes the robot's motion out of a sweep: each beam is placed where the robot was when it was taken."""

from __future__ import annotations

import cmath
import math
from dataclasses import replace

import numpy as np

from ...geometry import Array, clamp
from ...scan import FAILED, OWN_BODY, Scan
from ..localisation.pose_history import Trail

_LEAST_SHIFT = 2.0  # beams by which a change of motion must move a sweep's ends, for it to show their order
_LIKELY = 2.0  # metres of surface that fit only one order. Someone who walks by may add half a metre
_CERTAIN = 15.0  # the same, from which no more is gathered
_MISMATCH = 0.1  # metres: ranges further apart than this are simply different


def deskewed(scan: Scan, trail: Trail, order: int) -> tuple[Scan, Array]:
    """The scan that the laser would have taken all at once, halfway through its sweep; and where each beam went.

    `order` is -1 if the driver lists the beams from the last taken to the first.
    """
    middle, half = scan.stamp + abs(scan.sweep) / 2, order * scan.sweep / 2
    if not half:
        return scan, np.arange(len(scan.ranges))
    here, count = trail(middle).inverse(), len(scan.ranges)
    first, last = here @ trail(middle - half), here @ trail(middle + half)
    # Where the laser stood for each beam, and how it was turned: evenly from either end to the middle.
    laser, share = complex(*scan.origin), np.arange(count) * (2 / max(count - 1, 1)) - 1
    before, after = np.maximum(-share, 0.0), np.maximum(share, 0.0)
    moved = [complex(end.x, end.y) + laser * (cmath.rect(1.0, end.yaw) - 1) for end in (first, last)]
    turn = before * first.yaw + after * last.yaw
    shift = (before * moved[0] + after * moved[1]) * scan.rays.conj() * (1 - 1j * turn)  # along the beam, and across

    hits, ranges = scan.hits.nonzero()[0], scan.ranges.copy()
    along_beam = ranges[hits] + shift[hits]
    ranges[hits] = np.abs(along_beam)
    turn[hits] += np.arctan2(along_beam.imag, along_beam.real)
    beams = np.arange(count) + np.rint(turn / scan.step).astype(int)
    lowest = 0 if scan.full_circle else int(beams.min())
    beams = beams % count if scan.full_circle else beams - lowest
    placed = np.full(count if scan.full_circle else min(beams.max() + 1, round(math.tau / scan.step)), FAILED)
    known = np.flatnonzero(~np.isnan(ranges))
    destinations = beams % len(placed)
    beams, ranges = destinations[known], ranges[known]
    placed[beams] = ranges
    nearer = (ranges < placed[beams]) & (ranges != OWN_BODY) | (placed[beams] == OWN_BODY)  # of two on one beam
    placed[beams[nearer]] = ranges[nearer]
    first_bearing = scan.first_bearing + lowest * scan.step
    return replace(scan, stamp=middle, first_bearing=first_bearing, ranges=placed, sweep=0.0), destinations


class SweepOrder:
    """Finds out which end of a scan was taken first. The drivers of clockwise lasers do not say.

    Under the right order, two sweeps show the same room however the robot's motion changed between them.
    """

    def __init__(self) -> None:
        self._evidence = 0.0
        self._last: Scan | None = None

    @property
    def order(self) -> int:
        return 1 if self._evidence > -_LIKELY else -1

    def doubt(self) -> None:
        """The scans so far were placed at wrong times. The order is kept, but new scans can overturn it."""
        self._evidence, self._last = clamp(self._evidence, -2 * _LIKELY, 0.0), None

    def learn(self, scan: Scan, trail: Trail) -> None:
        last, self._last = self._last, scan
        if last is None or not scan.sweep or abs(self._evidence) > _CERTAIN or not 0 < scan.stamp - last.stamp < 1:
            return
        before, now = (trail(each.stamp).inverse() @ trail(each.stamp + abs(each.sweep)) for each in (last, scan))
        if abs(now.yaw - before.yaw) > _LEAST_SHIFT * scan.step:
            self._evidence += _fitting(last, scan, trail, 1) - _fitting(last, scan, trail, -1)


def _fitting(last: Scan, scan: Scan, trail: Trail, order: int) -> float:
    """The metres of surface in `scan` that `last` shows too."""
    last, scan = deskewed(last, trail, order)[0], deskewed(scan, trail, order)[0]
    distance, seen = last.ray_query((trail(last.stamp).inverse() @ trail(scan.stamp)).apply(scan.points))
    return float(np.fmax(1 - np.abs(seen - distance) / _MISMATCH, 0.0) @ distance) * scan.step
