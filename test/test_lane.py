"""The local path, given a path that is off and exact points of the walls. Judged by geometry."""

import numpy as np
import pytest

from corridor_scout.control.lane import find_lane
from corridor_scout.geometry import Pose, as_complex, as_points
from corridor_scout.planning.path import Path
from corridor_scout.polyline import resample
from corridor_scout.settings import Settings
from staging import RADIUS


def lane_in(walls, path, pose):
    """Returns the places of the local path in the frame of the `walls`, each of which is a chain of corners."""
    points = as_complex(pose.inverse().apply(np.vstack([resample(np.array(each, float), 0.02) for each in walls])))
    progress = float(path.stations[np.abs(path.places - complex(pose.x, pose.y)).argmin()])
    lane = find_lane(path, progress, pose, points, 2.6, Settings(), lambda _: 2 * RADIUS)
    return as_complex(pose.apply(as_points(lane.path.places)))


@pytest.mark.parametrize("x", [1.0, 1.9], ids=["before it", "beside it"])
def test_the_middle_of_a_corridor_is_carried_across_a_recess(x):
    """The path is 8 cm off the middle. Beside the recess, only the walls just passed and those beyond it show that."""
    half = RADIUS + 0.15
    left = [(-1, half), (1.5, half), (1.5, half + 0.4), (2.9, half + 0.4), (2.9, half), (7, half)]
    path = Path(np.linspace(0.2, 6.2, 61) + 0.08j, np.zeros(61), Settings().robot.lever)
    lane = lane_in([left, [(-1, -half), (7, -half)]], path, Pose(x))
    assert lane.real.max() > 3.2 and np.abs(lane.imag).max() < 0.02


def test_the_middle_is_held_where_the_path_already_bends_towards_a_goal_round_the_jamb():
    half, x = 0.65, np.linspace(-3.0, 1.0, 81)
    places = x + 0.6j * np.maximum(x + 0.5, 0) ** 2
    path = Path(places, np.angle(np.gradient(places)), Settings().robot.lever)
    lane = lane_in([[(-4, side * half), (0, side * half)] for side in (1, -1)], path, Pose(-1.5))
    assert lane.real.max() > 0 and np.abs(lane.imag[lane.real < -0.1]).max() < 0.04
