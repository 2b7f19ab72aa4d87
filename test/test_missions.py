"""Whole missions in lock step, judged by the simulator's truth."""

import dataclasses
import math

import numpy as np
import pytest

from benchmarks.common import ROOT, room, starting_at, wall
from corridor_scout.errors import Outcome
from corridor_scout.geometry import Pose
from corridor_scout.mission.scout import ScoutGoal, scout
from corridor_scout.settings import Settings, load_profile
from corridor_scout.sim.lockstep import LockStep
from corridor_scout.sim.maps import derive_map
from corridor_scout.sim.sdf import load_world
from corridor_scout.sim.simulator import Simulator
from corridor_scout.sim.world import World, box
from staging import MARGIN, RADIUS, centring, drive, passage, platform_in, run_mission, started

DEMO = load_world(ROOT / "worlds/demo/demo.world", 0.1)[0]
PERSON = (2.0, 0.0, 0.2)
BEYOND = Pose(3.7)


def two_rooms(*gaps):
    """A block from x = 1 to 3, with a corridor through it for each (y, width)."""
    edges = [-2, *(y + side * width / 2 for y, width in gaps for side in (-1, 1)), 2.2]
    blocks = [box(Pose(2.0, (low + high) / 2), 2.0, high - low) for low, high in zip(edges[::2], edges[1::2])]
    return World((*room(-1.5, -2, 5.5, 2.2), *blocks))


@pytest.mark.parametrize(
    "kind, spare, length", [("bend", 0.12, 1.5), ("two bends", 0.2, 1.0), ("taper", 0.1, 2.0), ("doorways", 0.12, 1.8)]
)
def test_each_shape_of_passage_is_driven_through(kind, spare, length):
    mission = passage(kind, spare, length=length)
    run = run_mission(dataclasses.replace(mission, settings=mission.settings.updated({"sim/error_y": 0.08})))
    assert run.arrived and run.contacts == 0


@pytest.mark.parametrize("kind, spare, length", [("straight", 0.1, 2.5), ("side opening", 0.25, 3.3)])
def test_the_middle_of_a_corridor_is_held_without_weaving(kind, spare, length):
    mission = passage(kind, spare, Settings().updated({"sim/error_y": 0.08}), length=length)
    run = run_mission(mission)
    offset, swings = centring(mission, run)
    assert run.arrived and run.contacts == 0 and offset < 0.02 and swings <= 1 and "corridor" in run.phases


def test_a_robot_that_is_lined_up_hardly_slows_down_for_a_corridor_or_the_hand_over():
    mission = passage("straight", 0.2, start=Pose(-1.5), target=Pose(2.0), length=5.0)
    run, robot = run_mission(mission), mission.settings.robot
    least_time = math.hypot(*(run.track[-1] - run.track[0])[:2]) / robot.cruise_speed
    least_time += robot.cruise_speed / robot.acceleration
    assert run.arrived and run.contacts == 0 and run.phases == ["corridor", "navigation"]
    assert run.time < 1.15 * least_time and centring(mission, run)[0] < 0.02


def test_the_middle_is_held_to_the_end_of_a_wide_corridor():
    """The goal lies round the jamb, so the path leaves the middle well before the end."""
    mission = passage("straight", 0.75, start=Pose(-0.3), target=Pose(0.7, 0.9), length=2.5)
    run = run_mission(mission)
    assert run.arrived and run.contacts == 0 and centring(mission, run)[0] < 0.025


def test_the_demo_reports_what_is_in_view_and_comes_home():
    platform = platform_in(DEMO)
    loop = started(platform)
    found = scout(loop, ScoutGoal(Pose(11, 0, math.radians(-60)))).obstacles
    placed = sorted((*each.seen_from(platform.simulator.pose).position, each.radius) for each in found)
    np.testing.assert_allclose(placed, sorted(DEMO.circles[:4]), atol=0.01)
    assert loop.phases == ["corridor", "navigation", "corridor", "navigation", "settling", "detecting"]
    home = drive(platform, Pose())
    assert home.arrived and home.phases.count("corridor") == 2 and home.contacts == 0


def test_looking_around_finds_what_stands_behind():
    world = World(tuple(room(-3, -3, 3, 3)), (), ((-1.5, 0.2, 0.2), (0.1, -1.6, 0.15), (1.5, 0.0, 0.25)))
    loop = started(platform := platform_in(world))
    assert len(scout(loop, ScoutGoal(Pose())).obstacles) == 2
    found = scout(loop, ScoutGoal(Pose(), look_around=True)).obstacles
    placed = sorted((*each.seen_from(platform.simulator.pose).position, each.radius) for each in found)
    np.testing.assert_allclose(placed, world.circles, atol=0.01)
    assert abs(platform.simulator.pose.yaw) < 0.1


def test_a_target_behind_does_not_send_the_robot_through():
    result = drive(platform_in(DEMO), Pose(-0.7, 0.8))
    assert result.arrived and result.phases == ["navigation"] and result.track[:, 0].max() < 0.1


def test_a_target_inside_the_corridor_is_not_passed():
    result = drive(platform_in(DEMO), Pose(3.5, 0.0, 2.0))
    assert result.arrived and result.track[:, 0].max() < 3.6


def test_a_goal_can_turn_passages_off():
    result = drive(platform_in(two_rooms((0, 0.9))), BEYOND, use_passages=False)
    assert result.arrived and result.phases == ["navigation"]


def test_a_corridor_is_recognised_without_a_map():
    result = drive(platform_in(two_rooms((0, 2 * RADIUS + 0.15)), mapped=False), Pose(4, 0.7))
    assert result.arrived and "corridor" in result.phases and result.contacts == 0


def test_a_corridor_that_only_the_map_shows_is_kept_to():
    platform = platform_in(two_rooms((0, 2 * RADIUS + 0.25)), starting_at(Pose(-0.5)))
    platform.simulator.world = World(tuple(room(-1.5, -2, 5.5, 2.2)))
    result = drive(platform, BEYOND)
    assert result.arrived and np.abs(result.track[:, 1]).max() < 0.25 / 2


def step_in(world, leaves_after=math.inf):
    """Someone appears in the corridor 0.7 m ahead of the robot's nose."""
    since = []

    def on_step(simulator):
        if not since and simulator.pose.x > 0.8:
            since.append(simulator.time)
        there = since and simulator.time < since[0] + leaves_after
        simulator.world = dataclasses.replace(world, circles=(PERSON,)) if there else world

    return platform_in(world, on_step=on_step)


def test_it_waits_for_someone_who_steps_aside():
    result = drive(step_in(two_rooms((0, 0.9), (1.4, 0.9)), leaves_after=3.0), BEYOND)
    assert result.arrived and result.contacts == 0 and np.abs(result.track[:, 1]).max() < 0.1


def test_it_takes_another_way_round_someone_who_stays():
    result = drive(step_in(two_rooms((0, 0.9), (1.4, 0.9))), BEYOND)
    assert result.arrived and result.contacts == 0 and result.track[:, 1].max() > 1.3


def test_it_gives_up_with_the_cause_when_there_is_no_other_way():
    result = drive(step_in(two_rooms((0, 0.9))), BEYOND)
    assert result.outcome is Outcome.PASSAGE_BLOCKED and result.clearance > 0.1 and result.time < 20


@pytest.mark.parametrize("width", [0.4, 2 * RADIUS - 0.03, 2 * RADIUS + 0.01])
def test_a_passage_that_is_too_narrow_is_not_forced(width):
    result = drive(platform_in(two_rooms((0, width))), BEYOND)
    assert result.outcome is Outcome.PASSAGE_TOO_NARROW and result.contacts == 0


def two_posts(gap):
    """A room that two posts shut at x = 2, but for a gap beside its wall."""
    return World(tuple(room(-1, -gap / 2, 5, gap / 2 + 0.9)), (), ((2, gap / 2 + 0.2, 0.2), (2, gap / 2 + 0.7, 0.2)))


def test_noise_does_not_lure_the_robot_into_a_gap_of_its_own_width():
    platform = platform_in(two_posts(2 * (RADIUS + MARGIN) + 0.005), starting_at(Pose(0.6, 0.1)))
    there, back = drive(platform, Pose(3, 0.1)), drive(platform, Pose(0.6, 0.1, 3))
    assert there.outcome is Outcome.PASSAGE_BLOCKED and there.track[:, 0].max() < 2 - RADIUS - 0.2
    assert back.arrived and back.contacts == 0


def test_a_gap_that_the_robot_came_in_by_need_not_open_any_wider_than_it_was():
    gap, blocked_at = 2 * (RADIUS + MARGIN) + 0.025, []
    world = two_posts(gap)

    def visitor(simulator):
        """Stands in the gap for three seconds as the robot returns."""
        blocked_at.extend([simulator.time] * bool(simulator.pose.x < 2.9 and abs(simulator.pose.yaw) > 2))
        present = bool(blocked_at) and simulator.time < blocked_at[0] + 3
        simulator.world = World(world.walls, (), world.circles + ((2, gap / 2, 0.08),) * int(present))

    exact = Settings().updated({"laser": {"noise": 0.0}})
    platform = platform_in(world, starting_at(Pose(0.8, 0.2), exact), on_step=visitor)
    there, back = drive(platform, Pose(3.3, 0.2)), drive(platform, Pose(1.0, 0.2, 3))
    assert there.arrived and blocked_at and back.arrived and back.contacts == 0


@pytest.mark.parametrize("target", [Pose(3.5, 0.5), Pose(500, 0)], ids=["in a wall", "off the map"])
def test_an_impossible_goal_is_refused_before_moving(target):
    result = drive(platform_in(DEMO), target)
    assert result.outcome is Outcome.INVALID_GOAL and result.time == 0


def test_the_navigator_leaves_a_dead_end_without_a_map():
    trap = (wall((3, 1), (3, -1)), wall((2, 1), (3, 1)), wall((3, -1), (2, -1)))
    result = drive(platform_in(World(trap), starting_at(Pose(0.5)), mapped=False), Pose(4), use_passages=False)
    assert result.arrived and result.contacts == 0


@pytest.mark.parametrize("profile, target", [("turtlebot3", Pose(1.3, 0.4, 1.0)), ("thymio", Pose(1.0, 0.2))])
def test_other_robots_need_only_their_profile(profile, target):
    settings = load_profile(ROOT / "config" / f"{profile}.yaml")
    door = 1.7 * settings.robot.radius
    world = World((*room(-0.5, -1, 2, 1.5), wall((0.7, 1.5), (0.7, door)), wall((0.7, -door), (0.7, -1))))
    simulator = Simulator(world, starting_at(Pose(0.3), settings))
    result = drive(LockStep(simulator, derive_map(world, Pose(), settings.robot.radius / 5.5), 100.0), target)
    assert result.arrived and result.contacts == 0 and "corridor" in result.phases
