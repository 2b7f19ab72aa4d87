import math

import numpy as np
import pytest

from benchmarks.common import room, starting_at, wall
from benchmarks.worlds.offices import with_chair
from corridor_scout.geometry import Pose, Velocity
from corridor_scout.maps.grid import FREE, UNKNOWN, Grid
from corridor_scout.settings import Settings, Sim
from corridor_scout.sim.maps import derive_map, locate_map
from corridor_scout.sim.movers import Roll, Swing
from corridor_scout.sim.people import Walk
from corridor_scout.sim.replay import ABSENT, Recording
from corridor_scout.sim.simulator import STEP, Simulator
from corridor_scout.sim.walks import walks_in
from corridor_scout.sim.world import World


def hold(simulator, command, duration):
    for _ in range(round(duration / STEP)):
        simulator.command(command)
        simulator.step()


def test_beams_meet_walls_and_circles_where_geometry_says():
    world = World(tuple(room(-1, -2, 3, 4)), (), ((2.0, 0.0, 0.5),))
    np.testing.assert_allclose(
        world.cast(np.zeros(2), 0.0, math.pi / 4, 8)[[0, 1, 2, 4, 6]], [1.5, 3 * 2**0.5, 4, 1, 2]
    )
    assert np.isinf(World().cast(np.zeros(2), 0.0, 0.1, 5)).all()


def test_the_base_keeps_its_limits_and_stops_when_commands_do():
    simulator = Simulator(World(), Settings())
    hold(simulator, Velocity(9.0), 0.5)
    assert simulator.velocity.linear == pytest.approx(0.5)
    hold(simulator, Velocity(9.0), 1.5)
    assert simulator.velocity.linear == pytest.approx(1.0)
    for _ in range(100):
        simulator.step()
    assert simulator.pose.x == pytest.approx(1.5 + 0.25 + 0.5, abs=0.03) and simulator.velocity == Velocity()


def test_a_contact_is_counted_once_and_stops_the_base():
    simulator = Simulator(World((wall((1, 1), (1, -1)),)), Settings())
    hold(simulator, Velocity(0.5), 4.0)
    assert simulator.contacts == 1 and simulator.pose.x == pytest.approx(1 - Settings().robot.radius, abs=0.011)


def test_localisation_is_the_truth_plus_the_set_error():
    simulator = Simulator(World(), starting_at(Pose(3, 4, 1), error_x=0.1), map_pose=Pose(1, 1))
    assert simulator.localisation == pytest.approx((2.1, 3, 1)) and simulator.odometry == pytest.approx((0, 0, 0))


def test_a_derived_map_leaves_out_what_can_be_moved():
    grid = derive_map(World(tuple(room(-2, -2, 2, 2)), (wall((1, 1), (1, -1)),), ((-1, 0, 0.2),)), Pose(), 0.05)
    assert list(grid.look_up(grid.cells, np.array([[1.0, 0], [-1.2, 0], [3, 0]]), 7)) == [FREE, FREE, UNKNOWN]


@pytest.mark.parametrize("frame", [Pose(), Pose(1, 0.5, 0.7), Pose(-3.2, 1.4)])
def test_a_map_is_located_in_its_world(frame):
    world, start = World((*room(-2, -2, 5, 3), wall((2, -2), (2, 1)))), Pose(1, 0.5, 0.7)
    drawn = derive_map(world, start, 0.05)
    pose, fit = locate_map(Grid(drawn.cells, 0.05, frame.inverse() @ drawn.origin), world, start)
    assert pose == pytest.approx(frame, abs=0.051) and fit > 0.8


def test_it_slows_to_real_time_while_a_command_is_overdue():
    simulator = Simulator(World(), Settings().updated({"sim/speed": 5}))
    assert simulator.pace == 5
    simulator.command(Velocity(0.3))
    paces = [simulator.step() or simulator.pace for _ in range(round(1 / STEP))]
    assert [paces[round(time / STEP)] for time in (0.08, 0.2, 0.4, 0.9)] == [5, 1, 1, 5]


def test_someone_who_waits_stands_before_the_robot_and_goes_on_once_it_has_left():
    walk = Walk(np.array([(0.0, -2.0), (0.0, 2.0)]), whimsical=False, waits=True)
    simulator = Simulator(World(), Settings(), walks=[walk])
    (person,) = simulator.people
    hold(simulator, Velocity(), 6.0)
    assert person.place == pytest.approx(-0.8j, abs=0.15) and 3.0 < person.kept_for < 5.0
    hold(simulator, Velocity(0.5), 6.0)
    assert person.place == pytest.approx(2j, abs=0.3) and person.kept_for == simulator.contacts == 0


def test_someone_who_waits_steers_round_a_post_follows_the_robot_and_turns_back_in_the_end():
    walk = Walk(np.array([(-3.0, 0.0), (9.0, 0.0)]), whimsical=False, waits=True, patience=2.0)
    simulator = Simulator(World(circles=((-1.8, 0.0, 0.1),)), Settings(), walks=[walk])
    hold(simulator, Velocity(0.3), 8.0)
    assert simulator.people[0].place == pytest.approx(simulator.pose.x - 1.1, abs=0.3)
    hold(simulator, Velocity(), 10.0)
    assert simulator.people[0].place == pytest.approx(-3.0, abs=0.3)


def test_a_share_of_the_strollers_wait():
    walks = walks_in(World(tuple(room(-3, -3, 3, 3))), Sim(people=4, waiting_share=0.5))
    assert sum(walk.waits for walk in walks) == 2


def test_a_bed_rolls_on_its_cue_and_stops_only_at_the_last_centimetres():
    bed = Roll(Pose(0.0, -3.0, math.pi / 2), 2.0, 0.9, 6.0, 1.0, delay=0.5, cue=lambda time, _: time > 0.5)
    simulator = Simulator(World(), Settings(), motions=[bed])
    (mover,) = simulator.movers
    hold(simulator, Velocity(), 2.25)
    assert mover.gap == pytest.approx(1.0 - Settings().robot.radius, abs=0.03) and not mover.held_for
    hold(simulator, Velocity(), 2.0)
    assert mover.gap == pytest.approx(0.03, abs=0.005) and mover.held_for > 1.0
    hold(simulator, Velocity(1.0), 6.5)
    assert mover.share == 1 and mover.least_gap > 0.02 and not simulator.contacts


def test_all_sensors_see_what_rolls_and_driving_into_it_is_a_contact():
    boxes = [Roll(Pose(x), 1.0, 0.7, 1.0, 1.0, delay=math.inf) for x in (2.0, -1.2)]
    simulator = Simulator(World(), Settings().updated({"camera/output": "scan", "sim/sonars": True}), motions=boxes)
    camera, _, sonar, _ = (each.values.min() for each in simulator.measurements())
    assert (simulator.scan().points[:, 0].min(), camera, sonar) == pytest.approx((1.5, 1.5, 0.44), abs=0.04)
    hold(simulator, Velocity(0.5), 4.0)
    assert simulator.contacts == 1 and simulator.pose.x == pytest.approx(1.5 - Settings().robot.radius, abs=0.011)


def test_a_door_is_held_before_the_robot_and_opens_once_that_has_backed_off():
    door = Swing(Pose(0.6, 0.45, -math.pi / 2), 0.9, -math.pi / 2)
    simulator = Simulator(World(), Settings(), motions=[door])
    (mover,) = simulator.movers
    hold(simulator, Velocity(), 3.0)
    assert 0.2 < mover.share < 0.5 and mover.gap == pytest.approx(0.03, abs=0.005)
    hold(simulator, Velocity(-0.2), 5.0)
    assert mover.outline.clearance(np.array([-0.3, 0.45])) < 1e-6 and not simulator.contacts


def test_a_recording_is_followed_exactly_until_it_runs_into_a_robot_that_stands():
    recording = Recording(np.array([1.0, 2.0, 4.0]), np.array([(3.0, 1.0), (3.0, 0.0), (-1.0, 0.0)]))
    simulator, places = Simulator(World(), Settings(), walks=[recording]), []
    for duration in (0.5, 1.0, 1.0, 1.4):
        hold(simulator, Velocity(), duration)
        places.append(simulator.people[0].place)
    assert places == pytest.approx([ABSENT, 3 + 0.5j, 2, ABSENT]) and not simulator.contacts


def test_the_laser_sees_the_column_of_a_chair_and_its_base_stops_the_robot():
    simulator = Simulator(with_chair(World(), np.array([1.5, 0.0])), Settings())
    assert np.abs(simulator.scan().points - (1.5, 0.0)).max() < 0.06
    hold(simulator, Velocity(0.5), 3.0)
    assert simulator.contacts == 1 and simulator.pose.x == pytest.approx(1.2 - Settings().robot.radius, abs=0.011)
