"""Driving with the faults of real lasers and wheels: one at a time, all together, and as real robots have them."""

from __future__ import annotations

import functools
import math
import tracemalloc
from dataclasses import replace

import numpy as np

from corridor_scout.control.avoidance import Avoidance
from corridor_scout.control.gap import GapFollower
from corridor_scout.geometry import Pose, Velocity
from corridor_scout.robot import CONTROL_PERIOD
from corridor_scout.settings import Settings
from corridor_scout.sim.lockstep import LockStep
from corridor_scout.sim.maps import derive_map
from corridor_scout.sim.simulator import Simulator
from corridor_scout.sim.world import World

from . import passages, reactive
from .common import arguments, in_parallel, room, starting_at
from .faults import FAULTS, REAL_ROBOTS, robot_with

LEG = 0.01  # a chair leg's radius


def passage(faults: str, seed: int) -> passages.Run:
    mission = passages.generate(seed)
    return passages.run(replace(mission, settings=robot_with(faults, mission.settings)))


def chair_legs(settings: Settings, seed: int) -> passages.Run:
    """A mission across a room with twelve legs of 2 cm in the way."""
    random = np.random.RandomState(seed)
    legs = tuple((x, y + random.uniform(-0.2, 0.2), LEG) for x in (1.5, 3.0, 4.5) for y in (-1.3, 0.0, 1.3, 2.6))
    world = World(tuple(room(-1, -2, 7, 3.3)), (), legs)
    simulator = Simulator(world, starting_at(Pose(0, 0, random.uniform(-3, 3)), settings, seed=seed))
    return passages.drive(LockStep(simulator, derive_map(world, Pose(), 0.05), 120.0), Pose(6.0, random.uniform(-1, 1)))


def braking_distance(settings: Settings, speed: float) -> float:
    """From the moment that a beam meets something: its sweep is delivered, read, acted on, and the base brakes."""
    laser = settings.laser
    delivery = laser.sweep_time + laser.latency or 1 / laser.rate
    return speed * (delivery + CONTROL_PERIOD + settings.wheels.delay) + speed**2 / (2 * settings.robot.acceleration)


def step_in(settings: Settings, seed: int) -> tuple[int, float]:
    """At full speed under `avoid`, a leg or a person appears ahead, at the braking distance plus one scan."""
    random, robot = np.random.RandomState(seed), settings.robot
    simulator = Simulator(World(tuple(room(-1, -2, 12, 2))), starting_at(Pose(), settings, seed=seed))
    speed, size = random.choice([robot.cruise_speed, robot.max_speed]), (LEG, 0.15)[seed % 2]
    driver, when = functools.partial(Avoidance(settings).step, asked=Velocity(speed)), random.uniform(2, 4)
    clearance = math.inf
    for pose in reactive.steps(simulator, driver, when + 4):
        if simulator.time >= when and not simulator.world.circles:
            aside = random.uniform(-0.9, 0.9) * robot.radius
            gap = braking_distance(settings, speed) + speed / settings.laser.rate
            x, y, _ = pose @ Pose(gap + math.sqrt((robot.radius + size) ** 2 - aside**2), aside)
            simulator.world = replace(simulator.world, circles=((x, y, size),))
        clearance = min(clearance, simulator.world.clearance(pose.position) - robot.radius)
    return simulator.contacts, clearance


def memory_over(minutes: float) -> tuple[float, float]:
    """MiB held after a tenth of the time and at its end, roaming a room under `follow_gap` with all faults on."""
    settings = robot_with("all")
    simulator = Simulator(World(tuple(room(-3, -3, 5, 4)), (), ((2.0, 1.0, 0.3), (-1.0, 2.0, 0.2))), settings)
    tracemalloc.start()
    held = [
        tracemalloc.get_traced_memory()[0] / 2**20
        for step, _ in enumerate(reactive.steps(simulator, GapFollower(settings).step, 60 * minutes + 1), 1)
        if step % round(6 * minutes / CONTROL_PERIOD) == 0
    ]
    tracemalloc.stop()
    return held[0], held[-1]


def _passages(seeds: range) -> None:
    ideal = np.array([run.time for run in in_parallel(functools.partial(passage, "none"), seeds)])
    for faults in ("all", *FAULTS):
        some = seeds if faults == "all" else seeds[: len(seeds) // 5]
        runs = in_parallel(functools.partial(passage, faults), some)
        ratios = np.array([run.time for run in runs]) / ideal[: len(runs)]
        print(f"passages, {faults}: {passages.summary(some, runs)}; time {ratios.mean():.2f}, worst {ratios.max():.2f}")


def main() -> None:
    seeds = arguments(__doc__, runs=1000).seeds
    some = seeds[: len(seeds) // 10]
    print("all faults: avoid {:.2f} ms, follow_gap {:.2f} ms a scan".format(*reactive.step_times(robot_with("all"))))
    _passages(seeds[: len(seeds) * 24 // 100])
    for name in ("all", *REAL_ROBOTS, *FAULTS):
        settings, count = robot_with(name), len(seeds) // (10 if name in FAULTS else 1)
        print(f"{name}:")
        reactive.report_avoid(settings, seeds[:count])
        print("tracks:", reactive.summary(in_parallel(functools.partial(reactive.lap, settings), seeds[: count // 10])))
        if name not in FAULTS:
            print("without odometry:")
            reactive.report_avoid(settings, seeds[: count // 4], wheels=False)
            print("chair legs:", passages.summary(some, in_parallel(functools.partial(chair_legs, settings), some)))
            print("stepping in:", reactive.contacts_in(in_parallel(functools.partial(step_in, settings), some)))
    print("memory after 6 minutes and after an hour: {:.2f} and {:.2f} MiB".format(*memory_over(60)))


if __name__ == "__main__":
    main()
