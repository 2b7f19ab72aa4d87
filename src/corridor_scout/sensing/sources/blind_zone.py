"""Handles obstacles that are too near for the laser to measure, or that lie outside its field of view."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...geometry import Array, as_points
from ...scan import NO_RETURN, Scan
from ...shape import Shape

BLIND_RANGE = 0.3  # metres within which a laser may fail without saying so in range_min
_FILTER_MARGIN = 0.6  # half-widths: a filter that blanks a square round a disc reaches this far beyond it
_WIDE = 0.1  # radians of failed beams side by side: no chance failure
_BASELINE = 0.25  # metres of a wall that give its direction; more are taken, up to `_FURTHEST`, while it runs straight
_FURTHEST = 3.0  # metres for which a wall is extrapolated
_SPACING = 0.02  # metres between the points of such a wall
_SHORT_OF = 0.045  # metres from the robot, where a wall that points at it is taken to end


class BlindZone(NamedTuple):
    """Within `range` of the laser, or near the outline `filtered`, a missing return does not prove free space."""

    range: float = 0.0
    filtered: Shape | None = None

    def holds(self, places: Array, distances: Array) -> Array:
        """`places` are complex numbers, and `distances` are theirs from the laser."""
        near, shape = distances <= self.range, self.filtered
        return near | (shape.distance(places) <= _FILTER_MARGIN * shape.half_width) if shape else near

    def hides(self, scan: Scan, places: Array) -> Array:
        """Whether a wall could stand at each place, for all that its one beam says."""
        distances, ranges = scan.ray_query(as_points(places))
        return (np.nan_to_num(ranges) <= distances) | ((ranges == NO_RETURN) & self.holds(places, distances))


def screened(scan: Scan) -> Array:
    """Returns a mask of the gaps beside a very near return, where the same object may continue unseen."""
    echoes, chosen = scan.hits.nonzero()[0], np.zeros(len(scan.ranges), bool)
    if (near := scan.ranges[echoes] < BLIND_RANGE).any():
        ends, near = np.concatenate([[-1], echoes, [len(chosen)]]), np.concatenate([[False], near, [False]])
        for gap in np.flatnonzero((near[:-1] | near[1:]) & (np.diff(ends) * scan.step > _WIDE)):
            chosen[ends[gap] + 1 : ends[gap + 1]] = True
    return chosen


def may_be_too_near(scan: Scan, place: complex, radius: float) -> bool:
    """Whether something round `place`, a complex number, may be so near that the laser cannot measure it.

    Many lasers give one value for that and for no return, so only an echo from behind shows that it has gone.
    """
    offset = place - complex(*scan.origin)
    if abs(offset) > radius + BLIND_RANGE:
        return False
    half_angle = math.asin(radius / max(abs(offset), radius))
    towards = (scan.rays * offset.conjugate()).real > math.cos(half_angle) * abs(offset)
    return np.count_nonzero(~np.isfinite(scan.ranges[towards])) * scan.step > half_angle / 2


def touching(scan: Scan, shape: Shape) -> Array:
    """Where the beams that say "too near" leave the robot's outline: what they met may be as near as that."""
    return scan.ends(scan.too_near, np.maximum(shape.exits(complex(*scan.origin), scan.rays[scan.too_near]), 1e-3))


def hidden_walls(scan: Scan, points: Array, noise: float, zone: BlindZone, shape: Shape) -> Array:
    """Extrapolates walls into the blind zone, for a robot that starts beside a wall.

    `points` are the ends of the scan's hits. They and the result are complex numbers.
    """
    beams = np.flatnonzero(scan.hits)
    if len(beams) < 3:
        return np.empty(0, complex)
    gaps = np.diff(beams, append=beams[0] + math.tau / scan.step) * scan.step > _WIDE
    walls = [np.empty(0, complex)]
    for onward, ends in ((-1, np.roll(gaps, 1)), (1, gaps)):
        for end in np.flatnonzero(ends & (np.abs(points) < _FURTHEST)):
            line = _extrapolated(points[end::-onward], noise)
            distances, ranges = scan.ray_query(as_points(line))
            unseen = (np.nan_to_num(ranges) == 0) | ((ranges == NO_RETURN) & zone.holds(line, distances))
            unseen[:2] = True  # beside the last beam that hit
            line = line[np.cumprod(unseen) > 0]
            gap = shape.distance(line)
            if (gap < 0).any():
                line = line[np.cumprod(gap > _SHORT_OF) > 0]
            walls.append(line[np.abs(line) < (1 + _FILTER_MARGIN) * shape.radius + _SHORT_OF])
    return np.concatenate(walls)


def _extrapolated(wall: Array, noise: float) -> Array:
    """The line that leads on from the first of these points."""
    apart, line = np.maximum.accumulate(np.abs(wall - wall[0])), wall[:0]
    for length in np.geomspace(_BASELINE, _FURTHEST, 5):
        part = wall[apart <= length]
        if len(part) >= 3:
            offsets = part - part.mean()
            along = np.exp(0.5j * np.angle(offsets @ offsets))
            if len(line) and (offsets / along).imag.std() > noise + _SPACING / 10:
                break
            lead = (offsets[0] / along).real
            line = part.mean() + along * (lead + np.sign(lead) * np.arange(_SPACING, _FURTHEST, _SPACING))
    return line
