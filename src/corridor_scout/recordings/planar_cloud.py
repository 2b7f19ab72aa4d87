"""Recovers a laser's beams from the point cloud that was made of them."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares

from ..errors import InputError
from ..geometry import Array
from ..scan import FAILED, MAX_BEAMS
from .fields import Beams, to_points

_THICKEST = 0.02  # metres between the lowest and the highest point of a planar cloud
_NEAREST = 0.05  # metres: a cloud has no range_min, and drivers give values under 5 cm to beams that failed
_DECIMALS = 5  # of a range in metres: finer than any laser, and coarser than the rounding of x and y
_SAME_BEARING = 1e-5  # radians: two echoes of one beam differ only by rounding
_EVEN = 0.002  # of the angle between beams: the median deviation from it that rounding explains
_NARROWEST_BACK = math.radians(55)  # a laser with a smaller gap in its view is taken to see all round
_MOST_HIDDEN = 0.25  # the share of the points that may fall behind others, as an uneven motor makes some do
_TO_SCAN = "make a LaserScan of it with the ROS package pointcloud_to_laserscan, and record that"


class _Fan(NamedTuple):
    ranges: Array
    first: float
    step: float


def beams_of_cloud(cloud: Any) -> tuple[Beams, complex]:
    """Also returns where the laser is in the cloud's frame, whose x-y plane it must sweep."""
    x, y, z = to_points(cloud, MAX_BEAMS).astype(float).T
    hits = np.flatnonzero(np.isfinite(x) & np.isfinite(y) & np.isfinite(z) & ((x != 0) | (y != 0)))
    if len(hits) and (thickness := np.ptp(z[hits])) > _THICKEST:
        raise InputError(f"the cloud is not planar: its z spans {thickness:.2f} m; {_TO_SCAN}")
    points = x[hits] + 1j * y[hits]
    if len(_gaps(np.sort(np.angle(points)))) < 2:
        return Beams(cloud.header, [FAILED, FAILED], 0.0, 1.0, 1.0), 0j
    laser = _laser_position(points)
    ranges, first, step = _in_beam_order(points - laser, hits, len(x)) or _by_bearing(points - laser)
    ranges = ranges.round(_DECIMALS).astype(np.float32)  # so that beams that the laser gave as equal are equal again
    return Beams(cloud.header, ranges, first, first + step * (len(ranges) - 1), step, _NEAREST), laser


def _turns(points: Array) -> Array:
    """The angle from each point to the next, about the origin."""
    return np.angle(points[1:] * points[:-1].conj())


def _gaps(bearings: Array) -> Array:
    gaps = np.diff(bearings)
    return gaps[gaps > _SAME_BEARING]


def _evenly_spaced(turns: Array) -> bool:
    step = np.median(turns)
    return bool(np.median(np.abs(turns - step)) < _EVEN * abs(step))


def _laser_position(points: Array) -> complex:
    """The place from which the points are evenly spaced, as in a cloud in the base's frame. By default, the origin."""
    turns = _turns(points)
    step = float(np.median(turns))
    if _evenly_spaced(turns) or abs(step) < _SAME_BEARING:
        return 0j
    fit = np.array([0.0, 0.0, 1.0])  # x, y, and the angle between beams as a share of `step`
    for outlier in (1.0, 0.03, _EVEN):  # the gaps where beams are missing must count less and less
        fit = least_squares(
            lambda guess: _turns(points - complex(*guess[:2])) / step - guess[2], fit, loss="cauchy", f_scale=outlier
        ).x
    laser = complex(*fit[:2])
    return laser if _evenly_spaced(_turns(points - laser)) else 0j


def _in_beam_order(points: Array, beams: Array, count: int) -> _Fan | None:
    """Of a cloud that keeps a point for every beam, with a return or not. `beams` are the indices of `points`."""
    neighbours = np.diff(beams) == 1
    if not neighbours.any():
        return None
    step = float(np.mean(_turns(points)[neighbours]))
    first = float(np.angle(points[0])) - step * beams[0]
    if np.abs(np.angle(points * np.exp(-1j * (first + step * beams)))).max() >= abs(step) / 4:
        return None
    ranges = np.full(count, FAILED)
    ranges[beams] = np.abs(points)
    return _Fan(ranges, first, step)


def _by_bearing(points: Array) -> _Fan:
    """Of a cloud that leaves beams out. It does not say why, so nothing is known along those."""
    bearings = np.angle(points)
    around = np.sort(bearings)
    before = np.diff(around, prepend=around[-1] - math.tau)
    all_round = before.max() < _NARROWEST_BACK
    first = float(bearings[0] if all_round else around[before.argmax()])
    turns = (bearings - first) % math.tau
    gaps = _gaps(np.sort(turns))
    usual = np.sort(gaps)[(len(gaps) - 1) // 2]
    step = float(gaps.sum() / np.rint(gaps / gaps[np.abs(gaps - usual) <= usual / 2].mean()).sum())
    beams = np.rint(turns / step).astype(int)
    if len(np.unique(beams)) < (1 - _MOST_HIDDEN) * len(gaps):
        raise InputError(f"the cloud is not one sweep of one laser; {_TO_SCAN}")
    ranges = np.full(max(beams.max() + 1, round(math.tau / step) * all_round), FAILED)
    np.fmin.at(ranges, beams, np.abs(points))
    return _Fan(ranges, first, step)
