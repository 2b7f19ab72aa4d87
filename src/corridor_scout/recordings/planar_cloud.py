"""Recovers a laser's beams from a point cloud that was made of them. Points are complex numbers, x + iy.

A cloud does not say why a beam has no point. Such a beam reads NaN, and `sensing.sources.no_return` learns whether
that means open space, as it does for any laser that gives NaN.
"""

from __future__ import annotations

import contextlib
import math
from typing import Any, Callable, Iterable, NamedTuple

import numpy as np
from scipy.optimize import least_squares

from ..errors import InputError
from ..geometry import Array
from ..scan import FAILED, MAX_BEAMS
from .fields import Beams, to_points

_MAX_THICKNESS = 0.02  # metres between the lowest and the highest point of a planar cloud
_RANGE_MIN = 0.05  # metres: a cloud has no range_min, and drivers give values under 5 cm to beams that failed
_DECIMALS = 5  # of a range in metres: finer than any laser, and coarser than the rounding of x and y
_SAME_BEARING = 1e-5  # radians: two echoes of one beam differ only by rounding
_SPACING_TOLERANCE = 0.002  # steps: the median error in the spacing of points that rounding explains
_BEARING_TOLERANCE = 0.02  # steps: a point this near to a beam lies on it
_MIN_BLIND_SECTOR = math.radians(55)  # a laser with a smaller gap in its view is taken to see all round
_MAX_SHARED = 0.2  # the share of points that may fall on the beam of another, as they do if the motor runs unevenly
_SHORTFALL = 0.35  # steps by which a gap may fall short of a whole number: uneven spacing is likelier than a lost beam
_MAX_SLOPE = 8.0  # change of range per metre across the beams, on one surface: an incidence of 83 degrees
_MAX_GAP = 2.5  # steps between two points on one surface
_ADVICE = "make a LaserScan of it with the ROS package pointcloud_to_laserscan, and record that"


class _Sweep(NamedTuple):
    """The ranges of beams that are `step` radians apart, the first at the bearing `first`."""

    ranges: Array
    first: float
    step: float


class Coverage(NamedTuple):
    """The `bearings` at which a laser has had returns, and the `farthest` of them, in metres.

    They stand for its field of view and its range, which a single cloud does not show.
    """

    bearings: Array
    farthest: float


def coverage_of(clouds: Iterable[Any]) -> Coverage:
    bearings, farthest = np.empty(0), 0.0
    for cloud in clouds:
        with contextlib.suppress(InputError):  # `beams_of_cloud` reports it, when that cloud's turn comes
            points, *_ = _returns(cloud)
            if len(_gaps(np.angle(points))) >= 2:
                points = points - _laser_position(points)
                bearings = np.union1d(bearings, np.angle(points).round(4))
                farthest = max(farthest, float(np.abs(points).max()))
    return Coverage(bearings, farthest)


def beams_of_cloud(cloud: Any, coverage: Callable[[], Coverage]) -> tuple[Beams, complex]:
    """The beams, and the laser's position in the cloud's frame. `coverage` is called only for a usable cloud."""
    points, indices, count = _returns(cloud)
    if len(_gaps(np.angle(points))) < 2:
        return Beams(cloud.header, [FAILED, FAILED], 0.0, 1.0, 1.0), 0j
    laser, (view, farthest) = _laser_position(points), coverage()
    ranges, first, step = _by_index(points - laser, indices, count, view) or _by_bearing(points - laser, view)
    ranges = ranges.round(_DECIMALS).astype(np.float32)  # so that ranges that the laser gave as equal are equal again
    range_max = max(farthest, float(np.nanmax(ranges))) + 0.01  # a range of exactly range_max is no return
    return Beams(cloud.header, ranges, first, first + step * (len(ranges) - 1), step, _RANGE_MIN, range_max), laser


def _returns(cloud: Any) -> tuple[Array, Array, int]:
    """The points that are neither NaN nor zero, their indices, and the number of all points."""
    x, y, z = to_points(cloud, MAX_BEAMS).astype(float).T
    indices = np.flatnonzero(np.isfinite(x) & np.isfinite(y) & np.isfinite(z) & ((x != 0) | (y != 0)))
    if len(indices) and (thickness := np.ptp(z[indices])) > _MAX_THICKNESS:
        raise InputError(f"the cloud is not planar: its z spans {thickness:.2f} m; {_ADVICE}")
    return x[indices] + 1j * y[indices], indices, len(x)


def _turns(points: Array) -> Array:
    """The angle from each point to the next, about the origin."""
    return np.angle(points[1:] * points[:-1].conj())


def _gaps(bearings: Array) -> Array:
    """The angles between neighbouring bearings that differ."""
    gaps = np.diff(np.sort(bearings))
    return gaps[gaps > _SAME_BEARING]


def _evenly_spaced(turns: Array) -> bool:
    step = np.median(turns)
    return bool(np.median(np.abs(turns - step)) < _SPACING_TOLERANCE * abs(step))


def _laser_position(points: Array) -> complex:
    """The place from which the points look evenly spaced, or else the origin. A cloud may be in the base's frame."""
    turns = _turns(points)
    step = float(np.median(turns))
    if _evenly_spaced(turns) or abs(step) < _SAME_BEARING:
        return 0j
    fit = np.array([0.0, 0.0, 1.0])  # x, y, and the angle between beams as a share of `step`
    for outlier in (1.0, 0.03, _SPACING_TOLERANCE):  # the gaps where beams are missing must count less and less
        fit = least_squares(
            lambda guess: _turns(points - complex(*guess[:2])) / step - guess[2], fit, loss="cauchy", f_scale=outlier
        ).x
    laser = complex(*fit[:2])
    return laser if _evenly_spaced(_turns(points - laser)) else 0j


def _by_index(points: Array, indices: Array, count: int, view: Array) -> _Sweep | None:
    """Takes each point's index for its beam. That fits an evenly spaced cloud that has a point for every beam.

    `view` holds the bearings that the beams must cover.
    """
    neighbours = np.diff(indices) == 1
    if not neighbours.any():
        return None
    step = float(np.mean(_turns(points)[neighbours]))
    first = float(np.angle(points[0])) - step * indices[0]
    errors = np.angle(points * np.exp(-1j * (first + step * indices)))
    beyond_the_ends = ((view - first) / step + 0.5) % (math.tau / abs(step)) > count
    if np.abs(errors).max() >= _BEARING_TOLERANCE * abs(step) or beyond_the_ends.any():
        return None
    ranges = np.full(count, FAILED)
    ranges[indices] = np.abs(points)
    return _Sweep(ranges, first, step)


def _by_bearing(points: Array, view: Array) -> _Sweep:
    """Lays evenly spaced beams over the points and the bearings in `view`, and gives each point to the nearest."""
    bearings = np.angle(points)
    # The step need not divide a full turn, so a circle is cut where the laser's sweep starts or ends.
    seam = float(bearings[0 if np.median(_turns(points)) > 0 else -1])
    start, width = _field_of_view(np.concatenate([bearings, view])) or (seam, math.tau)
    turns = (bearings - start) % math.tau
    gaps = _gaps(turns)
    step = _step(gaps)
    offset = float(np.angle(np.exp(1j * math.tau * turns / step).sum())) * step / math.tau  # a circular mean
    places = (turns - offset) / step
    beams = np.rint(places).astype(int)
    if len(np.unique(beams)) < (1 - _MAX_SHARED) * len(gaps):
        raise InputError(f"the cloud is not one sweep of one laser; {_ADVICE}")
    ranges = np.full(max(beams.max(), round((width - offset) / step)) + 1, FAILED)
    np.fmin.at(ranges, beams, _ranges_on_beams(np.abs(points), places, step))
    return _Sweep(ranges, start + offset, step)


def _step(gaps: Array) -> float:
    """The angle between beams. Each gap between points spans a whole number of steps, and at least one."""
    median = np.sort(gaps)[(len(gaps) - 1) // 2]
    usual = gaps[np.abs(gaps - median) <= median / 2].mean()
    return float(gaps.sum() / np.maximum(np.floor(gaps / usual + _SHORTFALL), 1).sum())


def _field_of_view(bearings: Array) -> tuple[float, float] | None:
    """The start and the width of the sector that holds these bearings, or None if they go all round."""
    around = np.sort(bearings)
    gaps = np.diff(around, prepend=around[-1] - math.tau)
    return (float(around[gaps.argmax()]), math.tau - float(gaps.max())) if gaps.max() >= _MIN_BLIND_SECTOR else None


def _ranges_on_beams(ranges: Array, places: Array, step: float) -> Array:
    """Slides each point along its surface onto the nearest beam. `places` are the bearings, in steps."""
    order = np.argsort(places)
    across, change = np.diff(places[order]), np.diff(ranges[order])
    joined = (across < _MAX_GAP) & (np.abs(change) < _MAX_SLOPE * ranges[order][1:] * across * step)
    across, change = (np.convolve(values * joined, [1, 1]) for values in (across, change))  # both sides of a point
    slopes = np.empty(len(ranges))
    slopes[order] = change / np.maximum(across, 0.5)  # points that nearly coincide show only noise
    shifts = np.rint(places) - places
    return ranges + np.where(np.abs(shifts) > _BEARING_TOLERANCE, slopes * shifts, 0.0)
