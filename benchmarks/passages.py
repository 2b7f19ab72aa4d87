"""Generated missions through narrow passages, in lock step, judged by the simulator's truth."""

from __future__ import annotations

import math
from typing import NamedTuple, Sequence

import numpy as np

from corridor_scout.errors import Failure, Outcome
from corridor_scout.geometry import Array, Pose, directions, wrap
from corridor_scout.mission.handover import drive_to
from corridor_scout.mission.loop import ControlLoop
from corridor_scout.settings import Settings
from corridor_scout.sim.lockstep import LockStep
from corridor_scout.sim.maps import derive_map
from corridor_scout.sim.simulator import Simulator

from .common import arguments, in_parallel
from .worlds.passages import Mission, generate


class Run(NamedTuple):
    outcome: Outcome
    arrived: bool
    contacts: int
    phases: list[str]
    time: float
    clearance: float
    track: Array  # the true pose after every control period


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


def as_polygon(settings: Settings, corners: int = 16) -> Settings:
    """The same disc, given as a footprint."""
    outline = settings.robot.radius * directions(np.arange(corners) * math.tau / corners)
    return settings.updated({"robot": {"footprint": outline.tolist()}})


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
