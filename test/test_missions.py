"""Whole missions in lock step, judged by the simulator's truth."""

import dataclasses
import math

import numpy as np
import pytest

from benchmarks import passages
from benchmarks.common import ROOT, room, starting_at, wall
from corridor_scout.errors import Outcome
from corridor_scout.geometry import Pose
from corridor_scout.mission.loop import ControlLoop
from corridor_scout.mission.scout import ScoutGoal, scout
from corridor_scout.settings import Settings, load_profile
from corridor_scout.sim.lockstep import LockStep
from corridor_scout.sim.maps import derive_map
from corridor_scout.sim.sdf import load_world
from corridor_scout.sim.simulator import Simulator
from corridor_scout.sim.world import World, box

DEMO = load_world(ROOT / "worlds/demo/demo.world", 0.1)[0]
PERSON = (3.5, 0.0, 0.2)


def platform_in(world, settings=Settings(), mapped=True, on_step=lambda _: None):
    simulator = Simulator(world, settings)
    return LockStep(simulator, derive_map(world, simulator.start, 0.05) if mapped else None, 200.0, on_step)


def two_rooms(*gaps):
    """A block from x = 2 to 5, with a corridor through it for each (y, width)."""
    edges = [-3, *(y + side * width / 2 for y, width in gaps for side in (-1, 1)), 3]
    blocks = [box(Pose(3.5, (low + high) / 2), 3.0, high - low) for low, high in zip(edges[::2], edges[1::2])]
    return World((*room(-1.5, -3, 8, 3), *blocks))


@pytest.mark.parametrize("seed", [*range(8), 9, 12, 83, 239, 60011, 60059])  # 83 and the last two: side openings
def test_a_sample_of_the_benchmark(seed):
    mission = passages.generate(seed)
    result = passages.run(mission)
    assert result.arrived and result.contacts == 0
    if mission.kind in ("lined up", "straight", "side opening"):
        offset, swings = passages.centring(mission, result)
        assert offset < 0.02 and swings <= 1 and "corridor" in result.phases
    if mission.kind == "lined up":
        assert result.phases == ["corridor", "navigation"] and passages.time_ratio(mission, result) < 1.15


@pytest.mark.parametrize("kind, seed", [("straight", 80001), ("taper", 80029)])
def test_the_middle_is_held_to_the_end_of_a_wide_corridor(kind, seed):
    mission = passages.generate(seed, kind)
    assert passages.centring(mission, passages.run(mission))[0] < 0.025


def test_the_demo_reports_what_is_in_view_and_comes_home():
    platform = platform_in(DEMO)
    loop = ControlLoop(platform, Settings())
    loop.start()
    found = scout(loop, ScoutGoal(Pose(11, 0, math.radians(-60)))).obstacles
    placed = sorted((*each.seen_from(platform.simulator.pose).position, each.radius) for each in found)
    np.testing.assert_allclose(placed, sorted(DEMO.circles[:4]), atol=0.01)
    assert loop.phases == ["corridor", "navigation", "corridor", "navigation", "settling", "detecting"]
    home = passages.drive(platform, Pose())
    assert home.arrived and home.phases.count("corridor") == 2 and home.contacts == 0


def test_looking_around_finds_what_stands_behind():
    world = World(tuple(room(-3, -3, 3, 3)), (), ((-1.5, 0.2, 0.2), (0.1, -1.6, 0.15), (1.5, 0.0, 0.25)))
    loop = ControlLoop(platform := platform_in(world), Settings())
    loop.start()
    assert len(scout(loop, ScoutGoal(Pose())).obstacles) == 2
    found = scout(loop, ScoutGoal(Pose(), look_around=True)).obstacles
    placed = sorted((*each.seen_from(platform.simulator.pose).position, each.radius) for each in found)
    np.testing.assert_allclose(placed, world.circles, atol=0.01)
    assert abs(platform.simulator.pose.yaw) < 0.1


def test_a_target_behind_does_not_send_the_robot_through():
    result = passages.drive(platform_in(DEMO), Pose(-0.7, 0.8))
    assert result.arrived and result.phases == ["navigation"] and result.track[:, 0].max() < 0.1


def test_a_target_inside_the_corridor_is_not_passed():
    result = passages.drive(platform_in(DEMO), Pose(3.5, 0.0, 2.0))
    assert result.arrived and result.track[:, 0].max() < 3.6


def test_a_goal_can_turn_passages_off():
    result = passages.drive(platform_in(DEMO), Pose(7, 0), use_passages=False)
    assert result.arrived and result.phases == ["navigation"]


def test_a_corridor_is_recognised_without_a_map():
    result = passages.drive(platform_in(two_rooms((0, 0.7)), mapped=False), Pose(7, 1))
    assert result.arrived and "corridor" in result.phases and result.contacts == 0


def test_a_corridor_that_only_the_map_shows_is_kept_to():
    platform = platform_in(two_rooms((0, 0.8)), starting_at(Pose(-1)))
    platform.simulator.world = World(tuple(room(-1.5, -3, 8, 3)))
    result = passages.drive(platform, Pose(7))
    assert result.arrived and np.abs(result.track[:, 1]).max() < 0.4 - 0.275


def step_in(world, leaves_after=math.inf):
    """Someone appears in the corridor 0.7 m ahead of the robot's nose."""
    since = []

    def on_step(simulator):
        if not since and simulator.pose.x > 2.3:
            since.append(simulator.time)
        there = since and simulator.time < since[0] + leaves_after
        simulator.world = dataclasses.replace(world, circles=(PERSON,)) if there else world

    return platform_in(world, on_step=on_step)


def test_it_waits_for_someone_who_steps_aside():
    result = passages.drive(step_in(two_rooms((0, 0.9), (2, 0.9)), leaves_after=3.0), Pose(7))
    assert result.arrived and result.contacts == 0 and np.abs(result.track[:, 1]).max() < 0.1


def test_it_takes_another_way_round_someone_who_stays():
    result = passages.drive(step_in(two_rooms((0, 0.9), (2, 0.9))), Pose(7))
    assert result.arrived and result.contacts == 0 and result.track[:, 1].max() > 1.9


def test_it_gives_up_with_the_cause_when_there_is_no_other_way():
    result = passages.drive(step_in(two_rooms((0, 0.9))), Pose(7))
    assert result.outcome is Outcome.PASSAGE_BLOCKED and result.clearance > 0.1 and result.time < 20


@pytest.mark.parametrize("width", [0.4, 0.52, 0.56])
def test_a_passage_that_is_too_narrow_is_not_forced(width):
    result = passages.drive(platform_in(two_rooms((0, width))), Pose(7))
    assert result.outcome is Outcome.PASSAGE_TOO_NARROW and result.contacts == 0


@pytest.mark.parametrize("seed", [0, 3])
def test_noise_does_not_lure_the_robot_into_a_gap_of_its_own_width(seed):
    gap = 0.585
    world = World(tuple(room(-1, -gap / 2, 5, gap / 2 + 0.9)), (), ((2, gap / 2 + 0.2, 0.2), (2, gap / 2 + 0.7, 0.2)))
    platform = platform_in(world, starting_at(Pose(0, 0.3), seed=seed))
    there, back = passages.drive(platform, Pose(4, 0.3)), passages.drive(platform, Pose(0, 0.3, 3))
    assert there.outcome is Outcome.PASSAGE_BLOCKED and there.track[:, 0].max() < 2 - 0.275
    assert back.arrived and back.contacts == 0


def test_a_gap_that_the_robot_came_in_by_need_not_open_any_wider_than_it_was():
    gap, blocked_at = 0.605, []
    world = World(tuple(room(-1, -gap / 2, 5, gap / 2 + 0.9)), (), ((2, gap / 2 + 0.2, 0.2), (2, gap / 2 + 0.7, 0.2)))

    def visitor(simulator):
        """Stands in the gap for three seconds as the robot returns."""
        blocked_at.extend([simulator.time] * bool(simulator.pose.x < 2.9 and abs(simulator.pose.yaw) > 2))
        present = bool(blocked_at) and simulator.time < blocked_at[0] + 3
        simulator.world = World(world.walls, (), world.circles + ((2, gap / 2, 0.08),) * int(present))

    exact = Settings().updated({"laser": {"noise": 0.0}})
    platform = platform_in(world, starting_at(Pose(0, 0.3), exact), on_step=visitor)
    there, back = passages.drive(platform, Pose(4, 0.3)), passages.drive(platform, Pose(0, 0.3, 3))
    assert there.arrived and back.arrived and back.contacts == 0


@pytest.mark.parametrize("target", [Pose(3.5, 0.5), Pose(500, 0)], ids=["in a wall", "off the map"])
def test_an_impossible_goal_is_refused_before_moving(target):
    result = passages.drive(platform_in(DEMO), target)
    assert result.outcome is Outcome.INVALID_GOAL and result.time == 0


def test_the_navigator_leaves_a_dead_end_without_a_map():
    trap = (wall((3, 2), (3, -2)), wall((1, 2), (3, 2)), wall((3, -2), (1, -2)))
    result = passages.drive(platform_in(World(trap), starting_at(Pose(-4)), mapped=False), Pose(5), use_passages=False)
    assert result.arrived and result.contacts == 0


@pytest.mark.parametrize("profile, target", [("turtlebot3", Pose(1.5, 1.0, 1.0)), ("thymio", Pose(1.2, 0.6))])
def test_other_robots_need_only_their_profile(profile, target):
    settings = load_profile(ROOT / "config" / f"{profile}.yaml")
    door = 1.7 * settings.robot.radius
    world = World((*room(-0.5, -1, 2, 1.5), wall((0.7, 1.5), (0.7, door)), wall((0.7, -door), (0.7, -1))))
    simulator = Simulator(world, settings)
    result = passages.drive(LockStep(simulator, derive_map(world, Pose(), settings.robot.radius / 5.5), 100.0), target)
    assert result.arrived and result.contacts == 0 and "corridor" in result.phases
