"""Encounters with people, in lock step with all faults on, judged by the simulator's truth."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple, Sequence

import numpy as np

from corridor_scout.geometry import Array, Pose
from corridor_scout.robot import CONTROL_PERIOD
from corridor_scout.sensing.tracker import Tracker
from corridor_scout.settings import Settings
from corridor_scout.shape import Shape
from corridor_scout.sim.lockstep import LockStep
from corridor_scout.sim.maps import derive_map
from corridor_scout.sim.people import BODY, Walk
from corridor_scout.sim.simulator import Simulator
from corridor_scout.sim.world import World

from . import passages
from .common import arguments, in_parallel, median_ms, room
from .worlds.encounters import KINDS, generate

CLOSING, NEAR, KEPT, FOLLOWING = 0.15, 0.2, 3.0, (0.6, 1.5)


class Encounter(NamedTuple):
    run: passages.Run
    people: Array  # their places after every control period
    gaps: Array  # from the robot to each body, likewise
    nearest: float  # while the robot closed on someone at over CLOSING
    kept_for: float  # the longest that the robot kept someone standing


def meet(mission: passages.Mission, walks: Sequence[Walk]) -> Encounter:
    simulator, places, kept = Simulator(mission.world, mission.settings, walks=walks), [], [0.0]

    def note(_: Simulator) -> None:
        places.append([person.place for person in simulator.people])
        kept.extend(person.kept_for for person in simulator.people)

    grid = derive_map(mission.world, simulator.start, 0.05)
    run = passages.drive(LockStep(simulator, grid, 240.0, note), mission.target)
    people, track = np.array(places), run.track[-len(places) :]
    return Encounter(
        run,
        people,
        *judge(mission.settings.robot.shape, track, people, CONTROL_PERIOD * np.arange(len(track))),
        max(kept),
    )


def judge(shape: Shape, track: Array, people: Array, times: Array) -> tuple[Array, float]:
    """The gaps, and the least of them while the robot closed on that person."""
    here = (track[:, 0] + 1j * track[:, 1])[:, None]
    gaps = shape.distance((people - here) * np.exp(-1j * track[:, 2:])) - BODY
    closing = (np.gradient(here, times, axis=0) * np.conj(people - here)).real / np.abs(people - here)
    return gaps, float(gaps[closing > CLOSING].min(initial=math.inf))


def following_gaps(mission: passages.Mission, encounter: Encounter) -> Array:
    """From when the robot has caught up, for as long as the walker is in the corridor."""
    walker = encounter.people[:, 0]
    along = mission.mouth.inverse().apply(np.stack([walker.real, walker.imag], axis=1))[:, 0]
    gaps = encounter.gaps[along < mission.length, 0]
    return gaps[np.maximum.accumulate(gaps < FOLLOWING[1] - 0.1)]


def run(kind: str, round_robot: bool, seed: int) -> Encounter:
    return meet(*generate(kind, seed, round_robot))


def summary(seeds: Sequence[int], runs: Sequence[Encounter]) -> str:
    near = [seed for seed, each in zip(seeds, runs) if each.nearest < NEAR]
    kept = [seed for seed, each in zip(seeds, runs) if each.kept_for > KEPT]
    return (
        f"{passages.summary(seeds, [each.run for each in runs])}; closed within {NEAR:g} m in {len(near)} {near}; "
        f"kept someone standing for over {KEPT:g} s in {len(kept)} {kept}; "
        f"median {np.median([each.run.time for each in runs]):.0f} s"
    )


def tracking_ms() -> float:
    """For a scan of 666 beams, in a hall with ten walkers."""
    random = np.random.RandomState(0)
    walks = [Walk(random.uniform((1, -4), (8, 4), (6, 2)), returns=True) for _ in range(10)]
    simulator, tracker, scans = Simulator(World(tuple(room(-1, -5, 9, 5))), Settings(), walks=walks), Tracker(), []
    for step in range(1500):
        simulator.step()
        scans += [simulator.scan()] * (step % 5 == 0)
    return median_ms(lambda scan: (tracker.update(scan, Pose()), tracker.movers(scan.stamp)), scans)


def main() -> None:
    seeds = arguments(__doc__, runs=200).seeds
    print(f"tracking ten people: {tracking_ms():.2f} ms a scan")
    for kind in KINDS:
        for round_robot in (True, False):
            runs = in_parallel(functools.partial(run, kind, round_robot), seeds)
            print(f"{kind}, {'Tiago' if round_robot else 'rectangles'}: {summary(seeds, runs)}")
            if kind == "slow walker":
                gaps = np.concatenate(
                    [following_gaps(generate(kind, s, round_robot)[0], e) for s, e in zip(seeds, runs)]
                )
                print(f"  followed at {gaps.min():.2f} to {gaps.max():.2f} m")


if __name__ == "__main__":
    main()
