"""Where a robot that is blind behind may back: over floor that it has driven or seen free."""

from __future__ import annotations

import math
from typing import Callable

import cv2
import numpy as np

from ..geometry import Array, Pose, as_points
from ..maps.distance_field import DistanceField
from ..robot import Robot
from .path import Path
from .request import Request

_LOOK_FIRST = 6.0  # half-widths before it would back over unseen floor, the robot goes and looks


def seen_floor(request: Request, field: DistanceField) -> Callable[[Array], Array]:
    """Says which places within `field` the robot may back over: all of them, if it sees all round.

    It does not back up to a blockage, where it would never see that clear.
    """
    if request.stops is None:
        return lambda places: np.ones(places.shape, bool)
    layer, body = np.zeros(field.size, np.uint8), as_points(request.settings.robot.shape.outline)
    outlines = [
        request.start.apply(body),
        *(stop.pose.apply(part) for stop in request.stops for part in (stop.seen, body)),
    ]
    for outline in outlines:
        cv2.fillPoly(layer, [((outline - as_points(field.low)) / field.resolution).astype(np.int32)], 1)
    known = cv2.dilate(layer, np.ones((3, 3), np.uint8))
    for x, y in ((request.blockages - as_points(field.low)) / field.resolution).astype(int).tolist():
        cv2.circle(known, (x, y), round(request.settings.robot.half_width / field.resolution), 0, cv2.FILLED)
    return lambda places: known.take(field.cells(places)) > 0


def soon_backs_blindly(path: Path, robot: Robot, backable: Callable[[Array], Array]) -> bool:
    """Whether a leg that backs over unseen floor starts soon. A later one may have been seen by the time it comes."""
    tails = _across(path, -robot.shape.back, robot)
    unseen = path.stations[:-1][(path.strides < 0) & ~backable(tails).all(axis=0)]
    return len(unseen) > 0 and path.leg(unseen[0]).start <= _LOOK_FIRST * robot.half_width


def only_looks(path: Path, goal: Pose) -> bool:
    """Such a path goes in forwards where the goal wants the robot to back in."""
    return math.cos(path.yaws[-1] - goal.yaw) < 0


def is_seen(path: Path, robot: Robot, backable: Callable[[Array], Array]) -> bool:
    """Whether the robot could back along all of `path`, facing the other way."""
    return bool(backable(_across(path, robot.shape.back, robot)).all())


def _across(path: Path, ahead: float, robot: Robot) -> Array:
    """Three places side by side, that far `ahead` of each pose but the first."""
    offsets = ahead + 0.7j * robot.half_width * np.array([[-1], [0], [1]])
    return path.places[1:] + offsets * np.exp(1j * path.yaws[1:])
