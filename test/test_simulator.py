import math

import numpy as np
import pytest

from benchmarks.common import room, starting_at, wall
from corridor_scout.geometry import Pose, Velocity
from corridor_scout.maps.grid import FREE, UNKNOWN, Grid
from corridor_scout.settings import Settings
from corridor_scout.sim.maps import derive_map, locate_map
from corridor_scout.sim.simulator import STEP, Simulator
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
