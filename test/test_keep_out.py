"""A second grid of cells that the robot must not enter. No laser sees them, and the map lacks them."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.common import room
from benchmarks.faults import robot_with
from corridor_scout.errors import Outcome
from corridor_scout.geometry import Pose
from corridor_scout.maps.grid import FREE, OCCUPIED, Grid
from corridor_scout.maps.keep_out import KeepOut
from corridor_scout.mission.loop import ControlLoop
from corridor_scout.mission.survey import Survey, SurveyGoal
from corridor_scout.sim.lockstep import LockStep
from corridor_scout.sim.maps import derive_map
from corridor_scout.sim.simulator import Simulator
from corridor_scout.sim.world import World, box
from staging import RADIUS, drive

ROOM = World(tuple(room(-1.5, -2, 6, 2)))


def platform_with_zone(bottom, top, robot="none", mapped=True, world=ROOM):
    """The zone runs from x = 2 to 3. Also a judge, in whose world it is solid."""
    cells = np.full((40, 20), FREE, np.int8)
    cells[round(10 * (bottom + 2)) : round(10 * (top + 2)), 5:15] = OCCUPIED
    settings = robot_with(robot)
    platform = LockStep(Simulator(world, settings), derive_map(world, Pose(), 0.05) if mapped else None, 120.0)
    platform.keep_out = KeepOut(Grid(cells, 0.1, Pose(1.5, -2)))
    return platform, Simulator(World((box(Pose(2.5, (bottom + top) / 2), 1.0, top - bottom),)), settings)


@pytest.mark.parametrize(
    "robot, mapped, use_passages", [("none", True, False), ("none", False, True), ("jackal", True, True)]
)
def test_the_robot_goes_round_a_zone(robot, mapped, use_passages):
    platform, judge = platform_with_zone(-2.0, 0.9, robot, mapped)
    run = drive(platform, Pose(3.8, 0.5), use_passages)
    assert run.arrived and min(judge.clearance(Pose(*pose)) for pose in run.track) > 0


@pytest.mark.parametrize(
    "goal, outcomes", [(Pose(5), (Outcome.NO_ROUTE, Outcome.PASSAGE_BLOCKED)), (Pose(2.5), (Outcome.INVALID_GOAL,))]
)
def test_a_goal_in_or_behind_a_zone_fails(goal, outcomes):
    run = drive(platform_with_zone(-2.0, 2.0)[0], goal)
    assert run.outcome in outcomes and run.track[:, 0].max() < 2 - RADIUS


def test_a_survey_stays_out():
    world = replace(ROOM, circles=((5.0, -1.2, 0.2),))
    (platform, judge), survey, gaps = platform_with_zone(-2.0, 0.9, world=world), Survey(SurveyGoal()), []

    def watch(loop):
        survey.watch(loop)
        gaps.append(judge.clearance(platform.simulator.pose))

    loop = ControlLoop(platform, platform.simulator.settings, watch)
    loop.start()
    survey.run(loop)
    assert min(gaps) > 0 and len(survey.obstacles) == 1
