"""Poor localisation, glass, live maps, stale obstacles and a navigator that quits. Judged by the simulator's truth."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.common import room, starting_at, wall
from benchmarks.faults import robot_with
from benchmarks.worlds.buildings import office
from corridor_scout.errors import Failure, Outcome
from corridor_scout.geometry import Pose, Velocity, wrap
from corridor_scout.maps.grid import OCCUPIED, Grid
from corridor_scout.maps.updates import keeps_coming
from corridor_scout.mission.goal import localiser_warning
from corridor_scout.mission.handover import drive_to
from corridor_scout.mission.loop import ControlLoop
from corridor_scout.mission.platform import GoalState
from corridor_scout.mission.scout import ScoutGoal, scout
from corridor_scout.mission.survey import Survey, SurveyGoal
from corridor_scout.planning import route
from corridor_scout.planning.planner import plan
from corridor_scout.planning.request import Request
from corridor_scout.settings import Detection, Settings
from corridor_scout.sim.lockstep import LockStep, NavigatorInStep
from corridor_scout.sim.maps import derive_map, unturned, world_of
from corridor_scout.sim.simulator import Simulator
from corridor_scout.sim.world import World, box
from staging import ASKEW, RADIUS, drive, impatient, passage, platform_in, run_mission

ROOM = World(tuple(room(-1.5, -2, 5, 2.5)))
TWO_DOORS = World((*room(-1.5, -3, 6, 3), wall((2, 3), (2, 2.4)), wall((2, 1.5), (2, -1.5)), wall((2, -2.4), (2, -3))))


def started(world, settings=Settings(), grid=None, on_step=lambda _: None):
    simulator = Simulator(world, settings)
    loop = ControlLoop(LockStep(simulator, grid or derive_map(world, Pose(), 0.05), 150.0, on_step), settings)
    loop.start()
    return loop, simulator


def with_cylinders(grid, circles):
    rims = [
        (x, y) + radius * np.stack([np.cos(np.arange(99)), np.sin(np.arange(99))], axis=1) for x, y, radius in circles
    ]
    return grid.marked(np.concatenate(rims))


@pytest.mark.parametrize(
    "error",
    [
        {"error_x": 0.3, "error_y": -0.35, "error_yaw": 0.15},
        {"drift": 0.5, "drift_yaw": 0.17},
        {"drift": 0.5, "drift_yaw": 0.17, "jump_period": 3.0},
    ],
    ids=["constant", "drifting", "jumping"],
)
def test_a_passage_with_poor_localisation(error):
    settings = robot_with("all").updated({"sim": error})
    run = run_mission(passage("straight", 0.2, settings, Pose(-1.3, 0.3, 0.4), Pose(1.3)))
    assert run.arrived and run.contacts == 0


@pytest.mark.parametrize("glass_sides", [(1,), (1, -1)], ids=["one wall is glass", "both are"])
def test_a_corridor_of_glass_with_poor_localisation(glass_sides):
    half = RADIUS + 0.14
    sides = {side: ASKEW.apply(box(Pose(1.0, side * (1 + half / 2)), 2.0, 2 - half)) for side in (1, -1)}
    glass = tuple(sides.pop(side) for side in glass_sides)
    world = World((*map(ASKEW.apply, room(-2, -2, 4, 2)), *sides.values()), glass=glass)
    settings = starting_at(ASKEW @ Pose(-1.2, 0.4), robot_with("all"), error_x=-0.1, error_y=0.18, error_yaw=0.06)
    run = drive(platform_in(world, settings), ASKEW @ Pose(3.0, -0.2))
    assert run.arrived and run.contacts == 0


@pytest.mark.parametrize(
    "start", [Pose(-RADIUS - 0.04, 0.6, -1.3), Pose(-RADIUS - 0.04, -0.6, 2.8)], ids=["along the wall", "facing away"]
)
def test_a_start_close_to_the_wall_beside_a_mouth(start):
    run = run_mission(passage("straight", 0.25, robot_with("all"), start, Pose(0.6), length=1.0))
    assert run.arrived and run.contacts == 0


@pytest.mark.parametrize("error", [(0.45, -0.2, 0.0), (-0.1, 0.3, -0.17), (0.0, 0.0, 0.1)])
def test_we_know_where_the_robot_is_and_the_goal_is_still_the_localisers(error):
    loop, simulator = started(ROOM, starting_at(Pose(), **dict(zip(("error_x", "error_y", "error_yaw"), error))))
    assert loop.seen.pose == pytest.approx(simulator.pose, abs=0.04)
    drive_to(loop, Pose(2, 1, 1))
    assert simulator.localisation == pytest.approx((2, 1, 1), abs=0.06)


def test_a_bare_corridor_says_nothing_about_the_way_along_it():
    settings = starting_at(Pose(), error_x=0.3, error_y=0.2).updated({"laser": {"max_range": 5.0}})
    loop, _ = started(World(tuple(room(-20, -0.6, 20, 0.6))), settings)
    for _ in range(30):
        loop.tick()
    assert loop.seen.pose == pytest.approx((0.3, 0.0, 0.0), abs=0.04)


def test_a_robot_that_is_lost_says_so():
    settings = starting_at(Pose(), impatient(), error_x=3.3, error_y=0.9, error_yaw=0.8)
    run = drive(LockStep(Simulator(TWO_DOORS, settings), derive_map(TWO_DOORS, Pose(), 0.05)), Pose(0, 1))
    assert run.outcome is Outcome.LOCALISATION_LOST and run.contacts == 0


def test_pillars_are_reported_from_a_live_map_or_on_request():
    world = replace(ROOM, circles=((2.0, 0.5, 0.2), (2.5, -1.0, 0.15)))
    grid = with_cylinders(derive_map(world, Pose(), 0.05), world.circles)

    def found(grid, **wanted):
        loop, _ = started(world, starting_at(Pose(), error_x=0.3), grid)
        return len(scout(loop, ScoutGoal(Pose(0.3), Detection(**wanted))).obstacles)

    assert (found(grid), found(grid, include_mapped=True), found(replace(grid, live=True))) == (0, 2, 2)


def growing(world, sight):
    """A SLAM node's grids: they hold what lies within 2.5 m of anywhere that the robot has been."""
    whole, track = with_cylinders(derive_map(world, Pose(), 0.05), world.circles), [np.zeros(2)]

    def grid(simulator):
        track.append(simulator.pose.position)
        return replace(whole.window(np.array(track), sight), live=True)

    return grid


def on_a_growing_map(world, sight=2.5):
    publish, simulator = growing(world, sight), Simulator(world, Settings())

    def on_step(_):
        if round(10 * simulator.time) % 10 == 0:
            platform.grid = publish(simulator)

    return (platform := LockStep(simulator, publish(simulator), 200.0, on_step))


HALL = World(tuple(room(-1, -1.5, 9, 1.5)), (), ((3.0, 0.9, 0.2), (7.5, -0.8, 0.15)))


def test_a_goal_beyond_the_edge_of_a_growing_map_is_reached_and_off_a_static_one_refused():
    run = drive(platform := on_a_growing_map(HALL), Pose(8, 0.5))
    assert run.arrived and run.contacts == 0
    static = LockStep(platform.simulator, replace(platform.grid.window(np.array([[8.0, 0.0]]), 2.0), live=False))
    assert drive(static, Pose()).outcome is Outcome.INVALID_GOAL


def test_a_survey_follows_a_growing_map():
    survey = Survey(SurveyGoal())
    loop = ControlLoop(on_a_growing_map(HALL, sight=4.5), Settings(), survey.watch)
    loop.start()
    survey.run(loop)
    np.testing.assert_allclose([(each.x, each.y, each.radius) for each in survey.obstacles], HALL.circles, atol=0.03)


def test_before_giving_up_it_goes_and_looks():
    """Both doors are blocked. The first one opens once the robot has turned away to the second."""
    people = ((2.05, 1.95, 0.25), (2.05, -1.95, 0.25))

    def on_step(simulator):
        if simulator.pose.yaw < -1.3:
            simulator.world = replace(TWO_DOORS, circles=people[1:])

    settings = starting_at(Pose(0.5, 1.9)).updated({"laser": {"field_of_view": 2.0, "sees_body": False}})
    loop, simulator = started(replace(TWO_DOORS, circles=people), settings, on_step=on_step)
    drive_to(loop, Pose(4, 1.9))
    assert simulator.pose.distance(Pose(4, 1.9)) < 0.2 and len(simulator.world.circles) == 1 and not simulator.contacts


def test_two_doors_that_stay_blocked_end_the_goal():
    loop, simulator = started(replace(TWO_DOORS, circles=((2.05, 1.95, 0.25), (2.05, -1.95, 0.25))), impatient())
    with pytest.raises(Failure) as failure:
        drive_to(loop, Pose(4, 1.9))
    assert failure.value.outcome is Outcome.PASSAGE_BLOCKED and not simulator.contacts


def test_a_goal_beside_a_cylinder_is_met_within_tolerance_or_refused_with_the_distances():
    world = replace(ROOM, circles=((3.0, 0.0, 0.18),))
    start, beside = starting_at(Pose(1.5)), Pose(3.0, RADIUS + 0.095)
    loop, simulator = started(world, start)
    drive_to(loop, beside)
    assert simulator.pose.distance(beside) < 0.2 and not simulator.contacts
    with pytest.raises(Failure, match=r"not on the map, at \(2\.8\d, -?0\.0\d\).* pose is 0\.2[6-9] m away") as failure:
        drive_to(started(world, start)[0], Pose(3.075 - RADIUS))
    assert failure.value.outcome is Outcome.NO_ROUTE


@pytest.mark.parametrize("beside, navigators_tolerance", [(RADIUS + 0.125, 0.2), (RADIUS + 0.065, 0.4)])
def test_a_navigator_that_is_sent_short_of_the_goal_does_not_add_its_own_tolerance(beside, navigators_tolerance):
    loop, simulator = started(replace(ROOM, circles=((3.0, 0.0, 0.18),)), starting_at(Pose(1.6)))
    wary = {"navigation/goal_tolerance": navigators_tolerance, "robot/margin": 0.06}
    loop.platform.navigator = NavigatorInStep(Settings().updated(wary), loop.driver.worker)
    drive_to(loop, Pose(3.0, beside))
    assert simulator.pose.distance(Pose(3.0, beside)) < 0.2 and not simulator.contacts


class Quitter:
    """A navigator that aborts every goal, or holds it and does nothing. It lets go only `stubborn` s after a cancel."""

    def __init__(self, simulator, state, stubborn=0.0):
        self._simulator, self._state, self._stubborn, self._until, self.goals = simulator, state, stubborn, 0.0, 0

    def connected(self):
        return True

    def send(self, _):
        self.goals, self._until = self.goals + 1, math.inf if self._state is GoalState.ACTIVE else 0.0

    def state(self):
        return self._state, "no plan"

    def busy(self):
        return self._simulator.time < self._until

    def cancel(self):
        self._until = min(self._until, self._simulator.time + self._stubborn)

    def step(self, _):
        return Velocity(0.0, 1.0) if self.busy() else None


@pytest.mark.parametrize(
    "state, stubborn, use_passages",
    [(GoalState.ABORTED, 0.0, True), (GoalState.ABORTED, 0.0, False), (GoalState.ACTIVE, 6.0, True)],
)
def test_rescue_drives_a_stretch_and_hands_back(state, stubborn, use_passages):
    loop, simulator = started(ROOM, Settings().updated({"navigation": {"rescue": True}}))
    loop.platform.navigator = Quitter(simulator, state, stubborn)
    drive_to(loop, Pose(4, 1, 2), use_passages)
    assert loop.phases == ["navigation", "rescue"] * 2 and loop.platform.navigator.goals == 2
    assert simulator.pose.distance(Pose(4, 1)) < 0.1 and abs(wrap(simulator.pose.yaw - 2)) < 0.1


def test_without_rescue_an_abort_ends_the_goal_and_points_to_it():
    loop, simulator = started(ROOM)
    loop.platform.navigator = Quitter(simulator, GoalState.ABORTED)
    with pytest.raises(Failure, match=r"no plan.*rescue:=true") as failure:
        drive_to(loop, Pose(4, 1, 2))
    assert failure.value.outcome is Outcome.NAVIGATOR_ABORTED


def test_a_navigator_that_never_lets_go_is_named():
    loop, simulator = started(ROOM)
    loop.platform.navigator = Quitter(simulator, GoalState.ACTIVE, math.inf)
    loop.delegate(Pose(3))
    with pytest.raises(Failure, match="may still be moving") as failure:
        loop.take_over()
    assert failure.value.outcome is Outcome.NAVIGATOR_NOT_STOPPING and simulator.time == pytest.approx(15.0, abs=0.3)


@pytest.mark.parametrize(
    "error, words", [(0.1, "^$"), (0.45, r"robot is 0\.4[3-7] m"), (0.7, r"robot is 0\.(6[89]|7[012]) m")]
)
def test_a_success_says_by_how_much_the_localiser_is_off(error, words):
    loop, simulator = started(ROOM, starting_at(Pose(), error_x=0.8 * error, error_y=0.6 * error))
    drive_to(loop, Pose(2, 1))
    assert re.search(words, localiser_warning(loop.seen, simulator.settings))


@pytest.mark.parametrize("robot", ["none", "jackal"])
def test_a_map_in_utm_coordinates(robot):
    mission, utm = passage("straight", 0.25, robot_with(robot), length=1.0), Pose(691_234.5, 5_334_567.8)
    simulator = Simulator(mission.world, mission.settings, utm.inverse())
    grid = derive_map(mission.world, simulator.start, 0.05)
    run = drive(LockStep(simulator, replace(grid, origin=utm @ grid.origin), 90.0), utm @ mission.target)
    assert run.arrived and run.clearance > 0.05


@pytest.mark.parametrize(
    "gaps, since_last, live",
    [
        ([], 1, False),  # map_server
        ([600, 45], 1, False),  # change_map, twice
        ([600, 2], 10, False),  # and twice in quick succession
        ([1, 1, 1], 0.5, True),  # gmapping as PAL sets it
        ([5], 4, True),
        ([15, 14, 16], 20, True),  # a slow SLAM node
        ([1, 1, 1], 60, False),  # one that was stopped
    ],
)
def test_only_a_map_that_keeps_coming_is_live(gaps, since_last, live):
    assert keeps_coming(gaps, since_last) == live


def test_a_plan_looks_at_no_more_of_a_large_map_than_of_a_small_one(monkeypatch):
    sizes, roadmap = [], route.Roadmap
    monkeypatch.setattr(route, "Roadmap", lambda grid, *rest: sizes.append(grid.cells.size) or roadmap(grid, *rest))
    for side in (30, 95):
        plan(Request(Settings(), office(side), Pose(12.5, 12.5), Pose(14.0, 14.0)))
    assert len(sizes) == 2 and sizes[0] == sizes[1]


def test_a_long_route_is_repaired_round_what_turns_up():
    world = World(tuple(room(-1, -1.5, 24, 1.5)), (box(Pose(4, 0.3), 0.5, 1.2),))

    def put_down(simulator):
        if simulator.pose.x > 0.5:
            simulator.world = world

    loop, simulator = started(replace(world, furniture=()), on_step=put_down)
    drive_to(loop, Pose(23), enough=lambda: simulator.pose.x > 6)
    assert simulator.pose.x > 6 and simulator.distance + loop.distance_left < 23.6 and not simulator.contacts


def test_a_turned_map_keeps_its_walls_where_they_were():
    drawn = derive_map(ROOM, Pose(), 0.05)
    upright = unturned(Grid(drawn.cells, 0.05, Pose(1, 2, 0.7) @ drawn.origin))
    walls = Pose(1, 2, 0.7).inverse().apply(upright.points(np.argwhere(upright.cells == OCCUPIED)[:, ::-1]))
    assert upright.origin.yaw == 0 and len(walls) > 800 and max(map(ROOM.clearance, walls)) < 0.08


def test_a_map_makes_a_world():
    ranges = [world.cast(np.zeros(2), 0.0, 0.1, 63) for world in (ROOM, world_of(derive_map(ROOM, Pose(), 0.05)))]
    np.testing.assert_allclose(*ranges, atol=0.08)
