"""What the local map keeps and what it drops, in scenes with a faulty laser, wheels that spin, or a carried robot."""

import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.common import room, starting_at
from corridor_scout.control.avoidance import Avoidance
from corridor_scout.errors import Failure, Outcome
from corridor_scout.geometry import Pose, Velocity, as_complex, as_points, norms
from corridor_scout.maps.grid import FREE, OCCUPIED, UNKNOWN
from corridor_scout.mission.handover import drive_to
from corridor_scout.robot import Robot
from corridor_scout.scan import clean_scan
from corridor_scout.sensing.free_space import NEVER, FreeSpace
from corridor_scout.sensing.local_map import LocalMap
from corridor_scout.sensing.pipeline import Pipeline
from corridor_scout.sensing.sources.laser_model import View
from corridor_scout.sensing.sources.no_return import NoReturnModel
from corridor_scout.sensing.sources.rays import Hits
from corridor_scout.sensing.sources.virtual_bumper import VirtualBumper
from corridor_scout.settings import Settings
from corridor_scout.sim.simulator import Simulator
from corridor_scout.sim.world import World, box
from staging import drive, impatient, platform_in, rectangle, started

FAN = -1.9, 0.006, 634
ROOM = World(tuple(room(-1, -2, 5, 2)))


def scan_of(world, time, pose=Pose(), max_range=25.0, change=lambda _: None, **options):
    ranges = world.cast(pose.position, pose.yaw + FAN[0], *FAN[1:])
    change(ranges)
    return clean_scan(ranges, *FAN[:2], 0.05, max_range, stamp=time, **options)


def spoil(simulator, change):
    """`change` may alter the ranges of every sweep."""
    report = simulator.laser._report

    def spoilt(ranges):
        reported = report(ranges)
        change(reported)
        return reported

    simulator.laser._report = spoilt


@pytest.mark.parametrize("value", [0.0, math.nan, math.inf])
@pytest.mark.parametrize("faulty_scans", [1, 200])
def test_avoid_stops_before_a_dark_pole_that_it_has_seen(value, faulty_scans):
    """A dozen beams fail on a far wall, once or for good. Later, so do those on the pole."""
    pole, simulator, avoidance = World(circles=((2.0, 0.0, 0.1),)), Simulator(ROOM, Settings()), Avoidance(Settings())
    simulator.world = replace(ROOM, circles=pole.circles)
    for number in range(70):
        pose = simulator.pose

        def change(ranges, number=number, pose=pose):
            if number < faulty_scans:
                ranges[350:362] = value
            if number > 8:
                ranges[np.isfinite(pole.cast(pose.position, pose.yaw + FAN[0], *FAN[1:]))] = value

        aim = pose.inverse() @ Pose(2.0)
        scan = scan_of(simulator.world, simulator.time, pose, 6.0, change)
        command = avoidance.step(scan, simulator.time, Velocity(0.5, 4 * math.atan2(aim.y, aim.x)), pose)
        simulator.command(command)
        for _ in range(5):
            simulator.step()
    assert simulator.contacts == 0 and simulator.distance > 1.0


def test_a_box_that_is_taken_from_before_an_opening_is_forgotten():
    walls = (box(Pose(2.5, 1.7), 0.1, 3.0), box(Pose(2.5, -1.7), 0.1, 3.0))
    around = Pipeline(Robot())
    for number in range(8):
        world = World(walls, (box(Pose(1.2), 0.3, 0.5),) * (number < 3))
        around.take(scan_of(world, number / 10), lambda _: Pose())
    assert norms(around.nearby(0.8, Pose()).points).min() > 2.0


def far_wall_fails(ranges):
    ranges[350:362] = 0.0


def test_a_value_for_no_return_needs_lasting_evidence_and_is_unlearnt():
    model, sentinels = NoReturnModel(), []
    for number in range(400):
        model.read(scan_of(ROOM, number / 10, max_range=6.0, change=far_wall_fails if number < 20 else lambda _: None))
        sentinels.append(model.sentinel)
    assert (sentinels[2], sentinels[19], sentinels[-1]) == ("", "zero", "")


@pytest.mark.parametrize("declared, is_open", [("zero", True), ("inf", False)])
def test_a_profile_can_declare_the_value_for_no_return(declared, is_open):
    model = NoReturnModel(Settings().updated({"robot/no_return": declared}).robot.no_return)
    model.read(scan_of(ROOM, 0.0, max_range=6.0))
    scans = [model.read(scan_of(ROOM, n / 10, max_range=6.0, change=far_wall_fails)) for n in range(1, 20)]
    assert [math.isinf(each.ranges[355]) for each in (scans[1], scans[-1])] == [is_open] * 2


@pytest.mark.parametrize("mapped", [True, False])
def test_a_laser_whose_echoes_all_turn_inf_is_lost_within_the_braking_distance(mapped):
    settings = Settings().updated({"navigation/sensor_patience": 0.5})
    platform = platform_in(World(tuple(room(-1, -0.5, 9, 0.5))), settings, mapped)
    simulator = platform.simulator
    spoil(simulator, lambda ranges: ranges.fill(math.inf) if simulator.pose.x > 1.5 else None)
    run = drive(platform, Pose(8.0))
    braking = settings.robot.stopping_distance(0.5) + 2 * 0.5 / settings.laser.rate  # a scan is a period old
    assert run.outcome is Outcome.LASER_LOST and 1.5 < simulator.pose.x < 1.5 + braking


@pytest.mark.parametrize("height, kept", [(0.12, False), (0.5, True)])
def test_a_ray_clears_only_what_lies_at_its_own_height(height, kept):
    around, with_a_box = Pipeline(Robot()), replace(ROOM, furniture=(box(Pose(1.2), 0.3, 0.3),))
    around.take(scan_of(with_a_box, 0.0, laser="low", height=0.1), lambda _: Pose())
    for number in range(1, 30):
        around.take(scan_of(ROOM, number / 10, laser="other", height=height), lambda _: Pose())
    assert (np.abs(as_complex(around.nearby(3.0, Pose()).points) - 1.05).min() < 0.05) == kept


def test_the_map_is_bounded_and_keeps_the_newest_points():
    local_map, wall = LocalMap(Robot(), 5.0), np.arange(0.0, 3.0, 0.03) + 1j
    for number in range(400):
        local_map.add(Hits(wall, np.zeros(100), np.ones(100)), Pose(3.0 * number), number)
    places = local_map.points.places.real
    assert len(places) == 20_000 and places.min() == pytest.approx(600) and places.max() > 1199


def test_free_space_rolls_along_and_says_since_when():
    free_space, square = FreeSpace(0.05), as_complex(box(Pose(), 2.0, 2.0))
    for time, x in enumerate([0.0, 5.0]):
        free_space.follow(complex(x))
        free_space.add(square + x, time)
    assert free_space.last_free(np.array([0.5j, 5.0, 2.5, 300.0])).tolist() == [0, 1, NEVER, NEVER]
    free_space.follow(100.0 + 0j)
    assert (free_space.as_grid(NEVER).cells == UNKNOWN).all()


def test_the_map_as_a_grid_is_free_occupied_and_unknown():
    seen = platform_in(replace(ROOM, circles=((2.0, 0.0, 0.3),)), mapped=False).observe()
    grid = seen.local_map.as_grid()
    cells = grid.look_up(grid.cells, np.array([(1.0, 0.0), (2.1, 0.0), (3.0, 0.0), (-0.7, 0.0)]), UNKNOWN)
    assert cells.tolist() == [FREE, UNKNOWN, UNKNOWN, UNKNOWN] and (grid.cells == OCCUPIED).any()
    assert max(map(ROOM.clearance, grid.points(np.argwhere(grid.cells == OCCUPIED)[:, ::-1]))) < 2.0


@pytest.mark.parametrize("other_aisle", [0.62, 0.7], ids=["the same view", "another view"])
def test_a_rectangle_that_is_carried_elsewhere_does_not_back_over_floor_that_it_saw_before(other_aisle):
    aisles = (*room(-3, -0.31, 4, 0.31), *room(-3, 3 - other_aisle / 2, 4, 3 + other_aisle / 2))
    world = World(aisles, (box(Pose(0.2, 3.0), 0.4, 0.4),))
    platform = platform_in(world, starting_at(Pose(-1.0), impatient(rectangle(faults="none"))))
    platform.grid = replace(platform.grid, cells=np.where(platform.grid.cells == OCCUPIED, OCCUPIED, FREE))
    assert drive(platform, Pose(1.0)).arrived
    simulator = platform.simulator
    odometry, simulator.pose = simulator.odometry, simulator.pose._replace(y=3.0)
    simulator._odometry_frame = simulator.pose @ odometry.inverse()
    for _ in range(5):
        platform.wait()
    run = drive(platform, Pose(-1.5, 3.0))
    assert not run.contacts and run.outcome is Outcome.NO_ROUTE


def test_the_walls_of_a_corridor_from_which_it_is_carried_make_no_passage_in_a_room():
    """One of them falls on the room's own wall, so the scans alone do not show the move."""
    platform = platform_in(World((*room(-3, -0.45, 6, 0.45), *room(-3, 2.55, 6, 6))), starting_at(Pose(-1.0)))
    platform.grid = replace(platform.grid, cells=np.where(platform.grid.cells == OCCUPIED, OCCUPIED, FREE))
    assert drive(platform, Pose(1.0)).phases[0] == "corridor"
    platform.simulator.pose = Pose(1.0, 3.0)
    for _ in range(5):
        platform.wait()
    run = drive(platform, Pose(2.5, 3.2))
    seen = platform.observe()
    planned_round = as_points(seen.odometry_frame.carry(seen.local_map.hit_since(0.0)))
    assert run.arrived and max(map(platform.simulator.world.clearance, planned_round)) < 0.1


def test_a_laser_recovers_from_one_blank_scan_where_the_map_shows_walls():
    platform = platform_in(ROOM, Settings().updated({"laser": {"field_of_view": 1.0, "beams": 200}}))
    spoil(platform.simulator, lambda ranges: ranges.fill(math.nan) if 0.25 < platform.simulator.time < 0.35 else None)
    for _ in range(10):
        platform.wait()
        seen = platform.observe()
    assert seen.looks[0].scan.stamp > 0.8


def test_a_laser_is_not_lost_after_a_move_to_a_hall_during_a_break():
    model = NoReturnModel()
    model.read(scan_of(ROOM, 0.0, max_range=8.0))
    hall = World(circles=((2.0, 0.0, 0.3),))
    assert model.read(scan_of(hall, 0.1, max_range=8.0)) is None
    assert model.read(scan_of(hall, 9.0, max_range=8.0)) is not None


def test_a_value_for_no_return_is_not_unlearnt_in_open_space():
    def to_zero(ranges):
        ranges[ranges > 8.0] = 0.0

    model = NoReturnModel()
    for number in range(300):
        world = World((box(Pose(6.0 + 0.1 * number), 0.1, 30.0),))
        assert model.read(scan_of(world, number / 10, max_range=8.0, change=to_zero)) is not None
    assert model.sentinel == "zero" and model.read(scan_of(World(), 30.0, max_range=8.0, change=to_zero))
    for number in range(200):
        model.read(scan_of(World(), 30 + number / 10, max_range=8.0, change=to_zero))
    assert model.sentinel == "zero"


def test_a_parked_bed_stays_in_the_map_out_of_view():
    platform = platform_in(World(tuple(room(-3, -4, 5, 4))), mapped=False)
    simulator, walls = platform.simulator, platform.simulator.world.walls
    for step in range(190):
        simulator.world = World(walls, (box(Pose(1.5, min(0.08 * step - 2.4, 0.0)), 0.8, 1.6),))
        platform.drive(Velocity(0.0, 1.5 * (55 < step <= 76)))
        platform.wait()
        seen = platform.observe()
        assert step != 30 or any(each.has_moved for each in seen.dynamic_obstacles)
    assert np.abs(as_complex(seen.pose.apply(seen.nearby.points)) - 1.1).min() < 0.05 and abs(seen.pose.yaw) > 2.8


@pytest.mark.parametrize("hit_at, left", [(1.0, 1), (3.0, 0)])
def test_someone_who_walks_past_erases_only_what_a_camera_saw_of_them(hit_at, left):
    local_map = LocalMap(Robot(), 5.0)
    local_map.add(Hits(np.array([1.5 + 0j]), np.array([0.7]), np.array([1.5])), Pose(), hit_at, layer=1)
    local_map.forget_within(np.array([1.3 + 0j]), np.array([3.0]), 0.3, since=0.0, spared=())
    assert len(local_map.points.places) == left


def test_the_marks_of_a_stall_expire_however_far_away_the_robot_is():
    local_map, bumper = LocalMap(Robot(), 5.0), VirtualBumper(Robot())
    for time, stall, x, is_marked in (0.0, 1, 0.0, True), (60.0, 0, 3.0, True), (130.0, 0, 9.0, False):
        if bumper.update(time, stall):
            local_map.insert(bumper, Pose(x))
        assert bool(len(local_map.points.places)) == is_marked


class UnderATableTop(Simulator):
    """The table stops the body, and the wheels spin on. `pushes` are the seconds for which each push lasted."""

    table, pushes, _was_held = World(), (), False

    def _over_ground(self):
        velocity = super()._over_ground()
        here, there = (self.table.clearance((self.pose @ Pose(x)).position) for x in (0.0, 0.02 * velocity.linear))
        is_held = there < min(here, self.settings.robot.radius)
        if is_held:
            self.pushes = (*self.pushes, 0.0) if not self._was_held else (*self.pushes[:-1], self.pushes[-1] + 0.02)
        self._was_held = is_held
        return velocity._replace(linear=0.0) if is_held else velocity


@pytest.mark.parametrize("width, arrives", [(0.8, True), (4.0, False)])
def test_a_robot_that_an_unseen_table_holds_stops_and_goes_round_or_says_so(width, arrives):
    platform = platform_in(
        World(tuple(room(-1, -2, 5, 2) if arrives else room(-1, -0.5, 5, 0.5))), impatient(), kind=UnderATableTop
    )
    simulator = platform.simulator
    simulator.table = World((box(Pose(1.8), 0.6, width),))
    loop = started(platform)
    if arrives:
        drive_to(loop, Pose(3.5))
        assert simulator.pose.distance(Pose(3.5)) < 0.2
    else:
        with pytest.raises(Failure, match="something that its sensors do not see"):
            drive_to(loop, Pose(3.5))
    assert 0.5 < max(simulator.pushes) < 2.0


@pytest.mark.parametrize("off_the_wall, left", [(0.012, 0), (0.2, 1)])
def test_noise_just_off_a_wall_is_cleared_though_a_beam_beside_it_fails(off_the_wall, left):
    """Further from the wall, it may be a thin pole that hides in the failed beam."""
    place, local_map = complex(0.3, 0.33 - off_the_wall), LocalMap(Robot(), 5.0)
    local_map.add(Hits(np.array([place]), np.zeros(1), np.ones(1)), Pose(), 0.0)
    failed = round((np.angle(place) - FAN[0]) / FAN[1]) - 3
    scan = scan_of(World(tuple(room(-1, -0.33, 5, 0.33))), 1.0, change=lambda ranges: ranges.put(failed, math.nan))
    local_map.insert(View(scan, 0.005), Pose())
    assert np.count_nonzero(local_map.points.hit_at == 0.0) == left


def test_a_point_out_of_reach_keeps_its_place_on_the_static_map_as_the_odometry_drifts():
    """The map and the localiser slide 0.2 m against the odometry, which is how its drift looks."""
    platform = platform_in(ROOM)
    seen, grid = platform.observe(), platform.grid
    seen.local_map.add(Hits(np.array([-8.0 + 0j]), np.zeros(1), np.ones(1)), Pose(), 0.0)
    for step in range(1, 51):
        shift = Pose(0.0, 0.005 * min(step, 40))
        platform.grid, platform.simulator.map_pose = replace(grid, origin=shift @ grid.origin), shift.inverse()
        platform.wait()
        seen = platform.observe()
    points = platform.driver.obstacles.points(seen)
    assert seen.pose.y == pytest.approx(0.2, abs=0.04) and points[points[:, 0] < -7][0] == pytest.approx(
        (-8, 0), abs=0.06
    )


@pytest.mark.parametrize("mapped", [True, False])
def test_a_scan_without_beams_is_a_lost_laser(mapped):
    platform = platform_in(ROOM, mapped=mapped)
    platform.observe()
    with pytest.raises(Failure, match="no valid reading"):
        for number in range(1, 3):
            platform.scans = lambda time=number / 10: [clean_scan([], *FAN[:2], stamp=time, laser="base_laser_link")]
            platform.observe()


@pytest.mark.parametrize("age, nearer", [(5.0, 0.0), (60.0, 0.02)])
def test_a_point_beside_the_robot_that_was_long_out_of_view_may_have_drifted(age, nearer):
    platform = platform_in(World(tuple(room(-3, -3, 3, 3))), mapped=False)
    platform.wait()
    seen = platform.observe()
    seen.local_map.add(Hits(np.array([-0.31 + 0j]), np.array([0.1]), np.array([1.0])), seen.odometry, seen.time - age)
    assert np.hypot(*platform.observe().nearby.points.T).min() == pytest.approx(0.31 - nearer, abs=0.002)


def test_what_the_last_scan_shows_is_kept_when_the_localiser_jumps():
    platform = platform_in(World(tuple(room(-3, -3, 3, 3)), (box(Pose(1.5), 0.2, 0.4),)))
    simulator = platform.simulator
    for error in (0.0, 0.0, 0.0, 1.0):
        simulator.settings = simulator.settings.updated({"sim/error_y": error})
        platform.wait()
        seen = platform.observe()
    assert np.abs(seen.local_map.hit_since(0.0) - 1.4).min() < 0.05
