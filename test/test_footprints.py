"""Robots that are not round, judged by geometry and the simulator's true polygon."""

import functools
import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.common import room, starting_at
from benchmarks.faults import robot_with
from benchmarks.worlds.rectangles import LONG
from corridor_scout.control.avoidance import Avoidance
from corridor_scout.control.guard import Guard
from corridor_scout.errors import InputError, Outcome
from corridor_scout.geometry import Pose, Velocity, as_complex, directions
from corridor_scout.planning import manoeuvre
from corridor_scout.planning.path import Path
from corridor_scout.planning.planner import plan
from corridor_scout.planning.request import Request
from corridor_scout.scan import clean_scan
from corridor_scout.sensing.free_space import FreeSpace
from corridor_scout.sensing.pipeline import Nearby, Pipeline
from corridor_scout.sensing.sources.rays import Hits
from corridor_scout.settings import Settings
from corridor_scout.sim.lockstep import LockStep
from corridor_scout.sim.maps import derive_map
from corridor_scout.sim.simulator import Simulator
from corridor_scout.sim.world import World, box
from staging import (
    ASKEW,
    OBSTACLES,
    assert_avoids,
    centring,
    drive,
    impatient,
    passage,
    platform_in,
    rectangle,
    run_mission,
    steps,
)

CORRIDOR = passage("straight", 0.16, LONG, Pose(-1.0, 0.3, -0.4), Pose(0.7), length=1.4)


def with_footprint(footprint):
    return Settings().updated({"robot": {"footprint": footprint}})


def strides(run):
    """How far the robot went along its heading in each step."""
    return (np.diff(run.track[:, 0] + 1j * run.track[:, 1]) * np.exp(-1j * run.track[1:, 2])).real


def test_a_footprint_may_be_a_string_and_off_centre():
    shape = with_footprint("[[0.5, 0.2], [-0.1, 0.2], [-0.1, -0.2], [0.5, -0.2]]").robot.shape
    assert (shape.front, shape.back, shape.half_width) == pytest.approx((0.5, 0.1, 0.2))
    assert shape.distance(np.array([0.8 + 0.6j, -0.3, 0.3 + 0.05j])) == pytest.approx([0.5, 0.2, -0.15])


@pytest.mark.parametrize(
    ("footprint", "reason"),
    [
        ([[0.3, 0.2], [-0.3, -0.2], [-0.3, 0.2], [0.3, -0.2]], "crosses itself"),
        ([[0.3, 0], [0, 0], [-0.3, 0]], "no area"),
        ([[0.5, 0.2], [0.1, 0.2], [0.1, -0.2], [0.5, -0.2]], "axle"),
        ([[0.3, 0.2], [-0.3, 0.2]], "corners"),
        ("[[0.3, 0.2], [", ""),
        ([[0.3, math.nan], [-0.3, 0.2], [0, -0.2]], ""),
    ],
)
def test_a_bad_footprint_is_refused_by_name(footprint, reason):
    with pytest.raises(InputError, match=f"footprint.*{reason}"):
        with_footprint(footprint)


def test_the_guard_minds_the_swing_of_the_tail():
    guard = Guard(LONG.robot)
    guard.observe(Nearby(np.array([[-0.3, -0.25]])), 0.0)  # beside the right rear corner
    assert guard.limit(Velocity(0.0, 1.0), Velocity()).angular < 0.1
    assert guard.limit(Velocity(0.0, -0.2), Velocity()).angular == -0.2


def test_the_guard_does_not_count_on_a_small_turn_that_the_base_may_ignore():
    guard = Guard(LONG.robot)
    guard.observe(Nearby(np.array([[0.62, -0.225]])), 0.0)  # ahead of the right front corner
    assert LONG.robot.stopping_distance(guard.limit(Velocity(0.5, 0.24), Velocity(0.5, 0.0)).linear) < 0.62 - 0.38


@pytest.mark.parametrize(("gap", "share", "freed"), [(0.012, 1.0, False), (0.012, 0.5, True), (0.005, 0.5, False)])
def test_a_corner_that_is_wedged_may_use_half_of_the_margin_to_get_free(gap, share, freed):
    guard, yaw, turn = Guard(LONG.robot), 0.0, Velocity()
    post = Pose(yaw=math.atan2(0.23, 0.38) + 0.04).apply(np.array([[math.hypot(0.38, 0.23) + gap, 0.0]]))
    for now in np.arange(50) / 10:
        guard.observe(Nearby(Pose(yaw=-yaw).apply(post)), now)
        turn = guard.limit(Velocity(0.0, 0.4), turn, margin=share * LONG.robot.margin)
        yaw += turn.angular / 10
    assert (yaw > 0.1) == freed


def test_a_long_tail_does_not_keep_the_robot_beside_a_wall():
    settings = with_footprint([[0.25, 0.22], [-0.5, 0.22], [-0.5, -0.22], [0.25, -0.22]])
    run = run_mission(passage("straight", 0.18, settings, Pose(0.6, 0.05), Pose(-1.0), length=5.0))
    along, aside = ASKEW.inverse().apply(run.track[:, :2]).T
    assert run.arrived and np.abs(aside[along > 2.6]).max() < 0.02


def test_walls_behind_stay_in_place_when_the_wheels_slip():
    world, around = World(tuple(room(-0.9, -0.7, 1.2, 0.8))), Pipeline(LONG.robot)
    for step, yaw in enumerate(np.linspace(0, math.pi, 40)):
        ranges = world.cast(np.zeros(2), yaw - 1.9, 0.006, 634)
        odometry = Pose(yaw=1.05 * yaw)
        around.take(clean_scan(ranges, -1.9, 0.006, 0.05, 25.0, stamp=step / 10), lambda _, at=odometry: at)
    points = Pose(yaw=math.pi).apply(around.nearby(3.9, odometry).points)
    assert (points[:, 0] > 1.1).any() and max(map(world.clearance, points)) < 0.02
    first = around.lasers.readings[0].odometry.inverse() @ Pose(
        *around.driven.poses[0]
    )  # and so does the way that it came
    assert abs(first.yaw) == pytest.approx(math.pi, abs=0.03)


def test_into_a_tight_corridor_back_out_and_right_through():
    platform = platform_in(CORRIDOR.world, CORRIDOR.settings)
    inside, out, through = (
        drive(platform, target) for target in (CORRIDOR.mouth @ Pose(0.5), platform.simulator.start, CORRIDOR.target)
    )
    assert inside.arrived and out.arrived and through.arrived and not platform.simulator.contacts
    assert "reversing" in out.phases and -0.16 < strides(out).min() / 0.1 < -0.05


def test_a_heading_that_does_not_fit_is_met_by_backing_in():
    run = run_mission(replace(CORRIDOR, target=CORRIDOR.mouth @ Pose(0.6, 0.0, math.pi)))
    assert run.arrived and not run.contacts


def dead_end_mission(on_step=lambda _: None):
    """It is 0.68 m wide and 2 m deep, so the laser cannot see its end from the start. The goal there faces out."""
    sides = [box(Pose(1.1, side * 0.92), 2.2, 1.16) for side in (1, -1)]
    settings = starting_at(Pose(-1.6), LONG).updated({"laser": {"max_range": 2.5, "no_return": "zero"}})
    return platform_in(World((*room(-2.5, -1.5, 2, 1.5), *sides)), settings, on_step=on_step), Pose(1.3, 0.0, math.pi)


def test_a_look_before_backing_in_ends_once_the_floor_has_been_seen():
    run = drive(*dead_end_mission())
    facing_in = np.cos(run.track[:, 2]) > 0
    assert run.arrived and not run.contacts and run.track[facing_in, 0].max() < 0.5


def test_a_robot_that_is_blind_behind_faces_a_blockage_and_so_sees_it_clear():
    def shut_for_a_while(simulator):
        """From when the robot has seen the floor and turns its back."""
        if not shut_at and math.cos(simulator.pose.yaw) < 0.5:
            shut_at.append(simulator.time)
        shut = shut_at and simulator.time < shut_at[0] + 2
        simulator.world = replace(simulator.world, circles=((0.6, 0.0, 0.1),) if shut else ())

    shut_at = []
    run = drive(*dead_end_mission(shut_for_a_while))
    assert shut_at and run.arrived and not run.contacts


def test_a_long_way_back_is_not_planned_anew_for_unseen_floor_at_its_far_end():
    sides = [box(Pose(1.75, side * 1.155), 3.5, 1.69) for side in (1, -1)]
    grid = derive_map(World((*room(-3.5, -2, 3.2, 2), *sides)), Pose(-2.0), 0.05)
    back = Path(np.linspace(2.5, -2.0, 46) + 0j, np.zeros(46), LONG.robot.lever)
    free = FreeSpace(0.05)
    free.follow(0j)
    free.add(as_complex(box(Pose(1.0), 4.4, 1.0)), 1.0)
    assert plan(Request(LONG, grid, Pose(2.5), Pose(-2.0), free_space=free.as_grid(0.0), current=back)) == (None, None)


def test_walls_behind_follow_those_that_come_back_into_sight():
    """The robot backs 1.5 m along a corridor, which it remembers 3 cm off."""
    world, around, along = World(tuple(room(-9, -0.3, 9, 0.3))), Pipeline(LONG.robot), np.arange(-2.5, 0.5, 0.02)
    walls = np.concatenate([along + 0.3j, along - 0.3j])
    around.local_map.add(Hits(walls, 0 * walls.real, np.abs(walls)), Pose(0.0, 0.03), -10.0)
    for step in range(50):
        pose = Pose(-0.03 * step)
        scan = clean_scan(world.cast(pose.position, -1.9, 0.006, 634), -1.9, 0.006, 0.05, 25.0, stamp=step / 5)
        around.take(scan, lambda _, pose=pose: pose)
    points = pose.apply(around.nearby(scan.stamp, pose).points)
    behind = points[points[:, 0] < -2]
    assert len(behind) > 40 and np.abs(behind[:, 1]) == pytest.approx(0.3, abs=0.007)


def test_backing_blindly_into_a_dead_end_with_6_cm_a_side():
    run = run_mission(passage("dead end", 0.12, rectangle(), Pose(-1.0, 0.2), Pose(-0.65, 0.0, math.pi), length=1.6))
    assert run.arrived and run.clearance > 0.01


def test_a_robot_that_faces_wrongly_in_a_dead_end_plans_to_back_out_turn_and_back_in():
    sides = [box(Pose(3, side * 1.17), 3, 1.66) for side in (1, -1)]  # 0.68 m apart
    grid = derive_map(World((*room(-2, -2, 4.5, 2), *sides)), Pose(), 0.05)
    path = plan(Request(LONG, grid, Pose(2.5), Pose(3.7, 0, math.pi))).path
    assert path.points[np.abs(np.sin(path.yaws)) > 0.7, 0].max() < 1.5 and path.leg(path.length).sense < 0


def test_a_brief_search_finds_the_room_to_turn_though_it_lies_behind_the_robot(monkeypatch):
    monkeypatch.setattr(manoeuvre, "_THOROUGHLY", 1)
    sides = [box(Pose(1.6, side * 1.155), 3.2, 1.69) for side in (1, -1)]  # 0.62 m apart
    grid = derive_map(World((*room(-3.5, -2, 3.2, 2), *sides)), Pose(-1.0), 0.05)
    path = plan(Request(LONG, grid, Pose(1.7), Pose(2.6, 0.0, math.pi))).path
    assert path.points[:, 0].min() < 0 and path.points[-1] == pytest.approx([2.6, 0.0], abs=0.05)


def test_a_robot_that_may_not_reverse_drives_on_turns_round_and_comes_back():
    forwards_only = LONG.updated({"robot": {"max_reverse_speed": 0}})
    run = run_mission(passage("straight", 0.16, forwards_only, Pose(0.6), Pose(-2.0, 0.0, math.pi), length=1.2))
    assert run.arrived and strides(run).min() > -1e-3 and "reversing" not in run.phases and not run.contacts


def test_a_bend_that_is_too_tight_is_known_before_the_robot_enters():
    mission, shape = passage("bend", 0.12, impatient(LONG), Pose(-1.0, 0.3, -0.4), length=1.5), LONG.robot.shape
    # Half way round a right angle, this is all the length that a body of the robot's width may have.
    assert 2 * (math.sqrt(2) * mission.width - 2 * shape.half_width) < shape.front + shape.back
    run = run_mission(mission)
    assert run.outcome is Outcome.PASSAGE_TOO_NARROW and ASKEW.inverse().apply(run.track[:, :2])[:, 0].max() < 0


def test_the_simulator_counts_a_corner_that_strikes():
    simulator = Simulator(World(tuple(room(-3, -3, 3, 0.35))), starting_at(Pose(), LONG))
    assert simulator.clearance(Pose()) == pytest.approx(0.12, abs=0.002)
    assert simulator.clearance(Pose(yaw=0.5)) <= 0


def test_a_disc_drives_alike_as_a_polygon():
    disc = robot_with("all")
    corners = disc.robot.radius * directions(np.arange(16) * math.tau / 16)
    missions = [passage("straight", 0.1, each) for each in (disc, disc.updated({"robot/footprint": corners.tolist()}))]
    runs = [run_mission(each) for each in missions]
    assert all(run.arrived and centring(mission, run)[0] < 0.025 for mission, run in zip(missions, runs))
    assert runs[1].time == pytest.approx(runs[0].time, rel=0.1)


@pytest.mark.parametrize("profile", ["jackal", "tiago_omni"])
def test_tight_tolerances_are_met(profile):
    settings = robot_with(profile).updated({"navigation": {"goal_tolerance": 0.05, "yaw_tolerance": 0.05}})
    simulator = Simulator(World(tuple(room(-2, -2, 4, 3))), settings)
    assert drive(LockStep(simulator, None, 60.0), Pose(2.0, 1.0, -2.0)).arrived


@pytest.mark.parametrize(
    "kind, spare, settings",
    [("bend", 0.35, rectangle()), ("doorways", 0.14, rectangle(front=0.45, back=0.2))],
    ids=["a bend", "doorways, with the axle off centre"],
)
def test_missions_with_all_faults(kind, spare, settings):
    run = run_mission(passage(kind, spare, settings, Pose(-1.2, 0.3, 0.4), Pose(1.0)))
    assert run.arrived and not run.contacts


@pytest.mark.parametrize("obstacle", OBSTACLES)
def test_avoid_keeps_a_rectangle_clear(obstacle):
    assert_avoids(obstacle, rectangle(), jerky=obstacle.endswith("corner"))


def test_a_tail_does_not_swing_into_the_part_of_a_wall_that_the_laser_has_never_seen():
    """The robot starts beside the wall, and is asked to turn away from it on the spot."""
    settings = rectangle()
    simulator = Simulator(World(tuple(room(-3, -3, 3, settings.robot.half_width + 0.12))), settings)
    driver = functools.partial(Avoidance(settings).step, asked=Velocity(0.0, -1.0))
    assert min(pose.yaw for pose in steps(simulator, driver, 3.0)) < -0.1 and not simulator.contacts


def test_a_tight_corridor_is_planned_through_from_any_start():
    sides = [box(Pose(3, side * 1.155), 3, 1.69) for side in (1, -1)]  # 0.62 m apart
    grid = derive_map(World((*room(-2, -2, 8, 2), *sides)), Pose(), 0.042)
    for start in np.random.RandomState(0).uniform(-0.1, 0.1, (12, 3)) + np.array([-0.45, 0.65, 1.6]):
        path = plan(Request(LONG, grid, Pose(*start), Pose(6.5, -0.5), free_space=FreeSpace(0.05).as_grid(0.0))).path
        assert path.points[-1] == pytest.approx([6.5, -0.5], abs=0.05)


def test_the_room_to_turn_may_lie_far_back():
    """At the end of a dead end 4 m deep, the goal is to face the other way."""
    sides = [box(Pose(2.5, side * 1.155), 5, 1.69) for side in (1, -1)]
    world, start = World((*room(-3, -2, 5, 2), *sides)), Pose(4.0)
    path = plan(Request(LONG, derive_map(world, start, 0.042), start, Pose(4.0, 0.0, math.pi))).path
    assert path.points[:, 0].min() < 0 and path.points[-1] == pytest.approx([4.0, 0.0], abs=0.05)
    assert math.cos(path.yaws[-1]) < -0.98
