"""Families of scenes in worlds from outside data."""

from __future__ import annotations

import functools
from pathlib import Path

import numpy as np
from scipy.ndimage import label

from corridor_scout.geometry import Array, Pose
from corridor_scout.maps.grid import FREE, Grid
from corridor_scout.planning.map_file import load_map
from corridor_scout.sim.lockstep import LockStep
from corridor_scout.sim.maps import world_of
from corridor_scout.sim.sdf import load_world
from corridor_scout.sim.simulator import Simulator
from corridor_scout.sim.world import World

from ..common import TIAGO, starting_at
from ..faults import robot_with
from ..worlds.floor import random_pose, reachable_places
from ..worlds.outside import BARN_GOAL, BARN_START, BARN_TIME, COURSE_ORIGIN, REAL_MAPS, course
from .trials import Run, mission, survey, trip


@functools.lru_cache(maxsize=None)
def _course_floor(data: Path, name: str) -> Array:
    return reachable_places(*course(data, name), COURSE_ORIGIN, COURSE_ORIGIN)


def _in_the_course(data: Path, name: str, seed: int, start: Pose) -> LockStep:
    world, grid = course(data, name)
    return LockStep(Simulator(world, starting_at(COURSE_ORIGIN @ start, seed=seed), COURSE_ORIGIN), grid, 900.0)


def course_goal(name: str, data: Path, seed: int) -> Run:
    """To a random goal. Every fourth run sets out from the usual start, and the others from a random one."""
    places, random = _course_floor(data, name), np.random.RandomState(seed)
    start = random_pose(places, random) if seed % 4 else Pose()
    return mission(_in_the_course(data, name, seed, start), random_pose(places, random))


def course_survey(name: str, data: Path, seed: int) -> Run:
    start = random_pose(_course_floor(data, name), np.random.RandomState(seed))
    return survey(_in_the_course(data, name, seed, start))


def barn(data: Path, seed: int) -> Run:
    """With no map: by turns Tiago, our navigator alone on Tiago, and a Jackal with faults."""
    worlds, settings = sorted((data / "worlds" / "barn").glob("*.world")), TIAGO
    if seed % 3 == 2:
        settings = robot_with("jackal")
        for fault in ("failed beams", "veiling", "dust", "dead band", "slip, drift, delay"):
            settings = robot_with(fault, settings)
    world, _ = load_world(worlds[np.random.RandomState(seed).randint(len(worlds))], settings.laser.height)
    simulator = Simulator(world, starting_at(BARN_START, settings, seed=seed))
    return trip(LockStep(simulator, None, BARN_TIME), BARN_GOAL, use_passages=seed % 3 != 1)


@functools.lru_cache(maxsize=1)
def _real_building(data: Path, name: str) -> tuple[World, Grid, Array]:
    """Also the places that have room, joined by ways of 0.75 m or more."""
    grid = load_map(data / "worlds" / "maps" / f"{name}.yaml")
    regions, _ = label((grid.cells == FREE) & (grid.clearance > 0.375 + grid.resolution / 2))
    largest = regions == np.bincount(regions[regions > 0]).argmax()
    return world_of(grid), grid, grid.points(np.argwhere(largest & (grid.clearance > 0.5))[:, ::-1])


def real_building(data: Path, seed: int) -> Run:
    """Between two places that are 15 to 25 m apart."""
    (world, grid, places), random = _real_building(data, REAL_MAPS[seed % len(REAL_MAPS)]), np.random.RandomState(seed)
    while True:
        start, target = random_pose(places, random), random_pose(places, random)
        if 15 < start.distance(target) < 25:
            return trip(
                LockStep(Simulator(world, starting_at(start, robot_with("all"), seed=seed)), grid, 900.0), target
            )
