"""Follows a line of poses, forwards or backwards: it fits a chain of arcs to the next few, and drives the first.

The arcs should end near the poses, with room all round the robot. The room is the laser's, so the robot keeps to the
middle of a passage even where the plan does not. The chain is longer than the robot, because a turn away from a wall
swings the tail towards it first, and pays only a length later.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial import cKDTree

from ..geometry import Array, Velocity, as_complex, as_points, clamp
from ..robot import Robot

_STEPS = np.array([0.0, 0.25, 0.55, 0.9, 1.35, 1.9, 2.6])  # robot radii from the first pose to the others
_SNUG = 0.5  # half-widths of clearance: more is worth no effort
# Weights of a metre: of missing a pose, of an arc unlike the line's own, and of too little room at one feeler.
_ALONG, _ASIDE, _HEADING = 1.0, 1.0, 0.6
_STRIDE, _TURN = 1.0, 0.6
_ROOM = 2.0
_ROUNDS = 2
_EAGERNESS = 0.4  # of the first arc's length, which it keeps however tight the place is
_QUICKEST = 0.6  # seconds for an arc; any quicker, and a base that answers late would swing
_SLOWEST = 0.4  # of the top speed, in the tightest place
_TURN_RATE = 0.5  # of the base's limit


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
    chain.improve(None)
    unhindered, room = sense * chain.lengths[0], math.inf
    if len(points):
        obstacles = cKDTree(points, balanced_tree=False, compact_nodes=False)
        for _ in range(_ROUNDS):
            room = chain.improve(obstacles)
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
    """Arcs from the robot on, one to each pose. A longer arc shifts all that follows it, and a turn swings it."""

    def __init__(self, places: Array, yaws: Array, robot: Robot) -> None:
        self._places, self._yaws, self._robot = places, yaws, robot
        self.turns = yaws - np.append(0.0, yaws[:-1])
        self.lengths = ((places - np.append(0.0, places[:-1])) * np.exp(-1j * (yaws - self.turns / 2))).real
        self._own = np.concatenate([self.lengths, self.turns])
        self._stiffness = np.repeat([_STRIDE, _TURN * robot.lever], len(yaws)) ** 2
        self._follows = np.tri(len(yaws))

    def improve(self, obstacles: cKDTree | None) -> float:
        """A step of Gauss and Newton. Returns the room that there was at the end of the first arc."""
        robot, count, yaws = self._robot, len(self.turns), self.turns.cumsum()
        headings = np.exp(1j * (yaws - self.turns / 2))
        ends = (self.lengths * headings).cumsum()
        pivots = ends - self.lengths * headings / 2

        # Each wish is that a point of the robot, at the end of some arc, should move so far along a direction.
        ahead, arcs, misses = np.exp(1j * self._yaws), np.arange(count), self._places - ends
        pulls = [(arcs, ends, way, (misses * way.conj()).real) for way in (_ALONG * ahead, 1j * _ASIDE * ahead)]
        room = math.inf
        if obstacles is not None:
            push, room = self._pushes(obstacles, ends, yaws)
            pulls.append(push)
        arcs, spots, ways, wishes = (np.concatenate(part) for part in zip(*pulls))
        ways, follows = ways.conj()[:, None], self._follows[arcs]
        slopes = np.hstack([(headings * ways).real * follows, -((spots[:, None] - pivots) * ways).imag * follows])

        facing = _HEADING * robot.lever * self._follows
        matrix, unknowns = slopes.T @ slopes + np.diag(self._stiffness), np.concatenate([self.lengths, self.turns])
        vector = wishes @ slopes + self._stiffness * (self._own - unknowns)
        matrix[count:, count:] += facing.T @ facing
        vector[count:] += _HEADING * robot.lever * (self._yaws - yaws) @ facing
        self.lengths, self.turns = (unknowns + np.linalg.solve(matrix, vector)).reshape(2, -1)
        return room

    def _pushes(self, obstacles: cKDTree, ends: Array, yaws: Array) -> tuple[tuple[Array, Array, Array, Array], float]:
        """The nearest point to each feeler counts as a wall that faces it. The push grows as the gap closes."""
        snug, (skin, inside) = _SNUG * self._robot.half_width, self._robot.shape.feelers
        rotations = np.exp(1j * yaws)[:, None]
        skin, inside = ((ends[:, None] + part * rotations).ravel() for part in (skin, inside))
        distances, nearest = obstacles.query(as_points(inside), distance_upper_bound=2 * snug + self._robot.margin)
        felt = np.flatnonzero(distances < math.inf)
        walls, skin, arcs = as_complex(obstacles.data[nearest[felt]]), skin[felt], felt // (len(inside) // len(ends))
        away = (inside[felt] - walls) / np.maximum(distances[felt], 1e-9)
        gaps = ((skin - walls) * away.conj()).real
        lack = np.maximum(1 - gaps / snug, 0.0)
        return (arcs, skin, _ROOM * lack * away, _ROOM * snug * lack**2 / 2), gaps[arcs == 0].min(initial=math.inf)
