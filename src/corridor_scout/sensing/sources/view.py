"""One scan without its false returns, and what it says of any place: seen free, silent, or unknown."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...geometry import Array, as_complex, as_points
from ...scan import FAILED, NO_RETURN, Scan, smoothed
from ...shape import Shape

BLIND_MARGIN = 0.6  # half-widths: a filter that blanks a square round a disc reaches this far beyond it
_SURFACE = 3.0  # standard deviations: a reading this near to a point has met the same surface
_PLACING_ERROR = 0.015  # metres by which odometry may have misplaced a remembered point


@dataclass(frozen=True, eq=False)
class View:
    """In `scan`, every beam that is not trusted has failed. `noise` was measured before that.

    Within `blind_range` of the laser, and close round the outline `filtered`, no echo is no sign of free space.
    `vacated` are circles (x, y, radius) in which something moves, or was before it was known to move.
    """

    scan: Scan
    noise: float
    blind_range: float = 0.0
    filtered: Shape | None = None
    vacated: Array = field(default_factory=lambda: np.empty((0, 3)))

    @cached_property
    def points(self) -> Array:
        # Wider than a surface is, for dust that lies just in front of one.
        scan, ranges = self.scan, smoothed(self.scan, 1.5 * self.noise)
        # At a silhouette, a median would wear away the tip of a plate that is seen edge on.
        beams, known = scan.hits.nonzero()[0], np.fmax(scan.ranges, 0.0)
        raw, beside = known[beams], np.maximum(known[beams - 1], known.take(beams + 1, mode="wrap"))
        tips = beside > ranges + 3 * _SURFACE * self.noise
        return scan.ends(beams, np.where(tips, np.minimum(ranges, raw + self.noise / 2), ranges))

    def without(self, beams: Array) -> View:
        """As if these beams had failed."""
        ranges = self.scan.ranges.copy()
        ranges[beams] = FAILED
        return replace(self, scan=replace(self.scan, ranges=ranges))

    def has_moved(self, points: Array, margin: float = 0.0) -> Array:
        """Which of `points` lie in what is `vacated`, or within `margin` of it."""
        return (
            np.abs(as_complex(points)[:, None] - as_complex(self.vacated[:, :2])) < self.vacated[:, 2] + margin
        ).any(axis=1)

    def judge(self, points: Array) -> tuple[Array, Array]:
        """Which of `points` the scan has measured anew or passed through, and at which it only heard no echo.

        A beam that passes a point proves nothing if one close beside it failed: a thin pole may be hiding in that one.
        """
        scan, count = self.scan, len(self.scan.ranges)
        places = as_complex(points)
        offsets = (complex(*scan.origin) - places) * scan.rays[0].conjugate()  # half a turn round, from -pi to pi
        distance, turn = np.maximum(np.abs(offsets), 1e-6), np.arctan2(offsets.imag, offsets.real) + math.pi
        beam = np.minimum(turn / scan.step, count - 1).astype(int) + count
        ranges, unknown, mute = self._three_turns
        seen = np.minimum(ranges[beam], ranges[beam + 1])
        spread = np.minimum(_PLACING_ERROR / scan.step / distance, count - 1).astype(int)
        low, high = beam - spread - 1, beam + spread + 1
        passed = (seen > distance) & (unknown[high] == unknown[low]) & (distance < scan.max_range)
        echoless = mute[high] > mute[low]
        measured = np.abs(seen - distance) <= _SURFACE * self.noise
        silent = passed & echoless
        if silent.any():
            silent[silent] = ~self.blind(places[silent], distance[silent])
        return (measured & (seen > 0)) | (passed & ~echoless), silent

    def hides(self, places: Array) -> Array:
        """Whether a wall could stand at each of these complex numbers, for all that its one beam says."""
        distance, sight = self.scan.sight(as_points(places))
        return (np.nan_to_num(sight) <= distance) | ((sight == NO_RETURN) & self.blind(places, distance))

    def blind(self, places: Array, distance: Array) -> Array:
        """`places` are complex numbers, and `distance` is theirs from the laser."""
        near, shape = distance <= self.blind_range, self.filtered
        return near | (shape.distance(places) <= BLIND_MARGIN * shape.half_width) if shape else near

    @cached_property
    def _three_turns(self) -> tuple[Array, Array, Array]:
        """The ranges with what lies before and after them, 0 where unknown; running counts of unknown and silent."""
        ranges = np.fmax(self.scan.ranges, 0.0)
        beyond = ranges if self.scan.full_circle else np.zeros(len(ranges))
        ranges = np.concatenate([beyond, ranges, beyond])
        return ranges, (ranges == 0).cumsum(), (ranges == NO_RETURN).cumsum()
