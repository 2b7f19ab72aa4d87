"""Chooses how far beside its lane the robot drives, and how fast, among things that move.

Of a lattice of swerves and speed profiles, it takes the one with the least sum of risk and lost time. Slowing down,
passing behind, moving over and following are no rules of their own: each is the cheapest at some time.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..planning.path import Path
from ..settings import Settings
from .lane import Lane
from .lattice import Lattice, Profile
from .risk import Forecast
from .swerves import swerves
from .timing import Limits

# For each decay length, the offsets to either side of the lane. Both are in metres: see `swerves`.
_SWERVES = {1.2: (0.0, 0.15, 0.3, 0.5, 0.8, 1.2), 0.4: (0.0, 0.15, 0.3, 0.5, 0.8), 0.15: (0.8, 1.3)}
_DECAY_LENGTHS, _OFFSETS = np.array(
    [(length, side * by) for length in _SWERVES for by in _SWERVES[length] for side in (1, -1)]
).T
_FULL_SPEED = Profile(1, 0, 1)
_PROFILES = (
    _FULL_SPEED,
    *(Profile(first, duration, 1) for first, duration in ((0.6, 2), (0.25, 1.5), (0, 1), (0, 2.5))),  # let them pass
    *(Profile(1, duration, 0.25) for duration in (2.5, 1, 0)),  # creep past
    *(Profile(first, duration, 0) for first, duration in ((1, 2.5), (1, 1), (0.5, 1), (0, 0))),  # stop
)
_IN_LANE = 0.1  # metres
_NEAR_THE_GOAL = 3.5  # metres, from which someone who stands on it begins to count
# Costs, in seconds:
_NEGLIGIBLE = 0.1  # a risk that is not worth a search
_SWERVING = 0.3  # for leaving the lane at all
_RETURNING = 0.6  # for each metre beside it
_HYSTERESIS = 0.8  # for each metre by which the offset changes
_CHANGING_SIDES = 0.2  # for each second of risk
_WRONG_SIDE = 0.2  # the same, for the side that is not `keep_to`
_MOST_FOR_WRONG_SIDE = 1.5


class Choice(NamedTuple):
    """The lane to follow, and the limits for this control period."""

    lane: Lane
    speed: float
    turn_rate: float


class Evasion:
    """The robot `is_aside` from when it swerves until it is back in its lane."""

    def __init__(self, settings: Settings) -> None:
        self._robot, self._preferred_side = settings.robot, 1 if settings.navigation.keep_to == "left" else -1
        self.is_aside = False
        self._offset = self._shift = 0.0  # of the last choice, in metres to the left: from the lane, and from the robot

    def choose(
        self, lane: Lane, goal: complex, forecast: Forecast, speed: float, limits: Limits, swing: float
    ) -> Choice:
        """`goal` is where the path ends, and `speed` the robot's now.

        A radian of turn moves the robot's corners outwards by `swing` metres.
        """
        current = lane.offset
        if not self.is_aside and risk_at_full_speed(lane.path, forecast, speed, limits, swing) < _NEGLIGIBLE:
            self._offset, self._shift = 0.0, -current
            return Choice(lane, limits.speed, limits.turn_rate)
        lanes, offsets = [lane], np.zeros(1)
        if _may_swerve(lane, goal, forecast):
            lanes, offsets = swerves(lane, _OFFSETS, _DECAY_LENGTHS, self._robot)
        lattice = Lattice([each.path for each in lanes], _PROFILES, speed, limits, swing)
        risks = forecast.risk(lattice.rollouts).reshape(len(lanes), -1)
        of_lanes = self._cost_of(offsets, current, risks[:, 0]) + forecast.obstruction([each.path for each in lanes])
        costs = risks + lattice.delays + of_lanes[:, None]
        # A robot that waits stays in its lane, or it would turn to and fro.
        costs[(offsets != 0)[:, None] & (lattice.distances < _IN_LANE)] = np.inf
        best, profile = np.unravel_index(costs.argmin(), costs.shape)
        self._offset, self._shift = float(offsets[best]), float(offsets[best] - current)
        self.is_aside = bool(self._offset or (self.is_aside and abs(current) > _IN_LANE))
        return Choice(
            lanes[best].from_the_robot(),
            float(lattice.first_speeds[best, profile]),
            float(lattice.first_turn_rates[profile]),
        )

    def _cost_of(self, offsets: Array, current: float, risks: Array) -> Array:
        """People can tell where the robot goes only if it takes the usual side, and keeps to the one that it took."""
        costs = _SWERVING * (offsets != 0) + _RETURNING * np.abs(offsets)
        costs += _HYSTERESIS * np.abs(offsets - current - self._shift)
        costs += _CHANGING_SIDES * risks.min() * (offsets * self._offset < 0)
        return costs + min(_WRONG_SIDE * risks.max(), _MOST_FOR_WRONG_SIDE) * (offsets * self._preferred_side < 0)


def _may_swerve(lane: Lane, goal: complex, forecast: Forecast) -> bool:
    turns_round = lane.lefts[0].imag < 0  # it does that first, and then sees who is there
    # As it backs out of a passage, the lane has room to swerve while its nose is still between the walls.
    backs_out = lane.path.leg(0.0).sense < 0 and not forecast.passage
    waits = abs(goal) < _NEAR_THE_GOAL and forecast.is_taken(goal)  # it would only circle round them
    return not (turns_round or backs_out or waits)


def risk_at_full_speed(path: Path, forecast: Forecast, speed: float, limits: Limits, swing: float) -> float:
    """Along a `path` in the base frame."""
    return float(forecast.risk(Lattice([path], [_FULL_SPEED], speed, limits, swing).rollouts)[0]) if forecast else 0.0
