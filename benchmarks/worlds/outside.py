"""Worlds that are read from outside data: the course's, BARN's, and the maps of real buildings."""

from __future__ import annotations

import functools
import math
from pathlib import Path

import numpy as np

from corridor_scout import polyline
from corridor_scout.geometry import Pose
from corridor_scout.maps.grid import Grid
from corridor_scout.planning.map_file import load_map
from corridor_scout.settings import Laser
from corridor_scout.sim.sdf import load_world
from corridor_scout.sim.world import World

COURSE_ORIGIN = Pose(-6.58, 1.37)  # the map's frame in the world, and the usual start
COURSE_GOAL = Pose(11.0, 0.0, math.radians(-60))
LIBRARY, LAB = "robotics_library", "ias_lab_room_full"
BARN_START, BARN_GOAL = Pose(-2.25, 3.0, math.pi / 2), Pose(-2.25, 13.0, math.pi / 2)
BARN_TIME = 100.0  # seconds that the challenge allows
REAL_MAPS = ("willow", "stata_basement", "mit_building_31", "pal_7th_floor")


@functools.lru_cache(maxsize=None)
def course(data: Path, name: str) -> tuple[World, Grid]:
    """One of the course's two worlds, and the map that they share."""
    folder = data / "worlds" / "course"
    return load_world(folder / f"{name}.world", Laser().height)[0], load_map(folder / "map.yaml")


def barn_score(path: Path, took: float) -> float:
    """The challenge's metric. Without its reference paths, the straight line stands in, which can only lower it."""
    corners, paths = [BARN_START.position, BARN_GOAL.position], path.parent / "paths"
    if paths.is_dir():
        corners[1:1] = 0.15 * np.load(paths / f"path_{path.stem.rpartition('_')[2]}.npy") + (-4.575, 5.075)
    best = polyline.stations(np.array(corners))[-1] / 2
    return float(best / np.clip(took, 2 * best, 8 * best))
