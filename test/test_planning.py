import itertools

import numpy as np
import pytest
from scipy.sparse.csgraph import dijkstra

from benchmarks.common import room, wall
from benchmarks.worlds.buildings import office
from corridor_scout.errors import Outcome
from corridor_scout.geometry import Pose, norms
from corridor_scout.planning.passages import find_passages
from corridor_scout.planning.planner import plan_route
from corridor_scout.planning.roadmap import Roadmap
from corridor_scout.planning.tour import path_lengths, short_tour
from corridor_scout.polyline import resample
from corridor_scout.settings import Settings
from corridor_scout.sim.maps import derive_map
from corridor_scout.sim.world import World

NO_MARKS = np.empty((0, 2))


def plan(door, goal=(4.0, 0.0), marks=NO_MARKS):
    world = World((*room(-1, -2, 5, 2), wall((2, 2), (2, door / 2)), wall((2, -door / 2), (2, -2))))
    return plan_route(Settings(), derive_map(world, Pose(), 0.05), marks, np.zeros(2), np.array(goal))


def test_a_route_through_a_door_is_straight_and_finds_the_door():
    route = plan(0.8)
    (passage,) = find_passages(route.stations, route.widths, Settings().narrow_width)
    assert route.length == pytest.approx(4.0, abs=0.02)
    assert passage.start < 2.05 < passage.end and passage.width == pytest.approx(0.8, abs=0.1)


def test_an_open_room_has_no_passage():
    assert not np.isfinite(plan(3.0).widths).any()


def test_no_route_comes_with_its_cause():
    assert plan(0.4).outcome is Outcome.PASSAGE_TOO_NARROW
    assert plan(0.8, marks=np.array([[2.0, 0.0]])).outcome is Outcome.PASSAGE_BLOCKED
    assert plan(0.8, goal=(7.0, 0.0)).outcome is Outcome.NO_ROUTE


@pytest.mark.parametrize("angle", np.linspace(0, 1.5, 6))
@pytest.mark.parametrize("gap, through", [(0.52, False), (0.65, True)])
def test_a_gap_between_laser_marks_is_taken_only_if_the_robot_fits(angle, gap, through):
    frame = Pose(0.013, 0.02, angle)
    side = resample(np.array([[2.0, gap / 2], [2.0, 3.0]]), 0.02)
    start, goal = frame.apply(np.array([[0.0, 0.0], [4.0, 0.0]]))
    route = plan_route(Settings(), None, frame.apply(np.vstack([side, side * (1, -1)])), start, goal)
    assert (route.length < 4.5) == through


def test_a_route_through_many_rooms_keeps_off_the_walls():
    grid = office(20)
    route = plan_route(Settings(), grid, NO_MARKS, np.full(2, 2.5), np.full(2, 17.5))
    assert grid.look_up(grid.clearance, route.points, 0.0).min() > 0.3
    np.testing.assert_allclose(route.points[[0, -1]], [[2.5, 2.5], [17.5, 17.5]], atol=1e-6)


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
