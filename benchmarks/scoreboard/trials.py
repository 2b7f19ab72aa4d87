"""Runs a trip, a mission or a survey in lock step, and judges it by the simulator's truth."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Callable, Sequence

import numpy as np

from corridor_scout.detection import Obstacle
from corridor_scout.errors import Failure, Outcome
from corridor_scout.geometry import Array, Pose, Velocity, wrap
from corridor_scout.mission.goal import localiser_warning
from corridor_scout.mission.handover import drive_to
from corridor_scout.mission.loop import ControlLoop
from corridor_scout.mission.scout import ScoutGoal, scout
from corridor_scout.mission.survey import Survey, SurveyGoal
from corridor_scout.sim.lockstep import LockStep
from corridor_scout.sim.simulator import Simulator
from corridor_scout.sim.world import World

from ..scoring import MIN_BEAMS
from ..worlds.buildings import WANTED
from .score import Score

EXACT = 0.02  # metres within which a cylinder is right, unless the scene says otherwise
_SAME_THING = 0.1  # metres, beside the localiser's drift, within which a report is misplaced rather than false
_YIELDING = 0.01  # of a survey's time, for which the robot may yield although nobody is there


@dataclass
class Run:
    """A score, and what a picture of the run needs. All is in the world's frame."""

    score: Score
    simulator: Simulator
    track: Array  # the true pose after every control step
    found: Sequence[Obstacle] = ()
    target: Pose | None = None
    people: Array = field(default_factory=lambda: np.empty((0, 0), complex))  # their places after every control step

    def judged(self, **changes: object) -> Run:
        self.score = self.score._replace(**changes)  # type: ignore[arg-type]
        return self

    def flawed(self, flaw: str, when: bool) -> Run:
        return self.judged(flaws=(*self.score.flaws, flaw)) if when else self


def _run(
    platform: LockStep, job: Callable[[ControlLoop], None], watch: Callable[[ControlLoop], None] = lambda _: None
) -> Run:
    simulator = platform.simulator
    track, started = [simulator.pose], simulator.time

    def on_tick(loop: ControlLoop) -> None:
        track.append(simulator.pose)
        watch(loop)

    loop = ControlLoop(platform, simulator.settings, on_tick)
    try:
        loop.start()
        job(loop)
        outcome = Outcome.SUCCEEDED
    except Failure as failure:
        outcome = failure.outcome
    loop.stop()
    loop.driver.finish()
    took = simulator.time - started
    simulator.command(Velocity())
    while any(simulator.velocity):  # a contact while the base brakes counts too
        simulator.step()
    succeeded, clearance = outcome is Outcome.SUCCEEDED, min(map(simulator.clearance, track))
    score = Score(outcome.value, succeeded, simulator.contacts, took, clearance)
    alarm = succeeded and bool(localiser_warning(loop.seen, simulator.settings)) and _is_well_localised(simulator)
    return Run(score, simulator, np.array(track)).flawed("false alarm", alarm)


def _is_well_localised(simulator: Simulator) -> bool:
    """Whether the localiser is within half of the goal's tolerances."""
    limits = simulator.settings.navigation
    x, y, yaw = simulator.localisation.offset_from(simulator.map_pose.inverse() @ simulator.pose)
    return math.hypot(x, y) < limits.goal_tolerance / 2 and abs(yaw) < limits.yaw_tolerance / 2


def _at_target(run: Run, target: Pose) -> Run:
    """A success counts only if the true pose is within the tolerances, plus the localiser's error."""
    simulator = run.simulator
    limits, sim, run.target = simulator.settings.navigation, simulator.settings.sim, simulator.map_pose @ target
    off, turned = math.hypot(sim.error_x, sim.error_y) + sim.drift, abs(sim.error_yaw) + sim.drift_yaw
    there = simulator.pose.distance(run.target) < limits.goal_tolerance + off
    there &= abs(wrap(simulator.pose.yaw - run.target.yaw)) < limits.yaw_tolerance + turned
    return run.judged(arrived=False, outcome="untrue success") if run.score.arrived and not there else run


def trip(platform: LockStep, target: Pose, use_passages: bool = True) -> Run:
    """To a pose of the map."""
    return _at_target(_run(platform, lambda loop: drive_to(loop, target, use_passages)), target)


def mission(platform: LockStep, target: Pose) -> Run:
    """To a pose of the map, from which every cylinder that MIN_BEAMS beams hit is to be reported."""
    simulator, found = platform.simulator, []
    run = _at_target(_run(platform, lambda loop: found.extend(scout(loop, ScoutGoal(target)).obstacles)), target)
    run.found = [each.seen_from(simulator.pose) for each in found]
    in_view = [each for each in _wanted(simulator.world) if _beams_on(each, simulator) >= MIN_BEAMS]
    return _with_cylinders(run, in_view if run.score.arrived else [], EXACT)


def survey(platform: LockStep, tolerance: float = EXACT, search: Survey | None = None) -> Run:
    """Every cylinder of the world is to be reported. Nobody is there to yield to."""
    search, phases = search or Survey(SurveyGoal()), []

    def watch(loop: ControlLoop) -> None:
        search.watch(loop)
        phases.append(loop.phase)

    run = _run(platform, search.run, watch)
    run.flawed("yielded to nobody", phases.count("yielding") > _YIELDING * len(phases))
    run.found = [each.seen_from(platform.simulator.map_pose) for each in search.obstacles]
    return _with_cylinders(run, _wanted(platform.simulator.world), tolerance)


def _wanted(world: World) -> list[tuple[float, float, float]]:
    return [each for each in world.circles if WANTED.min_radius <= each[2] <= WANTED.max_radius]


def _beams_on(circle: tuple[float, float, float], simulator: Simulator) -> int:
    laser = simulator.laser
    head = simulator.pose @ laser.mounting
    fan = head.position, head.yaw + laser.angle_min, laser.angle_increment, laser.settings.beams
    alone, reported = World(circles=(circle,)).cast(*fan), simulator.scan().hits
    return int((reported & (alone <= simulator.world.cast(*fan) + 1e-9)).sum())


def _with_cylinders(run: Run, expected: Sequence[tuple[float, float, float]], tolerance: float) -> Run:
    """A cylinder that is not `expected` may be reported too, once."""
    unmatched, right = list(run.found), 0
    for circle in _wanted(run.simulator.world):
        errors = np.array([math.hypot(each.x - circle[0], each.y - circle[1]) for each in unmatched])
        if errors.min(initial=math.inf) < max(_SAME_THING + run.simulator.settings.sim.drift, tolerance):
            del unmatched[errors.argmin()]
            right += bool(circle in expected and errors.min() <= tolerance)
    return run.judged(cylinders=len(expected), right=right, false=len(unmatched))
