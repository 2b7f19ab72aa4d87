"""Odometry that jumps, wheels that spin, a robot that is carried, and a laser that meets the floor."""

import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.common import room, starting_at, walls_along
from benchmarks.faults import robot_with
from corridor_scout.errors import Failure, Outcome
from corridor_scout.geometry import Pose, Velocity, wrap
from corridor_scout.mission.scout import ScoutGoal, scout
from corridor_scout.sensing.localisation.alignment import Alignment
from corridor_scout.sensing.localisation.laser_odometry import LaserOdometry
from corridor_scout.sensing.sources.laser_model import View
from corridor_scout.settings import Settings
from corridor_scout.sim.simulator import STEP, Simulator
from corridor_scout.sim.world import World, box
from staging import platform_in, started

ROOM = World(tuple(room(-2, -2.5, 4, 2)), (), ((3.0, -1.2, 0.2), (2.2, -1.9, 0.15), (3.3, 0.0, 0.25)))
BARE_CORRIDOR = World(tuple(room(-40, -0.7, 40, 0.7)))
DEAD_END = World(tuple(room(-40, -0.7, 2.5, 0.7)))
AISLE = World(tuple(room(-1, -0.4, 3, 0.4)))


class Faulty(Simulator):
    """Its body goes no further than `held_at` along x, whatever the wheels do."""

    held_at = math.inf
    localiser_error = Pose()

    def _over_ground(self):
        velocity = super()._over_ground()
        is_held = abs(self.pose.x) >= self.held_at and velocity.linear * self.pose.x >= 0
        return velocity._replace(linear=0.0) if is_held else velocity

    def jump(self, step):
        """The odometry does, and the body does not."""
        self._odometry_frame = self.pose @ (self.odometry @ step).inverse()

    @property
    def localisation(self):
        return super().localisation @ self.localiser_error


class Run:
    """A robot under fixed commands, with the real senses."""

    def __init__(self, world, values=None, robot="none", held_at=math.inf):
        self.platform = platform_in(world, robot_with(robot).updated(values or {}), mapped=False, kind=Faulty)
        self.simulator, self.odometry = self.platform.simulator, self.platform._observer._pipeline.odometry
        self.simulator.held_at = held_at
        for _ in range(6):  # until a slow laser has been heard
            self.platform.wait()

    def drive(self, seconds, linear=0.0, angular=0.0):
        """Yields the error of our odometry after each period, in metres and in radians."""
        for _ in range(round(10 * seconds)):
            self.platform.drive(Velocity(linear, angular))
            self.platform.wait()
            ours, truth = self.platform.observe().odometry, self.simulator.pose
            yield ours.distance(truth), abs(wrap(ours.yaw - truth.yaw))

    def stalls(self, seconds, linear=0.0, angular=0.0):
        return [self.odometry.stall for _ in self.drive(seconds, linear, angular)]


def view_of(world, pose, time, noise=0.01):
    simulator = Simulator(world, starting_at(pose, Settings().updated({"laser/noise": noise}), seed=round(10 * time)))
    return View(replace(simulator.scan(), stamp=time), noise)


def follow(scenes, measured=True):
    """Takes (time, world, true pose, pose by the wheels), and yields the odometry after each scan."""
    odometry = LaserOdometry(Settings().robot)
    odometry.measured = measured
    for time, world, pose, wheels in scenes:
        odometry.correct(view_of(world, pose, time), lambda _, wheels=wheels: wheels)
        yield odometry


def moves(scenes, measured=True):
    return sum(each.was_kidnapped for each in follow(scenes, measured))


def standing(world, start, count=6, pose=Pose(), wheels=Pose()):
    return [(start + number / 10, world, pose, wheels) for number in range(count)]


@pytest.mark.parametrize("velocity", [Velocity(), Velocity(0.5), Velocity(0.2, 0.8)], ids=["rest", "drive", "turn"])
@pytest.mark.parametrize("jump", [Pose(yaw=0.3), Pose(0.5, -0.3), Pose(3.0, 2.0, -2.0)], ids=["yaw", "place", "both"])
def test_our_odometry_never_follows_a_jump(jump, velocity):
    run = Run(ROOM)
    run.stalls(0.8, *velocity)
    run.simulator.jump(jump)
    assert np.max(list(run.drive(1.0, *velocity))) < 0.03


@pytest.mark.parametrize("jump", [Pose(yaw=0.09), Pose(0.09, 0.0)])
def test_the_scan_undoes_a_jump_that_a_base_could_have_made(jump):
    run = Run(ROOM)
    run.stalls(0.8, 0.3)
    run.simulator.jump(jump)
    *_, errors = run.drive(0.3, 0.3)
    assert max(errors) < 0.015 and not any(run.stalls(0.8, 0.3))


@pytest.mark.parametrize("catching_up", [0.0, 1.5])
def test_all_cylinders_are_found_though_the_heading_jumps(catching_up):
    def jump_once(simulator):
        if simulator.time == pytest.approx(2.0):
            simulator.jump(Pose(yaw=0.3))
        simulator.localiser_error = Pose(yaw=0.3 * (2.0 - STEP < simulator.time < 2.0 + catching_up - STEP))

    platform = platform_in(ROOM, on_step=jump_once, kind=Faulty)
    found = scout(started(platform), ScoutGoal(Pose(1.5, 0.3, -1.0))).obstacles
    placed = sorted((*each.seen_from(platform.simulator.pose).position, each.radius) for each in found)
    np.testing.assert_allclose(placed, sorted(ROOM.circles), atol=0.02)


@pytest.mark.parametrize(
    "world, robot, speed, held_at",
    [
        (ROOM, "none", 0.1, 0.1),
        (ROOM, "none", 0.5, 0.5),
        (ROOM, "none", -0.2, 0.2),
        (ROOM, "none", 0.3, 0.0),
        (DEAD_END, "all", 0.3, 0.3),
        (DEAD_END, "none", 0.3, 0.3),
    ],
    ids=["slow", "fast", "backwards", "from the start", "all faults", "before a flat wall"],
)
def test_a_body_that_is_held_is_a_stall_and_our_pose_stays(world, robot, speed, held_at):
    run = Run(world, robot=robot, held_at=held_at)
    while abs(run.simulator.pose.x) < held_at:
        assert not any(run.stalls(0.1, speed))
    run.stalls(1.2, speed)
    for error, _ in run.drive(1.5, speed):
        assert run.odometry.stall == math.copysign(1, speed) and error < 0.05
    *_, (error, _) = run.drive(1.2, -speed / 2 if held_at else 0.0)
    assert not run.odometry.stall and error < 0.05


@pytest.mark.parametrize(
    "world, values",
    [
        (BARE_CORRIDOR, {}),
        (ROOM, {"wheels/slip": 0.3}),
        (DEAD_END, {"wheels": {"delay": 0.5, "min_speed": 0.08}}),
        (DEAD_END, {"laser": {"stamp_offset": 0.3, "latency": 0.35}}),
        (ROOM, {"laser/stamp_offset": -0.6}),
    ],
    ids=["bare corridor", "slip", "late base", "stamps ahead", "stamps behind"],
)
def test_a_robot_that_moves_has_no_stall_and_no_tilt(world, values):
    run = Run(world, values)
    assert not any(run.stalls(1.2, 0.5) + run.stalls(1.5, 0.1) + run.stalls(0.8))


def test_a_trolley_that_rolls_ahead_in_a_bare_corridor_is_no_stall_and_no_floor():
    places = [Pose(0.03 * number) for number in range(25)]
    worlds = [replace(BARE_CORRIDOR, furniture=(box(each @ Pose(1.5), 0.8, 0.9),)) for each in places]
    for odometry in follow((n / 10, worlds[n], each, each) for n, each in enumerate(places)):
        odometry.check()
        assert not odometry.stall


@pytest.mark.parametrize("measured", [True, False])
@pytest.mark.parametrize("pause", [0.0, 30.0])
@pytest.mark.parametrize("first, second", [(ROOM, AISLE), (AISLE, ROOM)], ids=["into an aisle", "out of it"])
def test_a_robot_that_is_carried_away_says_so_once(first, second, pause, measured):
    assert moves(standing(first, 0.0, 3) + standing(second, 0.3 + pause), measured) == 1


def test_one_strange_scan_moves_no_robot():
    assert not moves(standing(ROOM, 0.0, 3) + standing(AISLE, 0.3, 1) + standing(ROOM, 0.4))


@pytest.mark.parametrize("pause", [0.0, 30.0])
def test_neither_does_a_door_that_opens_nor_a_crowd(pause):
    shut = replace(ROOM, furniture=(box(Pose(0.9), 0.05, 2.0),))
    crowd = replace(ROOM, circles=tuple((1.3 * math.cos(n / 2), 1.3 * math.sin(n / 2), 0.2) for n in range(-3, 4)))
    for other in (shut, crowd):
        assert not moves(standing(other, 0.0, 3) + standing(ROOM, 0.3 + pause) + standing(other, 0.9 + 2 * pause))


def test_nor_does_a_drive_out_of_sight_during_a_break():
    bend = World(tuple(walls_along([(-1, -1), (-1, 1), (3, 1), (3, 7), (5, 7), (5, -1), (-1, -1)])))
    there = Pose(4.0, 4.0, 1.5)
    assert not moves(standing(bend, 0.0, 3) + standing(bend, 30.0, 6, there, there @ Pose(0.2, 0.1, 0.05)))


@pytest.mark.parametrize("jump, is_relocated", [(Pose(3.0), True), (Pose(0.3), False), (Pose(yaw=0.3), False)])
def test_a_relocation_is_noticed_once_even_without_a_map(jump, is_relocated):
    alignment, view, verdicts = Alignment(0.6), view_of(ROOM, Pose(), 0.0), []
    for frame in (Pose(), jump, jump):
        alignment.update(view, Pose(), frame, None)
        verdicts.append(alignment.was_relocated)
    assert verdicts == [False, is_relocated, False]


def test_the_scans_alone_follow_a_laser_that_rolls_ever_faster():
    poses = [Pose(-1.5)]
    for number in range(18):
        poses.append(poses[-1] @ Velocity(0.12 * number, 0.12 * number).travel(0.1))
    *_, odometry = follow(((n / 10, ROOM, each, Pose()) for n, each in enumerate(poses)), measured=False)
    assert poses[0] @ odometry.at(1.8, Pose()) == pytest.approx(poses[-1], abs=0.03)


@pytest.mark.parametrize(
    "world, tilt, velocity, is_ambiguous",
    [
        (ROOM, "pitch", Velocity(0.3), False),
        (ROOM, "pitch", Velocity(0.0, 0.5), False),
        (ROOM, "roll", Velocity(0.0, 0.5), False),
        (BARE_CORRIDOR, "pitch", Velocity(0.1), True),
    ],
    ids=["driving", "turning", "rolled", "bare corridor"],
)
def test_a_laser_that_meets_the_floor_is_named_until_it_is_level_again(world, tilt, velocity, is_ambiguous):
    run = Run(world, {"laser": {tilt: math.radians(3)}})
    with pytest.raises(Failure, match=r"tilted.* 1\.8 m") as failure:
        for _ in run.drive(3.0, *velocity):
            assert not run.odometry.stall
    assert failure.value.outcome is Outcome.LASER_LOST
    assert math.hypot(*run.simulator.pose) < 0.2 + 0.1 * math.hypot(*velocity)  # a scan arrives a period late
    assert not is_ambiguous or "wheels spin" in failure.value.message
    laser = run.simulator.laser
    laser.settings = replace(laser.settings, **{tilt: 0.0})
    run.platform.wait()
    run.stalls(0.5)


def test_a_laser_that_dips_on_the_way_is_no_stall():
    run = Run(DEAD_END)
    run.stalls(1.0, 0.2)
    laser = run.simulator.laser
    laser.settings = replace(laser.settings, pitch=math.radians(3))
    with pytest.raises(Failure, match="tilted"):
        for _ in run.drive(1.3, 0.2):
            assert not run.odometry.stall


@pytest.mark.parametrize("world", [ROOM, World(tuple(room(-2, -0.7, 7, 0.7)))], ids=["room", "corridor"])
def test_a_goal_with_a_dipped_laser_ends_by_naming_the_tilt(world):
    settings = Settings().updated({"laser/pitch": math.radians(3), "navigation/sensor_patience": 0.5})
    loop = started(platform_in(world, settings))
    with pytest.raises(Failure, match="tilted"):
        scout(loop, ScoutGoal(Pose(2.6)))
    assert "yielding" not in loop.phases and loop.platform.simulator.distance < 0.5


def test_wheels_that_spin_from_the_start_are_not_blamed_on_the_clock():
    run = Run(ROOM, held_at=0.0)
    run.stalls(2.0, 0.5)
    seen = run.platform.observe()
    assert run.odometry.stall and seen.time - seen.looks[0].scan.stamp == pytest.approx(0.1)


def test_the_heading_does_not_drift_while_the_robot_turns_to_and_fro():
    """Each turn takes many key scans, and each of them would hand on its error."""
    run, errors = Run(ROOM, robot="all"), []
    for rate in (1.5, -1.0, 1.2, 1.5):
        errors += run.drive(4.0, 0.15, rate)
    *_, (way, heading) = run.drive(1.5)
    assert heading < 0.006 and way < 0.015
