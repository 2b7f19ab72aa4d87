"""What moves and what does not, judged by the simulator's truth."""

import math

import numpy as np
import pytest

import meetings
from benchmarks.common import room, starting_at, walls_along
from benchmarks.faults import robot_with
from corridor_scout.geometry import Pose, Velocity, as_complex, directions
from corridor_scout.robot import Robot
from corridor_scout.scan import clean_scan
from corridor_scout.sensing.free_space import FreeSpace
from corridor_scout.sensing.passive_tracker import PassiveTracker
from corridor_scout.sensing.tracking.association import associate
from corridor_scout.sensing.tracking.clusters import Cluster
from corridor_scout.sensing.tracking.motion_evidence import MOVED_PRIOR, Measurement, MotionEvidence
from corridor_scout.sensing.tracking.track import Track
from corridor_scout.settings import Settings
from corridor_scout.sim.lockstep import LockStep
from corridor_scout.sim.maps import derive_map
from corridor_scout.sim.people import Walk
from corridor_scout.sim.simulator import Simulator
from corridor_scout.sim.world import World, box

HALL = World(tuple(room(-2, -3, 9, 3)))


def watch(world, walks, seconds, command=Velocity(), robot="none", height=0.2, grid=None):
    """Each observation, with the simulator."""
    settings = starting_at(Pose(), robot_with(robot)).updated({"laser": {"height": height}})
    platform = LockStep(Simulator(world, settings, walks=walks), grid)
    while platform.simulator.time < seconds:
        platform.drive(command)
        platform.wait()
        if platform.simulator.time > 0.55:  # a slow laser has shown its pace
            yield platform.observe(), platform.simulator


def tracked_in(ranges, angle_min, angle_increment):
    """What is reported after three such scans."""
    tracker = PassiveTracker(Robot(radius=0.2))
    for number in range(3):
        _, dynamic_obstacles = tracker.take(clean_scan(ranges, angle_min, angle_increment, stamp=number / 10), Pose())
    return dynamic_obstacles


def straight(start, end, pace=1.0, halts=()):
    return Walk(np.array([start, end], float), pace, halts=halts, whimsical=False)


@pytest.mark.parametrize("height", [0.2, 1.2], ids=["legs", "torso"])
@pytest.mark.parametrize("robot", ["none", "all"])
def test_one_walker_is_one_track_through_a_pause_and_behind_a_box(robot, height):
    world, ids, errors = World(HALL.walls, (box(Pose(1.2, 0.5), 0.2, 0.5),)), set(), []
    walk = straight((2.4, -2.0), (2.4, 2.4), halts=((1.5, 4.0),))
    for seen, simulator in watch(world, [walk], 10, robot=robot, height=height):
        if seen.time > 1.6:
            (obstacle,) = seen.dynamic_obstacles
            ids.add(obstacle.id)
            errors.append(
                (abs(obstacle.place - simulator.people[0].place), abs(obstacle.velocity - simulator.people[0].velocity))
            )
            assert obstacle.radius >= 0.22 and (obstacle.stands or not 3.8 < seen.time < 5)
    assert len(ids) == 1 and (np.median(errors, axis=0) < (0.15, 0.25)).all()  # from the side, one leg hides the other


def test_someone_who_stands_is_remembered_for_a_while_out_of_view():
    walk = straight((0.8, 2.3), (0.8, 0.5))._replace(gives_way=False)
    for seen, simulator in watch(HALL, [walk], 20, Velocity(0.15)):
        places = [each.place for each in seen.dynamic_on_map if each.has_moved]
        if 4 < seen.time < 15:  # the laser loses them after 7 s
            assert places == [pytest.approx(simulator.people[0].place, abs=0.2)]
    assert not places


@pytest.mark.parametrize("x", [0.53, 0.56])
def test_someone_who_passes_partly_too_near_for_the_laser_leaves_no_trail(x):
    laser = {"height": 1.2, "rate": 5, "max_range": 3.5, "blind_range": 0.2, "no_return": "zero", "too_near": "zero"}
    settings = starting_at(Pose()).updated({"laser": laser})
    platform = LockStep(Simulator(HALL, settings, walks=[straight((x, -1.5), (x, 1.5), 0.6)]), None)
    for _ in range(60):
        platform.wait()
        seen = platform.observe()
    assert (np.abs(as_complex(seen.nearby.points)) > 1).all()


def test_a_walker_leaves_no_trail_and_drags_no_odometry():
    """In a bare corridor, someone ahead is all that could say how far the robot has come."""
    corridor = World(tuple(room(-30, -0.6, 30, 0.6)))
    for seen, simulator in watch(corridor, [straight((1.5, 0), (20, 0), 0.4)], 10, Velocity(0.4), height=1.2):
        assert seen.time < 2 or (np.abs(seen.nearby.points[:, 1]) > 0.5).all()
        assert seen.odometry.distance(simulator.pose) < 0.05


@pytest.mark.parametrize("y", [-0.4, 0.0, 0.4])
def test_a_torso_at_the_edge_of_the_lasers_range_does_not_pass_for_the_wall_behind_it(y):
    hall = World(tuple(room(-5, -5, 4.0, 5)))
    walks = [straight((1.5, -2), (-2, -4)), straight((3.75, y - 2.5), (3.62, y + 2.5), 0.6)]
    for seen, simulator in watch(hall, walks, 7, robot="all", height=1.2, grid=derive_map(hall, Pose(), 0.05)):
        assert seen.pose.distance(simulator.pose) < 0.1


@pytest.mark.parametrize("gap", [0.3, 0.6, 0.9])
def test_a_lone_bin_does_not_pass_for_the_wall_behind_it(gap):
    hall = World(tuple(room(-9, -9, 3.5 + gap, 9)))
    with_bin = World(hall.walls, (box(Pose(3.5), 0.4, 0.5),))
    for seen, simulator in watch(with_bin, [], 4, robot="all", grid=derive_map(hall, Pose(), 0.05)):
        assert seen.pose.distance(simulator.pose) < 0.05


@pytest.mark.parametrize("side", [1, -1])
def test_a_torso_that_is_half_out_of_view_keeps_its_place(side):
    walk = straight((2.5, 0.6 * side), (-3, 0.6 * side), pace=0.6, halts=((2.4, 9.0),))
    *_, (seen, simulator) = watch(HALL, [walk], 7, height=1.2)
    assert min(abs(each.place - simulator.people[0].place) for each in seen.dynamic_obstacles) < 0.05


@pytest.mark.parametrize("sense", [1, -1])
def test_people_in_the_open_teach_nothing_about_the_wheels_or_the_sweep(sense):
    """They are all that the laser sees, while the robot turns to and fro."""
    walks = [straight((x, -3 * sense), (x + 0.5, 3 * sense), 0.8)._replace(returns=True) for x in (0.9, 1.8, 2.6)]
    settings = starting_at(Pose(), robot_with("slow sweep")).updated({"laser": {"height": 1.2}})
    platform, post = LockStep(Simulator(World(), settings, walks=walks), None), (1.0, 1.5, 0.1)
    for step in range(145):
        platform.drive(Velocity(0.0, math.cos(step / 5)))
        platform.wait()
        seen = platform.observe() if step > 4 else None
    assert abs(seen.odometry.yaw - platform.simulator.pose.yaw) < 0.02
    platform.simulator.world, platform.simulator.people = World(circles=(post,)), []
    for _ in range(8):
        platform.drive(Velocity(0.0, 1.0))
        platform.wait()
        (look,) = platform.observe().looks
    near = look.pose.apply(look.view.points)
    assert np.abs(as_complex(near) - complex(*post[:2])).min() == pytest.approx(post[2], abs=0.04)


@pytest.mark.parametrize("seed", range(3))
def test_nothing_moves_in_clutter(seed):
    random = np.random.RandomState(seed)
    places = random.uniform((0, 0.6), (8, 2.8), (30, 2)) * np.column_stack([np.ones(30), random.choice([-1, 1], 30)])
    posts = tuple((x, y, random.uniform(0.02, 0.2)) for x, y in places[:20])
    boxes = tuple(box(Pose.at(place, random.uniform(0, 3)), 0.4, 0.3) for place in places[20:])
    for seen, _ in watch(World(HALL.walls, boxes, posts), [], 14, Velocity(0.5), "all"):
        assert not any(each.has_moved for each in seen.dynamic_obstacles)


def test_legs_that_have_only_stood_are_a_person_but_mapped_posts_are_not():
    *_, (seen, _) = watch(HALL, [straight((2, 0.3), (3, 0.3), halts=((0.0, 9.0),))], 1)
    (legs,) = seen.dynamic_obstacles
    assert legs.stands and not legs.has_moved and abs(legs.place - (2 + 0.3j)) < 0.05
    assert np.abs(as_complex(seen.standing) - (1.78 + 0.3j)).min() < 0.05  # the body's front
    posts = World((*HALL.walls, *(box(Pose(2, y), 0.1, 0.1) for y in (0.15, 0.45))))
    assert not any(seen.dynamic_obstacles for seen, _ in watch(posts, [], 1, grid=derive_map(posts, Pose(), 0.05)))


def test_mapped_posts_that_stand_wider_than_a_body_are_nobody():
    posts = World((*HALL.walls, *(box(Pose(2, y), 0.06, 0.06) for y in (-0.225, 0.225))))
    assert any(seen.dynamic_obstacles for seen, _ in watch(posts, [], 1))
    assert not any(seen.dynamic_obstacles for seen, _ in watch(posts, [], 1, grid=derive_map(posts, Pose(), 0.05)))


def test_two_cells_of_a_coarse_map_are_nobody():
    posts = World(HALL.walls, (), ((1.55, -0.15, 0.045), (1.75, 0.25, 0.045)))
    grid = derive_map(HALL, Pose(), 0.1)
    assert any(seen.dynamic_obstacles for seen, _ in watch(posts, [], 1, grid=grid))
    assert not any(
        seen.dynamic_obstacles for seen, _ in watch(posts, [], 1, grid=grid.marked(np.array(posts.circles)[:, :2]))
    )


def test_a_cylinder_that_a_blind_sector_splits_is_no_pair_of_legs():
    """The robot's own posts cast such shadows."""
    world = World(tuple(room(-2, -1.5, 4.5, 1.5)), (), tuple((x, 1.05, 0.15) for x in (0.5, 1.5, 2.5)))
    assert not any(seen.dynamic_obstacles for seen, _ in watch(world, [], 14, Velocity(0.2), "all"))


@pytest.mark.parametrize(
    "world",
    [
        World(furniture=(box(Pose(0, 0.6, 0.9) @ Pose(0, 0.1), 0.4, 0.2),)),
        World(circles=((0.06, 0.75, 0.18),)),
        World(circles=((-0.8, 0.0, 0.2), (-0.6, 0.3, 0.06))),
    ],
    ids=["a box's face, split", "a drum, split", "a drum at the scan's end, and a post"],
)
def test_what_runs_on_where_the_laser_is_blind_is_no_leg(world):
    ranges = world.cast(np.zeros(2), 0.0, 0.005, 600)
    ranges[302:326] = np.nan
    assert not tracked_in(ranges, 0.0, 0.005)


def test_legs_are_a_pair_also_where_all_beams_beside_them_fail():
    legs = World(circles=((1.5, -0.1, 0.06), (1.5, 0.1, 0.06)))
    ranges = legs.cast(np.zeros(2), -1.0, 0.005, 400)
    (pair,) = tracked_in(np.where(np.isinf(ranges), np.nan, ranges), -1.0, 0.005)
    assert abs(pair.place - 1.5) < 0.05


def test_legs_at_the_side_are_a_pair_though_the_beams_at_their_edges_fail():
    legs = World(circles=((1.2, 0.9, 0.05), (0.95, 1.15, 0.05)))
    ranges = legs.cast(np.zeros(2), -1.5, 0.006, 500)
    ranges[np.isinf(ranges) & (np.convolve(np.isfinite(ranges), np.ones(13), "same") > 0)] = np.nan
    (pair,) = tracked_in(ranges, -1.5, 0.006)
    assert abs(pair.place - (1.075 + 1.025j)) < 0.05


def test_what_one_laser_leaves_unsettled_is_no_part_of_anothers_scan():
    tracker = PassiveTracker(Robot())
    for number in range(20):
        ranges = World(HALL.walls, (), ((1.0 + 0.1 * number, 1.0, 0.2),)).cast(np.zeros(2), -1.5, 0.005, 600)
        reading, _ = tracker.take(clean_scan(ranges, -1.5, 0.005, stamp=number / 10), Pose())
    assert reading.unsettled
    reading, _ = tracker.take(clean_scan(ranges[:100], -1.5, 0.005, stamp=1.9, laser="right"), Pose())
    assert not reading.unsettled


def test_pieces_of_wall_are_no_newcomers():
    """Failed beams cut a wall into pieces of a leg's size."""
    corridor = World(tuple(room(-3, -0.5, 30, 0.5)))
    for seen, _ in watch(corridor, [straight((2.0, 0), (20, 0), 0.4)], 12, Velocity(0.4), "all"):
        assert all(each.place.real > 1 for each in seen.dynamic_obstacles)


def test_beams_that_pass_a_post_within_the_drift_do_not_show_that_it_has_left():
    seen = LockStep(Simulator(World(HALL.walls, (), ((2.0, 0.0, 0.05),)), starting_at(Pose())), None).observe()
    free_space, remembered = seen.local_map.free_space, 1.95 + 0.15j
    assert free_space.last_free(remembered) == seen.time > free_space.last_free(remembered, 0.15)


def test_a_glint_that_follows_the_robot_round_a_bend_is_nobody():
    """The bend's outer wall is polished: it answers only the beams that meet it squarely."""
    tracker, outer, turns = PassiveTracker(Robot()), 1.5, np.linspace(-2.5, 2.5, 200)
    world = World(tuple(walls_along(outer * directions(turns[::-1]), 0.02)))
    for number in range(50):
        pose = Pose(yaw=0.05 * number - 1.5) @ Pose(1.0, 0.0, math.pi / 2)
        ranges = world.cast(pose.position, pose.yaw - 1.9, 0.006, 634)
        ranges[np.abs(0.006 * np.arange(634) - 1.9 + math.pi / 2) > 0.1] = math.inf
        _, dynamic_obstacles = tracker.take(clean_scan(ranges, -1.9, 0.006, 0.05, 25.0, stamp=number / 10), pose)
        assert not any(each.has_moved for each in dynamic_obstacles)


@pytest.mark.parametrize("y", [0.9, -1.2])
@pytest.mark.parametrize("pace", [0.65, 0.8])
def test_a_torso_that_overtakes_is_no_glint_though_it_began_as_a_sliver(y, pace):
    for seen, simulator in watch(HALL, [straight((-0.7, y), (8, y), pace)], 6, Velocity(0.45), height=1.2):
        if simulator.people[0].place.real > simulator.pose.x + 0.25:
            assert any(each.has_moved for each in seen.dynamic_obstacles)
    assert simulator.people[0].place.real > simulator.pose.x + 0.4


@pytest.mark.parametrize("robot", ["none", "all"])
@pytest.mark.parametrize("start, end", [((0.4, 1.2), (8, 1.2)), ((0.5, -2.0), (8, -2.0)), ((1.0, -2.2), (7, 0.5))])
def test_a_torso_that_keeps_pace_beside_the_robot_is_no_glint(start, end, robot):
    for seen, simulator in watch(HALL, [straight(start, end, 0.45)], 5, Velocity(0.45), robot, height=1.2):
        if seen.time > 3:
            places = [each.place for each in seen.dynamic_on_map if each.has_moved]
            assert places == [pytest.approx(simulator.people[0].place, abs=0.3)]


@pytest.mark.parametrize("radius, x, y", [(0.42, 0.78, 0.0), (0.25, 0.55, -0.2), (0.21, 0.3, 0.45)])
def test_a_drum_whose_middle_is_too_near_for_the_laser_is_no_pair_of_legs(radius, x, y):
    world = World(HALL.walls, (), ((x, y, radius),))
    assert not any(seen.dynamic_obstacles for seen, _ in watch(world, [], 4, robot="all"))


@pytest.mark.replay
@pytest.mark.parametrize("seed", [110000, 110017], ids=["torso", "legs"])
def test_someone_who_walks_into_a_short_lasers_range_is_soon_known_to_move(seed):
    met = meetings.run("room for both", False, seed)
    strides = np.abs(np.diff(as_complex(met.run.track[:, :2])))[-len(met.gaps) :]
    braked = np.argmax((strides < 0.04) & (met.gaps[:, 0] < 3))
    assert met.gaps[braked, 0] > 1.0 and met.nearest > meetings.NEAR


@pytest.mark.parametrize("length, speed, along", [(1.6, 0.5, 1j), (2.1, 0.9, 1j), (1.2, 0.6, -1), (1.6, 0.4, 1)])
def test_a_bed_is_one_track_with_its_extent(length, speed, along):
    """It crosses, comes towards the robot, or leaves."""
    platform = LockStep(Simulator(HALL, starting_at(Pose())), None)
    for step in range(30):
        place = 3.5 + 0.4j + along * speed * (step / 10 - 1.5)
        bed = box(Pose(place.real, place.imag, np.angle(along)), length, 0.7)
        platform.simulator.world = World(HALL.walls, (bed,))
        platform.wait()
        seen = platform.observe()
    (track,) = seen.dynamic_obstacles
    place, facing = place - along * speed / 10, as_complex(bed[np.argsort(bed[:, 0])[:2]]) - along * speed / 10
    assert track.has_moved and abs(track.velocity - along * speed) < 0.2 and abs(track.place - place) < length / 2
    assert np.abs(facing - track.place).max() < track.reach < length / 2 + 0.5
    assert np.abs(as_complex(seen.nearby.points) - place).min(initial=math.inf) > 1.0


def test_a_bed_that_is_seen_from_its_corner_is_tracked():
    """Most beams meet its near end, so the mean of their points is far from its middle."""
    platform = LockStep(Simulator(HALL, starting_at(Pose())), None)
    for step in range(15):
        platform.simulator.world = World(HALL.walls, (box(Pose(3.2 - 0.06 * step, 1.0), 2.1, 0.9),))
        platform.wait()
        seen = platform.observe()
    assert any(each.has_moved and each.radius > 0.8 for each in seen.dynamic_obstacles)


@pytest.mark.parametrize("side", [1, -1], ids=["ahead", "behind"])
def test_someone_whom_only_one_of_two_lasers_sees_is_reported(side):
    settings, hall = Settings().updated({"laser/twin": True}), World(tuple(room(-4, -3, 4, 3)))
    platform = LockStep(Simulator(hall, settings, walks=[straight((3.5 * side, 0.3), (side, 0.3))]), None)
    for _ in range(15):
        platform.wait()
        seen = platform.observe()
    assert [each.is_reported for each in seen.dynamic_obstacles] == [True]


def test_a_step_that_ends_close_to_the_laser_counts_unless_it_began_there():
    """What stays that close may be a part of the robot."""

    def evidence_of(start, end):
        leg = Cluster(0j, 0j, 0.12j, 0.12, slice(0, 30), True, 1.0, False, True, 0j, True, 1, 0.03)
        first, then = (Measurement(leg._replace(centre=x, surface=x), Pose(), -x, 0.0) for x in (start, end))
        evidence = MotionEvidence(first, -3.0)
        before = evidence.log_odds
        evidence.weigh(then, FreeSpace(0.05))
        return evidence.log_odds - before

    assert evidence_of(0.8, 0.4) > 3 and evidence_of(0.44, 0.15) < 0


def test_the_velocity_of_a_walker_who_was_long_out_of_sight_is_learnt_anew():
    """The track may have passed to someone else."""
    body = Cluster(2 + 0j, 2 + 0j, 0.3j, 0.3, slice(0, 30), True, 1.0, False, True, 0j, True, 1, 0.05)
    track = Track(Measurement(body, Pose(), 0.0, 0.0), 6.0)
    for time, place in (*((step / 10, 2 + 0.1j * step) for step in range(1, 9)), (2.0, 2 + 2j), (2.1, 2 + 1.9j)):
        track.update([body._replace(centre=place, surface=place)], Pose(), time, 0.0, FreeSpace(0.05))
    assert track.has_moved and track.state.velocity.imag < 0


def test_two_posts_stop_looking_like_a_person():
    posts, reported = World(HALL.walls, (), ((2.0, -0.15, 0.05), (2.0, 0.15, 0.05))), {}
    for seen, _ in watch(posts, [], 15):
        reported[round(seen.time)] = [each.is_reported for each in seen.dynamic_obstacles]
    assert reported[2] == [True] and reported[15] == [False]


def test_the_place_of_someone_hidden_grows_uncertain_until_they_are_dropped():
    world, deviations = World(HALL.walls, (box(Pose(1.2, 1.5), 0.2, 3.0),)), []
    for seen, _ in watch(world, [straight((2.4, -2.0), (2.4, 2.4))], 5, height=1.2):
        deviations += [math.sqrt(each.variances[0]) for each in seen.dynamic_obstacles[:1]]
    assert min(deviations) < 0.1 and 1.0 < deviations[-1] == max(deviations) and not seen.dynamic_obstacles


def test_a_thin_part_of_the_robot_is_nobody():
    tracker = PassiveTracker(Robot())
    for number in range(30):
        pose = Pose(0.07 * number)
        world = World(HALL.walls, (), ((pose.x + 0.5, 0.5, 0.03),))
        scan = clean_scan(world.cast(pose.position, -1.9, 0.006, 634), -1.9, 0.006, 0.05, 25.0, stamp=number / 10)
        assert not tracker.take(scan, pose)[1]


def test_people_do_not_drag_a_laser_that_stands_and_has_no_odometry():
    """It sees one wall, and two people who walk along that."""
    tracker, wall = PassiveTracker(Robot()), (box(Pose(3.0), 0.1, 8.0),)
    for number in range(40):
        people = tuple((x, 0.05 * number + y, 0.25) for x, y in ((1.2, -1.2), (1.8, -2.5)))
        ranges = World(wall, (), people).cast(np.zeros(2), -1.9, 0.006, 634)
        reading, tracks = tracker.take(clean_scan(ranges, -1.9, 0.006, 0.05, 25.0, stamp=number / 10), None)
    assert reading.odometry.distance(Pose()) < 0.02 and [each.has_moved for each in tracks] == [True, True]


@pytest.mark.parametrize("walks, suspected", [([straight((3, -2), (3, 2), pace=1.5)], True), ([], False)])
def test_among_people_legs_beside_furniture_are_taken_for_someone(walks, suspected):
    """A third post keeps them from passing for a pair, and the walker has long come to rest."""
    world = World(HALL.walls, (), ((0.9, 0.3, 0.06), (0.9, 0.5, 0.06), (0.9, 0.7, 0.05)))
    *_, (seen, _) = watch(world, walks, 21.0)
    assert any(abs(each.place - (0.9 + 0.3j)) < 0.1 for each in seen.dynamic_obstacles) == suspected


def test_someone_with_one_leg_too_near_for_the_laser_is_not_placed_at_the_other():
    """Two legs come up to the robot, until the laser's filter blanks the nearer one."""
    simulator, end = Simulator(HALL, robot_with("blind square")), 0.33 + 0.33j
    tracker = PassiveTracker(simulator.settings.robot)
    for place in [*np.linspace(end + 1 + 1j, end, 20), *[end] * 10]:
        legs = place + np.array([1, -1]) * (0.085 + 0.085j)
        simulator.world = World(HALL.walls, (), tuple((each.real, each.imag, 0.06) for each in legs))
        simulator.time += 0.1
        _, tracked = tracker.take(simulator.scan(), Pose())
    assert abs(tracked[0].place) == pytest.approx(abs(end), abs=0.05)


def test_beside_people_who_stand_whatever_turns_up_close_by_may_be_one_more():
    posts = (0.9, 0.3, 0.06), (0.9, 0.5, 0.06), (0.9, 0.7, 0.05)
    for seen, simulator in watch(World(HALL.walls, (), posts), [straight((3, -2), (3, 2), pace=1.5)], 21.0):  # noqa: B007
        if simulator.time > 20.65:
            simulator.world = World(HALL.walls, (), (*posts, (0.6, -0.5, 0.06)))
    assert any(abs(each.place - (0.6 - 0.5j)) < 0.2 for each in seen.dynamic_obstacles)


@pytest.mark.parametrize("whole", [True, False])
def test_a_leg_that_leaves_the_view_does_not_become_the_wall_at_its_edge(whole):
    def cluster(centre, is_fresh, whole):
        return Cluster(centre, centre, 0.1j, 0.12, slice(0, 9), is_fresh, 0.0, False, whole, 0j, False, 1 + 0j, 0.0)

    track = Track(Measurement(cluster(1 + 0j, True, True), Pose(), 0.0, 0.0), 0.0)
    track.motion.looks_like(MOVED_PRIOR, 1 + 0j)
    assert track.has_moved and bool(associate([track], [cluster(1 + 0.3j, False, whole)], 0.1)) == whole


def test_the_guard_keeps_off_the_place_where_a_walker_was_last_measured():
    *_, (seen, _) = watch(HALL, [straight((0.8, 0), (8, 0), pace=1.4)], 1.45, robot="slow sweep")
    (walker,) = (each for each in seen.dynamic_obstacles if each.has_moved)
    rearmost = np.sort(seen.nearby.unconfirmed[:, 0])[4]
    assert rearmost < walker.place.real - walker.reach - 0.1
