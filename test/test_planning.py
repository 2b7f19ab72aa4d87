import itertools

import numpy as np
import pytest
from scipy.sparse.csgraph import dijkstra

from benchmarks.common import room, wall, walls_along
from benchmarks.worlds.buildings import office
from corridor_scout.errors import Outcome
from corridor_scout.geometry import Pose, norms
from corridor_scout.planning.path import Path, turn_on_the_spot
from corridor_scout.planning.planner import plan
from corridor_scout.planning.request import NO_POINTS, Request
from corridor_scout.planning.roadmap import Roadmap
from corridor_scout.planning.tour import path_lengths, short_tour
from corridor_scout.polyline import resample
from corridor_scout.settings import Settings
from corridor_scout.sim.maps import derive_map
from corridor_scout.sim.world import World
from staging import RADIUS


def through_a_door(width, goal=Pose(4.0), obstacles=NO_POINTS):
    world = World((*room(-1, -2, 5, 2), wall((2, 2), (2, width / 2)), wall((2, -width / 2), (2, -2))))
    return plan(Request(Settings(), derive_map(world, Pose(), 0.05), Pose(), goal, obstacles))


def test_a_path_through_a_door_is_straight_and_finds_the_door():
    path = through_a_door(0.8).path
    (passage,) = path.passages
    assert path.strides.sum() == pytest.approx(4.0, abs=0.02)
    assert passage.start < 2.05 < passage.end and passage.width == pytest.approx(0.8, abs=0.1)


def test_an_open_room_has_no_passage():
    assert through_a_door(3.0).path.passages == ()


@pytest.mark.parametrize("x", [0.0, 2.3], ids=["from before it", "from beside it"])
def test_a_path_goes_straight_past_a_side_opening(x):
    """There is more room in the opening, so the cheapest route would swing out into it."""
    half = 0.05 * round((RADIUS + 0.12) / 0.05)
    left = [(-2, half), (2.0, half), (2.0, 2.0), (3.4, 2.0), (3.4, half), (6, half)]
    grid = derive_map(World(tuple(walls_along([*left, (6, -half), (-2, -half), left[0]]))), Pose(), 0.05)
    path = plan(Request(Settings(), grid, Pose(x), Pose(5.3))).path
    assert path.points[-1] == pytest.approx([5.3, 0.0]) and np.abs(path.places.imag).max() < 0.05


def test_no_way_comes_with_its_cause():
    assert through_a_door(0.4).obstruction.outcome is Outcome.PASSAGE_TOO_NARROW
    assert through_a_door(0.8, Pose(7.0)).obstruction.outcome is Outcome.NO_ROUTE


def test_a_blocked_way_comes_with_a_path_up_to_the_blockage():
    path, obstruction = through_a_door(0.8, obstacles=np.array([[2.0, 0.0]]))
    assert obstruction.outcome is Outcome.PASSAGE_BLOCKED and np.abs(path.places.imag).max() < 0.1


def test_a_detour_is_kept_until_another_way_may_have_opened_or_something_comes_near_it():
    grid, post = derive_map(World(tuple(room(-1, -3, 7, 3))), Pose(), 0.05), np.linspace((3, -2.9), (3, 1.0))
    request = Request(Settings(), grid, Pose(), Pose(6.0))
    detour = plan(request._replace(obstacles=post)).path
    request = request._replace(start=detour.pose(0.0), current=detour)
    assert np.abs(plan(request).path.places.imag).max() < 0.1
    assert plan(request._replace(may_improve=False)) == (None, None)
    on_it = request.current.pose(request.current.length / 2).position[None]
    assert np.abs(plan(request._replace(may_improve=False, obstacles=on_it)).path.places.imag).max() < 0.1


def test_a_path_knows_its_legs_and_the_robot_passes_a_cusp_only_by_getting_there():
    """1 m forwards, a quarter turn to the left, and 1 m backwards."""
    places, yaws = turn_on_the_spot(Pose(1.0), np.pi / 2, 0.0)
    path = Path(np.array([0, *places, 1 - 1j]), np.array([0, *yaws, np.pi / 2]), lever=0.4)
    cusp = 1 + 0.2 * np.pi
    assert path.leg(0.5) == pytest.approx((0, cusp, 1)) and path.leg(2.0) == pytest.approx((cusp, cusp + 1, -1))
    assert path.locate(Pose(1.0, 0.0, np.pi / 4), 0.0) == pytest.approx(1 + 0.1 * np.pi)
    assert path.locate(Pose(1.0, -0.5, np.pi / 2), 0.0) == pytest.approx(cusp)
    assert path.locate(Pose(1.0, -0.5, np.pi / 2), path.leg(0.0).end) == pytest.approx(cusp + 0.5)


@pytest.mark.parametrize("angle", np.linspace(0, 1.5, 6))
@pytest.mark.parametrize("gap, through", [(2 * RADIUS - 0.03, False), (2 * RADIUS + 0.1, True)])
def test_a_gap_between_laser_points_is_taken_only_if_the_robot_fits(angle, gap, through):
    frame = Pose(0.013, 0.02, angle)
    side = resample(np.array([[2.0, gap / 2], [2.0, 3.0]]), 0.02)
    obstacles = frame.apply(np.vstack([side, side * (1, -1)]))
    path = plan(Request(Settings(), None, frame, frame @ Pose(4.0), obstacles)).path
    assert (path.strides.sum() < 4.5) == through


def test_a_path_through_many_rooms_keeps_off_the_walls():
    grid = office(20)
    path = plan(Request(Settings(), grid, Pose(2.5, 2.5), Pose(17.5, 17.5))).path
    assert grid.look_up(grid.clearance, path.points, 0.0).min() > 0.3
    np.testing.assert_allclose(path.points[[0, -1]], [[2.5, 2.5], [17.5, 17.5]], atol=1e-6)


@pytest.mark.parametrize("side", [15, 30])
def test_path_lengths_are_exact_near_the_start_and_never_too_short(side):
    roadmap = Roadmap(office(side), Settings().robot)
    rooms = itertools.product(np.arange(2.5, side, 5), repeat=2)
    nodes = np.array([roadmap.nearest_node(np.array(middle), 0.5) for middle in rooms])
    exact = dijkstra(roadmap.length_graph(), indices=nodes)[:, nodes]
    lengths = path_lengths(roadmap.length_graph(), nodes)
    near = np.argsort(exact[0])[:12]
    np.testing.assert_allclose(lengths[np.ix_(near, near)], exact[np.ix_(near, near)])
    joined = np.isfinite(exact) & (exact > 0)
    assert (np.isfinite(lengths) == np.isfinite(exact)).all()
    ratios = lengths[joined] / exact[joined]
    assert ratios.min() > 1 - 1e-9 and ratios.mean() < 1.2


@pytest.mark.parametrize("seed", range(10))
def test_a_tour_is_close_to_the_shortest(seed):
    points = np.random.RandomState(seed).rand(7, 2)
    lengths = norms(points[:, None] - points)
    order = short_tour(lengths)
    shortest = min(lengths[(0, *rest[:-1]), rest].sum() for rest in itertools.permutations(range(1, 7)))
    assert order[0] == 0 and sorted(order) == list(range(7))
    assert lengths[order[:-1], order[1:]].sum() <= 1.15 * shortest


@pytest.mark.parametrize("seed", range(8))
def test_a_base_that_slides_gets_out_of_a_slot_to_any_pose_in_the_open(seed):
    footprint = [(0.254, 0.215), (-0.254, 0.215), (-0.254, -0.215), (0.254, -0.215)]
    settings = Settings().updated({"robot": {"footprint": footprint}})
    world = World((*room(-4, -2, 1, 2), wall((-0.5, 0.3), (1, 0.3)), wall((1, -0.3), (-0.5, -0.3))))
    goal = Pose(*np.random.RandomState(seed).uniform((-3, -0.5, -3), (-2.5, 0.5, 3)))
    path = plan(Request(settings, derive_map(world, Pose(), 0.05), Pose(), goal, side_slip=-0.1)).path
    assert path.distance(goal, path.length) < 0.01 and path.length < 5
