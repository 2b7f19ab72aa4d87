"""Office chairs, a start on a charger, and a door that the map shows shut. Each for a disc and for a rectangle."""

import math
import re

import numpy as np
import pytest

from benchmarks.common import room, starting_at, wall
from corridor_scout.errors import Failure, Outcome
from corridor_scout.geometry import Pose, as_complex
from corridor_scout.mission.handover import drive_to
from corridor_scout.planning.planner import plan
from corridor_scout.planning.request import Request
from corridor_scout.sensing.free_space import FreeSpace
from corridor_scout.settings import Settings
from corridor_scout.sim.lockstep import LockStep
from corridor_scout.sim.maps import derive_map
from corridor_scout.sim.simulator import Simulator
from corridor_scout.sim.world import World, box
from staging import ASKEW, drive, impatient, platform_in, rectangle, started

TIAGO, RECTANGLE = Settings(), rectangle(faults="none")
COLUMN = 0.03  # metres: the radius of an office chair's
both_shapes = pytest.mark.parametrize("settings", [TIAGO, RECTANGLE], ids=["disc", "rectangle"])


def among_columns(settings, places, target, right=-2.0, left=2.0):
    """Returns a run that must arrive, and the least gap between the outline and a column."""
    world = World(tuple(room(-1, right, 4.5, left)), circles=tuple((*place, COLUMN) for place in places))
    run = drive(platform_in(world, settings), target)
    assert run.arrived and not run.contacts
    offsets = as_complex(np.array(places))[:, None] - as_complex(run.track[:, :2])
    return run, settings.robot.shape.distance(offsets * np.exp(-1j * run.track[:, 2])).min() - COLUMN


def failure_of(platform, target):
    with pytest.raises(Failure) as caught:
        drive_to(started(platform), target)
    return caught.value


@both_shapes
@pytest.mark.parametrize("spare", [2.0, 0.65], ids=["in the open", "beside a wall"])
def test_it_passes_wide_of_an_office_chair(settings, spare):
    left = 2 * settings.robot.half_width + spare
    _, gap = among_columns(settings, [(1.8, 0.0)], Pose(3.6), -0.6, left)
    assert gap > 0.4


@both_shapes
def test_it_passes_between_posts_to_a_goal_beside_one(settings):
    half = settings.robot.half_width + COLUMN + 0.06
    among_columns(settings, [(1.5, half), (1.5, -half), (3.0, half + 0.1)], Pose(3.0), -0.7, 0.7)


def test_a_manoeuvre_keeps_wide_of_an_office_chair():
    world, column = World(tuple(room(-0.42, -2, 4.5, 2))), np.array([[1.8, 0.0]])
    request = Request(
        RECTANGLE, derive_map(world, Pose(), 0.05), Pose(), Pose(4.2, 0.0, math.pi / 2), column, exact=column
    )
    path = plan(request).path
    assert RECTANGLE.robot.shape.distance((1.8 - path.places) * np.exp(-1j * path.yaws)).min() > 0.4


def on_a_charger(settings):
    nose = settings.robot.shape.front + 0.03
    world = World(tuple(room(-2.5, -1.5, nose + 0.2, 1.5)), (box(Pose(nose + 0.1), 0.2, 0.4),))
    return platform_in(world, impatient(settings))


def test_a_disc_turns_away_from_its_charger():
    run = drive(on_a_charger(TIAGO), Pose(-1.2, 0.3, math.pi))
    assert run.arrived and not run.contacts and "reversing" not in run.phases


@pytest.mark.parametrize("faults", ["none", "all"])
def test_a_rectangle_backs_off_its_charger_by_the_distance_that_the_message_names(faults):
    """With all faults, the laser sees only the charger's corners."""
    settings = rectangle(faults=faults)
    target, platform = Pose(-1.2, 0.3, math.pi), on_a_charger(settings)
    failure = failure_of(platform, target)
    assert failure.outcome is Outcome.NO_ROUTE and "no room to turn" in failure.message
    assert platform.simulator.distance < 0.02 and not platform.simulator.contacts
    name, distance = re.search(r"set (\S+) to ([\d.]+) m", failure.message).groups()
    run = drive(on_a_charger(settings.updated({name: distance})), target)
    strides = (np.diff(as_complex(run.track[:, :2])) * np.exp(-1j * run.track[1:, 2])).real
    assert run.arrived and not run.contacts
    assert 0.02 < -strides[strides < 0].sum() < float(distance) + 0.05 < 0.4
    assert strides.min() > -0.016


@pytest.mark.parametrize("corner", [(0.385, 0.22), (0.398, 0.2)])
def test_no_turn_is_planned_that_grazes_the_corners_of_a_charger(corner):
    points, unseen = np.array(corner) * [[1, 1], [1, -1]], FreeSpace(0.05).as_grid(0.0)
    request = Request(RECTANGLE, None, Pose(), Pose(-1.5, 0.0, math.pi), points, exact=points, free_space=unseen)
    found = plan(request._replace(departure=Pose()))
    assert found.path is None and "blind_reverse_distance" in found.obstruction.message


def test_it_backs_blindly_no_further_than_it_may():
    world = World((*room(-3, -1.5, 0.42, 1.5), wall((-1, 0.3), (0.42, 0.3)), wall((0.42, -0.3), (-1, -0.3))))
    platform = platform_in(world, impatient(RECTANGLE).updated({"navigation/blind_reverse_distance": 0.3}))
    assert "blind_reverse_distance to 1.5 m" in failure_of(platform, Pose(-2.2, 0.3, math.pi)).message
    assert platform.simulator.pose.x > -0.35


def before_a_door(settings, width=0.9, is_open=True, more=(), **sim):
    """The map shows the door at the origin of ASKEW shut. Returns the failure of a goal beyond it."""
    sides = wall((0, width / 2), (0, 2.5)), wall((0, -2.5), (0, -width / 2))
    walls = tuple(map(ASKEW.apply, (*room(-3, -2.5, 3, 2.5), *sides, *more)))
    mapped = World((*walls, ASKEW.apply(wall((0, -width / 2), (0, width / 2)))))
    simulator = Simulator(
        World(walls) if is_open else mapped, starting_at(ASKEW @ Pose(-1.8, 0.3), impatient(settings), **sim)
    )
    return failure_of(LockStep(simulator, derive_map(mapped, simulator.start, 0.05), 60.0), ASKEW @ Pose(2.0, 1.0))


@both_shapes
@pytest.mark.parametrize("laser_range", [25.0, 3.5])
def test_the_message_names_a_door_that_the_map_shuts(settings, laser_range):
    failure = before_a_door(settings.updated({"laser/max_range": laser_range}))
    place = re.search(r"the map shuts a way at \((\S+), (\S+)\) which the laser sees open", failure.message)
    assert failure.outcome is Outcome.NO_ROUTE
    assert Pose(*map(float, place.groups())).distance(ASKEW) < 0.2


@both_shapes
@pytest.mark.parametrize(
    "scene",
    [
        {"is_open": False},
        {"is_open": False, "error_x": 0.4, "error_y": 0.2},
        {"width": 0.4},
        {"width": 3.0},
        {"width": 4.0, "more": [wall((-0.8, -2.5), (-0.8, -0.1)), wall((-0.8, 0.7), (-0.8, 2.5))]},
        {"more": [wall((1.2, -2.5), (1.2, 2.5))]},
    ],
    ids=["shut", "misaligned", "too narrow", "a wall of glass", "part of one", "no way beyond"],
)
def test_no_other_place_is_called_an_open_door(settings, scene):
    unaligned = settings.updated({"navigation/localisation_error": 0.0})
    assert "sees open" not in before_a_door(unaligned, **scene).message
