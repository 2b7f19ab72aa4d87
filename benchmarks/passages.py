"""Generated missions through narrow passages, in lock step, judged by the simulator's truth."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple, Sequence

import numpy as np

from corridor_scout.errors import Failure, Outcome
from corridor_scout.geometry import Array, Pose, wrap
from corridor_scout.mission.handover import drive_to
from corridor_scout.mission.loop import ControlLoop
from corridor_scout.settings import Settings
from corridor_scout.sim.lockstep import LockStep
from corridor_scout.sim.maps import derive_map
from corridor_scout.sim.simulator import Simulator
from corridor_scout.sim.world import World

from .common import arguments, in_parallel, starting_at, walls_along

KINDS = ("lined up", "straight", "bend", "side opening", "bend", "taper", "doorways", "two bends")
ROOM = 3.2


@dataclass(frozen=True)
class Mission:
    """`mouth` looks along the first straight, which is `length` long."""

    kind: str
    width: float
    length: float
    mouth: Pose
    world: World
    settings: Settings
    target: Pose


class Run(NamedTuple):
    outcome: Outcome
    arrived: bool
    contacts: int
    phases: list[str]
    time: float
    clearance: float
    track: Array  # the true pose after every control period


def _room_beyond(door: Pose, width: float, exit_at: float | None = None) -> list[Array]:
    """A room ahead of `door`, with a second door across from it if `exit_at` gives its offset."""
    half, gap = ROOM / 2, width / 2
    left, right = [(0, gap), (0, half), (ROOM, half)], [(ROOM, -half), (0, -half), (0, -gap)]
    chains = [left + right] if exit_at is None else [[*left, (ROOM, exit_at + gap)], [(ROOM, exit_at - gap), *right]]
    return [piece for chain in chains for piece in walls_along(door.apply(np.array(chain)))]


def _corridor(legs: list[float], turns: list[float], width: float, end_width: float) -> tuple[list[Array], Pose]:
    pose, lefts, rights = Pose(), [np.array([0, width / 2])], [np.array([0, -width / 2])]
    for leg, turn in zip(legs, [*turns, 0.0]):
        pose = pose @ Pose(leg)
        mitre = (pose @ Pose(yaw=turn / 2)).apply(np.array([[0, 1], [0, -1]]) * end_width / 2 / math.cos(turn / 2))
        lefts.append(mitre[0])
        rights.append(mitre[1])
        pose = pose @ Pose(yaw=turn)
    return walls_along(np.array(lefts)) + walls_along(np.array(rights[::-1])), pose


def generate(seed: int, kind: str = "", width: float = 0.0) -> Mission:
    random = np.random.RandomState(seed)
    kind = kind or KINDS[seed % len(KINDS)]
    width = width or 0.65 + 0.75 * random.uniform() ** 2  # the tight ones more often
    side = random.choice([-1, 1])
    length, end_width = 5.0, width
    legs = [length]
    turns: list[float] = []
    if "bend" in kind:
        length = random.uniform(1.5, 3.0)
        angle = side * random.choice([math.pi / 2, random.uniform(0.5, math.pi / 2)])
        legs, turns = ([length, 2.5], [angle]) if kind == "bend" else ([length, 2.2, 2.0], [angle, -angle])
    elif kind == "taper":
        width, end_width = (1.4, width)[:: int(side)]
    elif kind == "doorways":
        legs = [length := 0.1]
    walls, end = _corridor(legs, turns, width, end_width)
    if kind == "side opening":
        near = random.uniform(1.5, 2.8)
        far, edge = near + random.uniform(0.7, 1.4), width / 2
        recess = [(0, edge), (near, edge), (near, edge + 1.5), (far, edge + 1.5), (far, edge), (length, edge)]
        walls[int(side < 0)] = np.empty(0)
        walls = [piece for piece in walls if len(piece)] + walls_along((np.array(recess) * (1, side))[:: int(side)])
    if kind == "doorways":
        offset = random.uniform(-0.8, 0.8)
        walls += _room_beyond(end, width, offset)
        end = end @ Pose(ROOM + 0.1, offset)
    walls += _room_beyond(Pose(yaw=math.pi), width) + _room_beyond(end, end_width)

    def anywhere() -> Pose:
        return Pose(random.uniform(0.6, ROOM - 0.6), random.uniform(-1.0, 1.0), random.uniform(-math.pi, math.pi))

    if kind == "lined up":
        start, target = Pose(-1.5), end @ Pose(2.0)
    else:
        start, target = Pose(yaw=math.pi) @ anywhere(), end @ anywhere()
    # The building stands at any angle to the map's cells.
    mouth = Pose.at(random.uniform(-1, 1, 2), random.uniform(-math.pi, math.pi))
    error, direction = 0.1 * math.sqrt(random.uniform()), random.uniform(0, math.tau)
    error_x, error_y = error * math.cos(direction), error * math.sin(direction)
    settings = starting_at(mouth @ start, seed=seed, error_x=error_x, error_y=error_y)
    world = World(tuple(mouth.apply(piece) for piece in walls))
    return Mission(kind, min(width, end_width), length, mouth, world, settings, mouth @ target)


def drive(platform: LockStep, target: Pose, use_passages: bool = True) -> Run:
    """One trip. It has arrived if the true pose is within the tolerances, plus the localisation's error."""
    simulator, settings = platform.simulator, platform.simulator.settings
    track, started = [simulator.pose], simulator.time
    loop = ControlLoop(platform, settings, lambda _: track.append(simulator.pose))
    try:
        loop.start()
        drive_to(loop, target, use_passages)
        outcome = Outcome.SUCCEEDED
    except Failure as failure:
        outcome = failure.outcome
    loop.stop()
    loop.driver.finish()
    pose, limits, sim = simulator.map_pose.inverse() @ simulator.pose, settings.navigation, settings.sim
    off, turned = math.hypot(sim.error_x, sim.error_y) + sim.drift, abs(sim.error_yaw) + sim.drift_yaw
    arrived = (
        outcome is Outcome.SUCCEEDED
        and pose.distance(target) < limits.goal_tolerance + off
        and abs(wrap(pose.yaw - target.yaw)) < limits.yaw_tolerance + turned
    )
    clearance = min(map(simulator.clearance, track))
    return Run(outcome, arrived, simulator.contacts, loop.phases, simulator.time - started, clearance, np.array(track))


def run(mission: Mission) -> Run:
    simulator = Simulator(mission.world, mission.settings)
    return drive(LockStep(simulator, derive_map(mission.world, simulator.start, 0.05), 180.0), mission.target)


def centring(mission: Mission, result: Run) -> tuple[float, int]:
    """After the first metre of a straight corridor: the largest offset, and the swings across a band of +-5 mm."""
    along, offsets = mission.mouth.inverse().apply(result.track[:, :2]).T
    offsets = offsets[(along > 1.0) & (along < mission.length)]
    sides = np.sign(offsets[np.abs(offsets) > 0.005])
    return float(np.abs(offsets).max(initial=0.0)), int(np.count_nonzero(np.diff(sides)))


def time_ratio(mission: Mission, result: Run) -> float:
    """Against speeding up, cruising and braking at the limits over the distance really covered."""
    robot = mission.settings.robot
    distance = math.hypot(*(result.track[-1] - result.track[0])[:2])
    return result.time / (distance / robot.cruise_speed + robot.cruise_speed / robot.acceleration)


def summary(seeds: Sequence[int], runs: Sequence[Run]) -> str:
    failed = [f"{seed} {run.outcome.value}" for seed, run in zip(seeds, runs) if run.contacts or not run.arrived]
    return (
        f"{sum(run.arrived for run in runs)} of {len(runs)} arrived, {sum(run.contacts for run in runs)} contacts, "
        f"least clearance {100 * min(run.clearance for run in runs):.1f} cm"
        + f" (failed: {', '.join(failed)})"
        * bool(failed)
    )


def main() -> None:
    seeds = arguments(__doc__, runs=240).seeds
    missions = [generate(seed) for seed in seeds]
    results = in_parallel(run, missions)
    print(summary(seeds, results))
    done = [pair for pair in zip(missions, results) if pair[1].arrived]
    for kind in ("lined up", "straight", "side opening", "taper"):
        offsets, swings = zip(*(centring(*pair) for pair in done if pair[0].kind == kind))
        print(f"{kind}: at most {100 * max(offsets):.1f} cm off centre, at most {max(swings)} swings across it")
    ratios = [time_ratio(*pair) for pair in done if pair[0].kind == "lined up"]
    print(f"lined up: at most {max(ratios):.3f} times the least time")


if __name__ == "__main__":
    main()
