"""Families of trips between two rooms, through a narrow passage."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from corridor_scout.geometry import Pose, directions
from corridor_scout.settings import Settings
from corridor_scout.sim.lockstep import LockStep
from corridor_scout.sim.maps import derive_map
from corridor_scout.sim.simulator import Simulator
from corridor_scout.sim.world import World, box

from ..common import TIAGO, room, starting_at
from ..faults import FAULTS, robot_with
from ..worlds import rectangles
from ..worlds.passages import KINDS, Mission, generate
from . import faulty
from .reachability import reachable
from .trials import Run, trip

_POSSIBLE = 0.04  # metres of clearance all round, with which a rectangle must find its way
_CENTRED = 0.03  # metres from the middle of a straight corridor


def platform_for(mission: Mission, **options: Any) -> LockStep:
    simulator = Simulator(mission.world, mission.settings)
    return LockStep(simulator, derive_map(mission.world, simulator.start, 0.05), 300.0, **options)


def _through(mission: Mission, settings: Settings) -> Run:
    return trip(platform_for(replace(mission, settings=settings)), mission.target)


def _centred(mission: Mission, run: Run) -> Run:
    """Judges the offset after the first metre of a straight corridor."""
    along, offsets = mission.mouth.inverse().apply(run.track[:, :2]).T
    offset = np.abs(offsets[(along > 1.0) & (along < mission.length)]).max(initial=0.0)
    return run.flawed("off centre", mission.kind in ("lined up", "straight") and offset > _CENTRED)


def ideal(seed: int) -> Run:
    mission = generate(seed)
    return _centred(mission, _through(mission, mission.settings))


def with_faults(seed: int) -> Run:
    """Two runs in three have all faults at once, and the third has one."""
    mission, fault = generate(seed), "all" if seed % 3 else list(FAULTS)[seed // 3 % len(FAULTS)]
    return _through(mission, robot_with(fault, mission.settings))


def late_base(seed: int) -> Run:
    mission = generate(seed)
    return _through(mission, faulty.late(mission.settings, 0.5))


def skidding_base(seed: int) -> Run:
    mission = generate(seed)
    return _through(mission, faulty.skidding(mission.settings, seed // len(KINDS)))


def busy_computer(seed: int) -> Run:
    """By turns Tiago, Tiago with all faults, and a rectangle with all faults."""
    from corridor_scout.sim.computer import Computer  # only this family fails on a commit that lacks it

    mission = generate(seed) if seed % 3 < 2 else rectangles.generate(seed)
    mission = replace(mission, settings=robot_with("all", mission.settings)) if seed % 3 == 1 else mission
    run = trip(platform_for(mission, computer=Computer(plan_time=(0.3, 1.0), step_time=(0.2, 0.3))), mission.target)
    return run if seed % 3 < 2 or _has_a_way(mission) else run.judged(arrived=None)


def mislocalised(seed: int) -> Run:
    mission = generate(seed)
    return _through(mission, faulty.mislocalised(robot_with("all", mission.settings), seed, 0.5, math.radians(10)))


def disc_as_polygon(seed: int) -> Run:
    mission = generate(seed, "straight")
    outline = mission.settings.robot.radius * directions(np.arange(16) * math.tau / 16)
    settings = robot_with("all", mission.settings).updated({"robot": {"footprint": outline.tolist()}})
    return _centred(mission, _through(mission, settings))


def rectangle(seed: int) -> Run:
    """It must get back to its start from a dead end, and after a failure. It need not arrive where it barely fits."""
    mission = rectangles.generate(seed)
    platform = platform_for(mission)
    run = trip(platform, mission.target)
    if mission.kind == "dead end" or not run.score.arrived:
        back = trip(platform, platform.simulator.start)
        run.track = np.vstack([run.track, back.track])
        run.judged(contacts=back.score.contacts, clearance=min(run.score.clearance, back.score.clearance))
        run.flawed("not back", not back.score.arrived)
    return run if _has_a_way(mission) else run.judged(arrived=None)


def _has_a_way(mission: Mission) -> bool:
    straighten, sim = mission.mouth.inverse(), mission.settings.sim
    world, footprint = World(tuple(map(straighten.apply, mission.world.walls))), mission.settings.robot.footprint
    start = straighten @ Pose(sim.x, sim.y, sim.yaw)
    return reachable(world, np.array(footprint), start, straighten @ mission.target, _POSSIBLE)


def beside_the_entrance(seed: int) -> Run:
    """Within 1 m of the entrance of a 0.8 m passage, facing any way. Odd seeds start 3 to 8 cm from the wall."""
    random, mission = np.random.RandomState(seed), generate(seed, "straight", 0.8)
    while True:
        x, y = random.uniform(-1, 0), random.uniform(-1, 1)
        if seed % 2:
            x, y = -TIAGO.robot.radius - random.uniform(0.03, 0.08), math.copysign(random.uniform(0.5, 0.9), y)
        start = mission.mouth @ Pose(x, y, random.uniform(-math.pi, math.pi))
        if math.hypot(x, y) < 1 and mission.world.clearance(start.position) > TIAGO.robot.radius + 0.03:
            return _through(mission, starting_at(start, robot_with("all", mission.settings)))


def past_glass(seed: int) -> Run:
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
    settings = faulty.mislocalised(starting_at(start, robot_with("all"), seed=seed), seed, 0.25, math.radians(5))
    return trip(LockStep(Simulator(world, settings), derive_map(world, start, 0.05), 180.0), target)
