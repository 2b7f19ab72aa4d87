"""What the robot does when it cannot go on, for a disc and for a rectangle. Judged by the simulator's truth."""

import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.common import room, starting_at, wall
from benchmarks.faults import robot_with
from corridor_scout.errors import Failure, Outcome
from corridor_scout.geometry import Pose, Velocity
from corridor_scout.mission.handover import drive_to
from corridor_scout.mission.loop import ControlLoop
from corridor_scout.mission.trouble import Reason, Trouble
from corridor_scout.sensing.sources.rays import Hits
from corridor_scout.sim.lockstep import LockStep
from corridor_scout.sim.maps import derive_map
from corridor_scout.sim.simulator import Simulator
from corridor_scout.sim.world import World, box
from staging import drive

either_shape = pytest.mark.parametrize("robot", ["tiago_real", "jackal"])
# A corridor of 0.9 m from x = 0 to 3.5, and a long way round it.
RING = World((*room(-3, -0.45, 6.5, 4.45), box(Pose(1.75, 2), 3.5, 3.1)))
HALL = World(tuple(room(-3, -2, 9, 2)))
START, TARGET = Pose(0.5, 0.05), Pose(4.3, 0.2)
SHORT_PATIENCE = {"blocked_patience": 2.0, "progress_patience": 8.0}  # seconds


class Held(Simulator):
    """Ignores its commands for `duration`, from when it passes x = 2."""

    duration, since = math.inf, math.inf

    @property
    def held(self):
        return 0 <= self.time - self.since < self.duration

    def command(self, velocity):
        if self.pose.x > 2:
            self.since = min(self.since, self.time)
        super().command(Velocity() if self.held else velocity)


def platform_in(world, robot, on_step=lambda _: None, kind=Simulator, start=START, **navigation):
    simulator = kind(world, starting_at(start, robot_with(robot).updated({"navigation": navigation})))
    return LockStep(simulator, derive_map(world, start, 0.05), 400.0, on_step)


@either_shape
def test_a_held_base_is_waited_for_and_is_no_obstacle(robot):
    platform = platform_in(RING, robot, kind=Held, **SHORT_PATIENCE)
    platform.simulator.duration = 6.0
    run = drive(platform, TARGET)
    assert run.arrived and run.track[:, 1].max() < 0.5 and "reversing" not in run.phases


@either_shape
def test_a_robot_that_is_stuck_though_it_has_planned_anew_goes_back_along_its_track(robot):
    platform = platform_in(RING, robot)
    simulator, driver = platform.simulator, platform.driver
    while simulator.pose.x < 1.5:
        platform.wait()
        platform.drive(driver.step(TARGET, platform.observe()))
    stuck, places = Trouble(Reason.STUCK, Failure(Outcome.NO_PROGRESS, "stuck"), np.array([2.2, 0.0])), []
    while len(places) < 5 or driver.recoveries.running:
        platform.wait()
        driver.observe(seen := platform.observe())
        platform.drive(driver.recoveries.carry_on(seen) or driver.recoveries.answer(stuck, seen))
        places.append(simulator.pose.x)
    assert places[-1] < max(places) - 0.15 and not simulator.contacts


@pytest.mark.parametrize("world", [RING, HALL], ids=["the server drives", "the navigator drives"])
def test_a_base_that_stays_held_is_named_after_the_patience(world):
    platform = platform_in(world, "none", kind=Held, **SHORT_PATIENCE)
    loop = ControlLoop(platform, platform.simulator.settings)
    loop.start()
    with pytest.raises(Failure, match="does not follow its commands") as failure:
        drive_to(loop, Pose(5.5, 0.2))
    assert failure.value.outcome is Outcome.NO_PROGRESS
    assert platform.simulator.time - platform.simulator.since == pytest.approx(8.0, abs=2.0)


@pytest.mark.parametrize("world", [RING, HALL], ids=["the server drives", "the navigator drives"])
def test_a_pause_uses_up_no_patience_and_the_goal_goes_on_from_where_the_robot_was_taken(world):
    def joystick(simulator):
        platform.paused = simulator.held
        if 1 < simulator.time - simulator.since < 6:
            simulator.command = lambda _: Simulator.command(simulator, Velocity(-0.2))
        else:
            vars(simulator).pop("command", None)
        if simulator.held:
            simulator.command(Velocity())

    platform = platform_in(world, "none", joystick, Held, **SHORT_PATIENCE)
    platform.simulator.duration = 12.0
    run = drive(platform, TARGET)
    assert run.arrived and "paused" in run.phases and not run.contacts
    assert run.track[round(10 * (platform.simulator.since + 9)), 0] < 1.5
    assert platform.driver.follower.guard.base.response.dead_band == Velocity()


@either_shape
def test_a_door_that_shuts_for_a_moment_is_waited_for(robot):
    reached = []

    def door(simulator):
        if simulator.pose.x > 1.8:
            reached.append(simulator.time)
        shut = reached and simulator.time < reached[0] + 3
        simulator.world = replace(RING, furniture=(box(Pose(3), 0.05, 0.9),)) if shut else RING

    run = drive(platform_in(RING, robot, door, start=Pose(1.0)), TARGET)
    assert run.arrived and run.track[:, 1].max() < 0.5 and not run.contacts


@either_shape
def test_the_robot_drives_up_to_an_automatic_door(robot):
    opened = World((*room(-5, -2, 3, 2), wall((0, 2), (0, 0.5)), wall((0, -0.5), (0, -2))))
    shut = replace(opened, furniture=(box(Pose(0.05), 0.04, 1.0),))

    def sensor(simulator):
        simulator.world = opened if simulator.pose.distance(Pose()) < 1.5 else shut

    run = drive(platform_in(shut, robot, sensor, start=Pose(-2.8, 0.3)), Pose(0.9, 0.2))
    assert run.arrived and not run.contacts


@either_shape
def test_it_waits_with_room_to_turn(robot):
    world = World((*room(-3, -2, 3, 2), wall((0, 2), (0, 0.5)), wall((0, -0.5), (0, -2))), (box(Pose(), 0.04, 1.0),))
    platform = platform_in(world, robot, start=Pose(-2.5, 0.3), **SHORT_PATIENCE)
    run, shape = drive(platform, Pose(2)), platform.simulator.settings.robot.shape
    assert run.outcome is Outcome.PASSAGE_BLOCKED and -1.2 < run.track[-1, 0] < -shape.radius - 0.1


def test_each_of_two_wide_doors_that_stay_shut_is_tried_again_at_most_once():
    """They are much wider than the robot, so one point of a door does not close it."""
    walls = (*room(-0.8, -0.6, 2.4, 2.0), box(Pose(0.7, 0.7), 1.4, 0.2))
    world = World(walls, (box(Pose(1.0), 0.05, 1.2), box(Pose(1.0, 1.4), 0.05, 1.2)))
    run = drive(platform_in(world, "turtlebot3", start=Pose(-0.3), blocked_patience=1.0), Pose(2.0))
    doors = np.sign(run.track[run.track[:, 0] > 0.3, 1] - 0.7)
    assert run.outcome is Outcome.PASSAGE_BLOCKED and 1 + np.count_nonzero(np.diff(doors)) <= 4


@pytest.mark.parametrize("world", [RING, HALL], ids=["the server drives", "the navigator drives"])
def test_the_same_goal_five_times_a_second_costs_no_distance(world):
    def distance(periods_for_each_goal):
        platform = platform_in(world, "none", start=Pose(-1.0, 0.1))
        for _ in range(60 // periods_for_each_goal):
            periods = iter(range(periods_for_each_goal))
            loop = ControlLoop(platform, platform.simulator.settings)
            loop.start()
            drive_to(loop, TARGET, enough=lambda periods=periods: next(periods, None) is None)
        return platform.simulator.distance

    undisturbed = distance(60)
    assert distance(2) == pytest.approx(undisturbed, rel=0.03) and undisturbed > 2.5


def test_a_short_way_that_opens_is_taken_though_the_long_one_is_clear():
    def door(simulator):
        simulator.world = replace(RING, furniture=(box(Pose(0.3), 0.05, 0.9),)) if simulator.time < 2 else RING

    run = drive(platform_in(RING, "tiago_real", door, start=Pose(-2.5, 0.1)), TARGET)
    assert run.arrived and run.track[:, 1].max() < 1.5


@pytest.mark.parametrize("behind, looks_again", [(0.6, True), (0.6 + 0.4j, False)])
def test_a_robot_that_is_shut_in_looks_again_at_what_has_come_on_to_its_track(behind, looks_again):
    platform = platform_in(RING, "none")
    simulator, driver = platform.simulator, platform.driver
    while simulator.pose.x < 1.5:
        platform.wait()
        platform.drive(driver.step(TARGET, seen := platform.observe()))
    hit = Hits(np.array([behind - simulator.pose.place]), np.array([0.1]), np.array([1.0]))
    seen.local_map.add(hit, seen.odometry, seen.time - 5)
    driver.trip.close(np.array([2.0, 0.0]), Failure(Outcome.PASSAGE_BLOCKED, "blocked"))
    assert driver.trip.reopen(seen) == looks_again
