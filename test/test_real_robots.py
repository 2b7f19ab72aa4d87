"""Driving with the faults of real lasers and wheels."""

import functools
import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks import passages, reactive, real_robots
from benchmarks.common import room, starting_at, wall
from benchmarks.faults import FAULTS, REAL_ROBOTS, robot_with
from benchmarks.scoring import Score
from benchmarks.worlds.rooms import scene
from corridor_scout.control.avoidance import Avoidance
from corridor_scout.detection import detect
from corridor_scout.errors import Failure
from corridor_scout.geometry import Pose, Velocity
from corridor_scout.mission.loop import ControlLoop
from corridor_scout.mission.scout import ScoutGoal, scout
from corridor_scout.scan import Mounting, clean_scan
from corridor_scout.sim.lockstep import LockStep
from corridor_scout.sim.maps import derive_map
from corridor_scout.sim.simulator import Simulator
from corridor_scout.sim.world import World


@pytest.mark.parametrize("faults, seed", [*zip(FAULTS, range(1, 99)), ("all", 7), ("all", 11), ("all", 121)])
def test_a_passage_takes_hardly_longer(faults, seed):
    run = real_robots.passage(faults, seed)
    assert run.arrived and run.contacts == 0 and run.time < 1.2 * real_robots.passage("none", seed).time


def test_a_disc_backs_off_from_what_it_cannot_see_any_more_and_tries_again():
    mission = passages.generate(3, "straight", 0.66)
    x, y, _ = mission.mouth @ Pose(2.5, 0.24)

    def visitor(simulator):
        """Turns up beside the wall, and leaves once the beams through its place end in the blind square."""
        near = math.hypot(simulator.pose.x - x, simulator.pose.y - y) < 0.68
        arrivals.extend([simulator.time] * near)
        present = not arrivals or simulator.time < arrivals[0] + 3
        simulator.world = replace(mission.world, circles=((x, y, 0.02),) * (near and present))

    arrivals, settings = [], mission.settings.updated({"laser": {"blind_square": 0.5}})
    simulator = Simulator(mission.world, settings)
    platform = LockStep(simulator, derive_map(mission.world, simulator.start, 0.05), 120.0, visitor)
    run = passages.drive(platform, mission.target)
    assert run.arrived and not run.contacts and "reversing" in run.phases


@pytest.mark.parametrize("wheels", [True, False])
@pytest.mark.parametrize("faults", ["blind square", "blind zone", "tiago_real", "all"])
def test_avoid_stops_short_of_a_wall_that_vanishes_and_slides_along_it(faults, wheels):
    for yaw in (0.0, 0.9):
        settings = starting_at(Pose(yaw=yaw), robot_with(faults))
        simulator = Simulator(World((wall((1.5, 20), (1.5, -20)),)), settings)
        driver = functools.partial(Avoidance(settings).step, asked=Velocity(1.0))
        assert max(pose.x for pose in reactive.steps(simulator, driver, 8.0, wheels)) < 1.5 - 0.285
    assert simulator.pose.y > 3


@pytest.mark.parametrize("name", ["all", *REAL_ROBOTS])
def test_every_real_robot(name):
    settings = robot_with(name)
    assert [reactive.hostile(settings, seed)[0] for seed in range(4)] == [0] * 4
    assert [real_robots.step_in(settings, seed)[0] for seed in range(2)] == [0] * 2
    assert reactive.doorway(settings, 32) == (True, 0)
    legs = real_robots.chair_legs(settings, 0)
    assert legs.arrived and legs.contacts == 0


def test_something_too_near_to_measure_stops_the_robot():
    settings, ranges = robot_with("turtlebot3"), np.full(360, 2.0)
    for run, speed in ((1, 0.2), (30, 0.0)):
        ranges[180 - run // 2 :][:run] = -math.inf
        scan = clean_scan(
            ranges, -math.pi, math.radians(1), 0.12, 3.5, mounting=Mounting(-0.032), footprint_radius=0.124
        )
        assert Avoidance(settings).step(scan, 0.0, Velocity(0.2)).linear == speed


def test_beams_that_fail_as_minus_inf_hide_no_cylinder():
    score, random = Score(), np.random.RandomState(0)
    for seed in range(40):
        scan, truth = scene(seed)
        ranges = np.where(random.rand(666) < 0.04, -math.inf, scan.ranges)
        score.add(truth, detect(clean_scan(ranges, scan.first_bearing, scan.step, 0.05, 25.0)))
    assert score.f1 > 0.93


def test_a_turtlebot_crosses_a_hall_where_it_sees_nothing():
    simulator = Simulator(World(tuple(room(-1, -5, 9, 5))), robot_with("turtlebot3_real"))
    run = passages.drive(LockStep(simulator, None, 60.0), Pose(8))
    assert run.arrived and run.time < 1.2 * 8 / 0.22


def test_an_unmasked_post_is_named_with_the_mask_that_mends_it():
    masked = robot_with("masked posts")
    settings = replace(masked, robot=replace(masked.robot, mask=()))
    loop = ControlLoop(LockStep(Simulator(World(tuple(room(-1, -2, 4, 2))), settings), None), settings)
    loop.start()
    with pytest.raises(Failure, match="robot/mask") as failure:
        scout(loop, ScoutGoal(Pose(3)))
    mended = settings.updated({"robot": {"mask": failure.value.message.split("robot/mask: ")[1]}})
    np.testing.assert_allclose(np.array(mended.robot.mask)[:, :2], [(0.2, -0.2), (0.2, 0.2)], atol=0.015)
    assert passages.drive(LockStep(Simulator(World(tuple(room(-1, -2, 4, 2))), mended), None), Pose(3)).arrived


def test_the_simulators_wheels_have_the_faults_that_are_set():
    def after_a_second(faults, command):
        simulator = Simulator(World(), robot_with(faults))
        for _ in range(50):
            simulator.command(command)
            simulator.step()
        return simulator.pose, simulator.odometry

    assert after_a_second("dead band", Velocity(0.03, 0.2))[0] == Pose()
    truth, odometry = after_a_second("slip, drift, delay", Velocity(0.5))
    assert odometry == pytest.approx((0.125 + 0.4 * 0.5, 0, 0), abs=0.01)
    assert 0.94 * odometry.x < truth.x < odometry.x and truth.yaw == pytest.approx(0.02 * odometry.x)
