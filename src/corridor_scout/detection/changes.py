"""What has changed since an earlier survey.

The two surveys' cylinders are matched one to one, within a gate that follows from the uncertainty of both. An earlier
one without a match has left only if the laser has since swept its place. A new one has come only if the
earlier survey saw its place free, or saw another cylinder there.
"""

from __future__ import annotations

import math
from typing import Callable, NamedTuple, Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..geometry import Array, as_complex, as_points, norms
from ..maps.grid import FREE, UNKNOWN, Grid
from ..sensing.free_space import FreeSpace
from ..sensing.observation import Look
from .obstacle import Obstacle

_UNSTATED = 0.09  # metres: the uncertainty of a cylinder from a release that stated none
_GATE = 3.0  # standard deviations
_MOST_DRIFT = 0.35  # metres by which the localiser may have shifted one whole survey against the other
_FEWEST_SHIFTED = 3  # cylinders that must agree on such a shift
_FARTHEST_MOVE = 2.0  # metres; beyond that, nothing says that a cylinder of the same size is the same one
_SAME_RADIUS = 0.03  # metres
_OTHER_RADIUS = 0.08  # metres, which no poor fit explains: it is another cylinder, even at the same place
_FREE_SCANS = 3  # that must sweep a point
_DISC = np.append(0, np.exp(1j * math.tau * np.arange(8) / 8))  # its centre, then its rim


class Move(NamedTuple):
    before: Obstacle
    after: Obstacle


class Changes(NamedTuple):
    """`removed` and `not_seen` hold the earlier survey's cylinders."""

    added: Sequence[Obstacle] = ()
    removed: Sequence[Obstacle] = ()
    moved: Sequence[Move] = ()
    not_seen: Sequence[Obstacle] = ()


class Vacancies:
    """Asks the local map, scan by scan, whether the places of the `earlier` cylinders are free."""

    def __init__(self, earlier: Sequence[Obstacle]) -> None:
        centres, radii = as_complex(_positions(earlier)), np.array([each.radius for each in earlier])
        self._samples = centres[:, None] + radii[:, None] * _DISC
        self._free_scans = np.zeros(self._samples.shape, int)

    def add(self, look: Look, free_space: FreeSpace, reach: float) -> None:
        """Within `reach`, the laser would have resolved a cylinder that stood a little beside its earlier place."""
        assert look.detection_pose is not None
        places = look.detection_pose.inverse().carry(self._samples)
        is_near = np.abs(places - complex(*look.scan.origin)) < reach
        self._free_scans += is_near & (free_space.last_free(look.odometry.carry(places)) >= look.scan.stamp)

    @property
    def free(self) -> Array:
        """For each cylinder, whether its centre and half of its rim were swept. The rest may lie against a wall."""
        swept = self._free_scans >= _FREE_SCANS
        return swept[:, 0] & (swept[:, 1:].mean(axis=1) >= 0.5)


def compare(
    earlier: Sequence[Obstacle],
    now: Sequence[Obstacle],
    free: Array,
    unsure: Sequence[Obstacle],
    earlier_seen: Grid | None = None,
) -> Changes:
    """`free` is from `Vacancies`. `unsure` are finds that are not confirmed: they are no change, but rule one out.

    `earlier_seen` is FREE where the earlier survey saw the floor. Without it, that survey is taken to have seen all.
    """
    offsets, gates = _positions(now) - _positions(earlier)[:, None], _table(earlier, now, _gate)
    growth = _table(earlier, now, lambda old, new: abs(old.radius - new.radius))
    alike = growth < _SAME_RADIUS
    shift = _common_shift(offsets, alike, gates)
    distances = norms(offsets - shift)
    same = _matched(distances, (distances < gates) & (growth < _OTHER_RADIUS))

    doubted = norms(_positions(unsure) - _positions(earlier)[:, None] - shift) < _table(earlier, unsure, _gate)
    has_left = free & ~doubted.any(axis=1)
    overlap = distances < _table(earlier, now, lambda old, new: old.radius + new.radius)  # so both cannot be there
    may_have_moved = alike & (overlap | (has_left[:, None] & (distances < _FARTHEST_MOVE)))
    may_have_moved[list(same)] = may_have_moved[:, list(same.values())] = False
    moved = _matched(distances, may_have_moved)

    missing = [index for index in range(len(earlier)) if index not in same and index not in moved]
    new = [index for index in range(len(now)) if index not in (*same.values(), *moved.values())]
    return Changes(
        added=[now[index] for index in new if overlap[:, index].any() or _was_free(now[index], shift, earlier_seen)],
        removed=[earlier[index] for index in missing if has_left[index]],
        moved=[Move(earlier[old], now[new]) for old, new in moved.items()],
        not_seen=[earlier[index] for index in missing if not has_left[index]],
    )


def _was_free(new: Obstacle, shift: Array, seen: Grid | None) -> bool:
    """Whether the earlier survey saw most of the floor on which it stands."""
    samples = new.position - shift + as_points(new.radius / 2 * _DISC)
    return seen is None or bool((seen.look_up(seen.cells, samples, UNKNOWN) == FREE).mean() > 0.5)


def _gate(old: Obstacle, new: Obstacle) -> float:
    return _GATE * math.hypot(old.uncertainty or _UNSTATED, new.uncertainty)


def _common_shift(offsets: Array, alike: Array, gates: Array) -> Array:
    """The offset that most of the cylinders which are near their earlier places share; zero if there is none."""
    distances = norms(offsets)
    pairs = _matched(distances, alike & (distances < _MOST_DRIFT))
    if len(pairs) < _FEWEST_SHIFTED:
        return np.zeros(2)
    chosen = list(pairs), list(pairs.values())
    shift = np.median(offsets[chosen], axis=0)
    agreeing = np.count_nonzero(norms(offsets[chosen] - shift) < gates[chosen] / 2)
    return shift if agreeing >= max(_FEWEST_SHIFTED, len(pairs) / 2) else np.zeros(2)


def _matched(distances: Array, allowed: Array) -> dict[int, int]:
    """From rows to columns, one to one, as many as are allowed, at the least total distance."""
    if not allowed.any():
        return {}
    rows, columns = linear_sum_assignment(np.where(allowed, distances, 1 + distances[allowed].sum()))
    return {int(row): int(column) for row, column in zip(rows, columns) if allowed[row, column]}


def _positions(obstacles: Sequence[Obstacle]) -> Array:
    return np.array([each.position for each in obstacles]).reshape(-1, 2)


def _table(earlier: Sequence[Obstacle], now: Sequence[Obstacle], value: Callable[[Obstacle, Obstacle], float]) -> Array:
    return np.array([[value(old, new) for new in now] for old in earlier]).reshape(len(earlier), len(now))
