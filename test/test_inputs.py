"""A laser whose clock is off, a wrong twist, and odometry that comes late. Judged by the simulator's truth."""

import functools
import math
from collections import deque
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.common import room, wall
from benchmarks.faults import robot_with
from corridor_scout.control.period import ControlPeriod
from corridor_scout.control.reflex import Reflex
from corridor_scout.errors import Failure, Outcome
from corridor_scout.geometry import Pose, Velocity, wrap
from corridor_scout.mission.loop import ControlLoop
from corridor_scout.mission.scout import ScoutGoal, scout
from corridor_scout.reporting import checkup
from corridor_scout.sensing.localisation.pose_history import StampedPose
from corridor_scout.sensing.localisation.wheel_odometry import WheelOdometry
from corridor_scout.sensing.sources.cadence import Cadence
from corridor_scout.settings import Settings
from corridor_scout.sim.lockstep import LockStep
from corridor_scout.sim.maps import derive_map
from corridor_scout.sim.simulator import Simulator
from corridor_scout.sim.world import World
from staging import drive

ROOM = World(tuple(room(-2, -2.5, 4, 2)), (), ((3.0, -1.2, 0.2), (2.2, -1.9, 0.15), (3.3, 0.0, 0.25)))
BARE_CORRIDOR = World((wall((-40, 0.6), (40, 0.6)), wall((40, -0.6), (-40, -0.6))))


def platform_with(values, robot="none", world=ROOM, mapped=False):
    simulator = Simulator(world, robot_with(robot).updated(values))
    return LockStep(simulator, derive_map(world, Pose(), 0.05) if mapped else None, 60.0)


def weave(platform, seconds, speed=0.15, turn_rate=1.0):
    """Turns left and right by turns, and yields each observation that there is."""
    for period in range(round(10 * seconds)):
        platform.drive(Velocity(speed, turn_rate if (period + 5) % 20 < 10 else -turn_rate))
        platform.wait()
        try:
            yield platform.observe()
        except Failure:
            assert period < 15


def misplacement(seen):
    """How far from the world's surfaces our odometry puts the last scan. It starts as the truth."""
    (look,) = seen.looks
    return np.mean([abs(ROOM.clearance(point)) for point in look.odometry.apply(look.view.points[::20])])


def age(seen):
    return seen.time - seen.looks[0].scan.stamp


@pytest.mark.parametrize(
    "offset, latency", [(-1.0, 0.1), (-0.4, 0.1), (-0.1, 0.1), (0.1, 0.1), (0.25, 0.3), (1.0, 0.2), (0.0, 0.4)]
)
def test_a_scan_gets_its_true_time_whatever_its_stamp_and_its_latency(offset, latency):
    *_, seen = weave(platform_with({"laser": {"stamp_offset": offset, "latency": latency}}), 3.0)
    assert age(seen) == pytest.approx(latency, abs=0.025)
    assert misplacement(seen) < 0.04


@pytest.mark.parametrize("robot", ["tiago_real", "rplidar_a1"])
@pytest.mark.parametrize("offset", [-0.4, 0.25])
def test_so_does_that_of_a_laser_that_sweeps(robot, offset):
    *_, right = weave(platform_with({}, robot), 5.0)
    *_, seen = weave(platform_with({"laser/stamp_offset": offset}, robot), 5.0)
    assert age(seen) == pytest.approx(age(right), abs=0.04)


@pytest.mark.parametrize("offset", [-0.25, 0.25])
def test_all_cylinders_are_found_at_their_places(offset):
    platform = platform_with({"laser/stamp_offset": offset}, mapped=True)
    loop, simulator = ControlLoop(platform, platform.simulator.settings), platform.simulator
    loop.start()
    found = scout(loop, ScoutGoal(Pose(1.5, 0.3, -1.0))).obstacles
    placed = sorted((*each.seen_from(simulator.pose).position, each.radius) for each in found)
    np.testing.assert_allclose(placed, sorted(ROOM.circles), atol=0.02)
    assert not simulator.contacts and simulator.time < 10


@pytest.mark.parametrize("before, after", [(0.0, -0.3), (-0.3, 0.0), (0.5, 0.0)])
def test_a_clock_that_is_set_while_the_robot_runs_is_learnt_again(before, after):
    platform = platform_with({"laser/stamp_offset": before})
    laser = platform.simulator.laser
    deque(weave(platform, 4.0))
    laser.settings = replace(laser.settings, stamp_offset=after)
    *_, seen = weave(platform, 4.0)
    assert age(seen) == pytest.approx(0.1, abs=0.025)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("slip, world", [(0.3, ROOM), (0.0, BARE_CORRIDOR)], ids=["slip", "bare corridor"])
def test_scans_that_show_less_motion_than_the_wheels_are_not_taken_to_be_late(slip, world, seed):
    platform = platform_with({"wheels/slip": slip, "sim/seed": seed}, world=world)
    assert [age(seen) for seen in weave(platform, 3.0, 1.0, 0.0)] == pytest.approx([0.1] * 30)


@pytest.mark.parametrize("laser", [{"stamp_offset": -5.0}, {"stamp_offset": 5.0}, {"latency": 1.3}])
def test_what_cannot_be_learnt_names_the_clock(laser):
    platform = platform_with({"laser": laser}, mapped=True)
    loop = ControlLoop(platform, platform.simulator.settings)
    with pytest.raises(Failure, match="clock") as failure:
        loop.start()
        scout(loop, ScoutGoal(Pose(2.0)))
    assert failure.value.outcome is Outcome.LASER_LOST and platform.simulator.distance < 1.0


def test_stamps_that_jump_about_name_the_clock():
    cadence = Cadence()
    for number in range(9):
        cadence.note(0.1 * number - 0.25 * (number % 2), 0.1 * number)
    with pytest.raises(Failure, match="clock"):
        cadence.check(0.8, 0.8, 0.35)


@pytest.mark.parametrize("offset", [-1.0, 0.0, 1.0])
def test_a_laser_that_dies_is_noticed_as_soon_on_any_clock(offset):
    cadence = Cadence()
    for number in range(9):
        cadence.note(0.1 * number + offset, 0.1 * number)
    cadence.check(0.8 + offset, 1.0, 0.35)
    with pytest.raises(Failure):
        cadence.check(0.8 + offset, 1.2, 0.35)


@functools.lru_cache(maxsize=None)
def trip_back(twist):
    return drive(platform_with({"wheels/twist": twist}, mapped=True), Pose(-1.3, 0.0, math.pi))


@pytest.mark.parametrize("twist", ["odom_frame", "zero", "doubled", "flipped", "nan"])
def test_the_velocity_is_the_true_one_whatever_the_twist_says(twist):
    platform = platform_with({"wheels/twist": twist})
    for _ in range(20):
        platform.drive(Velocity(0.4, 1.0))
        platform.wait()
    assert platform.observe().velocity == pytest.approx((0.4, 1.0), abs=0.01)


@pytest.mark.parametrize("twist", ["zero", "flipped", "nan"])
def test_a_wrong_twist_drives_as_a_right_one_does(twist):
    run = trip_back(twist)
    assert run.arrived and not run.contacts and run.time < trip_back("right").time + 0.7


def speed_at(time):
    return 0.25 - 0.25 * math.cos(3 * time)


def way_at(time):
    return 0.25 * time - 0.25 * math.sin(3 * time) / 3


def listen(wheels, start, end, twist=speed_at, pose=way_at, jitter=0.0):
    """Yields the time of each message."""
    random = np.random.RandomState(0)
    for time in np.arange(start, end, 0.02).tolist():
        wheels.note(time + random.uniform(-jitter, jitter), Pose(pose(time)), Velocity(twist(time)))
        yield time


def test_a_twist_is_named_while_it_is_wrong_and_no_longer():
    wheels = WheelOdometry()
    *_, time = listen(wheels, 0.0, 3.0, twist=lambda time: 0.5 * speed_at(time))
    assert "twist (linear.x)" in wheels.fault and wheels.velocity.linear == pytest.approx(speed_at(time), abs=0.02)
    *_, time = listen(wheels, 3.0, 13.0)
    assert not wheels.fault and wheels.velocity.linear == speed_at(time)


def test_a_twist_that_never_reaches_zero_lets_the_robot_rest():
    wheels = WheelOdometry()
    deque(listen(wheels, 0.0, 1.0, twist=lambda _: 0.03, pose=lambda _: 0.0))
    assert wheels.velocity == Velocity()


@pytest.mark.parametrize(
    "habit",
    [
        {"twist": lambda time: speed_at(time - 0.1)},
        {"jitter": 0.005},
        {"pose": lambda time: way_at(time) + 3 * (time > 2)},
    ],
)
def test_smoothing_jitter_and_a_jump_of_the_pose_are_no_fault(habit):
    wheels = WheelOdometry()
    assert not any(wheels.fault for _ in listen(wheels, 0.0, 6.0, **habit))


def test_tf_outvotes_a_pose_that_is_not_filled_in():
    wheels = WheelOdometry(lambda: Velocity(0.4))
    deque(listen(wheels, 0.0, 1.0, twist=lambda _: 0.4, pose=lambda _: 0.0))
    assert wheels.velocity == Velocity(0.4) and "its pose" in wheels.fault
    assert wheels.motion(0.8, 1.0).x == pytest.approx(0.08)


def test_the_reactive_drivers_carry_late_odometry_on_to_the_present():
    platform = platform_with({})
    simulator, reflex = platform.simulator, Reflex(platform.simulator.settings.robot)
    poses, errors = deque([StampedPose(0.0, Pose())], 3), []
    for period in range(30):
        reflex.observe(platform.scans(), simulator.time, poses[0])
        errors.append(
            np.mean([abs(ROOM.clearance(point)) for point in simulator.pose.apply(reflex.guard.points[::20])])
        )
        platform.drive(reflex.command(Velocity(0.5, 0.8 if period < 15 else -0.8)))
        platform.wait()
        poses.append(StampedPose(simulator.time, simulator.odometry))
    assert max(errors[-5:]) < 0.03 and simulator.distance > 1 and abs(wrap(simulator.pose.yaw)) < 1


@pytest.mark.parametrize("delay, status", [(0.05, "ok"), (-0.25, "note"), (1.1, "note"), (-5, "fault"), (5, "fault")])
def test_check_tells_a_clock_that_is_learnt_from_one_that_is_not(delay, status):
    stamps = 0.1 * np.arange(20)
    assert checkup.timing(stamps, stamps + delay, stamps[-1] + delay, Settings())[1].status == status


def test_a_busy_computer_is_named_as_the_reason_for_being_slow():
    period = ControlPeriod()
    assert checkup.control_loop(period).status == checkup.OK
    for step in range(5):
        period.note(0.26 * step)
    finding = checkup.control_loop(period)
    assert finding.status == checkup.NOTE and "busy" in finding.value and "0.26 s" in finding.value
    assert "50%" in finding.value
