"""A* over position and heading, for a robot that cannot turn everywhere.

Poses are continuous, and only one is kept in each small cell of the three. The best few are expanded together, so
that NumPy does the work. Where the robot could turn right round, cells are coarse and only the long moves are tried.
"""

from __future__ import annotations

import math
from typing import Callable, NamedTuple

import numpy as np

from ..geometry import Array, Pose, first_of_each
from ..maps.distance_field import DistanceField
from ..robot import Robot
from .backing import Backable

_STEP, _LONG = 0.33, 1.2  # of the robot's half-width
_CELL, _HEADINGS, _COARSE = 0.22, 72, 3  # in half-widths; in a circle; and how many of each make a coarse cell
_NOTCH = math.tau / 96  # radians; turns are multiples of it
_MOVES = np.array(
    [
        *((_LONG, turn) for turn in (0, -1, 1, -4, 4)),
        *((0.0, turn) for turn in (-5, 5)),
        *((-_LONG, turn) for turn in (0,)),
        *((_STEP, turn) for turn in (0, -1, 1, -3, 3)),
        *((0.0, turn) for turn in (-2, 2)),
        *((-_STEP, turn) for turn in (0, -1, 1, -3, 3)),
    ]
)
_LONG_MOVES = 8
_BETWEEN = np.array([1, 2, 4, 5])[:, None] / 6  # shares of a turn, at which it is checked too if something is close
_ESCAPE = 0.1  # clearance that a robot which starts with too little must gain in a metre
_ESCAPE_BY_TURNING = 0.5  # the same for a turn on the spot, in a radian and for each metre that its corners overhang
_GREED = 1.6  # times the estimate: the way need not be the shortest, and is found much sooner
# Costs, for each metre:
_BACKWARDS, _BACKWARDS_IN_THE_OPEN, _BACKWARDS_UNSEEN, _SQUEEZE = 1.0, 4.0, 1.5, 4.0
_TIGHT_TURN = 6.0  # of a turn with no room to spare: the robot lines up before an entrance, not in it
_CUSP = 2.0  # half-widths for a change between forwards and backwards
_SNUG = 0.5  # half-widths of clearance, under which a pose counts as squeezed
_FEW, _MANY = 12, 400  # poses in a batch: few while the search gets nearer, more as it stalls


class Problem(NamedTuple):
    """`to_go` estimates the cost from any place. `backable` says where the robot may back without having to look.

    `last_turn` is the cost to go from the last place with room to turn. From there on the robot must go in the sense
    `arrival`: 1 forwards, -1 backwards, 0 either.
    """

    robot: Robot
    field: DistanceField
    to_go: Callable[[Array], Array]
    post_cost: Callable[[Array], Array]  # at any place, for each metre
    backable: Backable
    needed: float  # clearance
    start: Pose
    goal: Pose
    any_heading: bool
    side_slip: float
    back_unseen: bool = True
    to_turn: float = 0.0  # further clearance, for a turn on the spot
    last_turn: float = 0.0
    arrival: float = 0.0


class Search:
    """`nearest` is the place with the least to go that it has reached."""

    def __init__(self, problem: Problem) -> None:
        self._problem, size = problem, problem.robot.half_width
        self._moves = _MOVES[:, 0] * size, _MOVES[:, 1] * _NOTCH
        self._cell = _CELL * size
        height, self._width = (int(count * problem.field.resolution / self._cell) + 1 for count in problem.field.size)
        self._closed = np.zeros(height * self._width * _HEADINGS, bool)
        self._extent = complex(self._width, height) * self._cell
        self.nearest, self._least = complex(*problem.start[:2]), math.inf
        # A row for each pose: x, y, yaw, cost so far, with the estimate, the parent's row, the last sense, the estimate
        self._open = np.array([[*problem.start, 0.0, 0.0, -1, 0.0, math.inf]])
        self._expanded: list[Array] = []
        self._count = 0
        at_start = problem.field.clearance(problem.robot.shape, np.array([self.nearest]), np.array([problem.start.yaw]))
        self._needed_at_start = min(problem.needed, float(at_start[0]) - problem.field.resolution / 4)

    def run(self, patience: int) -> Array | None:
        """(n, 3) poses, or None once `patience` poses in a row have brought the goal no nearer."""
        improved_at = self._count
        while len(self._open) and self._count - improved_at < patience:
            batch = self._take(min(_FEW + (self._count - improved_at) // 4, _MANY))
            if not len(batch):
                continue
            rows, self._count = self._count + np.arange(len(batch)), self._count + len(batch)
            self._expanded.append(batch)
            arrived = self._arrived(batch)
            if arrived.any():
                return self._way_to(int(rows[arrived][batch[arrived, 4].argmin()]))
            best = batch[batch[:, 7].argmin()]
            if best[7] < self._least - self._cell:
                self.nearest, self._least, improved_at = complex(best[0], best[1]), best[7], self._count
            self._open = np.concatenate([self._open, self._successors(batch, rows)])
        return None

    def _is_open(self, places: Array) -> Array:
        robot = self._problem.robot
        return self._problem.field.at(places) > robot.shape.radius + _SNUG * robot.half_width

    def _is_coarse(self, places: Array) -> Array:
        """Not near the goal, which only fine moves and cells can meet."""
        problem = self._problem
        return self._is_open(places) & (np.abs(places - complex(*problem.goal[:2])) > _LONG * problem.robot.half_width)

    def _keys(self, places: Array, yaws: Array) -> Array:
        scaled, stride = (places - self._problem.field.low) / self._cell, np.where(self._is_coarse(places), _COARSE, 1)
        row, column, heading = (
            part.astype(int) // stride * stride
            for part in (scaled.imag, scaled.real, yaws % math.tau * (0.999999 * _HEADINGS / math.tau))
        )
        return np.minimum(np.maximum((row * self._width + column) * _HEADINGS + heading, 0), len(self._closed) - 1)

    def _take(self, count: int) -> Array:
        batch = self._open
        if len(batch) > count:
            order = batch[:, 4].argpartition(count)
            batch, self._open = batch.take(order[:count], axis=0), batch.take(order[count:], axis=0)
        else:
            self._open = batch[:0]
        batch = batch[batch[:, 4].argsort()]
        keys = self._keys(batch[:, 0] + 1j * batch[:, 1], batch[:, 2])
        first = first_of_each(keys)
        first = first[~self._closed[keys[first]]]
        self._closed[keys] = True
        return batch[first]

    def _off_heading(self, yaws: Array) -> Array:
        return np.abs((yaws - self._problem.goal.yaw + math.pi) % math.tau - math.pi) * (not self._problem.any_heading)

    def _arrived(self, batch: Array) -> Array:
        near = np.hypot(batch[:, 0] - self._problem.goal.x, batch[:, 1] - self._problem.goal.y)
        return (near < self._cell * (_COARSE if self._problem.any_heading else 1.2)) & (
            self._off_heading(batch[:, 2]) < 1.1 * _NOTCH
        )

    def _successors(self, batch: Array, rows: Array) -> Array:
        problem, robot, (lengths, turns) = self._problem, self._problem.robot, self._moves
        origins = batch[:, 0] + 1j * batch[:, 1]
        in_the_open, coarse = self._is_open(origins), self._is_coarse(origins)
        allowed = ((np.arange(len(lengths)) < _LONG_MOVES) | ~coarse[:, None]) & (
            (lengths >= 0) | bool(robot.max_reverse_speed)
        )
        parent, move = allowed.nonzero()
        length, turn, yaw = lengths[move], turns[move], batch[parent, 2]
        stride = (length + 1j * problem.side_slip * turn) * np.exp(1j * (yaw + turn / 2))
        places, yaws = origins[parent] + stride, yaw + turn
        inner = places - problem.field.low
        fresh = ~self._closed[self._keys(places, yaws)] & (inner.real > 0) & (inner.imag > 0)
        fresh = (fresh & (inner.real < self._extent.real) & (inner.imag < self._extent.imag)).nonzero()[0]
        parent, length, turn, stride, places, yaws = (
            part[fresh] for part in (parent, length, turn, stride, places, yaws)
        )

        room = problem.field.clearance(
            robot.shape, np.array([places, places - stride / 2]), np.array([yaws, yaws - turn / 2])
        ).min(axis=0)
        needed = problem.needed + problem.to_turn * (length == 0)
        # Between those two poses of a turn on the spot, a corner may sweep over a lone point.
        close = ((length == 0) & (room < needed + robot.shape.radius * np.abs(turn) / 4)).nonzero()[0]
        between = places[close] - _BETWEEN * stride[close], yaws[close] - _BETWEEN * turn[close]
        room[close] = np.minimum(room[close], problem.field.clearance(robot.shape, *between).min(axis=0))
        swung = (length == 0) * (robot.shape.radius - robot.half_width) * np.abs(yaws - problem.start.yaw)
        gained = _ESCAPE * np.abs(places - complex(*problem.start[:2])) + _ESCAPE_BY_TURNING * swung
        fits = room >= np.minimum(self._needed_at_start + gained, needed)
        rate = 1 + _SQUEEZE * np.maximum(1 - room / (_SNUG * robot.half_width), 0.0) ** 2 + problem.post_cost(places)
        backwards = (length < 0).nonzero()[0]
        if len(backwards):
            unseen = ~problem.backable(places[backwards], yaws[backwards])
            rate[backwards] += (
                _BACKWARDS + _BACKWARDS_IN_THE_OPEN * in_the_open[parent[backwards]] + _BACKWARDS_UNSEEN * unseen
            )
            fits[backwards] &= ~unseen | problem.back_unseen
        sense, last_sense = np.sign(length), batch[parent, 6]
        cost = batch[parent, 3] + rate * (np.abs(length) + robot.lever * np.abs(turn))
        cost += _TIGHT_TURN * robot.lever * np.abs(turn) * np.maximum(1 - room / robot.half_width, 0.0)
        cost += _CUSP * robot.half_width * (sense * last_sense < 0)
        to_goal = np.abs(places - complex(*problem.goal[:2]))
        to_go = np.maximum(problem.to_go(places), to_goal)
        turning = robot.lever * self._off_heading(yaws) * np.maximum(1 - to_goal / (2 * robot.shape.radius), 0.0)
        if problem.arrival and not problem.any_heading:
            turning += self._for_arrival(places, yaws, to_go, to_goal)
        total = cost + _GREED * (to_go + turning)
        columns = (places.real, places.imag, yaws, cost, total, rows[parent], np.where(sense, sense, last_sense), to_go)
        return np.array(columns).T[fits & np.isfinite(total)]

    def _for_arrival(self, places: Array, yaws: Array, to_go: Array, to_goal: Array) -> Array:
        """What the estimate lacks: the way back to turn, of a pose that faces wrongly, and the cost of backing in."""
        problem, robot = self._problem, self._problem.robot
        onward = problem.to_go(places + problem.arrival * robot.half_width / 2 * np.exp(1j * yaws)) < to_go
        onward |= to_goal < robot.half_width
        last_stretch = problem.last_turn + math.pi * robot.lever / 2
        backed = np.where(onward, np.minimum(to_go, last_stretch), last_stretch) * (problem.arrival < 0)
        return 2 * np.maximum(last_stretch - to_go, 0.0) * ~onward + (_BACKWARDS + _BACKWARDS_UNSEEN) * backed

    def _way_to(self, row: int) -> Array:
        expanded, rows = np.concatenate(self._expanded), []
        while row >= 0:
            rows.append(row)
            row = int(expanded[row, 5])
        return expanded[rows[::-1], :3]
