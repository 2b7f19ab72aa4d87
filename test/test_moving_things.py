"""Walkers who wait, things that roll, doors, and people whom the laser does not see. The simulator's truth judges."""

import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.common import room, starting_at, wall, walls_along
from corridor_scout.control.evasion import Evasion
from corridor_scout.control.lane import find_lane
from corridor_scout.control.lattice import TIMES, Rollouts
from corridor_scout.control.risk import Forecast
from corridor_scout.control.swerves import swerves
from corridor_scout.control.timing import Limits
from corridor_scout.control.unseen_floor import top_velocity
from corridor_scout.errors import Failure, Outcome
from corridor_scout.geometry import Pose, Velocity, as_complex
from corridor_scout.mission.recoveries import MakeRoom, StepBack
from corridor_scout.mission.trouble import Reason, Trouble
from corridor_scout.planning.path import Path
from corridor_scout.sensing.tracking.dynamic_obstacle import DynamicObstacle
from corridor_scout.settings import Settings
from corridor_scout.sim.lockstep import LockStep
from corridor_scout.sim.maps import derive_map
from corridor_scout.sim.movers import Roll, Swing
from corridor_scout.sim.people import Walk
from corridor_scout.sim.simulator import Simulator
from corridor_scout.sim.world import World, box
from staging import rectangle

TIAGO, RECTANGLE = Settings(), rectangle(faults="none")
either_shape = pytest.mark.parametrize("robot", [TIAGO, RECTANGLE], ids=["Tiago", "rectangle"])
HALL = World(tuple(room(-3, -5, 7, 5)))


def walk(*corners, pace=1.0, **more):
    return Walk(np.array(corners, float), pace, whimsical=False, **more)


def trip(simulator, target, time_limit=60.0, enough=lambda: False):
    """One driver takes the robot to `target`. Returns its poses, and the longest that it has kept anyone standing."""
    platform = LockStep(simulator, derive_map(simulator.world, simulator.start, 0.05), time_limit)
    poses, kept = [simulator.pose], [0.0]
    while not enough() and (command := platform.driver.step(target, platform.observe())) is not None:
        platform.drive(command)
        platform.wait()
        poses.append(simulator.pose)
        kept.extend(person.kept_for for person in simulator.people)
    assert not simulator.contacts and (enough() or simulator.pose.distance(target) < 0.2)
    return np.array(poses), max(kept)


def backed(poses):
    strides = (np.diff(as_complex(poses[:, :2])) * np.exp(-1j * poses[1:, 2])).real
    return -strides[strides < 0].sum()


def risk_of(obstacle, speed):
    """Of driving straight on."""
    each = np.ones((1, len(TIMES)))
    rollouts = Rollouts(speed * TIMES * each + 0j, 0 * each, speed * each, 0 * each)
    return Forecast([obstacle], TIAGO.robot.shape, speed).risk(rollouts)[0]


def test_the_risk_of_a_pass_grows_with_the_uncertainty_and_the_extent_of_a_track():
    sure = DynamicObstacle(1, 1.5 + 1.0j, -1.0, variances=(0.02**2, 0.01))
    unsure, wide = sure._replace(variances=(0.2**2, 0.5)), sure._replace(radius=0.6, axis=0.3j)
    assert risk_of(sure, 0.5) < 0.2 and min(risk_of(unsure, 0.5), risk_of(wide, 0.5)) > 1.0


def test_what_has_just_come_into_view_beside_the_robot_may_cut_in():
    new, known = (DynamicObstacle(0, 0.1 - 0.7j, variances=(0.15**2, each), p_exists=0.5) for each in (1e-6, 0.0))
    assert risk_of(new, 0.5) > risk_of(known, 0.5) + 2.0


def test_standing_costs_only_in_the_way_of_someone():
    comes, passes = (DynamicObstacle(1, complex(2, y), -1.0, variances=(0.05**2, 0.1)) for y in (0.0, 1.5))
    assert risk_of(comes, 0.0) > 2.0 and risk_of(passes, 0.0) < 0.1


def test_in_a_passage_only_someone_ahead_makes_the_robot_leave_their_line_early():
    """One that has turned round to leave would otherwise keep trying to move over."""
    ahead, behind = (DynamicObstacle(1, 5.0 * way + 0j, -0.6 * way + 0j) for way in (1, -1))
    assert Forecast([ahead], TIAGO.robot.shape, 0.5, 1 + 0j)._oncoming
    assert not Forecast([behind], TIAGO.robot.shape, 0.5, 1 + 0j)._oncoming


def choice_among(obstacle, end, goal=None):
    """On a straight path to `end`, in the open."""
    robot, path = RECTANGLE.robot, Path(np.linspace(0, end, 30) + 0j, np.zeros(30), RECTANGLE.robot.lever)
    lane = find_lane(path, 0.0, Pose(), np.empty(0, complex), 2.5, RECTANGLE, lambda places: 0 * places.real)
    limits, evasion = Limits(0.2 if end < 0 else 0.5, 2.0, 1.0, 2.0), Evasion(RECTANGLE)
    evasion.choose(lane, goal or end, Forecast([obstacle], robot.shape, limits.speed), 0.2, limits, 0.2)
    return evasion


def test_in_the_open_it_swerves_only_while_it_drives_forwards():
    """Backwards, its nose would swing out, towards the walls of the passage that it is leaving."""
    for way in (1, -1):
        catches_up = DynamicObstacle(1, complex(-1.5 * way, 0.2), complex(way), variances=(0.05**2, 0.1))
        assert choice_among(catches_up, 4.0 * way).is_aside == (way > 0)


def test_it_does_not_circle_round_someone_who_stands_on_the_goal():
    standing = DynamicObstacle(1, 1.8 + 0j, variances=(0.05**2, 0.0), stands=True)
    assert choice_among(standing, 4.0).is_aside and not choice_among(standing, 4.0, goal=1.8).is_aside


@either_shape
def test_it_goes_round_someone_who_waits_for_it(robot):
    """They come round a corner, and stand at once."""
    simulator = Simulator(HALL, robot, walks=[walk((1.3, 1.0), (1.0, 0.0), (-2.5, 0.0), waits=True)])
    poses, kept = trip(simulator, Pose(3.0))
    assert kept < 5 and simulator.time < 15 and backed(poses) < 0.01


@either_shape
def test_it_lets_a_trolley_pass(robot):
    trolley = Roll(Pose(2.5, -4.0, math.pi / 2), 1.6, 0.7, 8.0, 0.7)
    simulator = Simulator(HALL, robot, motions=[trolley])
    trip(simulator, Pose(4.5))
    assert simulator.movers[0].least_gap > 0.2 and not simulator.movers[0].held_for


@either_shape
def test_it_makes_room_for_a_door_that_opens_towards_it_and_goes_through(robot):
    world = World((*room(-3, -1.5, 2.5, 1.5), wall((0, 1.5), (0, 0.45)), wall((0, -0.45), (0, -1.5))))
    door = Swing(Pose(0.0, 0.45, -math.pi / 2), 0.9, -math.radians(100), delay=5.0)
    simulator = Simulator(world, starting_at(Pose(-1.8), robot), motions=[door])
    poses, _ = trip(simulator, Pose(1.2))
    assert simulator.movers[0].held_for > 0 and (np.maximum.accumulate(poses[:, 0]) - poses[:, 0]).max() > 0.4


@pytest.mark.parametrize("side", [1, -1])
def test_it_starts_straight_where_its_tail_would_swing_over_floor_that_it_has_never_seen(side):
    bystander = walk((-0.2, side * 0.52), (-2, side * 3), halts=((0.0, 99.0),))
    poses, _ = trip(Simulator(HALL, RECTANGLE, walks=[bystander]), Pose(0.0, -side * 2.0, -side * math.pi / 2))
    assert poses[np.argmax(np.abs(poses[:, 2]) > 0.3), 0] > 0.4


def followed_and_met(robot):
    """In a corridor with room for one. The follower gives up after a while, and walks back."""
    left = [(-4, 2), (0, 2), (0, 0.42), (5, 0.42), (5, 2), (7, 2)]
    world = World(tuple(walls_along([*left, *((x, -y) for x, y in left[::-1]), left[0]])))
    follower = walk((-3.4, -1.4), (-2.6, 0), (5, 0), waits=True, patience=4.0)
    oncoming = walk((5.6, 1.5), (5.6, 0), (-0.8, 0), (-3.4, 1.5), gives_way=False, halts=((0.0, 3.0),))
    simulator = Simulator(world, starting_at(Pose(-0.8), robot), walks=[follower, oncoming])
    return trip(simulator, Pose(6), enough=lambda: simulator.time > 8 and simulator.pose.x < 0.3)[0]


def test_a_disc_leaves_a_passage_forwards_since_someone_may_follow_it():
    poses = followed_and_met(TIAGO)
    assert poses[:, 0].max() > 1 and backed(poses) < 0.01


def test_a_rectangle_with_sonars_does_not_back_into_someone_who_follows_it():
    assert backed(followed_and_met(RECTANGLE.updated({"sim/sonars": True}))) > 0.5


def seen_after(duration, settings, walks=()):
    platform = LockStep(Simulator(HALL, settings, walks=walks), None)
    while platform.simulator.time < duration:
        platform.wait()
        seen = platform.observe()
    return seen


def test_floor_that_a_sonar_watches_may_be_backed_over_faster():
    ring = replace(TIAGO.laser, field_of_view=math.tau, x=0.0, sees_body=False)
    robots = RECTANGLE, RECTANGLE.updated({"sim/sonars": True}), replace(TIAGO, laser=ring)
    blind, by_sonar, all_round = (top_velocity(each.robot.shape, -1, seen_after(1.0, each))[0] for each in robots)
    assert blind < 0.15 and min(by_sonar, all_round) > 0.2


def test_it_crawls_backwards_if_only_a_sonar_shows_what_is_behind_it():
    """It may be a person as well as a wall."""
    behind = walk((-0.75, 0.0), (-2, 0), halts=((0.0, 99.0),))
    seen = seen_after(1.0, RECTANGLE.updated({"sim/sonars": True}), [behind])
    assert top_velocity(RECTANGLE.robot.shape, -1, seen)[0] < 0.15


def room_made(walls, bearing):
    """A thing comes up to a disc that has no map and no track to back along. Returns how the robot then moves."""
    platform, place = LockStep(Simulator(World(walls), TIAGO), None), Pose(yaw=bearing) @ Pose(0.42)
    simulator, driver = platform.simulator, platform.driver
    for step in range(50):
        if step == 5:
            simulator.world = World(walls, (box(place, 0.05, 0.8),))
        seen = platform.observe()
        driver.observe(seen)
        if step == 8:
            driver.start(Pose(5.0), seen)
            recovery = MakeRoom(TIAGO, driver.trip, driver.follower)
        if step >= 8:
            trouble = Trouble(Reason.NO_PATH, Failure(Outcome.NO_ROUTE, "none"), seen.pose.position)
            platform.drive(recovery.step(trouble, seen) or Velocity())
        platform.wait()
    return simulator.pose.place * np.exp(-1j * bearing)


def test_it_makes_room_away_from_what_has_come_and_only_where_there_is_little():
    moved = room_made(tuple(room(-1.6, -1.6, 1.0, 1.6)), 1.2)
    assert abs(moved) > 0.5 and abs(np.angle(-moved)) < 0.3 and not room_made(HALL.walls, 1.2)


def test_a_swerve_backwards_keeps_to_the_room_that_the_nose_has():
    """The passage opens 0.3 m behind the robot."""
    robot, path = RECTANGLE.robot, Path(np.linspace(0, -3, 30) + 0j, np.zeros(30), RECTANGLE.robot.lever)
    walls = np.add.outer([0.4j, -0.4j], np.linspace(-0.3, 2, 50)).ravel()
    lane = find_lane(path, 0.0, Pose(), walls, 2.0, RECTANGLE, lambda places: 0 * places.real)
    lanes, _ = swerves(lane, np.array([0.8]), np.array([0.4]), robot)
    assert np.abs(lanes[0].path.places.imag).max() < 0.4 - robot.half_width


def test_a_disc_that_is_blind_behind_makes_room_forwards():
    """It has come along a corridor, so it has a track to go back on. Someone may have followed it."""
    walls = tuple(room(-1, -0.5, 5, 0.5))
    platform = LockStep(Simulator(World(walls), TIAGO), None)
    simulator, driver, poses = platform.simulator, platform.driver, []
    while simulator.pose.x < 1.5:
        platform.drive(driver.step(Pose(4.0), platform.observe()))
        platform.wait()
    simulator.world = World(walls, (box(Pose(2.1), 0.05, 0.8),))
    recovery = StepBack(TIAGO, driver.trip, driver.follower)
    trouble = Trouble(Reason.BLOCKED, Failure(Outcome.PASSAGE_BLOCKED, "blocked"), np.array([9.0, 0.0]))
    for _ in range(50):
        driver.observe(seen := platform.observe())
        platform.drive(recovery.step(trouble, seen) or Velocity())
        platform.wait()
        poses.append(simulator.pose)
    assert simulator.pose.x < 1.1 and backed(np.array(poses)) < 0.01
