"""Two rooms with a narrow passage between them, and a mission from one to the other."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from corridor_scout.geometry import Array, Pose
from corridor_scout.settings import Settings
from corridor_scout.sim.world import World

from ..common import starting_at, walls_along

KINDS = ("lined up", "straight", "bend", "side opening", "bend", "taper", "doorways", "two bends")
ROOM = 3.2


@dataclass(frozen=True)
class Mission:
    """`mouth` looks along the first straight, which is `length` long."""

    kind: str
    width: float
    length: float
    mouth: Pose
    world: World
    settings: Settings
    target: Pose


def _room_beyond(door: Pose, width: float, exit_at: float | None = None) -> list[Array]:
    """A room ahead of `door`, with a second door across from it if `exit_at` gives its offset."""
    half, gap = ROOM / 2, width / 2
    left, right = [(0, gap), (0, half), (ROOM, half)], [(ROOM, -half), (0, -half), (0, -gap)]
    chains = [left + right] if exit_at is None else [[*left, (ROOM, exit_at + gap)], [(ROOM, exit_at - gap), *right]]
    return [piece for chain in chains for piece in walls_along(door.apply(np.array(chain)))]


def _corridor(legs: list[float], turns: list[float], width: float, end_width: float) -> tuple[list[Array], Pose]:
    pose, lefts, rights = Pose(), [np.array([0, width / 2])], [np.array([0, -width / 2])]
    for leg, turn in zip(legs, [*turns, 0.0]):
        pose = pose @ Pose(leg)
        mitre = (pose @ Pose(yaw=turn / 2)).apply(np.array([[0, 1], [0, -1]]) * end_width / 2 / math.cos(turn / 2))
        lefts.append(mitre[0])
        rights.append(mitre[1])
        pose = pose @ Pose(yaw=turn)
    return walls_along(np.array(lefts)) + walls_along(np.array(rights[::-1])), pose


def generate(seed: int, kind: str = "", width: float = 0.0) -> Mission:
    random = np.random.RandomState(seed)
    kind = kind or KINDS[seed % len(KINDS)]
    width = width or 0.65 + 0.75 * random.uniform() ** 2  # the tight ones more often
    side = random.choice([-1, 1])
    length, end_width = 5.0, width
    legs = [length]
    turns: list[float] = []
    if "bend" in kind:
        length = random.uniform(1.5, 3.0)
        angle = side * random.choice([math.pi / 2, random.uniform(0.5, math.pi / 2)])
        legs, turns = ([length, 2.5], [angle]) if kind == "bend" else ([length, 2.2, 2.0], [angle, -angle])
    elif kind == "taper":
        width, end_width = (1.4, width)[:: int(side)]
    elif kind == "doorways":
        legs = [length := 0.1]
    walls, end = _corridor(legs, turns, width, end_width)
    if kind == "side opening":
        near = random.uniform(1.5, 2.8)
        far, edge = near + random.uniform(0.7, 1.4), width / 2
        recess = [(0, edge), (near, edge), (near, edge + 1.5), (far, edge + 1.5), (far, edge), (length, edge)]
        walls[int(side < 0)] = np.empty(0)
        walls = [piece for piece in walls if len(piece)] + walls_along((np.array(recess) * (1, side))[:: int(side)])
    if kind == "doorways":
        offset = random.uniform(-0.8, 0.8)
        walls += _room_beyond(end, width, offset)
        end = end @ Pose(ROOM + 0.1, offset)
    walls += _room_beyond(Pose(yaw=math.pi), width) + _room_beyond(end, end_width)

    def anywhere() -> Pose:
        return Pose(random.uniform(0.6, ROOM - 0.6), random.uniform(-1.0, 1.0), random.uniform(-math.pi, math.pi))

    if kind == "lined up":
        start, target = Pose(-1.5), end @ Pose(2.0)
    else:
        start, target = Pose(yaw=math.pi) @ anywhere(), end @ anywhere()
    # The building stands at any angle to the map's cells.
    mouth = Pose.at(random.uniform(-1, 1, 2), random.uniform(-math.pi, math.pi))
    error, direction = 0.1 * math.sqrt(random.uniform()), random.uniform(0, math.tau)
    error_x, error_y = error * math.cos(direction), error * math.sin(direction)
    settings = starting_at(mouth @ start, seed=seed, error_x=error_x, error_y=error_y)
    world = World(tuple(mouth.apply(piece) for piece in walls))
    return Mission(kind, min(width, end_width), length, mouth, world, settings, mouth @ target)
