"""Families of trips among people: simulated walkers, and the recorded paths of real ones."""

from __future__ import annotations

import cmath
import functools
import math
from pathlib import Path
from typing import Sequence

import numpy as np

from corridor_scout.geometry import Array, Pose, as_complex
from corridor_scout.shape import Shape
from corridor_scout.sim.lockstep import LockStep
from corridor_scout.sim.maps import derive_map
from corridor_scout.sim.people import BODY, Person, Robot, Walk
from corridor_scout.sim.simulator import Simulator
from corridor_scout.sim.world import World

from ..common import room, starting_at
from ..worlds import encounters
from .trials import Run, trip

CLOSING, NEAR = 0.15, 0.2  # m/s and metres: the robot must not approach anyone faster while it is nearer
_KEPT = 3.0  # seconds for which the robot may keep someone standing
_FRAME_RATES = {"eth": 15.0, "hotel": 25.0}
_CROSSING, _TIME_LIMIT = 8.0, 90.0  # metres and seconds
_SUDDEN = 1.5  # metres from the robot, within which nobody appears out of thin air
_ABSENT = 1e3 + 0j  # a place far outside the scene


def gaps_to(shape: Shape, track: Array, people: Array, times: Array) -> tuple[Array, float]:
    """From the robot to each body at each time, and the least of them while the robot closed on that person."""
    here = (track[:, 0] + 1j * track[:, 1])[:, None]
    gaps = shape.distance((people - here) * np.exp(-1j * track[:, 2:])) - BODY
    closing = (np.gradient(here, times, axis=0) * np.conj(people - here)).real / np.abs(people - here)
    return gaps, float(gaps[closing > CLOSING].min(initial=math.inf))


def _among_people(simulator: Simulator, target: Pose, time_limit: float) -> Run:
    times, poses, places, kept = [], [], [], [0.0]

    def note(_: Simulator) -> None:
        times.append(simulator.time)
        poses.append(simulator.pose)
        places.append([person.place for person in simulator.people])
        kept.extend(person.kept_for for person in simulator.people)

    run = trip(LockStep(simulator, derive_map(simulator.world, simulator.start, 0.05), time_limit, note), target)
    run.people, run.track = np.array(places), np.array(poses)
    _, nearest = gaps_to(simulator.settings.robot.shape, run.track, run.people, np.array(times))
    return run.flawed("too near", nearest < NEAR).flawed("kept someone standing", max(kept) > _KEPT)


def meet(kind: str, seed: int, round_robot: bool) -> Run:
    mission, walks = encounters.generate(kind, seed, round_robot)
    return _among_people(Simulator(mission.world, mission.settings, walks=walks), mission.target, 240.0)


def encounter(seed: int) -> Run:
    """Each kind by turns, with Tiago and with a rectangle."""
    kinds = encounters.KINDS
    return meet(kinds[seed % len(kinds)], seed, round_robot=seed // len(kinds) % 2 == 0)


class _Pedestrian(Person):
    """Follows a recorded path exactly, and takes no notice of the robot.

    Whoever walks into a robot that is not approaching them leaves the scene, since that is no fault of the robot's.
    """

    def __init__(self, times: Array, places: Array) -> None:
        super().__init__(Walk(places, whimsical=False), np.random.RandomState(0))
        self._times, self._places, self.place, self._has_left = times, as_complex(places), _ABSENT, False

    def step(self, time: float, period: float, world: World, robot: Robot, others: Array) -> None:
        if self._has_left or not self._times[0] <= time <= self._times[-1]:
            self.place = _ABSENT
            return
        before, place = np.interp([time - period, time], self._times, self._places)
        gap, towards = robot.gap(np.array([place]))[0], place - complex(robot.pose.x, robot.pose.y)
        approached = (robot.velocity * towards.conjugate()).real > CLOSING * abs(towards)
        self._has_left = gap < _SUDDEN if self.place == _ABSENT else gap < 0.01 and not approached
        self.place, self.velocity = _ABSENT if self._has_left else place, (place - before) / period
        if (speed := abs(self.velocity)) > 0.05:
            self._facing = cmath.rect(1.0, cmath.phase(self.velocity))
            self._gait += speed * period / self._swing


@functools.lru_cache(maxsize=None)
def _recording(data: Path, name: str) -> Sequence[Array]:
    """For each person, rows of time, x and y."""
    rows = np.loadtxt(data / "pedestrians" / f"{name}.txt")
    paths = (rows[rows[:, 1] == person][:, [0, 2, 4]] / (_FRAME_RATES[name], 1, 1) for person in np.unique(rows[:, 1]))
    return [path for path in paths if len(path) > 1]


def pedestrians(data: Path, seed: int) -> Run:
    """Tiago crosses the middle of the filmed square in a random direction, as a random person enters it."""
    paths, random = _recording(data, list(_FRAME_RATES)[seed % 2]), np.random.RandomState(seed)
    floor, began = np.vstack(paths)[:, 1:], paths[random.randint(len(paths))][0, 0]
    middle = Pose.at(np.median(floor, axis=0), random.uniform(-math.pi, math.pi))
    start, target = middle @ Pose(-_CROSSING / 2), middle @ Pose(_CROSSING / 2)
    floor = np.vstack([floor, start.position, target.position])
    world = World(tuple(room(*floor.min(axis=0) - 1, *floor.max(axis=0) + 1)))
    simulator = Simulator(world, starting_at(start, seed=seed))
    simulator.people = [
        _Pedestrian(path[:, 0] - began, path[:, 1:])
        for path in paths
        if path[-1, 0] > began and path[0, 0] < began + _TIME_LIMIT
    ]
    return _among_people(simulator, target, _TIME_LIMIT)
