"""Several lasers, blanked sectors, and each word for "no echo"."""

import functools
import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.common import room, starting_at
from corridor_scout.control.avoidance import Avoidance
from corridor_scout.errors import Failure, Outcome
from corridor_scout.geometry import Pose, Velocity, norms
from corridor_scout.mission.loop import ControlLoop
from corridor_scout.mission.scout import ScoutGoal, scout
from corridor_scout.settings import Settings
from corridor_scout.sim.lockstep import LockStep
from corridor_scout.sim.maps import derive_map
from corridor_scout.sim.simulator import Simulator
from corridor_scout.sim.world import World
from staging import RADIUS, drive, steps

ROOM = World(tuple(room(-2.5, -2, 4, 2)), (), ((2.5, 0.9, 0.2), (-1.4, -0.5, 0.15)))
ALL_ROUND = {"x": 0.0, "beams": 720, "field_of_view": 6.2832, "sees_body": False}


def with_laser(**laser):
    return Settings().updated({"laser": laser})


def started(settings, world=ROOM):
    loop = ControlLoop(LockStep(Simulator(world, settings), derive_map(world, Pose(), 0.05), 90.0), settings)
    loop.start()
    return loop, loop.platform.simulator


def assert_both_cylinders(sighting, simulator):
    found = sorted((*(simulator.pose @ Pose(each.x, each.y))[:2], each.radius) for each in sighting.obstacles)
    np.testing.assert_allclose(found, sorted(ROOM.circles), atol=0.03)


def test_two_lasers_feed_one_memory():
    world = replace(ROOM, circles=((1.5, 0.0, 0.15),))
    run = drive(LockStep(Simulator(world, with_laser(twin=True)), derive_map(world, Pose(), 0.05), 60.0), Pose(3))
    assert run.arrived and run.clearance > 0.1


def test_two_lasers_find_what_is_ahead_and_behind_without_turning():
    loop, simulator = started(with_laser(twin=True))
    assert_both_cylinders(scout(loop, ScoutGoal(Pose(0.5), look_around=True)), simulator)
    assert "looking_around" not in loop.phases


def test_the_laser_that_dies_is_named():
    loop, simulator = started(with_laser(twin=True))
    simulator.lasers.pop()
    with pytest.raises(Failure, match="rear_laser_link") as failure:
        scout(loop, ScoutGoal(Pose(3)))
    assert failure.value.outcome is Outcome.LASER_LOST and simulator.velocity == Velocity()


@pytest.mark.parametrize("no_return", ["inf", "beyond"])
def test_a_wall_that_was_seen_stays_in_a_blanked_sector(no_return):
    settings = starting_at(Pose(-1.6, 1.0, math.pi), with_laser(**ALL_ROUND, blanked=2.0, no_return=no_return))
    simulator, avoidance = Simulator(ROOM, settings), Avoidance(settings)

    def driver(scans, now, odometry):
        turning = abs(simulator.pose.yaw) > 0.15
        return avoidance.step(scans, now, Velocity(0.0, -0.5) if turning else Velocity(-0.2), odometry)

    nearest = min(pose.x for pose in steps(simulator, driver, 25.0))
    assert -2.5 + RADIUS < nearest < -1.7 and not simulator.contacts


@pytest.mark.parametrize("blanked", [0.0, 2.0])
def test_a_look_around_turns_only_if_a_sector_is_blanked(blanked):
    loop, simulator = started(with_laser(**ALL_ROUND, blanked=blanked))
    assert_both_cylinders(scout(loop, ScoutGoal(Pose(0.5), look_around=True)), simulator)
    assert ("looking_around" in loop.phases) == bool(blanked)


@functools.lru_cache(maxsize=None)
def down_a_long_hall(no_return):
    hall = World(tuple(room(-1, -1.5, 11, 1.5)))
    simulator = Simulator(hall, with_laser(max_range=8.0, no_return=no_return))
    return drive(LockStep(simulator, derive_map(hall, Pose(), 0.05), 60.0), Pose(2))


@pytest.mark.parametrize("no_return", ["minus_inf", "beyond", "zero", "nan"])
def test_every_word_for_no_echo_drives_as_inf_does(no_return):
    run = down_a_long_hall(no_return)
    assert run.arrived and run.time < down_a_long_hall("inf").time + 0.5


def test_what_has_left_is_forgotten_on_a_laser_that_says_beyond_its_range():
    hall = World(tuple(room(-1, -1.5, 30, 1.5)))
    loop, simulator = started(with_laser(max_range=8.0, no_return="beyond"), replace(hall, circles=((1.5, 0.0, 0.2),)))
    for _ in range(20):
        loop.tick()
        simulator.world = hall
    assert norms(loop.seen.nearby.points - (1.5, 0.0)).min() > 1.4
