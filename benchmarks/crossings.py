"""Crossings among recorded pedestrians, timed against the empty floor and against a robot that only stops and goes."""

from __future__ import annotations

import functools
import math
from pathlib import Path
from typing import Sequence

from corridor_scout.geometry import Velocity, as_complex
from corridor_scout.sim.lockstep import LockStep

from .common import arguments, in_parallel
from .scoreboard.dynamic import pedestrians, play
from .scoreboard.people import TOO_NEAR
from .scoreboard.score import Score
from .worlds.pedestrians import ROBOTS, TIME_LIMIT, crossing, robot_of
from .worlds.scene import Scene

_STOPS_WITHIN = 0.6  # metres from the outline


def stop_and_go(scene: Scene) -> Score:
    """The baseline drives straight at the cruise speed, and stops while its laser sees anything near.

    It has arrived once it stands within the goal's tolerance.
    """
    simulator, robot, (target,) = scene.simulator(), scene.settings.robot, scene.targets
    platform = LockStep(simulator, None, math.inf)
    while simulator.time < TIME_LIMIT:
        there = (simulator.pose.inverse() @ target).x < scene.settings.navigation.goal_tolerance
        if there and not simulator.velocity.linear:
            return Score("succeeded", True, simulator.contacts, simulator.time)
        near = any((robot.shape.distance(as_complex(scan.points)) < _STOPS_WITHIN).any() for scan in platform.scans())
        platform.drive(Velocity(0.0 if there or near else robot.cruise_speed))
        platform.wait()
    return Score("timed_out", False, simulator.contacts, simulator.time)


def _both(data: Path, seed: int) -> tuple[Score, Score]:
    return pedestrians(data, seed).score, stop_and_go(crossing(data, seed))


def _ratio(pairs: Sequence[tuple[Score, Score]]) -> str:
    """Of the total times, over the crossings on which both arrived."""
    times = [(ours.time, other.time) for ours, other in pairs if ours.arrived and other.arrived]
    return f"{sum(ours for ours, _ in times) / sum(other for _, other in times):.2f}" if times else "none"


def main() -> None:
    options = arguments(__doc__, runs=100, data=True, jobs=True)
    seeds, data = options.seeds, options.data
    results = dict(zip(seeds, in_parallel(functools.partial(_both, data), seeds, options.jobs)))
    examples = {robot_of(seed): seed for seed in seeds}
    empty = {name: play(crossing(data, seed)._replace(walks=())).score for name, seed in examples.items()}
    print("| robot | runs | arrived | with a contact | too near | time / empty floor | time / baseline |")
    print("| --- " * 7 + "|")
    for name in (*ROBOTS, "both"):
        chosen = [seed for seed in seeds if name in (robot_of(seed), "both")]
        ours = [results[seed][0] for seed in chosen]
        cells = (
            name,
            len(ours),
            sum(bool(each.arrived) for each in ours),
            sum(each.contacts > 0 for each in ours),
            sum(TOO_NEAR in each.flaws for each in ours),
            _ratio([(results[seed][0], empty[robot_of(seed)]) for seed in chosen]),
            _ratio([results[seed] for seed in chosen]),
        )
        print("|", " | ".join(map(str, cells)), "|")
    baseline = [each for _, each in results.values()]
    arrivals, contacts = sum(bool(each.arrived) for each in baseline), sum(each.contacts > 0 for each in baseline)
    print(f"\nThe baseline arrived in {arrivals} runs, and had a contact in {contacts}.")
    for seed, (score, _) in results.items():
        if score.faults:
            print(f"pedestrians, seed {seed}: {', '.join(score.faults)}")


if __name__ == "__main__":
    main()
