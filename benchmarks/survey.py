"""Surveys of generated buildings and of the course lab, in lock step. Coverage is judged by the simulator's truth."""

from __future__ import annotations

import functools
import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from corridor_scout.errors import Failure, Outcome
from corridor_scout.geometry import Array, Pose, norms
from corridor_scout.maps.grid import FREE, Grid
from corridor_scout.mission.loop import ControlLoop
from corridor_scout.mission.survey import Survey, SurveyGoal
from corridor_scout.planning.coverage import resolving_reach
from corridor_scout.planning.viewpoints import TourRequest, plan_tour
from corridor_scout.settings import Settings
from corridor_scout.sim.lockstep import LockStep
from corridor_scout.sim.simulator import Simulator

from .common import arguments, in_parallel, median_ms, starting_at, within
from .navigator import COURSE_ORIGIN, course_lab
from .worlds.buildings import START, WANTED, building, office

MATCH = 0.1
COURSE_WALKS, LONGEST_WALK = 10, 200.0


class TrueCoverage:
    """Floor samples 0.15 m apart, struck off when a noise-free beam passes them within the laser's resolving reach."""

    def __init__(self, simulator: Simulator, grid: Grid) -> None:
        world = simulator.world
        floor = simulator.map_pose.apply(grid.points(np.argwhere(grid.cells[::3, ::3] == FREE)[:, ::-1] * 3))
        roomy = [
            world.clearance(p) > WANTED.min_radius and not any(within(p, s) for s in world.furniture) for p in floor
        ]
        self._unseen, self._total = floor[roomy], sum(roomy)
        self._reach = resolving_reach(simulator.scan(), WANTED.min_radius)
        self.distance_to_95 = math.inf

    def __call__(self, simulator: Simulator) -> None:
        laser = simulator.settings.laser
        head = simulator.pose @ Pose(laser.x)
        local = head.inverse().apply(self._unseen)
        bearings, distances = np.arctan2(local[:, 1], local[:, 0]), norms(local)
        near = (distances < self._reach) & (np.abs(bearings) < math.radians(103))
        if near.any():
            first, step = simulator.laser.angle_min, simulator.laser.angle_increment
            ranges = simulator.world.cast(head.position, head.yaw + first, step, laser.beams)
            near[near] = ranges[np.rint((bearings[near] - first) / step).astype(int)] > distances[near]
            self._unseen = self._unseen[~near]
        if self.share >= 0.95:
            self.distance_to_95 = min(self.distance_to_95, simulator.distance)

    @property
    def share(self) -> float:
        return 1 - len(self._unseen) / self._total


class Result(NamedTuple):
    outcome: Outcome
    cylinders: int
    errors: list[float]
    false: int
    contacts: int
    coverage: float
    distance: float
    distance_to_95: float
    yielded: bool


def run(
    simulator: Simulator, grid: Grid, goal: SurveyGoal, farthest: float = math.inf
) -> tuple[Result, Survey, ControlLoop]:
    """With `farthest`, it stops at that distance or at 95% coverage."""
    truth, survey = TrueCoverage(simulator, grid), Survey(goal)

    def on_tick(loop: ControlLoop) -> None:
        if farthest == math.inf:
            survey.watch(loop)
        elif simulator.distance > farthest or truth.share >= 0.95:
            raise Failure(Outcome.CANCELLED, "measured")

    loop = ControlLoop(LockStep(simulator, grid, on_step=truth), simulator.settings, on_tick)
    try:
        loop.start()
        survey.run(loop)
        outcome = Outcome.SUCCEEDED
    except Failure as failure:
        outcome = failure.outcome
    wanted = np.array([c[:2] for c in simulator.world.circles if WANTED.min_radius <= c[2] <= WANTED.max_radius])
    errors, unmatched = [], wanted
    for find in survey.obstacles:
        distances = norms(unmatched - find.seen_from(simulator.map_pose).position)
        if distances.min(initial=math.inf) < MATCH + simulator.settings.sim.drift:
            errors.append(float(distances.min()))
            unmatched = np.delete(unmatched, distances.argmin(), axis=0)
    false = len(survey.obstacles) - len(errors)
    measured = simulator.contacts, truth.share, simulator.distance, truth.distance_to_95, "yielding" in loop.phases
    return Result(outcome, len(wanted), errors, false, *measured), survey, loop


def _place(data: Path, seed: int, drift: float) -> tuple[Simulator, Grid]:
    if seed < 0:
        world, grid = course_lab(data)
        return Simulator(world, starting_at(COURSE_ORIGIN, drift=drift), COURSE_ORIGIN), grid
    world, grid = building(seed)
    return Simulator(world, starting_at(START, seed=seed, drift=drift)), grid


def tour(data: Path, drift: float, seed: int) -> Result:
    """Seed -1 is the course lab."""
    return run(*_place(data, seed, drift), SurveyGoal())[0]


def walk(data: Path, seeds: tuple[int, int]) -> float:
    """The random walk's distance to 95% coverage, given the place's seed and its own."""
    return run(*_place(data, seeds[0], 0.0), SurveyGoal(strategy="random", seed=seeds[1]), LONGEST_WALK)[0].distance


def planning_ms(side: float) -> float:
    grid, nothing = office(side), np.empty((0, 2))
    done = np.zeros(grid.cells.shape, bool)
    request = TourRequest(grid, nothing, nothing, done, np.full(2, 2.5), nothing, nothing, Settings().robot, 3.15, 0.1)
    return median_ms(plan_tour, [request] * 3)


def summary(results: list[Result]) -> str:
    errors: Array = np.concatenate([each.errors for each in results])
    false = sum(each.false for each in results)
    return (
        f"{sum(each.outcome is Outcome.SUCCEEDED for each in results)} of {len(results)} succeeded, "
        f"found {len(errors)} of {sum(each.cylinders for each in results)}, {false} false or doubled, "
        f"median error {1000 * np.median(errors):.1f} mm, {sum(each.contacts for each in results)} contacts, "
        f"least coverage {min(each.coverage for each in results):.1%}, "
        f"mean distance {np.mean([each.distance for each in results]):.0f} m, "
        f"{sum(each.yielded for each in results)} yielded to nobody"
    )


def main() -> None:
    options = arguments(__doc__, runs=30, data=True)
    small, large = planning_ms(15), planning_ms(50)
    print(f"plan: {small:.0f} ms for 225 m2, {large:.0f} ms for 2500 m2: {large / small:.1f} times for 11.1 the area")
    seeds = [-1, *options.seeds]
    tours = in_parallel(functools.partial(tour, options.data, 0.0), seeds)
    print(f"course lab: {summary(tours[:1])}\nbuildings: {summary(tours[1:])}")
    for seed, each in zip(seeds, tours):
        if each.false or len(each.errors) < each.cylinders or each.outcome is not Outcome.SUCCEEDED:
            print(f"  seed {seed}: {summary([each])}")
    drifting = in_parallel(functools.partial(tour, options.data, 0.15), seeds[1:11])
    print(f"ten buildings, localisation drifting by 0.15 m: {summary(drifting)}")
    compared = [0] * COURSE_WALKS + list(range(1, len(seeds)))
    toured = np.array([min(tours[index].distance_to_95, 1e3) for index in compared])
    jobs = [(seeds[index], number) for number, index in enumerate(compared)]
    walked = np.array(in_parallel(functools.partial(walk, options.data), jobs))
    for name, part in (("course lab", slice(COURSE_WALKS)), ("buildings", slice(COURSE_WALKS, None))):
        print(
            f"{name}, to 95% coverage: tour {toured[part].mean():.0f} m, random walk {walked[part].mean():.0f} m "
            f"({(walked >= LONGEST_WALK)[part].sum()} cut off at {LONGEST_WALK:g} m), "
            f"ratio {toured[part].sum() / walked[part].sum():.2f}, worst {(toured / walked)[part].max():.2f}"
        )


if __name__ == "__main__":
    main()
