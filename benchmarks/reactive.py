"""The two reactive drivers in lock step: hostile teleoperation, doorways, winding tracks and the labyrinth."""

from __future__ import annotations

import functools
import math
import time
from typing import Callable, Iterator, NamedTuple

import numpy as np

from corridor_scout import polyline
from corridor_scout.control.avoidance import Avoidance
from corridor_scout.control.gap import GapFollower
from corridor_scout.errors import Failure
from corridor_scout.geometry import Array, Pose, Velocity
from corridor_scout.scan import Scan
from corridor_scout.settings import Settings, load_profile
from corridor_scout.sim.lockstep import LockStep
from corridor_scout.sim.sdf import load_world
from corridor_scout.sim.simulator import Simulator
from corridor_scout.sim.world import World, box

from .common import ROOT, arguments, in_parallel, room, starting_at, wall, walls_along
from .worlds.tracks import winding_track

Driver = Callable[..., Velocity]  # takes the scans, the time and `odometry`
LABYRINTH_EXIT = np.array([1.75, 1.2])


def steps(simulator: Simulator, driver: Driver, duration: float, wheels: bool = True) -> Iterator[Pose]:
    """The true pose after every control period. Without `wheels`, the driver gets no odometry."""
    platform = LockStep(simulator, None, math.inf)
    while simulator.time < duration:
        try:
            platform.drive(driver(platform.scans(), simulator.time, odometry=simulator.odometry if wheels else None))
        except Failure:  # a stale scan
            platform.drive(Velocity())
        platform.wait()
        yield simulator.pose


def hostile(settings: Settings, seed: int, wheels: bool = True) -> tuple[int, float]:
    """Ten seconds of steering at a wall, a corner or a thin pole. Returns the contacts and the least clearance."""
    random = np.random.RandomState(seed)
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

    def driver(scan: list[Scan], now: float, odometry: Pose | None) -> Velocity:
        target = simulator.pose.inverse() @ front
        turn = {"straight": 0.0, "homing": 3 * math.atan2(target.y, target.x), "jerky": jerks[int(now / 0.6)]}[style]
        return avoidance.step(scan, now, Velocity(speed, turn), odometry)

    clearance = min(map(simulator.clearance, steps(simulator, driver, 10.0, wheels)))
    return simulator.contacts, clearance


def doorway(settings: Settings, seed: int, wheels: bool = True) -> tuple[bool, int]:
    """Forward only, aimed from up to 20 degrees aside at a point up to 0.25 m off the middle of a 0.8 m doorway."""
    random = np.random.RandomState(seed)
    world = World((wall((0, 4), (0, 0.4)), wall((0, -0.4), (0, -4))))
    start = Pose(0, random.uniform(-0.25, 0.25), random.uniform(-0.35, 0.35)) @ Pose(-random.uniform(1.2, 3.0))
    simulator = Simulator(world, starting_at(start, settings, seed=seed))
    driver = functools.partial(Avoidance(simulator.settings).step, asked=Velocity(random.uniform(0.3, 1.0)))
    through = any(
        pose.x > 0.5 and abs(pose.y) < 1 for pose in steps(simulator, driver, 25.0 / settings.robot.max_speed, wheels)
    )
    return through, simulator.contacts


class Lap(NamedTuple):
    finished: bool
    contacts: int
    share_of_top_speed: float  # of progress along the track, so detours and weaving count against it
    track: Array


def lap(settings: Settings, seed: int) -> Lap:
    world, middle = winding_track(seed)
    run, rise = middle[1] - middle[0]
    simulator = Simulator(world, starting_at(Pose.at(middle[0], math.atan2(rise, run)), settings, seed=seed))
    length, top, track = polyline.stations(middle)[-1], settings.robot.cruise_speed, []
    for pose in steps(simulator, GapFollower(settings).step, 3 * length / top):
        track.append(pose.position)
        if finished := polyline.project(middle, pose.position) > length - 1e-6:
            break
    return Lap(finished, simulator.contacts, length / simulator.time / top, np.array(track))


def labyrinth(aim: str, seed: int) -> Lap:
    settings = load_profile(ROOT / "config" / "thymio.yaml").updated({"gap": {"aim": aim}, "sim": {"seed": seed}})
    simulator = Simulator(
        load_world(ROOT / "worlds" / "labyrinth" / "labyrinth.world", settings.laser.height)[0], settings
    )
    track = []
    for pose in steps(simulator, GapFollower(settings).step, 240.0):
        track.append(pose.position)
        if finished := pose.x > LABYRINTH_EXIT[0]:
            break
    return Lap(
        finished, simulator.contacts, simulator.distance / simulator.time / settings.robot.cruise_speed, np.array(track)
    )


def step_times(settings: Settings) -> tuple[float, float]:
    """Median milliseconds for a step that brings a new scan, on a track among obstacles."""
    world, middle = winding_track(1)
    start = starting_at(Pose(*middle[0]), settings)
    avoid = functools.partial(Avoidance(settings).step, asked=Velocity(0.5))
    follow = GapFollower(settings).step
    return _median_step_ms(Simulator(world, start), avoid), _median_step_ms(Simulator(world, start), follow)


def _median_step_ms(simulator: Simulator, driver: Driver) -> float:
    took: dict[float, float] = {}

    def timed(scan: list[Scan], now: float, odometry: Pose) -> Velocity:
        started = time.perf_counter()
        command = driver(scan, now, odometry=odometry)
        took.setdefault(scan[0].stamp, time.perf_counter() - started)
        return command

    for _ in steps(simulator, timed, 50.0):
        pass
    return 1000 * float(np.median(list(took.values())))


def contacts_in(runs: list[tuple[int, float]]) -> str:
    contacts, clearances = zip(*runs)
    touched = [index for index, count in enumerate(contacts) if count]
    return f"{len(runs)} runs, {sum(contacts)} contacts {touched}, least clearance {100 * min(clearances):.1f} cm"


def report_avoid(settings: Settings, seeds: range, wheels: bool = True) -> None:
    print("hostile:", contacts_in(in_parallel(functools.partial(hostile, settings, wheels=wheels), seeds)))
    doors = in_parallel(functools.partial(doorway, settings, wheels=wheels), seeds[: len(seeds) // 10])
    print(f"doorway: {sum(run[0] for run in doors)} of {len(doors)} through, {sum(run[1] for run in doors)} contacts")


def summary(laps: list[Lap]) -> str:
    shares = [each.share_of_top_speed for each in laps if each.finished]
    failed = [seed for seed, each in enumerate(laps) if not each.finished]
    return (
        f"{len(shares)} of {len(laps)} finished, {sum(each.contacts for each in laps)} contacts, "
        f"mean {np.mean(shares or [0]):.0%} of top speed" + f" (failed: {failed})" * bool(failed)
    )


def main() -> None:
    seeds = arguments(__doc__, runs=1000).seeds
    some = seeds[: len(seeds) // 10]
    print("avoid {:.2f} ms, follow_gap {:.2f} ms a scan".format(*step_times(Settings())))
    report_avoid(Settings(), seeds)
    for aim, top in (("gap", 0.5), ("gap", 1.0), ("middle", 0.5)):
        settings = Settings().updated({"gap": {"aim": aim}, "robot": {"cruise_speed": top}})
        print(f"tracks, aim {aim}, top speed {top} m/s: {summary(in_parallel(functools.partial(lap, settings), some))}")
    for aim in ("gap", "middle"):
        print(f"labyrinth, aim {aim}: {summary(in_parallel(functools.partial(labyrinth, aim), some[:10]))}")


if __name__ == "__main__":
    main()
