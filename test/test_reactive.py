import math

import numpy as np
import pytest

from benchmarks.common import ROOT, room, starting_at, wall, walls_along
from benchmarks.worlds.rooms import Lidar, measure
from corridor_scout.control.avoidance import Avoidance
from corridor_scout.control.gap import GapFollower
from corridor_scout.control.guard import Guard
from corridor_scout.geometry import Pose, Velocity, as_points
from corridor_scout.robot import Robot
from corridor_scout.scan import clean_scan
from corridor_scout.sensing.pipeline import Nearby
from corridor_scout.settings import Settings, load_profile
from corridor_scout.sim.sdf import load_world
from corridor_scout.sim.simulator import Simulator
from corridor_scout.sim.world import World
from staging import MARGIN, OBSTACLES, RADIUS, assert_avoids, passes_a_doorway, rectangle, steps

WALL = World((wall((1, 3), (1, -3)),))


def first_command(world, asked, start=Pose()):
    return Avoidance(Settings()).step(Simulator(world, starting_at(start)).scan(), 0.0, asked)


def test_the_guard_keeps_the_limits_and_refuses_nan():
    guard = Guard(Robot())
    assert guard.limit(Velocity(5, -5), Velocity()) == pytest.approx((1.0, -math.radians(120)))
    assert guard.limit(Velocity(math.nan, 1), Velocity()) == Velocity()


def test_the_guard_leaves_room_to_brake():
    guard = Guard(Robot())
    guard.observe(Nearby(np.array([[RADIUS + 0.4, 0.0]])), 0.0)
    speed = guard.limit(Velocity(1.0), Velocity(0.5)).linear
    assert speed > 0.5 and speed * 0.25 + speed**2 / 2 < 0.4


def test_in_open_space_the_command_passes_unchanged():
    assert first_command(World(tuple(room(-4, -4, 4, 4))), Velocity(0.8, -0.4)) == Velocity(0.8, -0.4)


@pytest.mark.parametrize("seed", range(20))
def test_never_unasked_and_never_faster_than_asked(seed):
    random = np.random.RandomState(seed)
    start, asked = Pose(random.uniform(0, 0.7), 0, random.uniform(-3, 3)), Velocity(*random.uniform(-1, 1, 2))
    assert first_command(WALL, Velocity(), start) == Velocity()
    assert first_command(WALL, Velocity(0.0, asked.angular), start) == Velocity(0.0, asked.angular)
    assert 0 <= first_command(WALL, asked, start).linear / asked.linear <= 1


def test_it_can_leave_a_wall_and_backs_up_at_a_crawl():
    assert first_command(WALL, Velocity(0.5), Pose(0.72, 0, math.pi)) == Velocity(0.5)
    assert first_command(WALL, Velocity(-0.2), Pose(0.7)) == Velocity(-0.05)


def test_the_number_of_beams_does_not_matter():
    world = World((wall((2.5, 0), (-0.5, 1.0), -0.1),))
    scans = [clean_scan(*measure(world, Lidar(beams, noise=0.0), 0)[:3]) for beams in (180, 666, 5000)]
    commands = np.array([Avoidance(Settings()).step(scan, 0.0, Velocity(0.5)) for scan in scans])
    assert commands[0, 0] < 0.5 and commands[0, 1] < 0 and np.ptp(commands, axis=0).max() < 0.01


@pytest.mark.parametrize("jerky", [False, True])
@pytest.mark.parametrize("obstacle", OBSTACLES)
def test_hostile_commands_make_no_contact(obstacle, jerky):
    assert_avoids(obstacle, Settings(), jerky=jerky)


@pytest.mark.parametrize("aim", [Pose(0.0, 0.25), Pose(0.0, -0.2, 0.35), Pose(0.0, -0.2, -0.35)])
def test_a_doorway_roughly_aimed_at(aim):
    assert passes_a_doorway(Settings(), 2 * RADIUS + 0.25, aim @ Pose(-1.5))


def test_the_swerve_aims_at_a_doorway_though_no_heading_clears_its_jambs_with_room_to_spare():
    bearing, jamb = math.radians(9), 1j * (RADIUS + 2.3 * MARGIN + np.linspace(0.0, 1.0, 50))
    points = as_points(0.6 + 0.6j * math.tan(bearing) + np.concatenate([jamb, -jamb]))
    assert Avoidance(Settings())._swerve(points, 3 * RADIUS) == pytest.approx(bearing, abs=0.03)


@pytest.mark.parametrize(
    "settings, least_share",
    [(Settings(), 0.7), (Settings().updated({"gap/aim": "middle"}), 0.7), (rectangle(), 0.5)],
    ids=["aim at the gap", "aim at the middle", "a rectangle"],
)
def test_a_winding_track_with_a_drum_on_it(settings, least_share):
    """`least_share` is of the cruise speed, in progress along the track: detours and weaving count against it."""
    x = np.arange(-1.0, 11.0, 0.25)
    middle = x + 0.7j * (1 - np.cos(x))
    left = 0.9j * np.exp(1j * np.angle(np.gradient(middle)))
    walls = walls_along(as_points(np.concatenate([(middle - left)[::-1], middle + left])), 0.05)
    simulator = Simulator(World(tuple(walls), (), ((4.9, 0.9, 0.15),)), settings)
    length = np.abs(np.diff(middle[(x >= 0) & (x <= 8)])).sum()
    allowed = length / (least_share * settings.robot.cruise_speed)
    assert any(pose.x > 8 for pose in steps(simulator, GapFollower(settings).step, allowed))
    assert simulator.contacts == 0


def test_it_does_not_take_a_funnel_that_closes_for_the_gap():
    """Straight ahead in a bend, a drum and the outer wall form a funnel that is a little too narrow for the robot."""
    centre, radius, size = 1.6j, 1.6, 0.25  # of the bend, and the drum's radius
    outwards = -1j * np.exp(1j * np.append(0.0, np.linspace(0.0, 2.6, 14)))
    middle = np.append(-1.5, centre + radius * outwards[1:])
    walls = walls_along(as_points(np.concatenate([(middle + outwards)[::-1], middle - outwards])), 0.05)
    drum = centre - 1j * np.exp(0.9j) * (radius + 1 - (2 * RADIUS - 0.03) - size)
    simulator = Simulator(World(tuple(walls), (), ((drum.real, drum.imag, size),)), starting_at(Pose(-0.8)))
    assert any(pose.y > 2.2 for pose in steps(simulator, GapFollower(Settings()).step, 11.0))
    assert simulator.contacts == 0


def test_the_labyrinth_by_profile_alone():
    settings = load_profile(ROOT / "config" / "thymio.yaml").updated({"gap/aim": "gap"})
    simulator = Simulator(load_world(ROOT / "worlds/labyrinth/labyrinth.world", settings.laser.height)[0], settings)
    assert any(pose.x > 1.75 for pose in steps(simulator, GapFollower(settings).step, 240.0))
    assert simulator.contacts == 0


@pytest.mark.parametrize("width", [2 * RADIUS + 0.2, 1.0, 2.0])
def test_it_turns_round_in_a_dead_end(width):
    simulator = Simulator(World(tuple(room(-9, -width / 2, 2.5, width / 2))), Settings())
    assert any(pose.x < -1 for pose in steps(simulator, GapFollower(Settings()).step, 25.0))
    assert simulator.contacts == 0


@pytest.mark.parametrize("seed", range(3))
def test_it_does_not_dither_between_equal_gaps(seed):
    simulator = Simulator(World(tuple(room(-1, -1.5, 12, 1.5)), (), ((3.0, 0.0, 0.3),)), starting_at(Pose(), seed=seed))
    track = np.array(list(steps(simulator, GapFollower(Settings()).step, 9.0)))
    sides = np.sign(track[np.abs(track[:, 1]) > 0.03, 1])
    assert track[-1, 0] > 3.6 and len(set(sides)) == 1 and simulator.contacts == 0
