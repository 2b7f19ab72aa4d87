"""Where a robot that is blind behind may back: over floor that it has driven or seen free.

A user may vouch for the floor straight behind the place at which a goal begins, as behind a charger.
"""

from __future__ import annotations

import math
from typing import Callable

import cv2
import numpy as np

from ..geometry import Array, Pose, as_points
from ..maps.distance_field import DistanceField
from ..maps.grid import FREE, UNKNOWN, Grid
from ..robot import Robot
from .path import Path
from .request import Request

LOOK_FIRST = 6.0  # half-widths before it would back over unseen floor, the robot goes and looks
_ACROSS = 0.7j * np.array([[-1], [0], [1]])  # half-widths: the places of the tail that must be on seen floor

Backable = Callable[[Array, Array], Array]  # whether the robot may back to each of these places and yaws


def seen_floor(request: Request, field: DistanceField) -> Backable:
    """Within `field`. A robot that is blind behind does not back up to a blockage: it would never see that clear."""
    robot = request.settings.robot
    if request.free_space is None:
        return lambda places, _: np.ones(places.shape, bool)

    def in_cells(points: Array) -> Array:
        return ((points - as_points(field.low)) / field.resolution).astype(np.int32)

    area = Grid(np.empty(field.size, np.int8), field.resolution, Pose(field.low.real, field.low.imag))
    layer = (request.free_space.resampled(request.free_space.cells, area, UNKNOWN) == FREE).view(np.uint8)
    cv2.fillPoly(layer, [in_cells(request.start.apply(as_points(robot.shape.outline)))], 1)
    if request.departure is not None and (distance := request.settings.navigation.blind_reverse_distance):
        swept = as_points(np.concatenate([robot.shape.outline, robot.shape.outline - distance]))
        cv2.fillConvexPoly(layer, cv2.convexHull(in_cells(request.departure.apply(swept))), 1)
    known = cv2.dilate(layer, np.ones((3, 3), np.uint8))
    for x, y in in_cells(request.blockages).tolist():
        cv2.circle(known, (x, y), round(robot.half_width / field.resolution), 0, cv2.FILLED)
    tail = robot.half_width * _ACROSS - robot.shape.back
    return lambda places, yaws: known.take(field.cells(places + tail * np.exp(1j * yaws))).all(axis=0)


def soon_backs_blindly(path: Path, robot: Robot, backable: Backable) -> bool:
    """Whether a leg that backs over unseen floor starts soon. A later one may have been seen by the time it comes."""
    unseen = path.stations[:-1][(path.strides < 0) & ~backable(path.places[1:], path.yaws[1:])]
    return len(unseen) > 0 and path.leg(unseen[0]).start <= LOOK_FIRST * robot.half_width


def only_looks(path: Path, goal: Pose) -> bool:
    """Such a path goes in forwards where the goal wants the robot to back in."""
    return math.cos(path.yaws[-1] - goal.yaw) < 0
