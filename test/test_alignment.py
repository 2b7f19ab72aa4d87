"""The alignment to the map in furnished rooms, and what a result says about the localiser."""

import math
import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks.common import room, starting_at, walls_along
from corridor_scout.detection import Obstacle
from corridor_scout.detection.mapped import not_on_map
from corridor_scout.geometry import Pose, Velocity
from corridor_scout.mission.goal import localiser_warning
from corridor_scout.mission.scout import ScoutGoal, scout
from corridor_scout.scan import clean_scan
from corridor_scout.sensing.localisation.alignment import Alignment
from corridor_scout.sensing.mapped_walls import mapped_walls
from corridor_scout.settings import Settings
from corridor_scout.sim.maps import derive_map
from corridor_scout.sim.simulator import Simulator
from corridor_scout.sim.world import World, box
from staging import passage, platform_in, started

BARE = World(tuple(room(-2, -2, 3, 2.5)))


def with_a_shelf(front):
    """It covers all but the ends of the wall ahead."""
    return replace(BARE, furniture=(box(Pose(3 - front + 0.05, 0.25), 0.1, 4.2),))


def after(seconds, platform):
    loop = started(platform)
    while platform.simulator.time < seconds:
        loop.tick()
    return loop


def warning(loop):
    return localiser_warning(loop.seen, loop.settings)


@pytest.mark.parametrize("front", [0.2, 0.35, 0.55, 0.7])
def test_furniture_is_not_dragged_on_to_the_wall_behind_it(front):
    loop = after(3, platform_in(with_a_shelf(front)))
    assert loop.seen.pose == pytest.approx((0, 0, 0), abs=0.04)
    assert loop.seen.looks[0].detection_pose == pytest.approx((0, 0, 0), abs=0.002) and not warning(loop)


def test_beams_through_a_wall_correct_the_localiser_in_a_furnished_room():
    loop = after(3, platform_in(with_a_shelf(0.4), starting_at(Pose(), error_y=0.35)))
    assert loop.seen.looks[0].detection_pose == pytest.approx((0, 0, 0), abs=0.04)
    assert "localiser may be wrong" in warning(loop)  # with no distance: the shelf hides where the robot is along x


def test_no_cylinder_is_placed_by_a_localiser_that_is_in_doubt():
    loop, used = started(platform_in(BARE, starting_at(Pose(), error_x=0.4))), []
    for _ in range(25):
        used.append(loop.seen.looks[0].detection_pose)
        loop.tick()
    assert used[0] is None and used[-1] and all(abs(each.x) < 0.04 for each in used if each)


def test_a_moment_of_contradiction_overrules_nobody():
    """For half a second the wall ahead is further off than the map has it, as behind a door that swings."""
    platform = platform_in(BARE)
    loop, deeper, places = after(1, platform), World(tuple(room(-2, -2, 3.4, 2.5))), []
    while platform.simulator.time < 4:
        platform.simulator.world = deeper if 1.7 < platform.simulator.time < 2.5 else BARE
        loop.tick()
        used = loop.seen.looks[0].detection_pose or loop.seen.reported
        places.append((loop.seen.pose.x, used.x, loop.seen.reported.x))
        assert not warning(loop)
    ours, used, reported = np.array(places).T
    assert np.abs(ours).max() > 0.3, "the scene must tempt the alignment"
    assert used == pytest.approx(reported, abs=0.01) and abs(ours[-1]) < 0.04


def test_a_wall_seen_earlier_speaks_against_a_pose_that_fits_the_present_view():
    """The map shows a cupboard ahead that has gone. Only the wall behind the robot says that the pose is right."""
    platform = platform_in(BARE, starting_at(Pose(yaw=math.pi)))
    platform.grid = derive_map(World((*BARE.walls, box(Pose(2.8, 0.25), 0.4, 2.0))), Pose(), 0.05)
    loop = after(1, platform)
    loop.turn(math.pi)
    for _ in range(40):
        loop.tick()
    assert loop.seen.looks[0].detection_pose.distance(platform.simulator.pose) < 0.01 and not warning(loop)


@pytest.mark.parametrize("error", [(1.0, 0.0), (3.0, 0.0), (0.9, -1.1)])
def test_the_edge_of_the_search_is_never_given_as_the_error(error):
    hall = World(tuple(walls_along([(-2, -2), (-2, 2.5), (2, 2.5), (2, 1), (7, 1), (7, -2), (-2, -2)])))
    loop = after(4, platform_in(hall, starting_at(Pose(), error_x=error[0], error_y=error[1])))
    stated = re.search(r"robot is ([\d.]+) m", warning(loop))
    assert warning(loop) and (stated is None or float(stated[1]) == pytest.approx(math.hypot(*error), abs=0.1))


def test_a_circle_fitted_to_the_corner_of_a_mapped_wall_is_no_obstacle():
    world = World(tuple(walls_along([(-2, -2), (-2, 3), (2, 3), (2, 1), (3, -0.7), (3, -2), (-2, -2)])))
    in_the_corner, leaning = Obstacle(2.2, 1.05, 0.2), Obstacle(1.9, 2.0, 0.1)
    scan, grid = Simulator(world, Settings()).scan(), derive_map(world, Pose(), 0.05)
    for error in (Pose(), Pose(0.05), Pose(-0.05)):
        assert not_on_map([in_the_corner, leaning], scan, error, grid) == [leaning]


def test_a_half_hidden_cylinder_is_placed_by_the_views_on_the_way():
    """At the goal, the first cylinder hides half of the second."""
    world = World(tuple(room(-1, -3, 6, 3)), (), ((2.0, 0.0, 0.2), (3.5, 0.35, 0.18)))
    errors = []
    for seed in range(3):
        platform = platform_in(world, starting_at(Pose(0.0, 1.5, -1.5), seed=seed))
        found = scout(started(platform), ScoutGoal(Pose())).obstacles
        errors.append(math.dist(found[1].seen_from(platform.simulator.pose).position, (3.5, 0.35)))
    assert max(errors) < 0.01


def test_a_leap_of_our_alignment_on_the_last_stretch_does_not_move_the_goal():
    platform, target, leap = platform_in(World(tuple(room(-1, -2, 4, 2)))), Pose(1.5), Pose()
    for _ in range(300):
        seen = platform.observe()
        leap = Pose(0.25) if seen.reported.distance(target) < 0.6 else leap
        if (command := platform.driver.step(target, replace(seen, pose=leap @ seen.pose, grid=None))) is None:
            break
        platform.drive(command)
        platform.wait()
    assert command is None and platform.simulator.pose.distance(target) < Settings().navigation.goal_tolerance


def test_jambs_that_are_taken_for_glass_do_not_close_the_end_of_a_corridor():
    """The robot is further on than it believes, so its laser looks through the mapped corridor's last stretch."""
    mission = passage("straight", 0.2)
    grid, pose = derive_map(mission.world, mission.mouth @ Pose(-1.0), 0.05), mission.mouth @ Pose(1.5)
    view = SimpleNamespace(scan=clean_scan(np.full(200, 3.0), -1.9, 0.019))
    walls = mapped_walls(grid, Alignment(0.5), pose, [(view, Pose())], np.empty((0, 2)), 2.0, mission.settings, False)
    assert len(walls) and np.abs(walls[walls[:, 0] < 1, 1]).min() > mission.settings.robot.reach


def test_a_localiser_that_wanders_off_where_furniture_hides_the_walls_is_overruled():
    """No beam speaks against it, but the odometry does."""
    hidden = replace(BARE, furniture=tuple(room(-1.3, -1.3, 2.3, 1.8)))
    platform = platform_in(hidden, starting_at(Pose(-0.6), drift=0.4))
    loop, simulator = started(platform), platform.simulator
    for command in [Velocity(0.4)] * 55 + [Velocity()] * 10:
        loop.drive(command)
        loop.tick()
    assert simulator.localisation.distance(simulator.pose) > 0.22
    assert loop.seen.looks[0].detection_pose.distance(simulator.pose) < 0.07


def test_the_alignment_does_not_follow_a_localiser_that_is_overruled():
    """Along a bare corridor, only the wheels measure the advance, and so it would follow any other."""
    platform = platform_in(World(tuple(room(-30, -1, 30, 1))), starting_at(Pose(), drift=0.3, error_y=0.3))
    loop, simulator = after(2.5, platform), platform.simulator
    for _ in range(70):
        loop.drive(Velocity(0.5))
        loop.tick()
    assert simulator.localisation.x > simulator.pose.x + 0.18 and abs(loop.seen.pose.x - simulator.pose.x) < 0.05
