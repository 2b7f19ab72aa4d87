"""Driving with the faults of real lasers and wheels."""

import functools
import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.common import room, starting_at, wall
from benchmarks.faults import REAL_ROBOTS, robot_with
from benchmarks.scoring import Score
from benchmarks.worlds.rooms import scene
from corridor_scout.control.avoidance import Avoidance
from corridor_scout.detection import detect
from corridor_scout.errors import Failure
from corridor_scout.geometry import Pose, Velocity
from corridor_scout.mission.loop import ControlLoop
from corridor_scout.mission.scout import ScoutGoal, scout
from corridor_scout.robot import CONTROL_PERIOD
from corridor_scout.scan import Mounting, clean_scan
from corridor_scout.sim.lockstep import LockStep
from corridor_scout.sim.maps import derive_map
from corridor_scout.sim.simulator import Simulator
from corridor_scout.sim.world import World
from staging import RADIUS, assert_avoids, drive, impatient, passage, passes_a_doorway, platform_in, run_mission, steps

LEG = 0.01  # metres: the radius of a chair's leg
every_real_robot = pytest.mark.parametrize("name", ["all", *REAL_ROBOTS])


def test_a_passage_takes_hardly_longer_with_all_faults():
    run, ideal = (run_mission(passage("bend", 0.2, robot_with(faults))) for faults in ("all", "none"))
    assert run.arrived and run.contacts == 0 and run.time < 1.2 * ideal.time


def test_a_disc_moves_off_from_what_it_cannot_see_any_more_and_tries_again():
    mission = passage("straight", 0.11, start=Pose(-0.6), target=Pose(0.5), length=2.5)
    x, y, _ = mission.mouth @ Pose(1.8, RADIUS - 0.035)

    def visitor(simulator):
        """Turns up beside the wall, and leaves once the beams through its place end in the blind square."""
        near = math.hypot(simulator.pose.x - x, simulator.pose.y - y) < 0.68
        arrivals.extend([simulator.time] * near)
        present = not arrivals or simulator.time < arrivals[0] + 3
        simulator.world = replace(mission.world, circles=((x, y, 0.02),) * (near and present))

    arrivals, settings = [], mission.settings.updated({"laser": {"blind_square": 0.5}})
    simulator = Simulator(mission.world, settings)
    platform = LockStep(simulator, derive_map(mission.world, simulator.start, 0.05), 120.0, visitor)
    run = drive(platform, mission.target)
    along = mission.mouth.inverse().apply(run.track[:, :2])[:, 0]
    assert run.arrived and not run.contacts and (np.maximum.accumulate(along) - along).max() > 0.3


@pytest.mark.parametrize(
    "faults, wheels", [("blind square", False), ("blind zone", True), ("tiago_real", True), ("all", False)]
)
def test_avoid_stops_short_of_a_wall_that_vanishes_and_slides_along_it(faults, wheels):
    for yaw in (0.0, 0.9):
        settings = starting_at(Pose(yaw=yaw), robot_with(faults))
        simulator = Simulator(World((wall((1.5, 20), (1.5, -20)),)), settings)
        driver = functools.partial(Avoidance(settings).step, asked=Velocity(1.0))
        assert max(pose.x for pose in steps(simulator, driver, 8.0, wheels)) < 1.5 - RADIUS - 0.01
    assert simulator.pose.y > 3


@every_real_robot
@pytest.mark.parametrize("obstacle", ["inner corner", "poles"])
def test_hostile_commands_make_no_contact(name, obstacle):
    assert_avoids(obstacle, robot_with(name))


@every_real_robot
@pytest.mark.parametrize("size", [LEG, 0.15])
def test_avoid_stops_for_what_appears_at_the_braking_distance_plus_one_scan(name, size):
    settings = robot_with(name)
    robot, laser, speed = settings.robot, settings.laser, settings.robot.max_speed
    delivery = laser.sweep_time + laser.latency or 1 / laser.rate
    reaction = 1 / laser.rate + delivery + CONTROL_PERIOD + settings.wheels.delay
    gap = speed * reaction + speed**2 / (2 * robot.acceleration)
    simulator = Simulator(World(tuple(room(-1, -2, 12, 2))), settings)
    for pose in steps(simulator, functools.partial(Avoidance(settings).step, asked=Velocity(speed)), 4.5):
        if simulator.time >= 2 and not simulator.world.circles:
            assert simulator.velocity.linear > 0.7 * speed
            x, y, _ = pose @ Pose(robot.radius + gap + size, 0.02)
            simulator.world = replace(simulator.world, circles=((x, y, size),))
    assert simulator.contacts == 0


@every_real_robot
def test_a_doorway_roughly_aimed_at(name):
    assert passes_a_doorway(robot_with(name), 2 * RADIUS + 0.25, Pose(0.0, 0.2, 0.3) @ Pose(-1.3))


@every_real_robot
def test_a_mission_between_chair_legs(name):
    legs = tuple((0.9, y, LEG) for y in (-1.2, 0.05, 1.3))
    run = drive(platform_in(World(tuple(room(-1, -2, 3, 2)), (), legs), robot_with(name)), Pose(1.6))
    assert run.arrived and run.contacts == 0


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
    simulator = Simulator(World(tuple(room(-2.5, -5, 9, 5))), robot_with("turtlebot3_real"))
    run = drive(LockStep(simulator, None, 60.0), Pose(3))
    assert run.arrived and run.time < 1.2 * 3 / 0.22


def test_an_unmasked_post_is_named_with_the_mask_that_mends_it():
    y = math.sqrt((RADIUS + 0.011) ** 2 - 0.2**2)  # just outside the outline
    settings = impatient().updated({"laser/posts": [(0.2, y, 0.008), (0.2, -y, 0.008)]})
    loop = ControlLoop(LockStep(Simulator(World(tuple(room(-1, -2, 4, 2))), settings), None), settings)
    loop.start()
    with pytest.raises(Failure, match="robot/mask") as failure:
        scout(loop, ScoutGoal(Pose(3)))
    mended = settings.updated({"robot": {"mask": failure.value.message.split("robot/mask: ")[1]}})
    np.testing.assert_allclose(np.array(mended.robot.mask)[:, :2], [(0.2, 0.005 - y), (0.2, y - 0.005)], atol=0.015)
    assert drive(LockStep(Simulator(World(tuple(room(-1, -2, 4, 2))), mended), None), Pose(1.5)).arrived


def test_the_simulators_wheels_have_the_faults_that_are_set():
    def after_a_second(faults, command):
        simulator = Simulator(World(), robot_with(faults))
        for _ in range(50):
            simulator.command(command)
            simulator.step()
        return simulator.pose, simulator.odometry

    assert after_a_second("dead band", Velocity(0.03, 0.2))[0] == Simulator(World(), robot_with("dead band")).start
    truth, odometry = after_a_second("slip, drift, delay", Velocity(0.5))
    assert odometry == pytest.approx((0.125 + 0.4 * 0.5, 0, 0), abs=0.01)
    assert 0.94 * odometry.x < truth.x < odometry.x and truth.yaw == pytest.approx(0.02 * odometry.x)
