"""Crossings of the squares on which real pedestrians were filmed."""

from __future__ import annotations

import functools
import math
from pathlib import Path
from typing import Sequence

import numpy as np

from corridor_scout.geometry import Array, Pose
from corridor_scout.sim.replay import Recording
from corridor_scout.sim.world import World

from ..common import TIAGO, room, starting_at
from .rectangles import LONG
from .scene import Scene

TIME_LIMIT = 90.0  # seconds
ROBOTS = {"Tiago": TIAGO, "rectangle": LONG.updated({"robot/mask": [], "laser": {"x": 0.31, "sees_body": False}})}
_CROSSING = 8.0  # metres
_FRAME_RATES = {"eth": 15.0, "hotel": 25.0}


@functools.lru_cache(maxsize=None)
def _paths(data: Path, name: str) -> Sequence[Array]:
    """For each person, rows of time, x and y."""
    rows = np.loadtxt(data / "pedestrians" / f"{name}.txt")
    paths = (rows[rows[:, 1] == person][:, [0, 2, 4]] / (_FRAME_RATES[name], 1, 1) for person in np.unique(rows[:, 1]))
    return [path for path in paths if len(path) > 1]


def robot_of(seed: int) -> str:
    """Each of ROBOTS crosses each square by turns."""
    return list(ROBOTS)[seed // len(_FRAME_RATES) % len(ROBOTS)]


def crossing(data: Path, seed: int) -> Scene:
    """The robot crosses the middle of a square in a random direction, as a random person enters it."""
    paths, random = _paths(data, list(_FRAME_RATES)[seed % len(_FRAME_RATES)]), np.random.RandomState(seed)
    floor, began = np.vstack(paths)[:, 1:], paths[random.randint(len(paths))][0, 0]
    middle = Pose.at(np.median(floor, axis=0), random.uniform(-math.pi, math.pi))
    start, target = middle @ Pose(-_CROSSING / 2), middle @ Pose(_CROSSING / 2)
    floor = np.vstack([floor, start.position, target.position])
    world = World(tuple(room(*floor.min(axis=0) - 1, *floor.max(axis=0) + 1)))
    present = (path for path in paths if path[-1, 0] > began and path[0, 0] < began + TIME_LIMIT)
    walks = [Recording(path[:, 0] - began, path[:, 1:]) for path in present]
    return Scene(world, starting_at(start, ROBOTS[robot_of(seed)], seed=seed), [target], walks)
