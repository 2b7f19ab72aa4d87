"""Robots that are not round, with all laser and wheel faults on, judged by the simulator's true polygon."""

from __future__ import annotations

import time
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from corridor_scout import polyline
from corridor_scout.control.avoidance import Avoidance
from corridor_scout.geometry import Pose, Velocity, norms
from corridor_scout.mission.driver import Driver
from corridor_scout.planning.planner import plan
from corridor_scout.planning.request import Request
from corridor_scout.robot import CONTROL_PERIOD
from corridor_scout.scan import Scan
from corridor_scout.settings import Settings
from corridor_scout.sim.lockstep import LockStep
from corridor_scout.sim.maps import derive_map
from corridor_scout.sim.sdf import load_world
from corridor_scout.sim.simulator import Simulator
from corridor_scout.sim.world import World

from . import passages, reactive
from .common import arguments, in_parallel, median_ms, room, starting_at
from .faults import robot_with
from .navigator import BARN_GOAL, BARN_START, BARN_TIME, COURSE_GOAL, course_lab
from .reachability import reachable
from .worlds.passages import Mission
from .worlds.rectangles import LONG, generate, rectangle

POSSIBLE = 0.04  # clearance all round, with which a way counts as possible


def long_robot_in(mission: Mission, settings: Settings = LONG) -> LockStep:
    """In the first room, off the passage's axis."""
    simulator = Simulator(mission.world, starting_at(mission.mouth @ Pose(-1.8, 0.7, -0.8), settings))
    return LockStep(simulator, derive_map(mission.world, simulator.start, 0.05), 300.0)


class Result(NamedTuple):
    possible: bool
    there: passages.Run
    back: passages.Run | None  # to the start, from a dead end or after a failure


def run(seed: int) -> Result:
    mission = generate(seed)
    simulator = Simulator(mission.world, mission.settings)
    platform = LockStep(simulator, derive_map(mission.world, simulator.start, 0.05), 300.0)
    there = passages.drive(platform, mission.target)
    back = passages.drive(platform, simulator.start) if mission.kind == "dead end" or not there.arrived else None
    straighten, footprint = mission.mouth.inverse(), np.array(mission.settings.robot.footprint)
    world = World(tuple(map(straighten.apply, mission.world.walls)))
    possible = reachable(world, footprint, straighten @ simulator.start, straighten @ mission.target, POSSIBLE)
    return Result(possible, there, back)


def disc_and_polygon(seed: int) -> tuple[passages.Run, passages.Run, float]:
    """Tiago in one straight corridor, as a radius and as 16 corners; and how far either strays from its middle."""
    mission = passages.generate(seed, "straight")
    disc = robot_with("all", mission.settings)
    runs = [passages.run(replace(mission, settings=each)) for each in (disc, passages.as_polygon(disc))]
    return runs[0], runs[1], max(passages.centring(mission, each)[0] for each in runs)


def hostile(seed: int) -> tuple[int, float]:
    """As for discs; but every fourth run starts beside a wall and turns on the spot, both ways."""
    settings, random = rectangle(seed), np.random.RandomState(seed)
    if seed % 4 != seed // 4 % 4:
        return reactive.hostile(settings, seed)
    side = settings.robot.half_width + random.uniform(0.04, 0.2)
    simulator = Simulator(World(tuple(room(-3, -3, 3, side))), starting_at(Pose(), settings, seed=seed))
    avoidance, turns = Avoidance(settings), random.uniform(0.5, 2.1, 8) * random.choice([-1, 1], 8)

    def driver(scan: list[Scan], now: float, odometry: Pose) -> Velocity:
        return avoidance.step(scan, now, Velocity(0.3) if now < 3 else Velocity(0.0, turns[int(now / 1.5)]), odometry)

    clearance = min(map(simulator.clearance, reactive.steps(simulator, driver, 10.0)))
    return simulator.contacts, clearance


def barn(path: Path) -> tuple[passages.Run, float]:
    """With the Jackal. Also the time until it is within 1 m of the goal, where the benchmark stops its clock."""
    settings = starting_at(BARN_START, robot_with("jackal"))
    for fault in ("failed beams", "veiling", "dust", "dead band", "slip, drift, delay"):
        settings = robot_with(fault, settings)
    result = passages.drive(
        LockStep(Simulator(load_world(path, settings.laser.height)[0], settings), None, BARN_TIME), BARN_GOAL
    )
    return result, CONTROL_PERIOD * float((norms(result.track[:, :2] - BARN_GOAL.position) < 1).argmax())


def barn_score(path: Path, took: float) -> float:
    """The challenge's metric. Without its reference paths, the straight line stands in, which can only lower it."""
    corners, paths = [BARN_START.position, BARN_GOAL.position], path.parent / "paths"
    if paths.is_dir():
        corners[1:1] = 0.15 * np.load(paths / f"path_{path.stem.rpartition('_')[2]}.npy") + (-4.575, 5.075)
    best = polyline.stations(np.array(corners))[-1] / 2
    return float(best / np.clip(took, 2 * best, 8 * best))


def step_ms() -> float:
    """The navigator's senses, controller and guard for a step with a new scan, without planning."""
    mission = generate(1)
    settings = starting_at(Pose(mission.settings.sim.x, mission.settings.sim.y), LONG)
    platform = LockStep(Simulator(mission.world, settings), derive_map(mission.world, mission.mouth @ Pose(-1), 0.05))
    driver, times = Driver(settings, platform.driver.worker), []
    for _ in range(150):
        seen, started = platform.observe(), time.perf_counter()
        command = driver.step(mission.target, seen)
        times.append(time.perf_counter() - started)
        platform.drive(command or Velocity())
        platform.wait()
    return 1000 * float(np.median(times))


def main() -> None:
    options = arguments(__doc__, runs=200, data=True)
    seeds = options.seeds
    grid = course_lab(options.data)[1].cropped(np.zeros((1, 2)), 1.0)
    request = Request(LONG, grid, Pose(), COURSE_GOAL)
    anew, again = (median_ms(plan, [each] * 5) for each in (request, request._replace(current=plan(request).path)))
    print(f"a control step: {step_ms():.2f} ms; on the course's map, a plan: {anew:.0f} ms, a check: {again:.0f} ms")
    results = dict(zip(seeds, in_parallel(run, seeds)))
    for possible, name in ((True, "possible"), (False, f"with under {100 * POSSIBLE:g} cm all round, or impossible")):
        chosen = {seed: each for seed, each in results.items() if each.possible == possible}
        if chosen:
            print(f"{name}: {passages.summary(list(chosen), [each.there for each in chosen.values()])}")
    straight = [(generate(seed), each.there) for seed, each in results.items() if generate(seed).kind == "straight"]
    print(f"straight: at most {100 * max(passages.centring(*pair)[0] for pair in straight):.1f} cm off centre")
    discs, polygons, offsets = zip(*in_parallel(disc_and_polygon, some := seeds[: len(seeds) // 5]))
    ratios = [polygon.time / disc.time for disc, polygon in zip(discs, polygons)]
    print(
        f"a disc as a polygon: {passages.summary(some, polygons)}; {min(ratios):.2f} to {max(ratios):.2f} times the "
        f"disc's time; both at most {100 * max(offsets):.1f} cm off centre"
    )
    backs = {seed: each.back for seed, each in results.items() if each.back}
    print("out of dead ends, and back after a failure:", passages.summary(list(backs), list(backs.values())))
    print("avoid:", reactive.contacts_in(in_parallel(hostile, range(seeds.start, seeds.start + 5 * len(seeds)))))
    worlds = sorted((options.data / "worlds" / "barn").glob("*.world"))
    runs = in_parallel(barn, worlds)
    scores = [each.arrived * (not each.contacts) * barn_score(world, took) for world, (each, took) in zip(worlds, runs)]
    print(f"BARN: {passages.summary(range(len(runs)), [each for each, _ in runs])}; score {np.mean(scores):.3f}")


if __name__ == "__main__":
    main()
