"""Missions with all laser and wheel faults on, and poor localisation, glass, bad starts, or a real building's map."""

from __future__ import annotations

import functools
import math
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.ndimage import label

from corridor_scout.geometry import Pose, norms
from corridor_scout.maps.grid import FREE, Grid
from corridor_scout.maps.map_file import load_map
from corridor_scout.settings import Settings
from corridor_scout.sim.lockstep import LockStep
from corridor_scout.sim.maps import derive_map, world_of
from corridor_scout.sim.simulator import Simulator
from corridor_scout.sim.world import World, box

from . import passages, survey
from .common import arguments, in_parallel, room, starting_at
from .faults import robot_with
from .navigator import planning_ms
from .worlds import buildings

ERRORS = ("constant", "drifting", "jumping")
BUILDINGS = ("willow", "stata_basement", "mit_building_31", "pal_7th_floor")


def mislocalised(settings: Settings, seed: int, most: float, most_yaw: float) -> Settings:
    """By turns a constant error of at least half of `most`, one that drifts up to it, and one that jumps within it."""
    random, kind = np.random.RandomState(seed), ERRORS[seed % 3]
    size, direction = most * random.uniform(0.5, 1), random.uniform(0, math.tau)
    constant = size * math.cos(direction), size * math.sin(direction), most_yaw * random.uniform(-1, 1)
    sim = dict(zip(("error_x", "error_y", "error_yaw"), constant if kind == "constant" else (0.0, 0.0, 0.0)))
    if kind != "constant":
        sim.update(drift=most, drift_yaw=most_yaw, jump_period=random.uniform(2, 6) * (kind == "jumping"))
    return robot_with("all", settings).updated({"sim": sim})


def poorly_localised(seed: int) -> passages.Run:
    mission = passages.generate(seed)
    return passages.run(replace(mission, settings=mislocalised(mission.settings, seed, 0.5, math.radians(10))))


def past_glass(seed: int) -> passages.Run:
    """Even seeds: one wall of a corridor of 0.8 to 1.1 m is glass. Odd ones: zones painted into a room leave that."""
    random = np.random.RandomState(seed)
    width, side, length = random.uniform(0.8, 1.1), random.choice([-1, 1]), random.uniform(2, 4)
    block = box(Pose(length / 2, -side * (1 + width / 4)), length, 2 - width / 2)
    if seed % 2:
        depth = 2 - width / 2
        walls, glass = [], [block, box(Pose(length / 2, side * (2 - depth / 2)), length, depth)]
    else:
        ends = [box(Pose(x, side * (1 + width / 4)), 0.1, 2 - width / 2) for x in (0.05, length - 0.05)]
        walls, glass = [block, *ends], [box(Pose(length / 2, side * (width / 2 + 0.01)), length, 0.02)]
    frame = Pose.at(random.uniform(-1, 1, 2), random.uniform(-math.pi, math.pi))
    world = World(tuple(map(frame.apply, room(-3, -2, length + 3, 2) + walls)), glass=tuple(map(frame.apply, glass)))
    start, target = (
        frame @ Pose(x + random.uniform(-0.7, 0.7), random.uniform(-1.3, 1.3), random.uniform(-3, 3))
        for x in (-1.5, length + 1.5)
    )
    settings = mislocalised(starting_at(start, seed=seed), seed, 0.25, math.radians(5))
    return passages.drive(LockStep(Simulator(world, settings), derive_map(world, start, 0.05), 180.0), target)


def beside_the_mouth(seed: int) -> passages.Run:
    """Within 1 m of the mouth of a 0.8 m passage, facing any way. Odd seeds start 3 to 8 cm from the wall."""
    random, mission = np.random.RandomState(seed), passages.generate(seed, "straight", 0.8)
    while True:
        x, y = random.uniform(-1, 0), random.uniform(-1, 1)
        if seed % 2:
            x, y = -0.275 - random.uniform(0.03, 0.08), math.copysign(random.uniform(0.5, 0.9), y)
        start = mission.mouth @ Pose(x, y, random.uniform(-math.pi, math.pi))
        if math.hypot(x, y) < 1 and mission.world.clearance(start.position) > 0.305:
            return passages.run(replace(mission, settings=starting_at(start, robot_with("all", mission.settings))))


def drifting_survey(seed: int) -> survey.Result:
    world, grid = buildings.building(seed)
    settings = starting_at(buildings.START, robot_with("all"), seed=seed, drift=0.3)
    return survey.run(Simulator(world, settings), grid, survey.SurveyGoal())[0]


@functools.lru_cache(maxsize=1)
def building(data: Path, name: str) -> tuple[World, Grid, np.ndarray]:
    """And the places that have room, joined by ways of 0.75 m or more."""
    grid = load_map(data / "worlds" / "maps" / f"{name}.yaml")
    regions, _ = label((grid.cells == FREE) & (grid.clearance > 0.375 + grid.resolution / 2))
    largest = regions == np.bincount(regions[regions > 0]).argmax()
    return world_of(grid), grid, grid.points(np.argwhere(largest & (grid.clearance > 0.5))[:, ::-1])


def long_trip(data: Path, name: str, seed: int) -> tuple[passages.Run, float]:
    """Between two places 15 to 25 m apart. Also the share of a core that it took, the simulator's included."""
    (world, grid, places), random = building(data, name), np.random.RandomState(seed)
    while True:
        ends = places[random.randint(len(places), size=2)]
        if 15 < norms(ends[1] - ends[0]) < 25:
            break
    start, target = (Pose.at(end, random.uniform(-math.pi, math.pi)) for end in ends)
    platform = LockStep(Simulator(world, starting_at(start, robot_with("all"), seed=seed)), grid, 900.0)
    started = time.process_time()
    run = passages.drive(platform, target)
    return run, (time.process_time() - started) / max(run.time, 1.0)


def main() -> None:
    options = arguments(__doc__, runs=240, data=True)
    seeds, count = options.seeds, len(options.seeds)
    small, large = (planning_ms(buildings.office(side), np.full(2, 12.5), np.full(2, 17.5)) for side in (30, 95))
    print(f"a plan of 7 m: {small:.0f} ms on 900 m2, {large:.0f} ms on 9,025 m2")
    print("poor localisation:", passages.summary(seeds, in_parallel(poorly_localised, seeds)))
    some = seeds[: count * 100 // 240]
    print("glass and keep-out zones:", passages.summary(some, in_parallel(past_glass, some)))
    print("starts at a mouth:", passages.summary(some, in_parallel(beside_the_mouth, some)))
    print("surveys, drifting by 0.3 m:", survey.summary(in_parallel(drifting_survey, seeds[: count // 8])))
    for name in BUILDINGS:
        some = seeds[: count * 25 // 240]
        runs, shares = zip(*in_parallel(functools.partial(long_trip, options.data, name), some))
        longest = max(run.time for run in runs)
        print(f"{name}: {passages.summary(some, runs)}; up to {longest:.0f} s and {max(shares):.0%} of a core")


if __name__ == "__main__":
    main()
