"""Cuts a scan into clusters with an adaptive breakpoint detector, and keeps those that are small enough to move."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...geometry import Array, Pose, as_complex, run_lengths, runs, spans
from ...scan import AHEAD, Scan
from ..free_space import FreeSpace
from ..sources.blind_zone import screened

PLACING_ERROR = 0.1  # metres between two scans of one surface
_HEADING_ERROR = 0.02  # radians, on top of that
WIDEST_PERSON = 1.0  # metres: a wider cluster is a bed or a trolley at best, and mostly a wall
_LONGEST = 2.5  # metres, of a hospital bed with whoever pushes it
_NARROWEST = 0.05  # metres, of an ankle
_GAP = 0.08  # metres between neighbouring points of one cluster
_GAP_BEAMS = 2.5  # beam spacings on top of that
_FEWEST_BEAMS = 3  # of a cluster; so many may also fail in a row by chance
_FRINGE = 0.06  # radians beside an edge, in which a real laser may fail
_DEPTH = 0.35  # widths by which the centre of a round thing lies behind its visible points
_RECENT = 3.0  # seconds over which the odometry drifts by no more than the placing error
_FRESH = 1.0  # seconds for which a slow walker keeps being hit at one place


class Cluster(NamedTuple):
    """Places and vectors are complex numbers in a fixed frame. `surface` is its middle point."""

    centre: complex
    surface: complex
    chord: complex  # from its first point to its last
    width: float
    beams: slice
    is_fresh: bool  # its middle is where nothing has been hit until just now
    novelty: float  # the evidence, from 0 to 1, that some of it stands on floor that was free
    is_part: bool  # it is the novel part of a wide cluster, as when someone brushes a wall
    whole: bool  # nothing nearer adjoins it, and it does not run on where the laser is blind
    runs_on: complex  # the direction in which it may, if that is at just one of its ends
    stands_out: bool  # there is free floor on both sides of it, as there is not beside a piece of wall
    away: complex  # the direction of the beams
    bulge: float  # metres by which its points lie in front of its chord, on average

    def completed(self, width: float) -> Cluster:
        """As a thing of this width, of which the rest is out of view."""
        if not self.runs_on or width <= self.width:
            return self
        return self._replace(
            centre=self.centre + (self.runs_on / 2 + _DEPTH * self.away) * (width - self.width), width=width
        )


def placing_error(ranges: Array) -> Array:
    return np.hypot(PLACING_ERROR, _HEADING_ERROR * ranges)


def find_clusters(scan: Scan, pose: Pose, free_space: FreeSpace) -> list[Cluster]:
    """The clusters within the reach of `free_space`.

    What shows between two nearer things is left out: mostly it is the wall behind.
    """
    beams = scan.hits.nonzero()[0]
    if len(beams) < _FEWEST_BEAMS:
        return []
    ranges, points = scan.ranges[beams], pose.carry(as_complex(scan.ends(beams)))
    is_fresh = free_space.occupied_for(points, scan.stamp) < _FRESH
    was_free = np.zeros(len(points))
    was_free[is_fresh] = free_space.evidence_free(
        points[is_fresh], placing_error(ranges[is_fresh]), scan.stamp - _RECENT
    )

    # Each cluster runs from its `first` point to its `last`. The novel parts of wide ones are added at the end.
    bounds = _breakpoints(scan, beams, points)
    is_wide = np.abs(points[bounds[1:] - 1] - points[bounds[:-1]]) > WIDEST_PERSON
    parts = runs((was_free == 1) & is_wide.repeat(np.diff(bounds)))
    first, last = np.concatenate([bounds[:-1], parts[:, 0]]), np.concatenate([bounds[1:], parts[:, 1]]) - 1
    is_part, counts = np.arange(len(first)) >= len(bounds) - 1, last + 1 - first

    members, owners, starts = spans(first, counts)
    widths = np.abs(points[last] - points[first]) + scan.step * ranges[first]
    means = np.add.reduceat(points[members], starts) / counts
    between_ends = (points[first] + points[last]) / 2  # the mean lies towards the near end, where beams are dense
    extents = 2 * np.maximum.reduceat(np.abs(points[members] - between_ends[owners]), starts)
    was_free[1:] = np.minimum(was_free[1:], was_free[:-1])  # one point alone may be a false return
    novelty = np.maximum.reduceat(was_free[members], starts)
    beside = np.concatenate([[np.inf], np.fmin(scan.ranges, np.inf), [np.inf]])
    covered = np.array([beside[beams[first]] < ranges[first], beside[beams[last] + 2] < ranges[last]])
    kept = (counts >= _FEWEST_BEAMS) & (widths > _NARROWEST) & (extents < _LONGEST)
    kept &= (ranges[first] < free_space.reach) & ((novelty > 0) | ~covered.all(axis=0))
    if not kept.any():
        return []

    first, last, widths, means = first[kept], last[kept], widths[kept], means[kept]
    open_before, open_after = covered[:, kept] | _runs_on_unseen(scan, beams[first], beams[last])
    away = means - complex(*pose.apply(scan.origin))
    away /= np.abs(away)
    centres, middles = means + _DEPTH * np.minimum(widths, WIDEST_PERSON) * away, (first + last) // 2
    sides = centres + np.array([[1j], [-1j]]) * away * (widths / 2 + 1.5 * PLACING_ERROR)
    columns = {
        "centre": centres,
        "surface": points[middles],
        "chord": points[last] - points[first],
        "width": widths,
        "beams": np.array(list(map(slice, beams[first].tolist(), (beams[last] + 1).tolist()))),
        "is_fresh": is_fresh[middles],
        "novelty": (novelty * ~is_part)[kept],
        "is_part": is_part[kept],
        "whole": ~(open_before | open_after),
        "runs_on": 1j * away * open_after - 1j * away * open_before,
        "stands_out": free_space.last_free(sides.ravel()).reshape(2, -1).min(axis=0) > scan.stamp - _RECENT,
        "away": away,
        "bulge": ((between_ends[kept] - means) / away).real,
    }
    return list(map(Cluster, *(columns[name].tolist() for name in Cluster._fields)))


def _breakpoints(scan: Scan, beams: Array, points: Array) -> Array:
    """The index of the first point of each cluster, and the number of points."""
    spacing = scan.step * scan.ranges[beams[1:]]
    apart = np.abs(np.diff(points)) > _GAP + _GAP_BEAMS * spacing
    apart |= np.diff(beams) > np.maximum(_FEWEST_BEAMS, _GAP / 2 / spacing)
    return np.concatenate([[True], apart, [True]]).nonzero()[0]


def _runs_on_unseen(scan: Scan, first: Array, last: Array) -> Array:
    """Whether clusters may run on unseen, before their `first` beams and after their `last`.

    They do past the scan's end, into the blind range, behind a wide blind sector, and behind a narrow one if they show
    again after it. Straight ahead no robot blocks its own view, so there, failed beams stand for open space.
    """
    edges, way = np.array([first, last]), np.array([[-1], [1]])
    count, failed = len(scan.ranges), np.isnan(scan.ranges) & (scan.rays.real < AHEAD)
    blind = (failed * run_lengths(failed)).astype(int)[(edges + way) % count]
    past, ranges, angles = edges + way * (blind + 1), scan.ranges[edges], blind * scan.step
    shows_again = np.abs(np.fmin(scan.ranges[past % count], np.inf) - ranges) < _GAP + angles * ranges
    at_the_end, too_near = (past % count != past) & (not scan.full_circle), screened(scan)[(edges + way) % count]
    return at_the_end | too_near | (angles > _FRINGE) | ((blind > _FEWEST_BEAMS) & shows_again)
