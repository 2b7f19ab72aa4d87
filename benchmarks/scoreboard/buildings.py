"""Families of missions and surveys in generated buildings."""

from __future__ import annotations

import math

import numpy as np

from corridor_scout.geometry import Pose
from corridor_scout.settings import Settings
from corridor_scout.sim.lockstep import LockStep
from corridor_scout.sim.maps import derive_map
from corridor_scout.sim.simulator import Simulator
from corridor_scout.sim.world import World

from ..common import TIAGO, room, starting_at
from ..faults import REAL_ROBOTS, robot_with
from ..worlds import buildings, furnished, overhangs
from ..worlds.floor import random_pose, reachable_places
from . import faulty
from .trials import Run, mission, survey, trip

CHAIR_LEG = 0.01  # its radius, in metres


def _in_furnished(seed: int, settings: Settings) -> tuple[LockStep, Pose]:
    """At a random start, and a random goal."""
    (world, grid), random = furnished.furnished(seed), np.random.RandomState(seed)
    places = reachable_places(world, grid, furnished.START)
    simulator = Simulator(world, starting_at(random_pose(places, random), settings, seed=seed))
    return LockStep(simulator, grid, 900.0), random_pose(places, random)


def furnished_goal(seed: int) -> Run:
    return mission(*_in_furnished(seed, TIAGO))


def furnished_survey(seed: int) -> Run:
    return survey(_in_furnished(seed, TIAGO)[0])


def furnished_and_mislocalised(seed: int) -> Run:
    return trip(*_in_furnished(seed, faulty.mislocalised(TIAGO, seed, 0.3, math.radians(5))))


def laser_clock(seed: int) -> Run:
    """The laser's stamps are 0.1 to 0.3 s early or late."""
    offset = np.random.RandomState(seed).uniform(0.1, 0.3) * (-1) ** seed
    return mission(*_in_furnished(seed, TIAGO.updated({"laser": {"stamp_offset": offset}})))


def ideal_survey(seed: int) -> Run:
    world, grid = buildings.building(seed)
    return survey(LockStep(Simulator(world, starting_at(buildings.START, seed=seed)), grid))


def drifting_survey(seed: int) -> Run:
    """A cylinder is right within 0.1 m."""
    world, grid = buildings.building(seed)
    settings = starting_at(buildings.START, robot_with("all"), seed=seed, drift=0.3)
    return survey(LockStep(Simulator(world, settings), grid), 0.1)


def past_overhangs(seed: int) -> Run:
    """By turns with the cloud and with rgbd_scan. The head dips by 6 to 29 degrees, and tf is up to 1 degree wrong."""
    (world, start, goal), random = overhangs.hall(seed), np.random.RandomState([seed, 1])
    camera = {
        "output": ("cloud", "scan")[seed % 2],
        "pitch": random.uniform(0.1, 0.5),
        "pitch_error": math.radians(random.uniform(-1, 1)),
    }
    settings = starting_at(start, TIAGO.updated({"camera": camera, "sim/sonars": True}), seed=seed)
    return mission(LockStep(Simulator(world, settings), derive_map(world, start, 0.05), 180.0), goal)


def chair_legs(seed: int) -> Run:
    """Across a room with twelve legs in the way, by turns with all faults and as each real robot."""
    random, settings = np.random.RandomState(seed), robot_with(("all", *REAL_ROBOTS)[seed % 4])
    rows = (-1.3, 0.0, 1.3, 2.6)
    legs = tuple((x, y + random.uniform(-0.2, 0.2), CHAIR_LEG) for x in (1.5, 3.0, 4.5) for y in rows)
    world = World(tuple(room(-1, -2, 7, 3.3)), (), legs)
    simulator = Simulator(world, starting_at(Pose(0, 0, random.uniform(-3, 3)), settings, seed=seed))
    return trip(LockStep(simulator, derive_map(world, Pose(), 0.05), 120.0), Pose(6.0, random.uniform(-1, 1)))
