"""Rolls out candidate motions for the next seconds: each of some paths, with each of some speed profiles."""

from __future__ import annotations

from typing import NamedTuple, Sequence

import numpy as np

from ..geometry import Array, clip
from ..planning.path import Path
from .timing import Limits

CREEP = 0.12  # m/s at which the robot may close on someone who is near
STEP = 0.25  # seconds between two poses of a rollout
TIMES = STEP * np.arange(1, 21)

_ON_THE_MOVE = 0.7, 1.3  # radians still to turn on to a path, over which the speed falls to zero
_TURNED = 1e-3  # metres along a path, by which a first turn on the spot is over


class Profile(NamedTuple):
    """The robot drives at the share `first` of its top speed for `duration` seconds, and then at the share `second`."""

    first: float
    duration: float
    second: float


class Rollouts(NamedTuple):
    """Motions of the robot: a row for each, and a column for each of TIMES. `speeds` are negative backwards."""

    places: Array
    yaws: Array
    speeds: Array
    turn_rates: Array


class Lattice:
    """The `paths` are in the base frame, and have equally many poses. The robot starts at `speed`.

    A radian of turn moves its corners outwards by `swing` metres, and a profile limits their speed too.
    These have a row for each path and a column for each profile: `delays`, the seconds lost, plus a constant;
    `distances`, the metres driven; and `first_speeds`. `first_turn_rates` has one limit for each profile.
    """

    def __init__(
        self, paths: Sequence[Path], profiles: Sequence[Profile], speed: float, limits: Limits, swing: float
    ) -> None:
        places, yaws = np.array([each.places for each in paths]), np.array([each.yaws for each in paths])
        strides = np.abs(np.diff(places, prepend=places[:, :1])) * (np.diff(paths[0].driven, prepend=0) > 0)
        lengths = (strides + 1e-6).cumsum(axis=1)  # they must rise, also in a turn on the spot

        wanted = _speeds_of(profiles, limits.speed)
        turn_rates = np.minimum((wanted + 1e-6) / max(swing, 1e-9), limits.turn_rate)
        turned = turn_rates.cumsum(axis=1) * STEP  # at most
        headings = np.array([np.interp(_TURNED, *each) for each in zip(lengths, yaws)])
        to_turn = np.maximum(np.abs(headings)[:, None, None] - turned, 0.0)
        wanted = wanted * np.interp(to_turn, _ON_THE_MOVE, (1.0, 0.0))
        driven = np.minimum(_follow(wanted, speed, limits.acceleration).cumsum(axis=2) * STEP, lengths[:, -1:, None])

        def along(values: Array) -> Array:
            return np.array([np.interp(*each) for each in zip(driven + _TURNED, lengths, values)])

        yaws = clip(along(yaws), -turned, turned)
        speeds = paths[0].leg(0.0).sense * np.diff(driven, prepend=0.0) / STEP
        parts = along(places - places[:, :1]), yaws, speeds, np.diff(yaws, prepend=0.0) / STEP
        self.rollouts = Rollouts(*(each.reshape(-1, len(TIMES)) for each in parts))
        # The mean counts too, so that of two rollouts that get equally far, the earlier is the better.
        time_left = (lengths[:, -1:, None] - driven) / limits.speed + to_turn / limits.turn_rate
        self.delays, self.distances = time_left.mean(axis=2) + time_left[..., -1] / 2, driven[..., -1]
        self.first_speeds, self.first_turn_rates = wanted[..., 0], turn_rates[:, 0]


def _speeds_of(profiles: Sequence[Profile], top_speed: float) -> Array:
    """A row for each profile. A speed that is near CREEP becomes that."""
    first, duration, second = np.array(profiles).T[..., None]
    speeds = top_speed * np.where(duration + STEP / 2 > TIMES, first, second)
    return np.where((speeds > 0) & (speeds < 1.5 * CREEP), min(CREEP, top_speed), speeds)


def _follow(wanted: Array, speed: float, acceleration: float) -> Array:
    """The mean speed in each step, of a base that pursues the `wanted` ones."""
    speeds, before = np.empty_like(wanted), np.full(wanted.shape[:-1], speed)
    for step in range(len(TIMES)):
        most = acceleration * STEP * (0.5 if step == 0 else 1.0)
        before = speeds[..., step] = before + clip(wanted[..., step] - before, -most, most)
    return speeds
