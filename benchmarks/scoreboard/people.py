"""The judge of trips among people, and the family of encounters with simulated walkers."""

from __future__ import annotations

import math
from typing import Sequence

import numpy as np

from corridor_scout.geometry import Array, Pose
from corridor_scout.shape import Shape
from corridor_scout.sim.lockstep import LockStep
from corridor_scout.sim.maps import derive_map
from corridor_scout.sim.people import BODY
from corridor_scout.sim.simulator import Simulator

from ..worlds import encounters
from .trials import Run, trip

CLOSING, NEAR = 0.15, 0.2  # m/s and metres: the robot must not approach anyone faster while it is nearer
_KEPT = 3.0  # seconds for which the robot may keep someone standing
TOO_NEAR = "too near"


def gaps_to(shape: Shape, track: Array, people: Array, times: Array) -> tuple[Array, float]:
    """From the robot to each body at each time, and the least of them while the robot closed on that person."""
    here = (track[:, 0] + 1j * track[:, 1])[:, None]
    gaps = shape.distance((people - here) * np.exp(-1j * track[:, 2:])) - BODY
    closing = (np.gradient(here, times, axis=0) * np.conj(people - here)).real / np.abs(people - here)
    return gaps, float(gaps[closing > CLOSING].min(initial=math.inf))


def watched_trips(simulator: Simulator, targets: Sequence[Pose], time_limit: float, may_keep: float = _KEPT) -> Run:
    """To each target in turn, until a trip fails. The robot `may_keep` someone standing for that many seconds."""
    times, poses, places, kept = [], [], [], [0.0]

    def note(_: Simulator) -> None:
        times.append(simulator.time)
        poses.append(simulator.pose)
        places.append([person.place for person in simulator.people])
        kept.extend(person.kept_for for person in simulator.people)

    platform, took = LockStep(simulator, derive_map(simulator.world, simulator.start, 0.05), time_limit, note), 0.0
    for target in targets:
        run = trip(platform, target)
        took += run.score.time
        if not run.score.arrived:
            break
    run.people, run.track = np.array(places, complex), np.array(poses)
    run.judged(time=took, clearance=min(run.score.clearance, *map(simulator.clearance, poses)))
    _, nearest = gaps_to(simulator.settings.robot.shape, run.track, run.people, np.array(times))
    return run.flawed(TOO_NEAR, nearest < NEAR).flawed("kept someone standing", max(kept) > may_keep)


def meet(kind: str, seed: int, round_robot: bool) -> Run:
    mission, walks = encounters.generate(kind, seed, round_robot)
    return watched_trips(Simulator(mission.world, mission.settings, walks=walks), [mission.target], 240.0)


def encounter(seed: int) -> Run:
    """Each kind by turns, with Tiago and with a rectangle."""
    kinds = encounters.KINDS
    return meet(kinds[seed % len(kinds)], seed, round_robot=seed // len(kinds) % 2 == 0)
