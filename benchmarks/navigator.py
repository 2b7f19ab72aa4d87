"""The built-in navigator: BARN without a map, there and back in the course lab, and planning times."""

from __future__ import annotations

import functools
import math
from pathlib import Path

import numpy as np

from corridor_scout.geometry import Array, Pose
from corridor_scout.maps.grid import FREE, Grid
from corridor_scout.maps.map_file import load_map
from corridor_scout.planning.planner import plan
from corridor_scout.planning.request import Request
from corridor_scout.settings import Settings
from corridor_scout.sim.lockstep import LockStep
from corridor_scout.sim.sdf import load_world
from corridor_scout.sim.simulator import Simulator
from corridor_scout.sim.world import World

from .common import arguments, in_parallel, median_ms, starting_at, within
from .passages import Run, drive
from .worlds.buildings import office

BARN_START, BARN_GOAL, BARN_TIME = Pose(-2.25, 3.0, math.pi / 2), Pose(-2.25, 13.0, math.pi / 2), 100.0
COURSE_ORIGIN, COURSE_GOAL = Pose(-6.58, 1.37), Pose(11.0, 0.0, math.radians(-60))


def barn(use_passages: bool, path: Path) -> Run:
    world, _ = load_world(path, Settings().laser.height)
    return drive(LockStep(Simulator(world, starting_at(BARN_START)), None, BARN_TIME), BARN_GOAL, use_passages)


@functools.lru_cache(maxsize=None)
def course_lab(data: Path) -> tuple[World, Grid]:
    folder = data / "worlds" / "course"
    return load_world(folder / "ias_lab_room_full.world", Settings().laser.height)[0], load_map(folder / "map.yaml")


def course(data: Path, use_passages: bool, seed: int) -> list[Run]:
    """From a random place on the mapped floor to the usual goal, and back."""
    world, grid = course_lab(data)
    random = np.random.RandomState(seed)
    floor = grid.points(np.argwhere((grid.cells == FREE) & (grid.clearance > 0.4))[:, ::-1])
    # Half of the starts are on the lobby's side of the corridor's end.
    floor = floor[(floor[:, 0] < 6.0) == bool(seed % 2)]
    while True:
        start = Pose.at(floor[random.randint(len(floor))], random.uniform(-math.pi, math.pi))
        spot = (COURSE_ORIGIN @ start).position
        if world.clearance(spot) > 0.35 and not any(within(spot, shape) for shape in world.furniture):
            break
    simulator = Simulator(world, starting_at(COURSE_ORIGIN @ start, seed=seed), COURSE_ORIGIN)
    platform = LockStep(simulator, grid, 400.0)
    return [drive(platform, COURSE_GOAL, use_passages), drive(platform, start, use_passages)]


def planning_ms(grid: Grid, start: Array, goal: Array) -> float:
    """From the received map to the path. Only the bounds of its known part are kept between runs."""

    def once(_: int) -> None:
        fresh = grid.cropped(np.array([start, goal]), 0.55)
        found = plan(Request(Settings(), fresh, Pose.at(start, 0.0), Pose.at(goal, 0.0)))
        assert found.path is not None, found.obstruction

    return median_ms(once, range(5))


def main() -> None:
    data = arguments(__doc__, data=True).data
    print(f"plan, course map: {planning_ms(course_lab(data)[1], np.zeros(2), COURSE_GOAL.position):.0f} ms")
    print(f"plan, 100 m x 100 m: {planning_ms(office(100), np.full(2, 2.5), np.full(2, 97.5)):.0f} ms")
    worlds = sorted((data / "worlds" / "barn").glob("*.world"))
    for use_passages, name in ((False, "navigator alone"), (True, "whole mission")):
        runs = in_parallel(functools.partial(barn, use_passages), worlds)
        failed = [f"{path.stem} {run.outcome.value}" for path, run in zip(worlds, runs) if not run.arrived]
        print(
            f"BARN, {name}: {len(runs) - len(failed)} of {len(runs)}, {sum(run.contacts for run in runs)} contacts, "
            f"median {np.median([run.time for run in runs]):.0f} s, longest {max(run.time for run in runs):.0f} s",
            *failed,
        )
        trips = in_parallel(functools.partial(course, data, use_passages), range(20))
        failed = [
            f"seed {seed} {run.outcome.value}" for seed, trip in enumerate(trips) for run in trip if not run.arrived
        ]
        print(
            f"course lab, {name}: {sum(all(run.arrived for run in trip) for trip in trips)} of {len(trips)} "
            f"there and back, {sum(trip[-1].contacts for trip in trips)} contacts",
            *failed,
        )


if __name__ == "__main__":
    main()
