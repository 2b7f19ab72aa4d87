import cv2
import numpy as np
import pytest

from benchmarks.common import room
from corridor_scout.detection import Obstacle
from corridor_scout.detection.pairs import Pair
from corridor_scout.geometry import Pose
from corridor_scout.planning.coverage import Coverage
from corridor_scout.plot import PlanView
from corridor_scout.sim.maps import derive_map
from corridor_scout.sim.world import World


def test_an_obstacle_is_drawn_where_it_stands(tmp_path):
    grid = derive_map(World(tuple(room(-2, -2, 2, 2))), Pose(), 0.05)
    poles = [Obstacle(1.0, 1.0, 0.3), Obstacle(1.0, 0.2, 0.1)]
    view = PlanView("title", "map")
    view.map(grid)
    view.coverage(Coverage(grid, 3.0).as_grid())
    view.path(np.array([[0.0, 0.0], [-1.0, -1.0]]))
    view.robot(Pose(-1, -1, 2))
    view.obstacles(poles)
    view.pairs(poles, [Pair(0, 1, 0.8, True)])
    view.save(tmp_path / "view.png")
    blue, green, red = cv2.imread(str(tmp_path / "view.png")).astype(int).transpose(2, 0, 1)
    walls = cv2.connectedComponentsWithStats(((red == 60) & (blue == 60)).astype(np.uint8))[2][1:]
    left, top, width, height, _ = walls[walls[:, 4].argmax()]
    row, column = np.median(np.argwhere((red > 220) & (green > 120) & (blue < 80)), axis=0)
    assert ((column - left) / width, (row - top) / height) == pytest.approx((0.74, 0.27), abs=0.03)
