import math

import numpy as np
import pytest

from benchmarks.common import room, wall
from benchmarks.scoring import Score
from benchmarks.worlds.rooms import LIDARS, Lidar, cluttered_room, measure, scene
from corridor_scout.detection import detect
from corridor_scout.detection.mapped import not_on_map
from corridor_scout.geometry import Pose
from corridor_scout.scan import Mounting, clean_scan, combine
from corridor_scout.settings import METHODS, Detection
from corridor_scout.sim.maps import derive_map
from corridor_scout.sim.world import World, box

ROOM = tuple(room(-3, -3, 3, 3))
ALL_ROUND = Lidar(720, 360)


def look(world, lidar=Lidar(), seed=0):
    return clean_scan(*measure(world, lidar, seed)[:3])


def assert_found(obstacles, circles, tolerance=0.02):
    found = sorted((each.x, each.y, each.radius) for each in obstacles)
    assert len(found) == len(circles), found
    for circle in circles:
        assert np.abs(np.subtract(found, circle)).max(axis=1).min() < tolerance, found


@pytest.mark.parametrize("method", METHODS)
def test_every_method_finds_free_cylinders(method):
    circles = ((1.5, 0.5, 0.2), (1.0, -1.2, 0.12), (0.2, 2.0, 0.28))
    assert_found(detect(look(World(ROOM, (), circles)), Detection(method)), circles, 0.035)


@pytest.mark.parametrize(
    "furniture, circles",
    [
        ((), ((2.8, 0.4, 0.2),)),
        ((), ((2.0, 0.2, 0.2), (2.0, -0.15, 0.15))),
        ((box(Pose(1.0, 0.35), 0.05, 0.7),), ((2.0, 0.0, 0.25),)),
        ((), ((-1.5, 0.0, 0.2),)),
    ],
    ids=["on a wall", "touching", "half hidden", "on the seam"],
)
def test_hard_cylinders(furniture, circles):
    assert_found(detect(look(World(ROOM, furniture, circles), ALL_ROUND)), circles, 0.03)


@pytest.mark.parametrize("seed", range(12))
def test_boxes_wall_ends_corners_and_other_radii_are_not_obstacles(seed):
    random = np.random.RandomState(seed)
    furniture = (
        box(Pose(1.6, 0.0, random.uniform(0, 2)), *random.uniform(0.25, 0.5, 2)),
        wall((1, 1.5), (3, 2.5), 0.2),
    )
    world = World(ROOM, furniture, ((0.5, -1.0, 0.05), (1.8, -1.8, 0.5)))
    scans = [look(world, seed=seed + 100 * number) for number in range(10)]
    assert all(guess.confidence < 0.9 for guess in detect(scans[0]))
    assert detect(combine(scans)) == []


def test_the_default_names_the_methods_that_agree():
    (obstacle,) = detect(look(World(ROOM, (), ((1.5, 0.0, 0.2),))))
    assert obstacle.methods == ("circle_fit", "distance_map", "pole") and obstacle.confidence > 0.99


def test_thin_posts_against_a_wall():
    circles = [(2.95, y, 0.045) for y in (-1.2, -0.4, 0.3, 1.0)]
    wanted, lidar = Detection(min_radius=0.03, max_radius=0.07), Lidar(1440, 360)
    finds = [each for seed in range(5) for each in detect(look(World(ROOM, (), tuple(circles)), lidar, seed), wanted)]
    misses = np.array([min(math.hypot(each.x - x, each.y - y) for x, y, _ in circles) for each in finds])
    assert len(finds) >= 15 and misses.max() < 0.04


def test_a_post_that_a_real_laser_shows_flat_is_found_and_the_same_plate_on_a_true_laser_is_not():
    """The laser here shares its errors between neighbouring beams, as real ones do."""
    ranges, first, step, _ = measure(World(ROOM, (box(Pose(1.0, 0.2, 0.2), 0.002, 0.11),)), Lidar(noise=0.0), 0)
    white = np.random.RandomState(0).normal(0, 0.008, len(ranges))
    wanted = Detection(min_radius=0.04, max_radius=0.08)
    shared = np.convolve(white, np.ones(5) / 5, "same")
    assert_found(detect(clean_scan(ranges + shared, first, step), wanted), [(1.054, 0.211, 0.055)])
    assert detect(clean_scan(ranges + white / 3, first, step), wanted) == []


@pytest.mark.parametrize("name, least", list(zip(LIDARS, (0.99, 0.96, 0.85, 0.98, 0.98, 0.92))))
def test_cluttered_rooms(name, least):
    score = Score()
    for seed in range(40):
        scan, truth = scene(seed, LIDARS[name])
        score.add(truth, detect(scan))
    assert score.f1 >= least and np.median(score.errors) < 0.011


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(8))
def test_the_same_scene_gives_the_same_obstacles_however_the_laser_tells_it(seed, method):
    random = np.random.RandomState(seed)
    full = cluttered_room(seed)
    world = World(full.walls[:3], full.furniture, full.circles)  # open on one side, so some beams meet nothing
    ranges, first, step, _ = measure(world, ALL_ROUND if seed % 2 else Lidar(), seed)
    expected = [(o.x, o.y, o.radius) for o in detect(clean_scan(ranges, first, step, 0.05, 25), Detection(method))]
    last, turn, roll = first + step * (len(ranges) - 1), random.uniform(-3, 3), random.randint(700) * (seed % 2)
    tellings = [
        (ranges[::-1], last, -step, Mounting()),
        (ranges[::-1], -last, step, Mounting(upside_down=True)),
        (ranges, first - turn, step, Mounting(yaw=turn)),
        (np.roll(ranges, -roll), first + roll * step + math.tau, step, Mounting()),
        (ranges, first, step, Mounting(*random.uniform(-0.3, 0.3, 2))),
        *((np.where(np.isinf(ranges), nothing, ranges), first, step, Mounting()) for nothing in (math.nan, 0.0, 26.0)),
    ]
    for told, angle_min, increment, mounting in tellings:
        found = detect(clean_scan(told, angle_min, increment, 0.05, 25, mounting=mounting), Detection(method))
        assert_found([each.seen_from(Pose(-mounting.x, -mounting.y)) for each in found], expected, 1e-6)


@pytest.mark.parametrize("word", [math.nan, math.inf, 0.0])
def test_a_blank_scan_holds_nothing(word):
    assert not any(detect(clean_scan([word] * 360, 0.0, math.radians(1)), Detection(method)) for method in METHODS)


@pytest.mark.parametrize("method", METHODS)
def test_garbage_gives_finite_obstacles_or_none(method):
    random = np.random.RandomState(0)
    for _ in range(150):
        count = random.choice([0, 1, 5, 6, 12, 40, 360])
        ranges = np.repeat(
            random.choice([0.0, 1e-4, 0.3, 0.31, 2.0, 1e6, math.inf, math.nan], count), random.randint(1, 9)
        )
        scan = clean_scan(ranges, 0.0, random.choice([0.002, 0.0175, math.tau / max(len(ranges), 3)]))
        assert all(math.isfinite(o.x + o.y + o.radius) for o in detect(scan, Detection(method)))


@pytest.mark.parametrize("error", [Pose(), Pose(0.03, 0.0), Pose(-0.02, 0.02)])
def test_a_mapped_pillar_is_left_out_and_a_cylinder_on_a_wall_is_not(error):
    turn = np.linspace(0, math.tau, 40, endpoint=False)
    pillar = (1.5, 1.0) + 0.2 * np.stack([np.cos(turn), np.sin(turn)], axis=1)
    world = World((*ROOM, pillar), (), ((2.88, -0.5, 0.12),))
    scan = look(world, Lidar(noise=0.003))
    assert len(detect(scan)) == 2
    assert_found(not_on_map(detect(scan), scan, error, derive_map(world, Pose(), 0.05)), world.circles)


def seen_with(world, change=lambda ranges: None, lidar=Lidar(360, 180, 0.008), seed=0, **wanted):
    ranges, first, step, _ = measure(world, lidar, seed)
    change(ranges)
    return detect(clean_scan(ranges, first, step), Detection(**wanted))


@pytest.mark.parametrize("seed", range(6))
def test_scattered_returns_hold_no_cylinder(seed):
    """As from foliage or railings. Their scatter is no noise that a circle could hide in."""
    random = np.random.RandomState(seed)
    ranges = np.where(random.rand(360) < 0.45, math.inf, random.uniform(2, 20, 360))
    assert detect(clean_scan(ranges, -1.57, math.radians(0.5))) == []


@pytest.mark.parametrize("seed", range(6))
def test_a_flat_face_cut_off_by_the_edge_of_the_view_and_a_rooms_corner_are_nothing(seed):
    stub, bump = wall((-0.3, 1.0), (0.2, 1.0 - 0.02 * seed)), box(Pose(2.98, 0.5), 0.08, 0.25)
    assert seen_with(World(ROOM, (stub, bump)), seed=seed) == []


@pytest.mark.parametrize("seed", range(4))
def test_lost_beams_and_a_chair_leg_do_not_split_a_cylinder(seed):
    def lose_four(ranges):
        ranges[176 + seed : 180 + seed] = 0.0

    ball, drum = (0.8, 0.0, 0.075), (2.0, 0.0, 0.17)
    assert_found(seen_with(World(ROOM, (), (ball,)), lose_four, seed=seed, min_radius=0.05, max_radius=0.15), [ball])
    assert_found(seen_with(World(ROOM, (), (drum, (1.2, 0.02 * seed - 0.03, 0.01))), seed=seed), [drum])


@pytest.mark.parametrize("seed", range(4))
def test_a_small_ball_whose_rim_a_coarse_laser_loses(seed):
    def lose_the_rim(ranges):
        ranges[np.flatnonzero(ranges < 1)[[0, -1]]] = 0.0

    ball = (0.1, 0.4, 0.07)
    found = seen_with(
        World(ROOM, (), (ball,)), lose_the_rim, Lidar(360, 360, 0.003, 0.005), seed, min_radius=0.05, max_radius=0.15
    )
    assert_found(found, [ball])


def test_the_confidence_is_the_share_that_is_real_and_the_threshold_holds():
    score = Score()
    for seed in range(300, 500):
        scan, truth = scene(seed, LIDARS["666 beams, 2 cm, mixed edges"])
        found = detect(scan, Detection(min_confidence=0.02))
        score.add(truth, found)
        if seed < 320:
            assert detect(scan, Detection(min_confidence=0.9)) == [each for each in found if each.confidence >= 0.9]
    confidence, right = np.array(score.verdicts).T
    for part in (confidence < 0.5, confidence >= 0.5):
        assert part.sum() > 30 and right[part].mean() == pytest.approx(confidence[part].mean(), abs=0.1)


def outline(centre, radii):
    turn = np.linspace(0, math.tau, 240, endpoint=False)
    return centre + radii(turn)[:, None] * np.stack([np.cos(turn), np.sin(turn)], axis=1)


@pytest.mark.parametrize("distance", [0.8, 1.3, 3.0])
@pytest.mark.parametrize(
    "radii",
    [
        lambda turn: 0.24 - 0.012 * np.exp(-(((turn - 3.0) / 0.25) ** 2)),
        lambda turn: 0.24 + 0.007 * np.cos(2 * turn + 1),
        lambda turn: 0.24 + 0.003 * np.cos(24 * turn),
    ],
    ids=["dented", "oval", "ribbed"],
)
def test_real_shapes_are_found_however_many_beams_hit_them(radii, distance):
    world = World(tuple(room(-4, -4, 4, 4)), (outline((distance, 0.1), radii),))
    assert_found(seen_with(world, lidar=Lidar(1081, 270, 0.004)), [(distance, 0.1, 0.24)], 0.025)


@pytest.mark.parametrize("seed", range(3))
def test_a_glossy_pillar_and_one_with_a_dark_side(seed):
    def gloss(ranges):
        ranges += 0.025 * np.exp(-((np.linspace(-90, 90, 360) / 4) ** 2))

    def dark_side(ranges):
        ranges[184:][ranges[184:] < 2] = math.nan

    pillar = (1.5, 0.0, 0.24)
    for change in (gloss, dark_side):
        assert_found(seen_with(World(ROOM, (), (pillar,)), change, Lidar(360, 180, 0.005), seed), [pillar], 0.03)


@pytest.mark.parametrize("seed", range(4))
def test_a_circle_through_the_laser_takes_no_beam_that_the_robot_hides(seed):
    """Such a beam has the range 0, and so no spacing to divide by."""
    random = np.random.RandomState(seed)
    with np.errstate(divide="raise"):
        for _ in range(30):
            radius, bearing = random.uniform(0.1, 0.3), random.uniform(-1.9, 1.9)
            x, y = (radius + random.uniform(0.005, 0.06)) * np.array([math.cos(bearing), math.sin(bearing)])
            ranges, first, step, _ = measure(World(ROOM, (), ((x, y, radius),)), Lidar(noise=0.03), seed)
            scan = clean_scan(ranges, first, step, mounting=Mounting(0.2), footprint_radius=0.275)
            assert all(math.isfinite(each.x + each.y + each.radius) for each in detect(scan))
