import dataclasses
import math
from typing import NamedTuple

import numpy as np
import pytest

from benchmarks.common import room, starting_at, wall, walls_along
from benchmarks.scoreboard.surveys import floor_of, seen_from
from benchmarks.worlds.buildings import building
from corridor_scout.detection import Obstacle, detect
from corridor_scout.detection.evidence import Evidence, faintly
from corridor_scout.detection.pairs import find_pairs
from corridor_scout.errors import Failure, Outcome
from corridor_scout.geometry import Pose, Velocity, norms
from corridor_scout.mission.loop import ControlLoop
from corridor_scout.mission.survey import Survey, SurveyGoal
from corridor_scout.planning.coverage import Coverage
from corridor_scout.planning.viewpoints import TourRequest, plan_tour
from corridor_scout.sensing.sources.laser_model import View
from corridor_scout.settings import Detection, Settings
from corridor_scout.sim.lockstep import LockStep
from corridor_scout.sim.maps import derive_map
from corridor_scout.sim.simulator import Simulator
from corridor_scout.sim.world import World, box
from staging import MARGIN, RADIUS, impatient

# Two rooms. One cylinder hides behind an unmapped desk; a crate and a drum of another radius are decoys.
FLAT = World(
    (*room(-1.5, -2, 6, 2), wall((2, 2), (2, 0.45)), wall((2, -0.45), (2, -2))),
    (box(Pose(4.2, -0.9), 0.4, 1.0), box(Pose(0.6, -1.4, 0.5), 0.35, 0.35)),
    ((-1.0, 1.2, 0.15), (0.0, 1.2, 0.15), (4.8, -1.0, 0.12), (5.3, 1.3, 0.42)),
)


class Result(NamedTuple):
    outcome: Outcome
    errors: list  # of each find that is a cylinder
    false: int
    contacts: int
    coverage: float


def survey_of(goal, world=FLAT, settings=Settings(), **sim):
    simulator, grid = Simulator(world, starting_at(Pose(), settings, **sim)), derive_map(world, Pose(), 0.05)
    survey, track = Survey(goal), []
    platform = LockStep(simulator, grid, on_step=lambda _: track.append(simulator.pose))
    loop = ControlLoop(platform, simulator.settings, survey.watch)
    try:
        loop.start()
        survey.run(loop)
        outcome = Outcome.SUCCEEDED
    except Failure as failure:
        outcome = failure.outcome
    unmatched = np.array([(x, y) for x, y, r in world.circles if Detection().min_radius <= r <= Detection().max_radius])
    errors = []
    for find in survey.obstacles:
        distances = norms(unmatched - find.position)
        if distances.min(initial=math.inf) < 0.1 + simulator.settings.sim.drift:
            errors.append(float(distances.min()))
            unmatched = np.delete(unmatched, distances.argmin(), axis=0)
    false = len(survey.obstacles) - len(errors)
    coverage = seen_from(track, simulator, floor_of(world, grid)).mean()
    return Result(outcome, errors, false, simulator.contacts, coverage), survey, loop


def test_a_tour_finds_each_cylinder_once_and_pairs_them():
    result, survey, _ = survey_of(SurveyGoal(pair_distance=1.0))
    assert result.outcome is Outcome.SUCCEEDED and result.contacts == 0 and result.coverage > 0.98
    assert len(result.errors) == 3 and result.false == 0 and max(result.errors) < 0.02
    ((first, second, distance, confirmed),) = survey.pairs
    assert confirmed and distance == pytest.approx(1.0, abs=0.02)
    assert {round(survey.obstacles[index].x) for index in (first, second)} == {-1, 0}


def test_finds_survive_drift():
    result = survey_of(SurveyGoal(), drift=0.3)[0]
    assert len(result.errors) == 3 and result.false == 0 and result.contacts == 0 and max(result.errors) < 0.05


def test_a_room_that_is_blocked_off_is_skipped():
    result, _, loop = survey_of(SurveyGoal(), dataclasses.replace(FLAT, furniture=(box(Pose(2.3), 0.3, 1.4),)))
    assert result.outcome is Outcome.SUCCEEDED and len(result.errors) == 2 and result.contacts == 0
    assert max(pose.x for pose in loop.path) < 2.0


def test_a_gap_that_only_looks_open_is_tried_twice_at_most():
    gap = 2 * (RADIUS + MARGIN) + 0.01
    walls = (*room(-1.5, -3, 14, 3), wall((2, 3), (2, 0.45)), wall((2, -0.45), (2, -3)))
    hall_behind_a_crate = World(walls, (box(Pose(2.0, 0.2 - gap), 0.5, 0.5),), ((-1.0, 1.2, 0.15),))
    result, survey, _ = survey_of(SurveyGoal(), hall_behind_a_crate, impatient())
    assert result.outcome is Outcome.SUCCEEDED and len(result.errors) == 1 and result.contacts == 0
    assert survey.skipped <= 2


def test_it_looks_again_at_a_doorway_in_which_someone_has_stood():
    """They come after the robot has seen the doorway free, and leave when it is out of view."""
    world = World((*room(-5, -1, 9, 1), wall((2, 1), (2, 0.45)), wall((2, -0.45), (2, -1))), (), ((8.5, 0.6, 0.15),))
    simulator, survey = Simulator(world, Settings()), Survey(SurveyGoal())

    def on_tick(loop):
        is_there = simulator.time > 0.3 and simulator.distance < 0.5
        simulator.world = dataclasses.replace(world, furniture=(box(Pose(2.0), 0.1, 0.6),) * is_there)
        survey.watch(loop)

    loop = ControlLoop(LockStep(simulator, derive_map(world, Pose(), 0.05)), simulator.settings, on_tick)
    loop.start()
    survey.run(loop)
    assert len(survey.obstacles) == 1 and not simulator.contacts


def test_a_robot_that_is_shut_in_reports_no_success():
    simulator = Simulator(dataclasses.replace(FLAT, furniture=()), impatient())
    survey = Survey(SurveyGoal())

    def on_tick(loop):
        if simulator.distance > 1.2 and not simulator.world.furniture:
            fence = room(-0.6, -0.6, 0.6, 0.6)
            simulator.world = dataclasses.replace(FLAT, furniture=tuple(map(simulator.pose.apply, fence)))
        survey.watch(loop)

    loop = ControlLoop(LockStep(simulator, derive_map(FLAT, Pose(), 0.05)), simulator.settings, on_tick)
    loop.start()
    with pytest.raises(Failure, match="shut in") as failure:
        survey.run(loop)
    assert failure.value.outcome is Outcome.NO_PROGRESS and simulator.contacts == 0


def test_it_stops_early_and_keeps_what_it_has():
    early = survey_of(SurveyGoal(stop_after=1))[0]
    late = survey_of(SurveyGoal(timeout=10.0))[0]
    assert early.outcome is Outcome.SUCCEEDED and early.errors and early.coverage < 0.7
    assert late.outcome is Outcome.TIMED_OUT and late.errors


def test_a_possible_pair_earns_a_closer_look():
    world = World(tuple(room(-1, -1.5, 3.2, 1.5)), (), ((2.9, -0.65, 0.12), (2.9, 0.65, 0.12)))
    _, survey, loop = survey_of(SurveyGoal(pair_distance=1.0), world)
    assert "closer_look" in loop.phases and [pair.confirmed for pair in survey.pairs] == [False]
    assert min(pose.distance(Pose(2.9)) for pose in loop.path) < 2.0


def test_a_find_that_is_settled_on_the_way_earns_no_detour():
    _, survey, loop = survey_of(SurveyGoal(), World(tuple(room(-1, -1.2, 2.8, 1.2)), (), ((2.4, 0.0, 0.2),)))
    assert len(survey.obstacles) == 1 and "closer_look" not in loop.phases


@pytest.mark.parametrize("seen_up_to", [5.0, 15.6])
def test_a_nook_is_left_for_last_until_most_is_seen(seen_up_to):
    """The start is in a hall, 1.5 m from the door of a cupboard, and far from the hall's other end."""
    walls = (*room(-1, -1.5, 16, 1.5)[::2], wall((-1, 1.5), (16, 1.5)), wall((16, -1.5), (1.9, -1.5)))
    cupboard = walls_along([(1.9, -1.5), (1.9, -4.5), (1.1, -4.5), (1.1, -1.5), (-1, -1.5)])
    grid, nothing = derive_map(World((*walls, *cupboard)), Pose(), 0.05), np.empty((0, 2))
    done = np.zeros(grid.cells.shape, bool)
    done[grid.index(np.mgrid[-1:seen_up_to:0.02, -4:1.6:0.02].reshape(2, -1).T)[:2]] = True
    request = TourRequest(grid, nothing, nothing, done, np.zeros(2), nothing, nothing, Settings().robot, 3.0, 0.1)
    first, *_, last = plan_tour(request)[0]
    far_end, nook = (first, last) if seen_up_to < 15 else (last, first)
    assert far_end.targets[:, 0].min() > 4.5 and nook.targets[:, 1].max() < -3.5


def look_from(pose, world, coverage):
    seen = LockStep(Simulator(world, starting_at(pose)), None).observe()
    coverage.add(seen.local_map, seen.odometry_frame, complex(*seen.looks[0].scan.origin), seen.time)


def test_a_surface_is_kept_until_the_laser_sees_through_it():
    empty = World(tuple(room(-3, -2, 3, 2)))
    coverage, crate = Coverage(derive_map(empty, Pose(), 0.05), 3.0), box(Pose(1.25), 0.5, 0.5)

    def cells_of_its_face_after_a_look(world, pose):
        look_from(pose, world, coverage)
        x, y = coverage.surfaces.T
        return np.count_nonzero((np.abs(x - 1.0) < 0.06) & (np.abs(y) < 0.3))

    with_crate = dataclasses.replace(empty, furniture=(crate,))
    face = cells_of_its_face_after_a_look(with_crate, Pose())
    assert face >= 10
    assert cells_of_its_face_after_a_look(with_crate, Pose(0.98, -1.8, np.pi / 2)) >= face  # beams graze it
    assert cells_of_its_face_after_a_look(empty, Pose()) == 0


def test_a_tight_gap_that_the_robot_has_passed_does_not_shut_it_in():
    posts = tuple((1.5, side * (RADIUS + 0.03 + 0.35), 0.35) for side in (-1, 1))
    world = World(tuple(room(-1, -1.1, 4, 1.1)), (), posts)
    loop = ControlLoop(LockStep(Simulator(world, Settings()), derive_map(world, Pose(), 0.05)), Settings())
    loop.start()
    while loop.platform.simulator.pose.x < 2.5:
        loop.platform.drive(Velocity(0.3))
        loop.tick()
    loop.come_to_rest()
    assert loop.has_route(Pose(), loop.in_the_way())


def test_a_visit_counts_for_the_floor_around_what_stayed_unseen():
    grid = derive_map(World(tuple(room(-3, -2, 3, 2))), Pose(), 0.05)
    coverage = Coverage(grid, 3.0)
    look_from(Pose(), World(), coverage)
    spots = grid.points(np.argwhere(coverage.around_unseen(np.array([[2.0, 0], [-2.0, 0]]), 0.5))[:, ::-1])
    assert np.hypot(*(spots - (-2, 0)).T).max() < 0.56 and len(spots) * 0.05**2 == pytest.approx(np.pi / 4, rel=0.05)


def test_a_random_walk_needs_no_map():
    survey, simulator = Survey(SurveyGoal("random", timeout=30.0)), Simulator(FLAT, Settings())
    loop = ControlLoop(LockStep(simulator, None), Settings(), survey.watch)
    loop.start()
    with pytest.raises(Failure, match="not done after 30 s"):
        survey.run(loop)
    assert simulator.distance > 4 and simulator.contacts == 0
    assert len(survey.obstacles) >= 2
    assert all(
        min(np.hypot(x - each.x, y - each.y) for x, y, _ in FLAT.circles[:3]) < 0.02 for each in survey.obstacles
    )


def test_a_find_sharpens_and_is_dropped_when_the_laser_sees_through_it():
    simulator = Simulator(World(tuple(room(-3, -3, 4, 3)), (), ((2.5, 0.3, 0.15),)), Settings())
    finds = Evidence(Detection())

    def look(times):
        for _ in range(times):
            scan = simulator.scan()
            finds.add(detect(scan), scan, Pose())
        return finds.confirmed()

    assert look(1) == []
    (find,) = look(59)
    assert (find.x, find.y, find.radius) == pytest.approx((2.5, 0.3, 0.15), abs=0.004) and find.views > 55
    simulator.world = World(simulator.world.walls)
    assert look(10) == []


def test_a_cylinder_that_was_lost_is_found_again():
    finds, world = Evidence(Detection()), World(circles=((0.0, 0.0, 0.2),))

    def look(world, turns):
        for turn in turns:
            scan = Simulator(world, starting_at(pose := Pose(yaw=turn) @ Pose(1.8, 0.0, np.pi))).scan()
            finds.add(detect(scan), scan, pose)
        return len(finds.confirmed())

    assert [look(world, np.arange(0, 4, 0.5)), look(World(), [4.0] * 5), look(world, [4.0] * 3 + [4.5] * 3)] == [
        1,
        0,
        1,
    ]


def test_a_find_of_too_few_scans_is_only_worth_a_look():
    scan = Simulator(World(circles=((0.9, 0.0, 0.12),)), Settings()).scan()
    finds, counts = Evidence(Detection(), fewest_scans=4), []
    for _ in range(4):
        finds.add(detect(scan), scan, Pose())
        counts.append((len(finds.uncertain()), len(finds.confirmed())))
    assert counts == [(0, 0), (1, 0), (1, 0), (0, 1)]


def test_a_last_glimpse_with_the_wrong_radius_does_not_move_a_find():
    scan = Simulator(World(circles=((0.9, 0.0, 0.12),)), Settings()).scan()
    finds = Evidence(Detection())
    for _ in range(30):
        finds.add(detect(scan), scan, Pose())
    finds.add([Obstacle(1.965, 0.0, 0.185, 0.8, ("circle_fit",))], scan, Pose(-1.0))
    (find,) = finds.confirmed()
    assert (find.x, find.y, find.radius) == pytest.approx((0.9, 0.0, 0.12), abs=0.006) and find.views == 31


@pytest.mark.parametrize("scans, kept", [(5, 0), (50, 1)])
def test_someone_who_brushes_past_takes_only_a_new_find_along(scans, kept):
    scan, finds = Simulator(World(circles=((1.5, 0.0, 0.15),)), Settings()).scan(), Evidence(Detection())
    for _ in range(scans):
        finds.add(detect(scan), scan, Pose())
    finds.drop_moving(View(scan, 0.01, vacated=np.array([[1.5, 0.25, 0.35]])), Pose())
    assert len(finds.confirmed()) == kept


def test_a_pole_belongs_to_one_pair_at_most():
    poles = [Obstacle(x, 0.0, 0.1) for x in (0.0, 1.1, 2.1, 5.0, 6.3, 9.0, 10.45)]
    assert [(*pair[:2], pair.confirmed) for pair in find_pairs(poles, 1.0)] == [(1, 2, True), (3, 4, False)]


@pytest.mark.parametrize("first", [0.0, 3.14], ids=["round side first", "flat side first"])
def test_what_is_round_from_one_side_only_is_no_cylinder(first):
    turns = np.linspace(-np.pi / 2, np.pi / 2, 40)
    half = np.concatenate([0.2 * np.stack([np.cos(turns), np.sin(turns)], axis=1), [(-0.15, 0.2), (-0.15, -0.2)]])
    for world, count in ((World((), (half,)), 0), (World(circles=((0.0, 0.0, 0.2),)), 1)):
        finds, single = Evidence(Detection()), 0
        for turn in first + np.arange(0, 6.2, 0.35):
            pose = Pose(yaw=turn) @ Pose(1.8, 0.0, np.pi)
            scan = Simulator(world, starting_at(pose)).scan()
            finds.add(detect(scan, faintly(Detection())), scan, pose)
            single += len(detect(scan))
        assert single >= 3 and len(finds.confirmed()) == count


def test_a_generated_building_leaves_out_a_desk_for_which_it_has_no_room():
    world, _ = building(1400004)
    assert len(world.furniture) == 4 and len(world.circles) == 11
