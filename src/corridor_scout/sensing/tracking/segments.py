"""Cuts a scan into segments, and keeps those that are small enough to be a leg, a torso or a cart."""

from __future__ import annotations

from typing import Callable, NamedTuple

import numpy as np

from ...geometry import Array, Pose, as_complex, run_lengths
from ...scan import AHEAD, Scan
from ..sources.blind_zone import screened

_GAP, _GAP_BEAMS = 0.08, 2.5  # between neighbouring points of one segment: metres, and beam spacings on top
_CHANCE_GAP = 3  # beams without a return, which may just have failed
_FRINGE = 0.06  # radians beside an edge, in which a real laser may fail
_FEWEST_BEAMS, _SAMPLES = 3, 16
_THINNEST, _WIDEST = 0.05, 1.0  # metres
_DEPTH = 0.35  # widths by which the centre of a round thing lies behind its visible points


class Segment(NamedTuple):
    """`centre` and `surface`, which is its middle point, are complex numbers in a fixed frame."""

    centre: complex
    surface: complex
    width: float
    beams: slice
    whole: bool  # nothing nearer adjoins it
    cut: bool = False  # its surface may run on where the laser is blind
    runs_on: complex = 0j  # in this direction, if just one of its ends is covered or cut
    bulge: float = 0.0  # metres by which its points lie in front of the line between its ends, on average

    @property
    def radius(self) -> float:
        """Of a circle that holds its points."""
        return 0.6 * self.width + _GAP / 2

    def completed(self, width: float) -> Segment:
        """As a thing of this width, of which the rest is out of view."""
        if not self.runs_on or width <= self.width:
            return self
        return self._replace(centre=self.centre + self.runs_on * (width - self.width) / 2, width=width)


def part_near(scan: Scan, pose: Pose, place: complex, reach: float, new: Callable[[complex], bool]) -> Segment | None:
    """The points within `reach` of `place` that are `new`, whatever they adjoin."""
    beams = scan.hits.nonzero()[0]
    points = as_complex(pose.apply(scan.ends(beams)))
    near = (np.abs(points - place) < reach).nonzero()[0]
    near = [each for each in near[:: 1 + len(near) // _SAMPLES] if new(points[each])]
    if len(near) < _FEWEST_BEAMS:
        return None
    mean, width = complex(points[near].mean()), abs(points[near[-1]] - points[near[0]])
    away = mean - complex(*pose.apply(scan.origin))
    span = slice(beams[near[0]], beams[near[-1]] + 1)
    return Segment(mean + _DEPTH * width * away / abs(away), complex(points[near[len(near) // 2]]), width, span, False)


def segments_of(scan: Scan, pose: Pose, reach: float) -> list[Segment]:
    """Within `reach`. What shows between two nearer things is left out: mostly it is a piece of the wall behind."""
    beams = scan.hits.nonzero()[0]
    if len(beams) < _FEWEST_BEAMS:
        return []
    ranges, points = scan.ranges[beams], as_complex(pose.apply(scan.ends(beams)))
    apart = np.abs(points[1:] - points[:-1]) > _GAP + _GAP_BEAMS * scan.step * ranges[1:]
    apart |= beams[1:] - beams[:-1] > np.maximum(_CHANCE_GAP, _GAP / 2 / (scan.step * ranges[1:]))
    bounds = np.concatenate([[True], apart, [True]]).nonzero()[0]
    first, last = bounds[:-1], bounds[1:] - 1
    counts, widths = last + 1 - first, np.abs(points[last] - points[first]) + scan.step * ranges[first]
    means = np.add.reduceat(points, first) / counts
    beside = np.concatenate([[np.inf], np.fmin(scan.ranges, np.inf), [np.inf]])
    covered = np.array([beside[beams[first]] < ranges[first], beside[beams[last] + 2] < ranges[last]])
    cuts = _cut(scan, beams[first], beams[last])
    flags = ~covered.any(axis=0), cuts.any(axis=0), (-1, 1) @ (covered | cuts)
    extents = np.maximum.reduceat(np.abs(points - means.repeat(counts)), first)
    kept = (
        (counts >= _FEWEST_BEAMS)
        & (widths > _THINNEST)
        & (extents < _WIDEST / 2)
        & (ranges[first] < reach)
        & ~covered.all(axis=0)
    )
    first, last, widths, means = first[kept], last[kept], widths[kept], means[kept]
    away = means - complex(*pose.apply(scan.origin))
    away /= np.abs(away)
    centres, (whole, cut, side) = means + _DEPTH * widths * away, (each[kept].tolist() for each in flags)
    spans = map(slice, beams[first].tolist(), (beams[last] + 1).tolist())
    surfaces, runs_on = points[(first + last) // 2], (1j * np.array(side) * away).tolist()
    bulges = (((points[first] + points[last]) / 2 - means) / away).real.tolist()
    return list(map(Segment, centres.tolist(), surfaces.tolist(), widths.tolist(), spans, whole, cut, runs_on, bulges))


def _cut(scan: Scan, first: Array, last: Array) -> Array:
    """Whether segments may run on unseen, before their `first` beams and after their `last`.

    They do past the scan's end, into the blind range, behind a wide blind sector, and behind a narrow one if they show
    again after it. Straight ahead no robot blocks its own view, so there, failed beams are a word for open space.
    """
    edges, way = np.array([first, last]), np.array([[-1], [1]])
    count, failed = len(scan.ranges), np.isnan(scan.ranges) & (np.cos(scan.bearings) < AHEAD)
    blind = (failed * run_lengths(failed)).astype(int)[(edges + way) % count]
    past, ranges, angles = edges + way * (blind + 1), scan.ranges[edges], blind * scan.step
    shows_again = np.abs(np.fmin(scan.ranges[past % count], np.inf) - ranges) < _GAP + angles * ranges
    at_the_end, too_near = (past % count != past) & (not scan.full_circle), screened(scan)[(edges + way) % count]
    return at_the_end | too_near | (angles > _FRINGE) | ((blind > _CHANCE_GAP) & shows_again)
