"""The inverse sensor model of a planar laser: what one scan, without its false returns, says of any place.

Lasers at one height clear each other's points. With lasers at two heights, a point stays until the laser that made it
faces its place again.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from ...geometry import Array, as_complex, clip
from ...scan import FAILED, NO_RETURN, Scan, smoothed
from .blind_zone import BlindZone, screened
from .no_return import dark_objects
from .rays import Hits

_SURFACE = 3.0  # standard deviations: a reading this near to a point has met the same surface
_ODOMETRY_ERROR = 0.015  # metres by which odometry may have misplaced a remembered point
_SAME_PLANE = 0.05  # metres between the heights of two lasers that see the same things
_NO_RETURN_EVIDENCE = 1 / 8  # of one beam with no echo; a dark or thin thing returns one only now and then
_MOST_GAIN = 3.0  # of that evidence close by, where an echo would be stronger than it was at the last hit
_SECTOR = math.radians(1)  # within which the shortest beam bounds the free space


@dataclass(frozen=True, eq=False)
class View:
    """A laser's `Rays`. In `scan`, every beam that is not trusted has failed. `noise` was measured before that.

    `vacated` are circles (x, y, radius) in which something moves, or was before it was known to move.
    """

    layer: ClassVar[str] = "laser"
    tolerances: ClassVar[float] = 0.0

    scan: Scan
    noise: float
    blind_zone: BlindZone = BlindZone()
    vacated: Array = field(default_factory=lambda: np.empty((0, 3)))

    @property
    def stamp(self) -> float:
        return self.scan.stamp

    @cached_property
    def points(self) -> Array:
        # Wider than a surface is, for dust that lies just in front of one.
        scan, ranges = self.scan, smoothed(self.scan, 1.5 * self.noise)
        # At a silhouette, a median would wear away the tip of a plate that is seen edge on.
        beams, known = scan.hits.nonzero()[0], np.fmax(scan.ranges, 0.0)
        raw, beside = known[beams], np.maximum(known[beams - 1], known.take(beams + 1, mode="wrap"))
        tips = beside > ranges + 3 * _SURFACE * self.noise
        return scan.ends(beams, np.where(tips, np.minimum(ranges, raw + self.noise / 2), ranges))

    @property
    def hits(self) -> Hits:
        places = as_complex(self.points)
        return Hits(places, np.full(len(places), self.scan.height), self.scan.ranges[self.scan.hits])

    def without(self, beams: Array) -> View:
        """As if these beams had failed."""
        ranges = self.scan.ranges.copy()
        ranges[beams] = FAILED
        return replace(self, scan=replace(self.scan, ranges=ranges))

    def has_moved(self, points: Array) -> Array:
        """Which of `points` lie in what is `vacated`."""
        distances = np.abs(as_complex(points)[:, None] - as_complex(self.vacated[:, :2]))
        return (distances < self.vacated[:, 2]).any(axis=1)

    def free_outlines(self, reach: float) -> Array:
        """Three polygons: what the beams have swept; what those with an echo have; and where they have looked at all.

        A beam that failed hides nothing, if those beside it did not. Where all have failed, the laser has looked only
        if they point forwards: behind it, a filter may have blanked them.
        """
        scan = self.scan
        starts = np.arange(0, len(scan.ranges), max(round(_SECTOR / scan.step), 2))
        shortest = np.fmin.reduceat(np.where(screened(scan), 0.0, scan.ranges), starts)
        lengths = np.fmax(np.minimum(shortest, min(scan.max_range, reach)), 0.0)
        watched = np.where(np.isnan(shortest) & (scan.rays[starts].real > 0), min(scan.max_range, reach), lengths)
        kinds = np.array([lengths, lengths * (shortest != NO_RETURN), watched])
        sides = np.append(starts, len(scan.ranges) - 1).repeat(2)[1:-1]
        corners = np.zeros((3, len(sides) + 1), complex)
        corners[:, :-1] = scan.rays[sides] * kinds.repeat(2, axis=1)
        return complex(*scan.origin) + corners

    def misses(self, known: Hits) -> Array:
        """A beam that passes a point proves nothing if one close beside it failed: a thin pole may hide in that one.

        A point that has no range was only guessed, as a part of a wall, so any beam through its place clears it.
        """
        scan, count = self.scan, len(self.scan.ranges)
        # The offsets are reversed and half a turn is added, so that the angle from the first beam runs from 0 to 2 pi.
        offsets = (complex(*scan.origin) - known.places) * scan.rays[0].conjugate()
        distance, turn = np.maximum(np.abs(offsets), 1e-6), np.arctan2(offsets.imag, offsets.real) + math.pi
        beam = np.minimum(turn / scan.step, count - 1).astype(int) + count
        ranges, unknown, echoless = self._three_turns
        measured = np.minimum(ranges[beam], ranges[beam + 1])
        spread = np.minimum(_ODOMETRY_ERROR / scan.step / distance, count - 1).astype(int)
        low, high = beam - spread - 1, beam + spread + 1
        beside = np.minimum(np.abs(ranges[low + 1] - distance), np.abs(ranges[high] - distance))
        is_noise = (beside < 2 * _SURFACE * self.noise) & (measured != NO_RETURN)  # it lies just off a surface in view
        passed = (measured > distance) & ((unknown[high] == unknown[low]) | is_noise) & (distance < scan.max_range)
        no_echo = passed & (echoless[high] > echoless[low])
        passed &= ~no_echo
        evidence = 1.0 * (passed | ((np.abs(measured - distance) <= _SURFACE * self.noise) & (measured > 0)))
        if no_echo.any():
            no_echo[no_echo] = ~self.blind_zone.holds(known.places[no_echo], distance[no_echo])
            gain = clip((known.ranges[no_echo] / distance[no_echo]) ** 2, 1.0, _MOST_GAIN)
            evidence[no_echo] = _NO_RETURN_EVIDENCE * gain
            for shadow, has_left in dark_objects(scan, beam - count, distance, no_echo, passed):
                evidence[shadow] = has_left
        if (guessed := known.ranges == 0).any():
            evidence[guessed] += ~self.blind_zone.hides(scan, known.places[guessed])
        return evidence * (np.abs(known.heights - scan.height) < _SAME_PLANE)

    @cached_property
    def _three_turns(self) -> tuple[Array, Array, Array]:
        """The ranges with what lies before and after them, 0 where unknown; running counts of unknown and no return."""
        ranges = np.fmax(self.scan.ranges, 0.0)
        beyond = ranges if self.scan.full_circle else np.zeros(len(ranges))
        ranges = np.concatenate([beyond, ranges, beyond])
        return ranges, (ranges == 0).cumsum(), (ranges == NO_RETURN).cumsum()
