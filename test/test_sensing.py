"""What is free, occupied and unknown, with the faults of real lasers. Judged by geometry and the simulator's truth."""

import math

import numpy as np
import pytest

from benchmarks.common import room, starting_at, wall, walls_along
from benchmarks.faults import robot_with
from corridor_scout.control.guard import Guard
from corridor_scout.errors import Failure
from corridor_scout.geometry import Pose, Velocity, norms
from corridor_scout.robot import Robot
from corridor_scout.scan import clean_scan
from corridor_scout.sensing.local_map import LocalMap
from corridor_scout.sensing.pipeline import Pipeline
from corridor_scout.sensing.sources.cadence import Cadence
from corridor_scout.sensing.sources.laser_model import View
from corridor_scout.sensing.sources.rays import Hits
from corridor_scout.settings import Settings
from corridor_scout.sim.lockstep import LockStep
from corridor_scout.sim.maps import derive_map
from corridor_scout.sim.simulator import Simulator
from corridor_scout.sim.world import World, box
from staging import RADIUS, platform_in, rectangle

STEP = math.radians(1)
ROOM = World(tuple(room(-2, -1.5, 2.5, 2)))
POLE = World(circles=((1.0, 0.0, 0.1),))


def sweep(world, pose=Pose()):
    return world.cast(pose.position, pose.yaw - math.pi, STEP, 360)


def remembered(*sweeps, max_range=10.0):
    around = Pipeline(Robot())
    for number, ranges in enumerate(sweeps):
        around.take(clean_scan(ranges, -math.pi, STEP, 0.05, max_range, stamp=0.1 * number), lambda _: Pose())
    return around.nearby(0.1 * len(sweeps), Pose()).points


@pytest.mark.parametrize("word", [math.nan, 0.0])
def test_failed_beams_erase_nothing(word):
    both = np.minimum(sweep(ROOM), sweep(POLE))
    lost = np.where(both < 1.1, word, both)
    assert norms(remembered(both, *[lost] * 30)).min() == pytest.approx(0.9, abs=0.01)


def test_what_has_left_is_forgotten_at_once_before_a_wall_and_soon_in_the_open():
    assert norms(remembered(np.minimum(sweep(ROOM), sweep(POLE)), sweep(ROOM))).min() > 1.4
    assert len(remembered(sweep(POLE), *[sweep(World())] * 2)) > 0
    assert len(remembered(sweep(POLE), *[sweep(World())] * 10)) == 0


def test_the_map_forgets_what_the_robot_stands_on():
    platform = LockStep(Simulator(ROOM, Settings()), None)
    seen, behind_the_laser = platform.observe(), np.array([-0.1 + 0.1j, -0.35])
    seen.local_map.add(Hits(behind_the_laser, np.zeros(2), np.ones(2)), seen.odometry, seen.time)
    assert norms(platform.driver.obstacles.points(platform.observe())).min() == pytest.approx(0.35)


def test_a_silence_from_close_by_soon_outweighs_an_echo_from_afar():
    around = Pipeline(Robot())
    for number, ranges in enumerate([sweep(World(circles=((2.0, 0.0, 0.05),))), *[sweep(World())] * 4]):
        pose = Pose(1.2 * min(number, 1))
        around.take(clean_scan(ranges, -math.pi, math.tau / 360, stamp=0.5 * number), lambda _, pose=pose: pose)
        assert bool(len(around.nearby(0.5 * number, pose).points)) == (number < 3)


def test_a_wire_is_believed_on_its_third_sighting_and_dust_never():
    wire, dusty = sweep(ROOM), np.tile(sweep(ROOM), (20, 1))
    wire[180] = 0.6
    dusty[range(20), range(0, 340, 17)] = 0.6
    assert norms(remembered(wire, wire)).min() > 1.4 and norms(remembered(*dusty)).min() > 1.4
    assert norms(remembered(wire, wire, wire)).min() == pytest.approx(0.6)


def test_a_beam_between_two_surfaces_is_no_obstacle_however_often_it_comes():
    ranges = np.minimum(sweep(ROOM), sweep(POLE))
    ranges[np.flatnonzero(ranges < 1.1)[-1] + 1] = 1.6
    assert not (np.abs(remembered(*[ranges] * 6) - (1.6, 0.17)).max(axis=1) < 0.2).any()


def test_a_wall_at_a_slant_is_kept():
    assert remembered(sweep(World((wall((-1, 0.3), (5, 0.3)),))))[:, 0].max() > 2.0


def test_zeros_in_a_hall_are_open_space_and_zeros_in_a_room_a_dead_laser():
    leaving = [sweep(World((wall((x, 9), (x, -9)),))) for x in np.arange(2.0, 4.0, 0.1)]
    assert len(remembered(*[np.where(each < 3.5, each, 0.0) for each in leaving], max_range=3.5)) == 0
    assert len(remembered(*np.zeros((5, 360)), max_range=3.5)) == 0
    for sweeps in ([sweep(ROOM), *np.zeros((2, 360))], np.full((2, 360), math.nan)):
        with pytest.raises(Failure, match="no valid reading"):
            remembered(*sweeps, max_range=3.5)


def test_zeros_are_a_dead_laser_where_the_map_shows_walls():
    platform = LockStep(Simulator(World(), robot_with("turtlebot3_real")), derive_map(ROOM, Pose(), 0.05))
    with pytest.raises(Failure, match="no valid reading"):
        platform.observe()


def test_the_timeout_follows_the_lasers_period_and_age():
    cadence = Cadence()
    for number in range(9):
        cadence.note(0.2 * number, 0.2 * number + 0.22)
    cadence.check(1.6, 1.6 + 0.45, 0.35)
    with pytest.raises(Failure, match="robot/sensor_timeout"):
        cadence.check(1.6, 1.6 + 0.65, 0.35)


def test_old_stamps_are_never_taken_for_the_lasers_habit():
    cadence = Cadence()
    for number in range(20):
        cadence.note(0.1 * number, 0.1 * number + 3)
    with pytest.raises(Failure):
        cadence.check(1.9, 4.9, 0.35)


@pytest.mark.parametrize("reverse", [False, True])
@pytest.mark.parametrize("stamp", ["start", "end"])
def test_walls_stay_straight_while_the_robot_turns(reverse, stamp):
    laser = {
        "beams": 360,
        "field_of_view": 6.2832,
        "noise": 0.0,
        "sees_body": False,
        "reversed": reverse,
        "stamp": stamp,
    }
    simulator = Simulator(ROOM, robot_with("slow sweep").updated({"laser": laser}))
    platform, errors = LockStep(simulator, None), []
    for number in range(50):
        platform.drive(Velocity(0.3, 1.5 if number < 12 or number > 24 else -1.5))
        platform.wait()
        if number > 4:
            (look,) = platform.observe().looks
            errors.append(np.mean([abs(ROOM.clearance(point)) for point in look.pose.apply(look.view.points)]))
    assert max(errors[-10:]) < 0.015


@pytest.mark.parametrize("yaw", [0.0, 0.4, 0.8, 1.1])
def test_a_wall_in_the_blind_square_is_there_from_the_start(yaw):
    x, settings = RADIUS + 0.02, Settings().updated({"laser/blind_square": RADIUS + 0.025})
    simulator = Simulator(World((wall((x, 3), (x, -3)),)), starting_at(Pose(yaw=yaw), settings))
    assert norms(LockStep(simulator, None).observe().nearby.points).min() == pytest.approx(x, abs=0.02)


@pytest.mark.parametrize("guessed, left", [(True, 0), (False, 10)])
def test_one_beam_clears_a_guessed_wall_but_not_a_measured_point_though_the_beams_beside_it_fail(guessed, left):
    """Otherwise a wall that was guessed across the mouth of a passage would shut it."""
    local_map, ranges = LocalMap(Robot(), 3.0), sweep(ROOM)
    ranges[1::3] = math.nan
    places = 0.4 * np.exp(1j * STEP * np.arange(0, 60, 6))
    local_map.add(Hits(places, np.zeros(10), np.full(10, 0.0 if guessed else 0.4)), Pose(), 0.0)
    local_map.insert(View(clean_scan(ranges, -math.pi, STEP, 0.05, 10.0, stamp=0.1), 0.01), Pose())
    assert len(local_map.occupied(Pose(), 1.0)) == left


def half_width_left(points, low, high):
    """Returns half of the width that the points between two values of x leave open."""
    y = points[(points[:, 0] > low) & (points[:, 0] < high), 1]
    return (y[y > 0].min() - y[y < 0].max()) / 2


@pytest.mark.parametrize("spare", [0.2, 1.0])
def test_the_margin_before_mapped_glass_gives_way_only_where_it_would_close_a_corridor(spare):
    half = RADIUS + spare / 2
    panes = tuple(box(Pose(2.0, side * (half + 0.05)), 3.0, 0.1) for side in (1, -1))
    seen = platform_in(World(tuple(room(-1, -30, 30, 30)), glass=panes)).observe()
    left = half_width_left(seen.nearby.points, 1.0, 2.0)
    assert Robot().reach < left < half - min(0.05, spare / 10)


def test_mapped_walls_behind_a_robot_that_stands_leave_it_room_to_back():
    settings = rectangle(half_width=0.23, faults="none")
    seen = platform_in(World(tuple(room(-3, -0.25, 3, 0.25))), settings).observe()
    assert settings.robot.reach < half_width_left(seen.nearby.points, -1.5, -0.5) < 0.3


def test_mapped_walls_behind_a_robot_that_backs_do_not_narrow_what_it_has_seen():
    """The map shows each wall 3 cm nearer than it is, which is within one cell."""
    platform = platform_in(World(tuple(room(-3, -0.3, 4, 0.3))), rectangle(faults="none").updated({"laser/noise": 0.0}))
    platform.simulator.world = World(tuple(room(-3, -0.33, 4, 0.33)))
    for speed in [0.5] * 25 + [-0.15] * 12:
        platform.drive(Velocity(speed))
        platform.wait()
        seen = platform.observe()
    assert platform.simulator.velocity.linear < 0
    assert half_width_left(seen.nearby.points, -0.7, -0.4) == pytest.approx(0.33, abs=0.015)


def driven_along(world, around, places, began=0.0):
    """Takes five scans a second, one at each of `places` along x, and returns what is remembered at the last."""
    for number, x in enumerate(places):
        pose, time = Pose(x), began + number / 5
        scan = clean_scan(world.cast(pose.position, -1.9, 0.006, 634), -1.9, 0.006, 0.05, 25.0, stamp=time)
        around.take(scan, lambda _, pose=pose: pose)
    return pose.apply(around.nearby(time, pose).points)


def test_a_robot_that_backs_holds_the_walls_that_it_remembers_to_those_that_come_into_view():
    """On the way back, the corridor bears 2 cm to the left in each metre: that is how a drift of its memory looks."""
    around = Pipeline(rectangle().robot)
    driven_along(World(tuple(room(-9, -0.3, 9, 0.3))), around, np.linspace(-3, 0, 31))
    walls = [(-9, 0.48), (0, 0.3), (9, 0.3), (9, -0.3), (0, -0.3), (-9, -0.12)]
    points = driven_along(World(tuple(walls_along(walls))), around, np.linspace(0, -2, 51), began=6.2)
    x, y = points[(points[:, 0] > -2.5) & (points[:, 0] < -2.2)].T
    assert len(x) > 10 and np.abs(y + 0.02 * x) == pytest.approx(0.3, abs=0.025)


def test_a_robot_that_cannot_turn_remembers_the_walls_for_a_long_way_back():
    around, world = Pipeline(rectangle().robot), World(tuple(room(-9, -0.3, 9, 0.3)))
    far = 1.5 * around.horizon
    points = driven_along(world, around, [*np.linspace(0, far, 35), *np.linspace(far, 1.0, 35)])
    assert half_width_left(points, 0.1, 0.5) == pytest.approx(0.3, abs=0.01)


@pytest.mark.parametrize("seed", range(40))
def test_no_pattern_of_lost_beams_lets_the_guard_reach_what_was_seen(seed):
    """Beams are replaced singly and in runs, for a moment or for good. Only a wide, lasting inf may say "free"."""
    random, robot = np.random.RandomState(seed), Robot()
    circles = [(random.uniform(0.5, 1.2), random.uniform(-0.5, 0.5), random.choice([0.02, 0.1])) for _ in range(3)]
    world = World(tuple(room(-1, -1, 1.6, 1)), (), tuple(circles))
    simulator, around, guard = Simulator(world, Settings()), Pipeline(robot), Guard(robot)
    lasting = np.abs(np.arange(720) - random.randint(300, 420)) < random.choice([0, 30, 200])
    lasting_word = random.choice([math.nan, 0.0, -math.inf])
    for number in range(45):
        ranges = world.cast(simulator.pose.position, simulator.pose.yaw - math.pi, STEP / 2, 720)
        if number > 2:
            lost = np.repeat(random.rand(720) < random.rand(), random.choice([1, 5, 60]))[:720]
            ranges[lost] = random.choice([math.nan, 0.0, math.inf, -math.inf], random.choice([1, lost.sum()]))
            ranges[lasting] = lasting_word
        try:
            scan = clean_scan(ranges, -math.pi, STEP / 2, 0.05, 10.0, stamp=simulator.time)
            around.take(scan, lambda _: simulator.pose)
            guard.observe(around.nearby(simulator.time, simulator.pose), simulator.time)
            simulator.command(guard.limit(Velocity(1.0, random.uniform(-1, 1)), simulator.velocity))
        except Failure:
            simulator.command(Velocity())
        for _ in range(5):
            simulator.step()
    assert simulator.contacts == 0 and simulator.distance > 0.02


def test_the_tip_of_a_plate_seen_edge_on_is_not_smoothed_away():
    random, nearest = np.random.RandomState(0), []
    for _ in range(20):
        ranges, around = np.full(600, 2.0), Pipeline(Robot())
        ranges[300:306] = 0.4 + 0.015 * np.arange(6)
        around.take(clean_scan(ranges + random.normal(0, 0.01, 600), -1.8, 0.006, 0.05, 25.0), lambda _: Pose())
        nearest.append(norms(around.nearby(0.0, Pose()).points).min())
    assert np.mean(nearest) == pytest.approx(0.4, abs=0.01)
