"""Follows a line of poses, forwards or backwards: it fits a chain of arcs to the next few, and drives the first.

The arcs should end near the poses, with room all round the robot. The room is the laser's, so the robot keeps to the
middle of a passage even where the plan does not. The chain is longer than the robot, because a turn away from a wall
swings the tail towards it first, and pays only a length later.
"""

from __future__ import annotations

import math
from typing import Tuple

import cv2
import numpy as np
from scipy.spatial import cKDTree

from ..geometry import Array, Velocity, as_complex, as_points, clamp
from ..robot import Robot

_STEPS = np.array([0.0, 0.25, 0.55, 0.9, 1.35, 1.9, 2.6])  # robot radii from the first pose to the others
_SNUG = 0.5  # half-widths of clearance: more is worth no effort
_FOLLOWS = np.tri(len(_STEPS))  # which arcs move the end of each
# Weights, with that of missing a pose's place as 1: missing its heading, an arc unlike the line's, a feeler's push.
_HEADING, _STRIDE, _TURN, _ROOM = 0.6, 1.0, 0.6, 2.0
_ROUNDS = 2
_EAGERNESS = 0.4  # of the first arc's length, which it keeps however tight the place is
_QUICKEST = 0.6  # seconds for an arc; any quicker, and a base that answers late would swing
_SLOWEST = 0.4  # of the top speed, in the tightest place
_TURN_RATE = 0.5  # of the base's limit

_Wishes = Tuple[Array, Array, Array, Array]  # for each: the arc, the point, the weighted direction and distance


def leads(robot: Robot, speed: float, points: Array) -> Array:
    """How far ahead along the line the poses lie. The less room there is, the less may be cut off."""
    points = as_complex(points)
    near = points[np.abs(points) < robot.shape.radius + _SNUG * robot.half_width]
    share = _share(robot.shape.distance(near).min(initial=math.inf), robot)
    return (0.8 * robot.half_width + _QUICKEST * abs(speed)) * share + robot.shape.radius * _STEPS


def _share(room: float, robot: Robot) -> float:
    return clamp(room / (_SNUG * robot.half_width), _SLOWEST, 1.0)


def follow_poses(
    places: Array, yaws: Array, to_drive: float, points: Array, robot: Robot, current: Velocity, top_speed: float
) -> Velocity:
    """`places`, as complex numbers, `yaws` and `points` are in the base frame.

    `to_drive` is what is left of this leg, negative if it is backwards.
    """
    chain, sense = _Chain(places, yaws, robot), math.copysign(1.0, to_drive)
    unhindered = sense * chain.lengths[0]
    room = chain.make_room(points) if len(points) else math.inf
    length, turn = sense * max(sense * chain.lengths[0], _EAGERNESS * unhindered, -robot.margin), chain.turns[0]

    share = _share(room, robot)
    speed = min(share * robot.cruise_speed, top_speed, robot.speed_to_stop_in(abs(to_drive) + robot.margin))
    duration = max(abs(length) / speed, abs(turn) / (share * _TURN_RATE * robot.max_turn_rate), _QUICKEST)
    # While the base is still speeding up, the turn waits for it.
    reached = min(
        (abs(current.linear) + robot.acceleration * robot.reaction_time) * duration / max(abs(length), 1e-9), 1.0
    )
    return Velocity(float(length / duration), float(reached * turn / duration))


class _Chain:
    """Arcs from the robot on, one to each pose. A longer arc shifts all that follows it, and a turn swings it.

    Each wish is that a point of the robot, at the end of some arc, should move so far along a direction. They are
    balanced by steps of Gauss and Newton.
    """

    def __init__(self, places: Array, yaws: Array, robot: Robot) -> None:
        self._places, self._yaws, self._robot, count = places, yaws, robot, len(yaws)
        self._follows, self._arcs = _FOLLOWS[:count, :count], np.arange(count)
        turns = yaws - np.concatenate([[0.0], yaws[:-1]])
        lengths = ((places - np.concatenate([[0.0], places[:-1]])) * np.exp(1j * (turns / 2 - yaws))).real
        self._own, self._ahead = np.concatenate([lengths, turns]), np.exp(1j * yaws)
        # These wishes are linear: each arc like the line's own, and each heading like its pose's.
        self._stiffness = np.diag(np.repeat([_STRIDE**2, (_TURN * robot.lever) ** 2], count))
        self._stiffness[count:, count:] += (_HEADING * robot.lever) ** 2 * self._follows.T @ self._follows
        self._lay_out(self._own)
        self._step()

    def _lay_out(self, unknowns: Array) -> None:
        self._unknowns, (self.lengths, self.turns) = unknowns, unknowns.reshape(2, -1)
        self._facing = self.turns.cumsum()
        self._chords = np.exp(1j * (self._facing - self.turns / 2))
        self._ends = (self.lengths * self._chords).cumsum()

    def _step(self, *pushes: _Wishes) -> None:
        misses = self._places - self._ends
        pulls = [(self._arcs, self._ends, way, (misses * way.conj()).real) for way in (self._ahead, 1j * self._ahead)]
        arcs, spots, ways, wishes = map(np.concatenate, zip(*pulls, *pushes))
        ways, pivots = ways.conj()[:, None] * self._follows[arcs], self._ends - self.lengths * self._chords / 2
        slopes = np.concatenate([(self._chords * ways).real, ((pivots - spots[:, None]) * ways).imag], axis=1)
        vector = wishes @ slopes + self._stiffness @ (self._own - self._unknowns)
        self._lay_out(self._unknowns + cv2.solve(slopes.T @ slopes + self._stiffness, vector)[1][:, 0])

    def make_room(self, points: Array) -> float:
        """Returns the room at the end of the first arc.

        The nearest point to each feeler counts as a wall that faces it. Its push grows as the gap closes.
        """
        snug, (skin, inside) = _SNUG * self._robot.half_width, self._robot.shape.feelers
        probes = (self._ends[:, None] + inside * np.exp(1j * self._facing)[:, None]).ravel()
        tree = cKDTree(points, balanced_tree=False, compact_nodes=False)
        distances, nearest = tree.query(as_points(probes), distance_upper_bound=2 * snug)
        felt = (distances < math.inf).nonzero()[0]
        if not len(felt):
            return math.inf
        (arcs, feelers), walls = np.divmod(felt, len(skin)), as_complex(points)[nearest[felt]]
        away = (probes[felt] - walls) / np.maximum(distances[felt], 1e-9)
        for _ in range(_ROUNDS):
            spots = self._ends[arcs] + skin[feelers] * np.exp(1j * self._facing)[arcs]
            gaps = ((spots - walls) * away.conj()).real
            lack = np.maximum(1 - gaps / snug, 0.0)
            self._step((arcs, spots, _ROOM * lack * away, _ROOM * snug * lack**2 / 2))
        return float(gaps[arcs == 0].min(initial=math.inf))
