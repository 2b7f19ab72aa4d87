"""Families for the two drivers that have no map: teleoperation under `avoid`, and `follow_gap`."""

from __future__ import annotations

import functools
import math
from dataclasses import replace
from typing import Callable

import numpy as np

from corridor_scout import polyline
from corridor_scout.control.avoidance import Avoidance
from corridor_scout.control.gap import GapFollower
from corridor_scout.errors import Failure
from corridor_scout.geometry import Pose, Velocity
from corridor_scout.robot import CONTROL_PERIOD
from corridor_scout.scan import Scan
from corridor_scout.settings import Settings, load_profile
from corridor_scout.sim.lockstep import LockStep
from corridor_scout.sim.sdf import load_world
from corridor_scout.sim.simulator import Simulator
from corridor_scout.sim.world import World, box

from ..common import ROOT, TIAGO, room, starting_at, wall, walls_along
from ..faults import FAULTS, REAL_ROBOTS, robot_with
from ..worlds.rectangles import rectangle
from ..worlds.tracks import winding_track
from . import faulty
from .buildings import CHAIR_LEG
from .score import Score
from .trials import Run

Driver = Callable[..., Velocity]  # takes the scans, the time and `odometry`
_ROBOTS = ("none", "all", *REAL_ROBOTS)
_LABYRINTH_EXIT = 1.75  # its x, in metres


def react(
    simulator: Simulator,
    driver: Driver,
    duration: float,
    is_there: Callable[[Pose], bool] | None = None,
    has_odometry: bool = True,
) -> Run:
    """Lets `driver` command the base until the true pose `is_there`, or for the whole `duration`."""
    platform, track, clearance, there = LockStep(simulator, None, math.inf), [simulator.pose], math.inf, False
    while simulator.time < duration and not there:
        odometry = simulator.odometry if has_odometry else None
        try:
            platform.drive(driver(platform.scans(), simulator.time, odometry=odometry))
        except Failure:  # a stale scan
            platform.drive(Velocity())
        platform.wait()
        track.append(simulator.pose)
        clearance = min(clearance, simulator.clearance(simulator.pose))
        there = is_there is not None and is_there(simulator.pose)
    arrived = None if is_there is None else bool(there)
    score = Score("succeeded" if there else "timed_out", arrived, simulator.contacts, simulator.time, clearance)
    return Run(score, simulator, np.array(track))


def _robot_for(seed: int) -> Settings:
    """Every kind of robot that is teleoperated, by turns."""
    turn, number = seed % 11, seed // 11
    if turn < len(_ROBOTS):
        return robot_with(_ROBOTS[turn])
    if turn < 7:
        return robot_with(list(FAULTS)[(2 * number + turn) % len(FAULTS)])
    if turn < 9:
        return faulty.late(TIAGO, 0.1 * (1 + number % 5))
    return rectangle(seed) if turn == 9 else faulty.skidding(rectangle(seed), number)


def steered_at_things(seed: int) -> Run:
    """Ten seconds of steering at a wall, a corner or a thin pole. Every third disc has no odometry."""
    random, settings = np.random.RandomState(seed), _robot_for(seed)
    distance, walls = random.uniform(0.5, 3.0), room(-4, -4, 5, 4)
    front = Pose(distance, random.uniform(-0.3, 0.3), random.uniform(-0.8, 0.8))
    circles: list[tuple[float, float, float]] = []
    if seed % 4 == 0:
        walls.append(box(front @ Pose(0.25), 0.05, 6.0))
    elif seed % 4 == 1:  # into a corner
        walls += walls_along((front @ Pose(0.9)).apply(np.array([[-1.5, 1.5], [0, 0], [-1.5, -1.5]])))
    elif seed % 4 == 2:  # at a corner
        walls.append(box(front @ Pose(0.7, 0, math.pi / 4), 1.0, 1.0))
    else:
        spots = [front.position, *(front.position + random.uniform((0, -1), (1.5, 1), (3, 2)))]
        circles = [(x, y, random.uniform(0.01, 0.04)) for x, y in spots]
    world = World(tuple(walls), (), tuple(circles))
    room_needed = settings.robot.shape.radius + 0.045
    start = Pose(-0.1 * next(n for n in range(30) if world.clearance(np.array([-0.1 * n, 0.0])) > room_needed))
    simulator = Simulator(world, starting_at(start, settings, seed=seed))
    avoidance, speed = Avoidance(simulator.settings), random.choice([1.0, random.uniform(0.2, 1.0)])
    style, jerks = random.choice(["straight", "homing", "jerky"]), random.uniform(-2, 2, 20)

    def driver(scans: list[Scan], now: float, odometry: Pose | None) -> Velocity:
        target = simulator.pose.inverse() @ front
        turn = {"straight": 0.0, "homing": 3 * math.atan2(target.y, target.x), "jerky": jerks[int(now / 0.6)]}[style]
        return avoidance.step(scans, now, Velocity(speed, turn), odometry)

    return react(simulator, driver, 10.0, has_odometry=seed % 3 > 0 or not settings.robot.shape.is_round)


def turning_beside_a_wall(seed: int) -> Run:
    """A rectangle drives along a wall, and is then turned on the spot, both ways."""
    settings, random = rectangle(seed), np.random.RandomState(seed)
    side = settings.robot.half_width + random.uniform(0.04, 0.2)
    simulator = Simulator(World(tuple(room(-3, -3, 3, side))), starting_at(Pose(), settings, seed=seed))
    avoidance, turns = Avoidance(settings), random.uniform(0.5, 2.1, 8) * random.choice([-1, 1], 8)

    def driver(scans: list[Scan], now: float, odometry: Pose) -> Velocity:
        return avoidance.step(scans, now, Velocity(0.3) if now < 3 else Velocity(0.0, turns[int(now / 1.5)]), odometry)

    return react(simulator, driver, 10.0)


def stepping_in(seed: int) -> Run:
    """At speed, a chair's leg or a person appears ahead, at the braking distance plus one scan."""
    random, settings = np.random.RandomState(seed), robot_with(_ROBOTS[seed % len(_ROBOTS)])
    simulator = Simulator(World(tuple(room(-1, -2, 12, 2))), starting_at(Pose(), settings, seed=seed))
    robot, laser, avoidance = settings.robot, settings.laser, Avoidance(settings)
    speed, size = random.choice([robot.cruise_speed, robot.max_speed]), (CHAIR_LEG, 0.15)[seed % 2]
    when, aside = random.uniform(2, 4), random.uniform(-0.9, 0.9) * robot.radius
    delivery = laser.sweep_time + laser.latency or 1 / laser.rate
    reaction = 1 / laser.rate + delivery + CONTROL_PERIOD + settings.wheels.delay
    gap = speed * reaction + speed**2 / (2 * robot.acceleration)

    def driver(scans: list[Scan], now: float, odometry: Pose) -> Velocity:
        if now >= when and not simulator.world.circles:
            x, y, _ = simulator.pose @ Pose(gap + math.sqrt((robot.radius + size) ** 2 - aside**2), aside)
            simulator.world = replace(simulator.world, circles=((x, y, size),))
        return avoidance.step(scans, now, Velocity(speed), odometry)

    return react(simulator, driver, when + 4)


def teleoperation(seed: int) -> Run:
    """Of seven runs, five are steered at things, one turns beside a wall, and in one something steps in."""
    return {5: turning_beside_a_wall, 6: stepping_in}.get(seed % 7, steered_at_things)(seed)


def doorway(seed: int) -> Run:
    """Forward only, aimed from up to 20 degrees aside at a point up to 0.25 m off the middle of a 0.8 m doorway."""
    random, settings = np.random.RandomState(seed), robot_with(_ROBOTS[seed % len(_ROBOTS)])
    world = World((wall((0, 4), (0, 0.4)), wall((0, -0.4), (0, -4))))
    start = Pose(0, random.uniform(-0.25, 0.25), random.uniform(-0.35, 0.35)) @ Pose(-random.uniform(1.2, 3.0))
    simulator = Simulator(world, starting_at(start, settings, seed=seed))
    driver = functools.partial(Avoidance(simulator.settings).step, asked=Velocity(random.uniform(0.3, 1.0)))
    return react(simulator, driver, 25.0 / settings.robot.max_speed, lambda pose: pose.x > 0.5 and abs(pose.y) < 1)


def lap(settings: Settings, seed: int) -> Run:
    """Along a winding track, in at most three times the time at cruising speed."""
    world, middle = winding_track(seed)
    run, rise = middle[1] - middle[0]
    simulator = Simulator(world, starting_at(Pose.at(middle[0], math.atan2(rise, run)), settings, seed=seed))
    length, driver = polyline.stations(middle)[-1], GapFollower(settings).step
    duration = 3 * length / settings.robot.cruise_speed
    return react(simulator, driver, duration, lambda pose: polyline.project(middle, pose.position) > length - 1e-6)


def labyrinth(aim: str, seed: int) -> Run:
    settings = load_profile(ROOT / "config" / "thymio.yaml").updated({"gap": {"aim": aim}, "sim": {"seed": seed}})
    world, _ = load_world(ROOT / "worlds" / "labyrinth" / "labyrinth.world", settings.laser.height)
    return react(Simulator(world, settings), GapFollower(settings).step, 240.0, lambda pose: pose.x > _LABYRINTH_EXIT)


def follow_gap(seed: int) -> Run:
    """Of seven runs, five are laps with each robot, one is a lap at 1 m/s, and one is in the labyrinth."""
    aim = ("gap", "middle")[seed // 7 % 2]
    if seed % 7 == 6:
        return labyrinth(aim, seed)
    fast = TIAGO.updated({"robot": {"cruise_speed": 1.0}})
    return lap(robot_with(_ROBOTS[seed % 7]).updated({"gap": {"aim": aim}}) if seed % 7 < 5 else fast, seed)
