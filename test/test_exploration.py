"""Surveys without a static map."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.common import room, wall, walls_along
from benchmarks.scoreboard.surveys import Unlocalised
from corridor_scout.errors import Failure, InputError
from corridor_scout.geometry import Pose, norms
from corridor_scout.maps.area import Area
from corridor_scout.maps.grid import FREE, OCCUPIED, UNKNOWN
from corridor_scout.maps.keep_out import KeepOut
from corridor_scout.mission.findings import Findings
from corridor_scout.mission.survey import Survey, SurveyGoal
from corridor_scout.planning.map_file import load_map, save_map
from corridor_scout.planning.request import NO_POINTS
from corridor_scout.planning.viewpoints import TourRequest, plan_tour
from corridor_scout.settings import Settings
from corridor_scout.sim.maps import derive_map
from corridor_scout.sim.world import World
from staging import impatient, platform_in, started


def assert_found(survey, circles, within):
    found = sorted((each.x, each.y, each.radius) for each in survey.obstacles)
    assert np.array(found) == pytest.approx(np.array(sorted(circles)), abs=within)


def test_it_explores_on_veering_wheels_gives_up_a_narrow_gap_and_saves_the_map(tmp_path):
    """A door leads to a second room. The gap in the first room's far wall is 0.4 m wide."""
    inner = wall((1.5, 1.3), (1.5, 0.5)), wall((1.5, -0.5), (1.5, -1.3))
    gap = wall((-1, -1.3), (-1, -0.2)), wall((-1, 0.2), (-1, 1.3))
    world = World((*room(-8, -1.3, 5, 1.3), *inner, *gap), (), ((0.6, -0.9, 0.15), (2.0, 1.0, 0.15), (4.5, -0.6, 0.2)))
    settings = Settings().updated({"frames/map": "odom", "wheels/drift": 0.04})
    survey, platform = Survey(SurveyGoal()), platform_in(world, settings, mapped=False, kind=Unlocalised)
    survey.run(started(platform, survey.watch))
    assert_found(survey, world.circles, 0.1)
    assert platform.simulator.contacts == 0 and len(survey.tour.unreached) and (survey.tour.unreached[:, 0] < -1).all()

    saved = load_map(save_map(survey.findings.seen_map(), tmp_path / "flat"))
    walls = saved.points(np.argwhere(saved.cells == OCCUPIED)[:, ::-1])
    assert max(map(World(world.walls).clearance, walls)) < 0.15 and saved.origin.yaw == 0
    spots = np.array([(3.5, 0.5), (4.5, -0.6), (-2, 1.1)])  # floor, a cylinder, and behind the gap
    assert saved.look_up(saved.cells, spots, UNKNOWN).tolist() == [FREE, FREE, UNKNOWN]
    assert saved.look_up(saved.clearance, np.array([(5, 0), (3, 1.3), (0, -1.3)]), 9).max() < 0.11


def test_a_frontier_behind_glass_is_given_up():
    """No sensor sees the pane, so the robot has to touch it."""
    world = World(tuple(room(-0.8, -0.7, 12, 0.7)), glass=(wall((1.0, 0.7), (1.0, -0.7), 0.01),))
    settings = impatient().updated({"navigation/progress_patience": 1.0})
    survey, platform = Survey(SurveyGoal()), platform_in(world, settings, mapped=False)
    survey.run(started(platform, survey.watch))
    assert platform.simulator.contacts == survey.skipped == 1 and (survey.tour.unreached[:, 0] > 1).any()


def test_an_area_keeps_it_from_leaving_by_an_open_door():
    world = World(tuple(walls_along([(2, -0.6), (2, -1.3), (-1, -1.3), (-1, 1.3), (2, 1.3), (2, 0.6)])))
    world = replace(world, circles=((1.3, 0.9, 0.15), (2.9, 0.0, 0.2)))
    survey, platform = Survey(SurveyGoal(area=Area([(-2, -2), (2, 2)]))), platform_in(world, mapped=False)
    loop = started(platform, survey.watch)
    survey.run(loop)
    assert_found(survey, world.circles[:1], 0.03)
    assert max(pose.x for pose in loop.path) < 1.8 and survey.coverage.share > 0.98 and not len(survey.tour.unreached)
    with pytest.raises(Failure, match="outside the area"):
        Survey(SurveyGoal(area=Area([(3, 3), (4, 4)]))).run(loop)


@pytest.mark.parametrize("corners", [[(0, 0)], [(0, 0), (0, 5)], [(0, 0), (1, np.nan)], [1, 2, 3, 4]])
def test_what_is_no_area_is_refused(corners):
    with pytest.raises(InputError, match="area"):
        Area(corners)


def test_waypoints_lead_round_what_is_not_in_the_area():
    """The area is a U in an open hall, and only the end of its other arm is unseen."""
    grid = derive_map(World(tuple(room(-2, -2, 9, 9))), Pose(), 0.05)
    area = Area([(-1, -1), (8, -1), (8, 8), (-1, 8), (-1, 6), (6, 6), (6, 1), (-1, 1)])
    done = ~Area([(-1, 6), (0, 8)]).layer(grid)
    request = TourRequest(
        grid, NO_POINTS, NO_POINTS, done, np.zeros(2), NO_POINTS, NO_POINTS, Settings().robot, 3.0, 0.1
    )
    viewpoint = plan_tour(replace(request, area=area))[0][0]
    stops = np.vstack([request.start, viewpoint.waypoints, viewpoint.position])
    assert all(map(area.holds, stops)) and norms(np.diff(stops, axis=0)).max() < 3.0


def test_it_finishes_a_room_before_it_leaves():
    """The hall's frontier is nearer than the unseen end behind the robot, to which it would have to come back."""
    grid = derive_map(World(tuple(room(-7, -1.5, 12, 1.5))), Pose(), 0.05)
    grid.cells[:, grid.index(np.array([4.0, 0]))[1] :] = UNKNOWN
    done = Area([(-6.6, -2), (3.9, 2)]).layer(grid)
    request = TourRequest(
        grid, NO_POINTS, NO_POINTS, done, np.zeros(2), NO_POINTS, NO_POINTS, Settings().robot, 3.0, 0.1
    )
    first, *_, last = plan_tour(replace(request, explores=True))[0]
    assert first.targets[:, 0].max() < -6 and last.targets[:, 0].min() > 3.9


def test_a_map_that_turns_out_to_be_live_is_explored_and_its_cylinders_count():
    """Like a mapper's first map, it shows the cylinder, and only the part of the hall that is near the start."""
    world = World(tuple(room(-0.8, -1, 5, 1)), (), ((1.0, 0.7, 0.15), (4.6, -0.6, 0.15)))
    survey, platform = Survey(SurveyGoal()), platform_in(world)
    first = platform.grid.marked((1.0, 0.7) + 0.15 * np.array([(np.cos(each), np.sin(each)) for each in range(60)]))
    first.cells[:, first.index(np.array([1.6, 0]))[1] :] = UNKNOWN
    platform.grid, live = first, first.as_live()

    def on_tick(loop):
        platform.grid = live if 1.0 < loop.seen.time < 2.0 else first  # a mapper rests while the robot does
        survey.watch(loop)

    survey.run(started(platform, on_tick))
    assert_found(survey, world.circles, 0.03)


def test_a_keep_out_zone_holds_while_it_explores():
    world, zone = World(tuple(room(-1, -1, 8, 1))), derive_map(World(tuple(room(1.5, -2, 2.0, 2))), Pose(), 0.05)
    survey, platform = Survey(SurveyGoal()), platform_in(world, mapped=False)
    platform.keep_out = KeepOut(zone)
    loop = started(platform, survey.watch)
    survey.run(loop)
    assert max(pose.x for pose in loop.path) < 1.5 - Settings().robot.radius and (survey.tour.unreached[:, 0] > 2).any()


def test_a_viewpoint_that_is_needless_from_the_start_is_not_planned_for_ever(monkeypatch):
    monkeypatch.setattr(Findings, "left_to_see", lambda *_: NO_POINTS)
    survey, platform = Survey(SurveyGoal()), platform_in(World(tuple(room(-1, -1, 5, 1))), time_limit=15.0)
    survey.run(started(platform, survey.watch))
    assert platform.simulator.time < 15.0
