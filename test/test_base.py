"""The model of the base, and the guard on it. Judged by what the simulator's wheels were set to."""

import math

import numpy as np
import pytest

from benchmarks.common import room
from benchmarks.faults import robot_with
from corridor_scout.control.reflex import Reflex
from corridor_scout.errors import Outcome
from corridor_scout.geometry import Pose, Velocity, wrap
from corridor_scout.planning.path import Path, turn_on_the_spot
from corridor_scout.robot import CONTROL_PERIOD
from corridor_scout.settings import Settings
from corridor_scout.sim.lockstep import LockStep
from corridor_scout.sim.simulator import STEP, Simulator
from corridor_scout.sim.world import World
from staging import OBSTACLES, assert_avoids, drive, passage, rectangle, run_mission, steps

HALL = World(tuple(room(-6, -5, 7, 6)), (), ((4.0, 4.0, 0.3), (-4.0, 3.0, 0.3)))
JACKAL_SLIP = -0.13  # metres for each radian, measured in Gazebo


def with_wheels(**wheels):
    return Settings().updated({"wheels": wheels})


def late(settings, delay):
    """The robot's `reaction_time` is set as the manual asks."""
    reaction = max(delay + CONTROL_PERIOD, settings.robot.reaction_time)
    return settings.updated({"wheels": {"delay": delay}, "robot": {"reaction_time": reaction}})


def skidding(settings, gain, gyro):
    """The base slides, and turns `gain` times as fast as it is told. The robot knows nothing of that."""
    return settings.updated({"wheels": {"turn_gain": gain, "side_slip": JACKAL_SLIP, "gyro": gyro}})


class Lockable(Simulator):
    locked = False

    def command(self, velocity):
        super().command(Velocity() if self.locked else velocity)


def exercise(simulator, reflex, seconds):
    """Changes the command every 1.5 s, among large and small ones. Returns the model's response."""
    random = np.random.RandomState(0)
    commands = random.choice([0.03, 0.06, 0.3], 200) * random.choice([-0.6, 1], 200), random.uniform(-1, 1, 200) ** 3

    def driver(scans, now, odometry):
        reflex.observe(scans, now, odometry)
        return reflex.command(Velocity(*(float(each[int(now / 1.5)]) for each in commands)))

    for _ in steps(simulator, driver, simulator.time + seconds):
        pass
    return reflex.guard.base.response


def started(settings):
    return Lockable(HALL, settings), Reflex(settings.robot)


@pytest.mark.parametrize("delay", [0.0, 0.2, 0.5, 0.8])
def test_a_delay_is_measured_and_is_no_dead_band(delay):
    response = exercise(*started(with_wheels(delay=delay)), 20)
    assert response.delay == pytest.approx(delay, abs=0.051) and response.dead_band == Velocity()


@pytest.mark.parametrize("gain, gyro", [(0.7, False), (0.7, True), (1.5, False), (1.5, True)])
def test_turn_gain_and_side_slip_are_measured_and_our_odometry_follows_them(gain, gyro):
    simulator, reflex = started(with_wheels(turn_gain=gain, side_slip=-0.13, gyro=gyro))
    response = exercise(simulator, reflex, 30)
    assert response.turn_gain == pytest.approx(gain, abs=0.11) and response.side_slip == pytest.approx(-0.13, abs=0.04)
    ours = reflex.pipeline.odometry.at(simulator.time, simulator.odometry)
    assert ours.distance(simulator.pose) < 0.1 and abs(wrap(ours.yaw - simulator.pose.yaw)) < 0.05


@pytest.mark.parametrize("drift", [-0.02, 0.02])
def test_our_odometry_keeps_its_heading_while_a_veering_base_creeps_along_a_corridor(drift):
    """Over the 6 m, the wheels err by 0.12 rad."""
    settings = robot_with("all").updated({"wheels": {"drift": drift}})
    platform = LockStep(Simulator(World(tuple(room(-19, -0.325, 19, 0.325))), settings), None)
    simulator = platform.simulator
    for step in range(400):
        platform.drive(Velocity(-0.15, 0.3 * np.sign(2 * simulator.pose.y - simulator.pose.yaw)))
        platform.wait()
        seen = platform.observe() if step > 4 else None
    assert simulator.pose.x < -5 and abs(seen.odometry.yaw - simulator.pose.yaw) < 0.02


def test_the_slip_is_learnt_while_someone_else_drives_and_the_delay_soon_after():
    simulator, reflex = started(with_wheels(side_slip=-0.13, gyro=True, delay=0.15))
    platform = LockStep(simulator, None)
    for period in range(42):
        reflex.observe(platform.scans(), simulator.time, simulator.odometry)
        command = Velocity(0.3, math.sin(period / 3))
        platform.drive(command if 2 < period < 32 else reflex.command(command))
        platform.wait()
        assert period < 30 or reflex.guard.base.response.side_slip == pytest.approx(-0.13, abs=0.04)
    assert reflex.guard.base.response.delay == pytest.approx(0.15, abs=0.051)


def test_a_dead_band_is_learnt_and_unlearnt():
    simulator, reflex = started(with_wheels(min_speed=0.05, min_turn_rate=0.25))
    assert exercise(simulator, reflex, 30).dead_band == pytest.approx((0.05, 0.25), rel=0.5)
    mended = Simulator(HALL, Settings())
    mended.time, mended.pose = simulator.time, simulator.pose
    assert exercise(mended, reflex, 30).dead_band == Velocity()


@pytest.mark.parametrize("seconds", [2, 15])
def test_a_lock_teaches_nothing(seconds):
    simulator, reflex = started(with_wheels(delay=0.1))
    exercise(simulator, reflex, 6)
    simulator.locked = True
    exercise(simulator, reflex, seconds)
    simulator.locked = False
    response = exercise(simulator, reflex, 3)
    assert response.dead_band == Velocity() and response.delay == pytest.approx(0.1, abs=0.051)


def test_settings_are_the_starting_values():
    robot = {"min_speed": 0.06, "min_turn_rate": 0.3, "turn_gain": 1.3, "side_slip": -0.12}
    response = Reflex(Settings().updated({"robot": robot}).robot).guard.base.response
    assert (*response.dead_band, response.turn_gain, response.side_slip) == pytest.approx(tuple(robot.values()))


@pytest.mark.parametrize("obstacle, wheels", zip(OBSTACLES, (False, True, True, False)))
def test_teleoperation_touches_nothing_on_a_late_base(obstacle, wheels):
    assert_avoids(obstacle, late(Settings(), 0.5), wheels)


@pytest.mark.parametrize("obstacle, gain, gyro", zip(OBSTACLES, (0.7, 1.5, 1.5, 0.7), (False, False, True, True)))
def test_teleoperation_touches_nothing_on_a_skidding_base(obstacle, gain, gyro):
    assert_avoids(obstacle, skidding(rectangle(), gain, gyro), jerky=gyro)


def test_a_reactive_driver_corrects_its_speed_as_soon_as_it_has_measured_the_delay():
    """Until then it takes the base to have set off too early, and so to be too fast."""
    simulator, reflex = started(with_wheels(delay=0.5))
    errors = []

    def driver(scans, now, odometry):
        reflex.observe(scans, now, odometry)
        if 0.5 < simulator.velocity.linear < 0.95:
            errors.append(abs(reflex.velocity.linear - simulator.velocity.linear))
        return reflex.command(Velocity(1.0))

    assert max(pose.x for pose in steps(simulator, driver, 2.0)) > 0.8
    assert max(errors) < 0.06


@pytest.mark.parametrize(
    "kind, settings",
    [("bend", late(Settings(), 0.5)), ("straight", skidding(Settings(), 1.3, False))],
    ids=["late", "skidding"],
)
def test_a_mission_touches_nothing_on_such_a_base(kind, settings):
    mission = passage(kind, 0.25, settings)
    run = run_mission(mission)
    assert run.contacts == 0 and Pose(*run.track[-1]).distance(mission.target) < 0.5


@pytest.mark.parametrize("gyro", [False, True])
def test_the_simulators_skid_steer_base_slides_unseen_by_its_odometry(gyro):
    simulator = Simulator(World(), with_wheels(turn_gain=1.5, side_slip=-0.13, gyro=gyro))
    while simulator.pose.yaw < math.pi / 2:
        simulator.command(Velocity(0.0, 0.5))
        simulator.step()
    # It turns about a point 0.13 m ahead of its middle.
    assert (simulator.pose @ Pose(0.13))[:2] == pytest.approx((0.13, 0.0), abs=0.002)
    by_odometry = simulator.pose.yaw / (1.0 if gyro else 1.5)
    assert simulator.odometry == pytest.approx((0, 0, by_odometry), abs=STEP)


class LocalisedByWheels(Simulator):
    @property
    def localisation(self):
        return self.odometry


@pytest.mark.parametrize("kind", [Simulator, LocalisedByWheels])
@pytest.mark.parametrize("target", [Pose(-0.3), Pose(2.0, 0.0, 3.1)])
def test_a_sliding_base_meets_its_goal_whether_or_not_the_localiser_sees_the_slide(kind, target):
    settings = robot_with("jackal").updated({"wheels": {"side_slip": -0.13, "gyro": True, "delay": 0.1}})
    simulator = kind(World(tuple(room(-4, -4, 4, 4))), settings)
    run = drive(LockStep(simulator, None, 15.0), target)
    assert run.outcome is Outcome.SUCCEEDED and simulator.localisation.distance(target) < 0.2


def test_a_turn_is_done_when_the_heading_is_reached_though_the_pose_shows_no_slide():
    path, progress = Path(*turn_on_the_spot(Pose(), 1.0, -0.13), 0.25), 0.0
    for yaw in np.linspace(0.0, 1.0, 11):
        progress = path.locate(Pose(yaw=yaw), progress)
    assert progress == pytest.approx(path.length, abs=1e-3)


@pytest.mark.parametrize("gyro", [False, True])
def test_a_base_that_turns_faster_than_it_is_told_does_not_spin_away(gyro):
    settings = with_wheels(turn_gain=1.4, side_slip=JACKAL_SLIP, gyro=gyro)
    run = drive(LockStep(Simulator(HALL, settings), None, 30.0), Pose(1.5, 2.0, 0.9))
    assert run.arrived and np.unwrap(run.track[:, 2]).max() < 1.6


def test_the_guard_allows_for_a_turn_that_becomes_a_lunge():
    skid = {"side_slip": -0.13, "gyro": True, "stiction": 0.6, "delay": 0.15}
    settings = robot_with("jackal").updated({"wheels": skid, "robot": {"side_slip": -0.13}})
    simulator, reflex = Simulator(World(tuple(room(-1, -2, 1.2, 2))), settings), Reflex(settings.robot)
    platform = LockStep(simulator, None)
    for _ in range(50):
        reflex.observe(platform.scans(), simulator.time, simulator.odometry)
        platform.drive(reflex.command(*[Velocity(0.3, 0.55)] * 2))
        platform.wait()
    assert 0.015 < simulator.clearance(simulator.pose) < 0.1


def test_the_guard_allows_for_a_command_that_never_comes():
    """A busy computer misses a control period, just when a late base should be told to brake."""
    settings = late(robot_with("jackal"), 0.2)

    def gap_at_the_end(missed):
        simulator, reflex = Simulator(World(tuple(room(-1, -2, 4.5, 2))), settings), Reflex(settings.robot)
        platform = LockStep(simulator, None)
        for period in range(36):
            if period != missed and reflex.observe(platform.scans(), simulator.time, simulator.odometry):
                platform.drive(reflex.command(Velocity(2.0)))
            platform.wait()
        return simulator.clearance(simulator.pose)

    assert all(0.03 < gap_at_the_end(missed) < 0.1 for missed in range(21, 28))
