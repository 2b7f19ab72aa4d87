"""What a cloud, a flattened scan and a sonar each say, and the simulator's sensors that feed them."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from benchmarks.common import room, starting_at
from corridor_scout.errors import InputError
from corridor_scout.geometry import Pose, Velocity
from corridor_scout.reporting import source_checkup
from corridor_scout.robot import Robot
from corridor_scout.scan import Mounting, clean_scan
from corridor_scout.sensing.local_map import LocalMap
from corridor_scout.sensing.sources.flat_scan import FlatScan
from corridor_scout.sensing.sources.point_cloud import PointCloud
from corridor_scout.sensing.sources.rays import Hits
from corridor_scout.sensing.sources.sensor_pose import SensorPose
from corridor_scout.sensing.sources.sonar import Sonar
from corridor_scout.settings import Settings
from corridor_scout.sim.sdf import load_world
from corridor_scout.sim.simulator import Simulator
from corridor_scout.sim.world import Overhang, World, box

ROBOT = Robot()
HALL = tuple(room(-3, -5, 7, 5))
TABLE = Overhang(box(Pose(2.4), 0.8, 1.0), 0.70, 0.74)
AHEAD = SensorPose(np.array([0.0, 0.0, 1.0]), Rotation.from_euler("z", 0.0))
BEHIND = SensorPose(np.array([-0.26, 0.0, 0.27]), Rotation.from_euler("z", math.pi))


def camera(*overhangs, at=Pose(), **settings):
    settings = starting_at(at).updated({"camera": {"output": "cloud", **settings}})
    ((stamp, values, source),) = Simulator(World(HALL, overhangs=overhangs), settings).measurements()
    return source.rays(stamp, values, ROBOT)


def known(place, height=0.0, distance=1.0):
    return Hits(np.array([place], complex), np.array([height]), np.array([distance]))


def moved(hits, pose):
    """As the robot has them once it stands at `pose`."""
    return hits._replace(places=(hits.places - complex(pose.x, pose.y)) * np.exp(-1j * pose.yaw))


@pytest.mark.parametrize("pitch", [0.0, 0.3, 0.9])
@pytest.mark.parametrize("pitch_error", [-0.03, 0.03])
def test_the_floor_and_a_lintel_are_no_hits(pitch, pitch_error):
    lintel = Overhang(box(Pose(2.0), 0.2, 4.0), 1.55, 2.0)
    cloud = camera(lintel, pitch=pitch, pitch_error=pitch_error)
    assert len(cloud.ranges) > 2000 and not len(cloud.hits.places)


def test_a_table_is_hit_where_it_is():
    hits = camera(TABLE).hits
    assert hits.places.real.min() == pytest.approx(2.0, abs=0.03) and hits.places.real.max() < 2.85
    assert np.abs(hits.places.imag).max() == pytest.approx(0.5, abs=0.03) and np.abs(hits.heights - 0.72).max() < 0.04


def test_a_cloud_clears_what_it_sees_through_and_nothing_hidden_or_out_of_view():
    hits = camera(TABLE).hits
    assert camera().misses(hits).all()
    assert not camera(Overhang(box(Pose(1.5), 0.1, 3.0), 0.2, 1.4)).misses(hits).any()
    for pose in (Pose(yaw=1.2), Pose(1.7)):
        assert not camera(at=pose, pitch=0.0).misses(moved(hits, pose)).any()


def test_a_beam_that_has_only_just_left_the_view_is_not_cleared():
    beam = Overhang(box(Pose(2.0), 0.02, 1.0), 0.72, 0.74)
    hits = camera(beam, pitch=0.0, columns=240).hits
    clouds = [(Pose(x), camera(beam, at=Pose(x), pitch=0.0)) for x in np.arange(0.79, 0.87, 0.01)]
    blind = [(pose, cloud) for pose, cloud in clouds if not len(cloud.hits.places)]
    assert len(hits.places) and len(blind) > 4
    assert not any(cloud.misses(moved(hits, pose)).any() for pose, cloud in blind)


@pytest.mark.parametrize("pitch, noise", [(0.5, 0.004), (0.0, 0.004)])
def test_a_tall_thing_that_leaves_is_cleared_also_where_it_crossed_the_border_of_the_view(pitch, noise):
    hits = camera(Overhang(box(Pose(2.0, 0, 0.7), 0.5, 0.5), 0.2, 1.8), pitch=pitch, noise=noise).hits
    assert len(hits.places) and camera(pitch=pitch).misses(hits).all()


def test_a_hit_at_the_border_of_the_view_is_left_out_only_if_one_further_in_stands_for_it():
    y, z = np.meshgrid(np.linspace(-0.3, 0.3, 41), np.linspace(-0.3, 0.3, 41))
    board = np.dstack([np.full(y.shape, 2.0), y, z])
    for lean, nearest in ((0.03, 2.0), (0.2, 1.8)):
        board[-1, :, 0] = 2.0 - lean  # its top row
        places = PointCloud(0.0, "cloud", board.reshape(-1, 3), AHEAD, ROBOT).hits.places
        assert places[np.abs(places.imag) < 0.2].real.min() == pytest.approx(nearest)


def test_a_sparse_cloud_clears_too():
    assert camera(columns=32).misses(camera(TABLE).hits).all()


@pytest.mark.parametrize("value, count", [(math.nan, 100), (math.inf, 100), (0.0, 100), (1.0, 0)])
def test_a_cloud_with_no_valid_point_says_nothing(value, count):
    cloud = PointCloud(0.0, "cloud", np.full((count, 3), value), AHEAD, ROBOT)
    assert not len(cloud.hits.places) and not cloud.misses(known(1.0, 1.0)).any()


def test_the_robot_is_no_hit_and_what_lies_as_near_is_kept():
    y, z = np.meshgrid(np.linspace(-0.05, 0.05, 40), np.linspace(-0.05, 0.05, 40))
    elbow = np.column_stack([np.full(y.size, ROBOT.radius + 0.005), y.ravel(), z.ravel()])
    cloud = PointCloud(0.0, "cloud", elbow, AHEAD, ROBOT)
    assert not len(cloud.hits.places) and not cloud.misses(known(ROBOT.radius + 0.005, 1.0)).any()
    mast = elbow + np.array([0.2, 0.0, 0.0])
    assert len(PointCloud(0.0, "cloud", mast, AHEAD, ROBOT).hits.places)
    assert not len(PointCloud(0.0, "cloud", mast, AHEAD, Robot(mask=((0.5, 0.0, 0.06),))).hits.places)


def flat(reading, limits=(0.5, 4.0), x=0.0, height=0.0):
    scan = clean_scan(np.full(181, reading), -math.pi / 2, math.pi / 180, *limits, mounting=Mounting(x), height=height)
    return FlatScan("scan", scan, ROBOT)


@pytest.mark.parametrize(
    "reading, place, hit_from, counts",
    [
        (math.inf, 1.5, 1.5, True),
        (3.0, 1.6, 1.5, True),
        (3.0, 2.7, 3.0, True),  # even a low thing is in view from there
        (3.0, 1.45, 1.5, False),  # it may have dropped out of view
        (math.inf, 1.5 * np.exp(0.6j), 1.5, False),  # the robot has turned away
        (1.0, 1.5, 1.5, False),
        (math.nan, 1.5, 1.5, False),
        (-math.inf, 0.51, 0.5, False),
        (math.inf, 0.4, 0.4, False),
        (math.inf, 4.1, 3.0, False),
    ],
)
def test_when_a_beam_of_a_flat_scan_counts_against_a_hit(reading, place, hit_from, counts):
    assert bool(flat(reading).misses(known(place, 0.0, hit_from))[0]) == counts


def test_a_robot_that_creeps_at_3_cm_a_second_keeps_what_drops_out_of_a_flat_scan():
    assert sum(flat(math.inf).misses(known(1.5 - 0.005 * step, 0.0, 1.5))[0] for step in range(1, 20)) < 1


def test_too_near_marks_nothing_on_a_flat_scan():
    assert not len(flat(-math.inf).hits.places)


def test_a_scan_whose_frame_lies_behind_the_robot_is_judged_from_the_base():
    """As Tiago's rgbd_laser_link does."""
    hits = flat(2.9, (1.2, 5.0), -0.9).hits
    assert hits.places[90] == pytest.approx(2.0)
    assert not flat(math.inf, (1.2, 5.0), -0.9).misses(moved(hits, Pose(0.2)))[90]


def test_a_plane_that_sees_all_round_marks_and_clears_behind_the_robot():
    ring, empty = (FlatScan("scan", clean_scan(np.full(360, each), -math.pi, math.pi / 180), ROBOT) for each in (1, 9))
    assert (ring.hits.ranges > 0).all() and empty.misses(moved(ring.hits, Pose(0.3)))[:80].all()


def test_a_plane_above_the_robot_gives_no_hits():
    assert len(flat(2.0, height=1.4).hits.places) and not len(flat(2.0, height=1.5).hits.places)


def sonar(reading, limits=(0.1, 1.0), pose=BEHIND):
    return Sonar(0.0, "sonar", reading, limits, 0.5, pose, ROBOT)


@pytest.mark.parametrize(
    "reading, limits, echo, clears",
    [
        (0.6, (0.1, 1.0), 0.6, True),
        (0.2, (0.1, 1.0), 0.2, False),
        (1.0, (0.1, 1.0), None, True),
        (math.inf, (0.1, 1.0), None, True),
        (math.inf, (0.5, 1.0), None, False),
        (-math.inf, (0.1, 1.0), 0.1, False),
        (math.nan, (0.1, 1.0), None, False),
        (0.0, (0.1, 1.0), None, False),
        (-math.inf, (0.5, 0.5), 0.5, False),
        (math.inf, (0.5, 0.5), None, True),
    ],
)
def test_what_a_sonars_reading_marks_and_whether_it_clears_a_point_at_40_cm(reading, limits, echo, clears):
    rays = sonar(reading, limits)
    assert np.abs(rays.hits.places + 0.26) == pytest.approx(echo) if echo else not len(rays.hits.places)
    assert rays.misses(known(-0.66))[0] == clears


def test_an_arc_is_given_up_only_beyond_the_range_or_the_side_of_its_sonar():
    beside, beyond, passed = -0.6 + 0.5j, -1.4 + 0.5j, 0.0 + 0.5j
    assert [sonar(math.inf).misses(known(place))[0] for place in (beside, beyond, passed)] == [0, 1, 1]


@pytest.mark.parametrize("wall_at, explained", [(0.15, True), (0.6, False)])
def test_a_side_wall_that_the_laser_knows_explains_an_echo(wall_at, explained):
    local_map, wall = LocalMap(ROBOT, 5.0), np.linspace(-2.0, 0.0, 100) + 1j * wall_at
    local_map.add(Hits(wall, np.full(100, 0.1), np.ones(100)), Pose(), 0.0)
    before = len(local_map.points.places)
    local_map.insert(sonar(0.15 / math.sin(0.25)), Pose())
    assert (len(local_map.points.places) == before) == explained


def test_an_echo_from_within_the_outline_lies_just_outside_and_the_floor_gives_none():
    gaps = ROBOT.shape.distance(sonar(-math.inf, (0.01, 1.0)).hits.places)
    assert len(gaps) and 0 < gaps.min() < gaps.max() < 0.02
    assert not len(sonar(0.38, pose=BEHIND._replace(rotation=Rotation.from_euler("y", 0.8))).hits.places)


@pytest.mark.parametrize("bottom, contacts", [(1.4, 1), (1.5, 0)])
def test_an_overhang_stops_a_robot_that_is_tall_enough_and_no_laser_meets_it(bottom, contacts):
    simulator = Simulator(World(overhangs=(Overhang(box(Pose(0.6), 0.2, 2.0), bottom, 2.0),)), Settings())
    assert not simulator.scan().hits.any() and not simulator.measurements()
    for _ in range(100):
        simulator.command(Velocity(0.5))
        simulator.step()
    assert simulator.contacts == contacts and (simulator.pose.x < 0.22) == bool(contacts)


@pytest.mark.parametrize(
    "shape, turn, expected",
    [
        ("<box><size>1 0.6 0.04</size></box>", "0 0 0", (1.0, 0.6, 0.68, 0.72)),
        ("<cylinder><radius>0.4</radius><length>0.1</length></cylinder>", "0 0 0", (0.8, 0.8, 0.65, 0.75)),
        ("<cylinder><radius>0.05</radius><length>2</length></cylinder>", "1.5708 0 0", (0.1, 2.0, 0.65, 0.75)),
        ("<box><size>1 0.6 1.4</size></box>", "0 0 0", None),
    ],
)
def test_what_a_world_file_has_above_the_laser_overhangs(tmp_path, shape, turn, expected):
    link = f"<link name='l'><collision name='c'><geometry>{shape}</geometry></collision></link>"
    file = tmp_path / "a.world"
    file.write_text(f"<sdf><world><model name='m'><pose>2 0 0.7 {turn}</pose>{link}</model></world></sdf>")
    found = [(*np.ptp(each.outline, axis=0), each.bottom, each.top) for each in load_world(file, 0.1)[0].overhangs]
    assert found == ([pytest.approx(expected, abs=0.001)] if expected else [])


def test_the_settings_of_sources():
    def sources(text):
        return Settings().updated({"topics/obstacle_sources": text}).topics.sources

    assert Settings().topics.sources == {"rgbd_scan": False, "sonar_base": False} and not sources("none")
    assert sources("auto, points,rgbd_scan") == {"rgbd_scan": True, "sonar_base": False, "points": True}
    with pytest.raises(InputError, match="sim/overhangs"):
        Settings().updated({"sim/overhangs": "[[1, 1, 1, 1, 0.8, 0.7]]"})


@pytest.mark.parametrize("pitch, too_high", [(-0.1, True), (0.0, True), (0.3, False)])
def test_check_says_when_the_head_looks_too_high(pitch, too_high):
    cloud = camera(pitch=pitch)
    for finding in (source_checkup.coverage("points", 0.1, cloud, ROBOT), source_checkup.head(cloud.sensor, ROBOT)):
        assert ("too high to help" in finding.advice) == too_high == (finding.status == "note")
