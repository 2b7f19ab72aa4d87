"""What a goal can ask for, and whether the words of its failure are true."""

import math
import re

import numpy as np
import pytest

from benchmarks.common import room, wall
from corridor_scout.errors import Failure, Outcome
from corridor_scout.geometry import Pose, wrap
from corridor_scout.mission.driver import Driver
from corridor_scout.mission.goal import Arrival
from corridor_scout.mission.handover import drive_to
from corridor_scout.mission.journal import ATTEMPTS, Journal
from corridor_scout.mission.loop import ControlLoop
from corridor_scout.mission.outside import is_outside
from corridor_scout.mission.passing import Passing
from corridor_scout.mission.policy import POLICY
from corridor_scout.mission.scout import ScoutGoal, scout
from corridor_scout.settings import Settings
from corridor_scout.sim.maps import derive_map
from corridor_scout.sim.world import World, box
from staging import RADIUS, impatient, platform_in, rectangle, started
from test_handover import Straight

WALLS = tuple(room(-1, -1.5, 3, 1.5))
SHELF = World(WALLS, (box(Pose(2.55), 0.9, 2.7),))  # its face is at x = 2.1, and the robot would fit inside
BARREL = World(WALLS, (), ((1.8, 0.0, 0.25),))
OWN = Arrival(own_tolerances=True)


def with_tolerance(world, tolerance):
    """Only the server knows it, as when a goal gives it."""
    platform, settings = platform_in(world, impatient()), impatient().updated({"navigation/goal_tolerance": tolerance})
    platform.driver = Driver(settings, platform.driver.worker)
    loop = ControlLoop(platform, settings)
    loop.start()
    return loop, platform.simulator


@pytest.mark.parametrize("world, goal, truth", [(SHELF, Pose(2.55), 0.45), (BARREL, Pose(1.8), 0.25)])
def test_what_stands_on_the_goal_is_named_with_a_pose_that_a_tolerance_reaches(world, goal, truth):
    with pytest.raises(Failure, match=r"not on the map, at .* stands on the goal") as failure:
        drive_to(started(platform_in(world, impatient())), goal)
    *_, distance, x, y, tolerance = map(float, re.findall(r"-?\d+\.\d+", failure.value.message))
    assert failure.value.outcome is Outcome.NO_ROUTE and len(failure.value.blockage)
    assert distance == pytest.approx(truth + RADIUS + 0.03, abs=0.04)
    assert distance == pytest.approx(goal.distance(Pose(x, y)), abs=0.02)
    assert world.clearance(np.array([x, y])) > RADIUS
    loop, simulator = with_tolerance(world, tolerance)
    drive_to(loop, goal, arrival=OWN)
    assert simulator.pose.distance(goal) < tolerance and not simulator.contacts


def test_a_blocked_dead_end_is_told_with_what_the_robot_tried():
    world = World(tuple(room(-1, -0.52, 3.4, 0.52)), (box(Pose(1.6), 0.2, 0.8),))
    platform, journal, waits = platform_in(world, Settings().updated({"navigation/blocked_patience": 2})), Journal(), {}

    def watch(loop):
        journal.watch(loop, platform.simulator.time)
        waits.setdefault(loop.phase, set()).add(loop.waiting_for)

    with pytest.raises(Failure, match=r"about 0.8 m wide that is not on the map blocks the way at \(1.[45]\d, -?0.0"):
        drive_to(started(platform, watch), Pose(2.6))
    assert re.search("blocks the way.*waited 2 s for the way to open.*looked for another", str(journal.events))
    assert journal.blockage[:, 0] == pytest.approx(1.5, abs=0.1)
    assert journal.route.points[-1] == pytest.approx([2.6, 0], abs=0.02)
    assert waits["waiting"] == {"a route"} and waits["corridor"] >= {"", "the way to open"}


def test_the_journal_has_words_for_every_recovery():
    untold = {kind.__name__ for row in POLICY.values() for kind in row if kind not in ATTEMPTS}
    assert untold == {"Wait", "WaitForBase", "WaitForPerson"}  # the loop says what they wait for


def test_a_goal_outside_the_building_is_refused_at_once_even_if_a_gap_leads_there():
    platform = platform_in(World(WALLS))
    platform.grid.cells[platform.grid.index(np.linspace((3, -0.5), (3, 0.5)))[0], 125:] = -1
    with pytest.raises(Failure, match="outside the building") as failure:
        drive_to(started(platform), Pose(4.0, 1.0))
    assert failure.value.outcome is Outcome.INVALID_GOAL and platform.simulator.time == 0


def test_unknown_floor_within_the_walls_is_not_outside():
    grid = derive_map(World((*room(-1, -3, 6, 3), wall((2, 3), (2, -3)))), Pose(), 0.05)
    assert [is_outside(grid, np.array([x, 0.0]), 0.2) for x in (0.0, 4.0, 6.3, -3.0)] == [False, False, True, True]


@pytest.mark.parametrize("settings", [Settings(), rectangle()], ids=["disc", "rectangle"])
def test_with_an_open_heading_the_robot_does_not_turn_at_the_goal(settings):
    platform = platform_in(World(WALLS), settings)
    drive_to(started(platform), Pose(1.5, 0.7, math.pi), arrival=Arrival(any_heading=True))
    x, y, yaw = platform.simulator.pose
    assert (x, y) == pytest.approx((1.5, 0.7), abs=0.1) and abs(wrap(yaw - math.atan2(0.7, 1.5))) < 0.4


@pytest.mark.parametrize("use_passages", [True, False])
def test_a_goals_own_tolerance_holds_though_the_navigator_is_content_with_less(use_passages):
    loop, simulator = with_tolerance(World(WALLS), 0.05)
    loop.platform.navigator = Straight(simulator, 0.1, lambda _: None)
    drive_to(loop, Pose(1.0), use_passages, arrival=OWN)
    assert simulator.pose.distance(Pose(1.0)) < 0.05 and loop.phases == ["navigation", "finishing"]


def test_a_cylinder_that_is_seen_only_on_the_way_is_passed():
    platform = platform_in(World(tuple(room(-1, -1.5, 4, 1.5)), (), ((0.9, 0.9, 0.15), (3.4, -0.6, 0.2))))
    passing = Passing(Settings().detection)
    loop = started(platform, lambda loop: passing.watch(loop.seen))
    found = scout(loop, ScoutGoal(Pose(2.2))).obstacles
    (passed,) = passing.apart_from(found, loop.seen.reported)
    assert len(found) == 1 and passed.seen_from(platform.simulator.pose).position == pytest.approx([0.9, 0.9], abs=0.03)
