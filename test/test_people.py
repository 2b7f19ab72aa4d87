"""How the robot shares its way, judged by the simulator's truth."""

from dataclasses import replace

import numpy as np
import pytest

import meetings
from benchmarks.common import room, starting_at
from benchmarks.faults import robot_with
from benchmarks.worlds.encounters import KINDS
from benchmarks.worlds.passages import Mission
from corridor_scout.control.lane import find_lane
from corridor_scout.control.swerves import swerves
from corridor_scout.errors import InputError, Outcome
from corridor_scout.geometry import Pose, as_points
from corridor_scout.mission.loop import ControlLoop
from corridor_scout.mission.meeting import on_path
from corridor_scout.mission.scout import ScoutGoal, scout
from corridor_scout.planning.path import Path, turn_on_the_spot
from corridor_scout.sensing.tracking.dynamic_obstacle import DynamicObstacle
from corridor_scout.settings import Settings, Sim
from corridor_scout.sim.computer import Computer
from corridor_scout.sim.lockstep import LockStep
from corridor_scout.sim.maps import derive_map
from corridor_scout.sim.people import Person, Walk
from corridor_scout.sim.simulator import Simulator
from corridor_scout.sim.walks import walks_in
from corridor_scout.sim.world import World, box
from staging import RADIUS, drive, run_mission


def corridor(width, start=Pose(-1.5), **navigation):
    """From x = 0 to 5, with a room at each end."""
    sides = [box(Pose(2.5, side * (1 + width / 4)), 5, 2 - width / 2) for side in (1, -1)]
    settings = starting_at(start).updated({"navigation": navigation})
    return Mission("", width, 5.0, Pose(), World((*room(-3, -2, 8, 2), *sides)), settings, Pose(6.5))


def walk(*corners, pace=1.0, halts=()):
    return Walk(np.array(corners, float), pace, gives_way=False, halts=halts, whimsical=False)


def is_polite(met):
    return met.got_through and not met.run.contacts and met.nearest > meetings.NEAR and met.kept_for < meetings.KEPT


def backed(met):
    x, y, yaw = met.run.track.T
    return -np.minimum(np.diff(x) * np.cos(yaw[1:]) + np.diff(y) * np.sin(yaw[1:]), 0).sum()


@pytest.mark.parametrize("kind, round_robot", zip(KINDS, (False, True, True, False, False, True)))
def test_encounters_with_all_faults(kind, round_robot):
    met = meetings.run(kind, round_robot, 2, to_the_goal=True)
    assert is_polite(met) and "yielding" in met.run.phases


@pytest.mark.parametrize("keep_to, side", [("right", -1), ("left", 1)])
def test_it_moves_over_early_to_its_side(keep_to, side):
    met = meetings.meet(
        corridor(1.35, keep_to=keep_to), [walk((7.5, 0), (-2.5, 0), halts=((0.0, 3.0),))], to_the_goal=True
    )
    two_metres_apart = np.argmax(met.gaps[:, 0] < 2.0)
    assert is_polite(met) and side * met.run.track[two_metres_apart, 1] > 0.2 and met.run.time < 23


def test_it_takes_the_side_that_is_left_free():
    met = meetings.meet(corridor(1.35), [walk((7.5, -0.38), (-2.5, -0.38), halts=((0.0, 3.0),))])
    assert is_polite(met) and met.run.track[met.gaps.argmin(), 1] > 0.2


def test_it_does_not_enter_against_someone():
    met = meetings.meet(corridor(0.9), [walk((5.5, 0), (-2.5, 0), pace=0.8)])
    x, y, _ = met.run.track[np.argmax(met.people[:, 0].real < 0)]
    assert is_polite(met) and x < 0 and abs(y) > 0.6 and met.kept_for < 0.5
    assert (met.run.track[:, 1] * np.sign(y)).min() > -0.1  # and it does not change sides as they pass


def test_it_backs_right_out_for_someone_who_follows_at_its_nose():
    met = meetings.meet(corridor(1.0), [walk((4.5, 0), (-2.5, 0), halts=((0.0, 6.0),))])
    x = met.run.track[:, 0]
    assert is_polite(met) and x[np.argmax(x > 1) :].min() < -0.4


@pytest.mark.replay
def test_a_rectangle_that_cannot_turn_for_someone_at_its_nose_backs_further():
    assert is_polite(meetings.run("room for one", False, 1800004))


def test_it_goes_on_when_they_turn_back():
    met = meetings.meet(corridor(0.9), [walk((5.5, 0), (3, 0), (3, 0.05), (7.5, 0), (7.6, 1.5), halts=((0.0, 4.0),))])
    x = met.run.track[:, 0]
    assert is_polite(met) and (np.maximum.accumulate(x) - x).max() < 0.5


def test_it_makes_way_for_someone_who_runs_at_it():
    """Whether it backs right out of the corridor is a matter of chance."""
    mission = replace(corridor(2 * RADIUS + 0.75), settings=starting_at(Pose(-1.5), robot_with("all")))
    runner = walk((7.5, 0), (-2.5, 0), pace=1.9, halts=((0.0, 6.0),))
    assert is_polite(meetings.meet(mission, [runner]))


def test_it_does_not_back_along_its_own_swerve_towards_them():
    mission, footprint = corridor(1.24), [(0.34, 0.22), (-0.34, 0.22), (-0.34, -0.22), (0.34, -0.22)]
    settings = mission.settings.updated({"robot": {"footprint": footprint}, "laser": {"x": 0.27, "max_range": 4.2}})
    met = meetings.meet(
        replace(mission, settings=settings), [walk((6.5, -0.2), (-2.5, -0.2), pace=0.9, halts=((0, 4),))]
    )
    x, y, _ = met.run.track.T
    while_backing = y[1:][np.diff(x) < -0.003]
    assert is_polite(met) and while_backing.min() > while_backing[0] - 0.02 > 0.1


@pytest.mark.replay
def test_a_rectangle_waits_for_someone_whom_only_a_disc_could_pass():
    """A search for a way past them that finds none takes long."""
    assert is_polite(meetings.run("standing", False, 2000002, computer=Computer(plan_time=(1.0, 1.5))))


def test_it_waits_for_someone_who_stands_at_the_goal():
    hall = replace(corridor(1.0), world=World(tuple(room(-3, -5, 8, 5))), target=Pose(1.5))
    met = meetings.meet(hall, [walk((1.5, 0), (4, 0), halts=((0.0, 20.0),))])
    assert is_polite(met) and met.gaps.min() > 0.4


@pytest.mark.replay
def test_a_rectangle_that_is_caught_askew_beside_someone_gets_free():
    met = meetings.run("room for both", False, 610006)
    assert met.got_through and not met.run.contacts


@pytest.mark.replay
def test_a_robot_that_loses_sight_of_someone_as_it_turns_aside_still_makes_room():
    met = meetings.run("room for both", True, 1400027)
    assert met.got_through and not met.run.contacts and met.nearest > meetings.NEAR and met.kept_for < 5


@pytest.mark.replay
def test_a_rectangle_does_not_swing_its_tail_into_someone_who_has_stopped_just_out_of_view():
    assert is_polite(meetings.run("room for both", False, 1500002))


@pytest.mark.replay
def test_walls_that_come_into_view_as_it_backs_are_nobody():
    assert is_polite(meetings.run("room for one", True, 90004))


@pytest.mark.replay
def test_a_disc_turns_aside_at_once_when_it_has_backed_out_with_someone_at_its_nose():
    met = meetings.run("room for one", True, 900008)
    assert is_polite(met) and met.kept_for < 2


def test_who_is_ahead_does_not_depend_on_a_turn_on_the_spot():
    places, yaws = turn_on_the_spot(Pose(yaw=3.0), -3.0, 0.0)
    last_places, last_yaws = turn_on_the_spot(Pose(2), 3.0, 0.0)
    path = Path(np.append(places, last_places), np.append(yaws, last_yaws), 0.2)
    behind, beyond = (on_path(path, DynamicObstacle(1, place)) for place in (-1 + 0.2j, 3 - 0.2j))
    assert (*behind[:2], *beyond[:2]) == pytest.approx((-1, 0.2, 3, -0.2))


def test_a_turn_on_the_spot_stays_one_when_the_robot_is_to_move_over():
    places, yaws = turn_on_the_spot(Pose(), -2.0, 0.0)
    path = Path(np.append(places, 2 * np.exp(-2j)), np.append(yaws, -2.0), 0.2)
    lane = find_lane(path, 0.0, Pose(), np.empty(0, complex), 1.5, Settings(), lambda _: 0.6)
    lane = swerves(lane, np.array([0.5]), np.array([0.6]), Settings().robot)[0][0].path
    assert np.abs(lane.places[:6]).max() < 0.01 and lane.yaws[:6] == pytest.approx(-0.25 * np.arange(6), abs=0.01)


@pytest.mark.parametrize("sense", [1, -1])
def test_a_swerve_in_a_bend_starts_at_the_robot_and_not_behind_it(sense):
    angles = np.linspace(0.0, 2.0, 41)
    path = Path(0.6 * sense * (np.sin(angles) + 1j * (1 - np.cos(angles))), angles, 0.3)
    pose = path.pose(0.5) @ Pose(yaw=-0.6)
    progress, over = path.locate(pose, 0.0), -0.6 * sense
    lane = find_lane(path, progress, pose, np.empty(0, complex), 1.0, Settings(), lambda _: 0.6)
    lane = swerves(lane, np.array([over]), np.array([0.6]), Settings().robot)[0][0].from_the_robot().path
    assert lane.places[0].real == pytest.approx(0, abs=0.02)


@pytest.mark.replay
def test_it_does_not_crawl_as_it_backs_and_moves_over_at_once():
    assert is_polite(meetings.run("standing", False, 2500006))


def test_a_turn_on_the_spot_stays_one_close_to_a_wall():
    """In a closet, whose middle lies elsewhere."""
    places, yaws = turn_on_the_spot(Pose(), 3.0, 0.0)
    path = Path(np.append(places, 2 * np.exp(3j)), np.append(yaws, 3.0), 0.2)
    along = np.linspace(0.0, 1.0, 100)
    walls = np.concatenate([0.33 - 2.5 * along + 0.4j, 0.33 - 2.5 * along - 0.6j, 0.33 + 1j * (along - 0.6)])
    lane = find_lane(path, 0.0, Pose(), walls, 1.5, Settings(), lambda _: 0.58).path
    assert lane.yaws[:11] == pytest.approx(0.25 * np.arange(11), abs=0.01)


def rectangle_in_the_open(**robot):
    footprint = [(0.4, 0.22), (-0.4, 0.22), (-0.4, -0.22), (0.4, -0.22)]
    settings = starting_at(Pose(-1.5)).updated({"robot": {"footprint": footprint, **robot}, "laser": {"x": 0.33}})
    return replace(corridor(1.0), world=World(tuple(room(-3, -5, 8, 5))), settings=settings, target=Pose(2))


def test_in_the_open_it_does_not_back_blindly_from_someone_who_stops_close_by():
    hall = rectangle_in_the_open()
    met = meetings.meet(hall, [walk((2.5, 0), (-0.2, 0), (0.4, 0), (1, 3), pace=1.4, halts=((2.6, 3.0),))])
    assert is_polite(met) and backed(met) < 0.01


def test_among_people_it_waits_rather_than_take_a_way_that_backs_blindly():
    hall, put_down = rectangle_in_the_open(cruise_speed=0.2), []

    def trolley(simulator):
        """Stands 10 cm from its nose for four seconds."""
        if simulator.pose.x > -0.8 and not put_down:
            put_down.extend([simulator.time, box(Pose(simulator.pose.x + 0.65), 0.3, 1.2)])
        if put_down:
            simulator.world = replace(hall.world, furniture=(put_down[1],) if simulator.time < put_down[0] + 4 else ())

    simulator = Simulator(hall.world, hall.settings, walks=[walk((3, -3), (3, -4.5), pace=0.4)])
    run = drive(LockStep(simulator, derive_map(hall.world, simulator.start, 0.05), 100.0, trolley), Pose(1))
    assert run.arrived and not run.contacts and np.diff(run.track[:, 0]).clip(max=0).sum() > -0.01


@pytest.mark.replay
def test_it_neither_backs_blindly_nor_swings_into_someone_who_lingers_beside_it():
    met = meetings.run("hall", False, 900019)
    assert is_polite(met) and backed(met) < 0.01


def contacts_when_sent(target, passer_by, at):
    """A rectangle watches from (-1.5, 0) until the time `at`, and then has half a minute."""
    world = World(tuple(room(-4, -3, 1, 3)))
    simulator = Simulator(world, rectangle_in_the_open().settings, walks=[passer_by])
    platform = LockStep(simulator, derive_map(world, simulator.start, 0.05), at + 30)
    while simulator.time < at:
        platform.wait()
        platform.driver.observe(platform.observe())
    while (command := platform.driver.step(target, platform.observe())) is not None:
        platform.drive(command)
        platform.wait()
    assert simulator.pose == pytest.approx(target, abs=0.2)
    return simulator.contacts


@pytest.mark.parametrize("y, pace", [(0.53, 0.5), (-0.53, 0.5), (0.56, 0.3), (-0.56, 0.3)])
def test_its_tail_does_not_swing_into_someone_who_walks_out_of_view_and_pauses(y, pace):
    passer_by = walk((0, y), (-3.5, y), pace=pace, halts=((1.65, 1.5),))
    assert not contacts_when_sent(Pose(-1.5, 0, -2 * np.sign(y)), passer_by, at=1.6 / pace)


@pytest.mark.parametrize("y, walked", [(0.53, 1.15), (-0.53, 1.2)])
def test_it_pulls_ahead_before_it_turns_away_from_someone_who_stays_beside_it(y, walked):
    bystander = walk((0, y), (-3.5, y), pace=0.4, halts=((walked, 99.0),))
    assert not contacts_when_sent(Pose(-1.5, -2 * np.sign(y), -1.57 * np.sign(y)), bystander, at=5.0)


def test_it_follows_a_slow_walker_without_weaving():
    mission = corridor(1.0)
    met = meetings.meet(mission, [walk((0.5, 0.15), (5.5, 0.15), (7.5, 1.5), pace=0.25)])
    gaps, (x, y, _) = meetings.following_gaps(mission, met), met.run.track.T
    assert is_polite(met) and 0.6 < gaps.min() < gaps.max() < 1.5 and np.abs(y[(x > 0.5) & (x < 4)]).max() < 0.03


def test_it_passes_behind_someone_who_crosses():
    mission = replace(corridor(1.0), world=World(tuple(room(-3, -5, 8, 5))))
    met = meetings.meet(mission, [walk((2, -4.5), (2, 4.5), pace=1.2, halts=((0.0, 3.5),))])
    assert is_polite(met) and met.people[np.argmax(met.run.track[:, 0] > 2), 0].imag > 1 and met.gaps.min() > 0.3


def test_it_goes_on_past_someone_who_waits_for_it():
    half = RADIUS + 0.4
    waiting = walk((6, half - 0.275), (3, half - 0.255), (-2, 0.4), halts=((0.0, 2.0), (3.0, 99.0)))
    met = meetings.meet(corridor(2 * half), [waiting], to_the_goal=True)
    assert is_polite(met) and met.run.time < 30


def test_it_backs_out_for_someone_who_waits_for_room_rather_than_step_aside(monkeypatch):
    def straight_on(person, aim, world, robot, others):
        ahead = (aim - person.place) / abs(aim - person.place)
        return ahead * (robot.gap(person.place + ahead * np.linspace(0.1, 0.8, 8)) > 0.03).all()

    monkeypatch.setattr(Person, "_steer", straight_on)
    met = meetings.meet(corridor(1.25), [walk((6.5, -0.1), (-2.5, -0.1), halts=((0.0, 3.0),))])
    assert is_polite(met)


@pytest.mark.replay
def test_it_makes_room_for_someone_who_waits_to_enter():
    met = meetings.run("room for one", False, 110005)
    assert met.got_through and not met.run.contacts and met.kept_for < 5


@pytest.mark.replay
def test_it_creeps_past_legs_that_have_only_stood():
    assert is_polite(meetings.run("standing", False, 200001))


@pytest.mark.replay
def test_someone_who_comes_too_near_for_the_laser_is_not_forgotten():
    assert not meetings.run("hall", True, 200010).run.contacts


@pytest.mark.replay
def test_no_corner_swings_into_someone_who_brushes_past():
    assert not meetings.run("hall", False, 300004).run.contacts


@pytest.mark.parametrize("x", [0.75, 1.05])
def test_among_people_a_long_nose_turns_slowly_enough_to_find_someone_beside_it(x):
    footprint = [(0.6, 0.21), (-0.2, 0.21), (-0.2, -0.21), (0.6, -0.21)]
    settings = robot_with("slow sweep").updated({"robot": {"footprint": footprint}, "laser": {"x": 0.53}})
    mission = replace(corridor(1.0), world=World(tuple(room(-3, -5, 8, 5))), settings=settings, target=Pose(1, 0, -2.5))
    unseen = walk((x - 2.4, -0.78), (x + 3, -0.78), halts=((2.2, 12.0),))
    met = meetings.meet(mission, [walk((3, 1), (3, 4)), unseen])
    assert met.got_through and not met.run.contacts


def test_among_people_it_passes_a_standing_group_slowly():
    """Their four legs show as no pair."""
    group = [walk((x, 0.6), (x, 3), halts=((0.0, 99.0),)) for x in (2.0, 2.45)]
    hall = replace(corridor(1.0), world=World(tuple(room(-3, -5, 8, 5))))
    met = meetings.meet(hall, [*group, walk((7, -3), (3, -4), pace=0.3)])
    assert is_polite(met) and "yielding" in met.run.phases


def test_a_person_gets_more_patience_than_a_box():
    mission = corridor(0.9, person_patience=20.0)
    met = meetings.meet(mission, [walk((2, 0), (6, 0), halts=((0.0, 99.0),))])
    assert met.run.outcome is Outcome.PASSAGE_BLOCKED and 20 < met.run.time < 40 and met.gaps.min() > 0.5
    boxed = run_mission(replace(mission, world=replace(mission.world, furniture=(box(Pose(2), 0.3, 0.35),))))
    assert boxed.outcome is Outcome.PASSAGE_BLOCKED and boxed.time < 20 and "yielding" not in boxed.phases


def test_each_person_gets_the_whole_patience():
    """Two stand at the corridor's exit, one after the other."""
    first = walk((5.3, 1.0), (5.3, 0), (5.3, -1.7), halts=((0.9, 17.0),))
    second = walk((5.3, 1.7), (5.3, 0), (5.3, -1.0), halts=((0.0, 17.0), (1.6, 17.0)))
    assert is_polite(meetings.meet(corridor(0.9, Pose(3), person_patience=20.0), [first, second]))


def test_someone_who_has_walked_in_is_not_reported_as_a_cylinder():
    world = World(tuple(room(-2, -3, 6, 3)), (), ((3.5, -1.0, 0.2),))
    settings = Settings().updated({"laser": {"height": 1.2}})
    simulator = Simulator(world, settings, walks=[walk((5, 2.5), (3.5, 1.0))])
    loop = ControlLoop(LockStep(simulator, derive_map(world, Pose(), 0.05)), settings)
    loop.start()
    (found,) = scout(loop, ScoutGoal(Pose(2.0))).obstacles
    assert found.seen_from(simulator.pose).position == pytest.approx((3.5, -1.0), abs=0.03)


@pytest.mark.parametrize("apart", [0.3, 0.45, 0.47])
def test_two_people_who_stand_face_to_face_get_past_each_other(apart):
    walks = [walk((2, 0), (5, 0)), walk((2 + apart, 0), (0, 0))]
    simulator = Simulator(World(), starting_at(Pose(-3)), walks=walks)
    for _ in range(400):
        simulator.step()
    assert [each.place for each in simulator.people] == pytest.approx([5, 0], abs=0.3)


def test_two_strollers_who_meet_in_a_narrow_corridor_do_not_stand_there_for_ever():
    ways = np.array([(3.0, 3.0), (7.0, 3.0)]), np.array([(7.0, 3.0), (3.0, 3.0)])
    walks = [Walk(each, returns=True, whimsical=False) for each in ways]
    simulator, apart = Simulator(World(tuple(room(2, 2.7, 8, 3.3))), Settings(), walks=walks), []
    while simulator.time < 12:
        simulator.step()
        apart.append(abs(simulator.people[0].place - simulator.people[1].place))
    assert min(apart) < 0.6 and max(apart[len(apart) // 2 :]) > 3


def test_strollers_walk_through_no_wall_and_no_robot():
    world = corridor(1.3).world
    simulator = Simulator(world, starting_at(Pose(2.5, 0.3)), walks=walks_in(world, Sim(x=2.5, y=0.3, people=3)))
    tracks = np.array([simulator.step() or [each.place for each in simulator.people] for _ in range(1000)])
    assert np.abs(np.diff(tracks, axis=0)).sum(axis=0).min() > 3 and np.abs(tracks - (2.5 + 0.3j)).min() > 0.495
    assert min(map(world.clearance, as_points(tracks[::10].ravel()))) > 0.17
    with pytest.raises(InputError, match=r"nobody can walk from \(-2, 0\) to \(2, 1.5\)"):
        walks_in(world, Sim(walks=((-2, 0, 2, 1.5, 1.0),)))
