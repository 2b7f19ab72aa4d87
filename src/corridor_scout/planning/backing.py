"""Where a robot that is blind behind may back: over floor that it has driven or seen free."""

from __future__ import annotations

from typing import Callable

import cv2
import numpy as np

from ..geometry import Array, Pose, as_points
from ..maps.distance_field import DistanceField
from ..robot import Robot
from ..sensing.floor import Stop
from .path import Path

_LOOK_FIRST = 6.0  # half-widths before it would back over unseen floor, the robot goes and looks


def seen_floor(stops: list[Stop] | None, start: Pose, robot: Robot, field: DistanceField) -> Callable[[Array], Array]:
    """Says which places within `field` the robot may back over: all of them, if there are no `stops`."""
    if stops is None:
        return lambda places: np.ones(places.shape, bool)
    layer, body = np.zeros(field.size, np.uint8), as_points(robot.shape.outline)
    outlines = [
        start.apply(body),
        *(stop.pose.apply(part) for stop in stops for part in (stop.seen, body)),
    ]
    for outline in outlines:
        cv2.fillPoly(layer, [((outline - as_points(field.low)) / field.resolution).astype(np.int32)], 1)
    known = cv2.dilate(layer, np.ones((3, 3), np.uint8)).ravel()
    return lambda places: known.take(field.cells(places)) > 0


def soon_backs_blindly(path: Path, robot: Robot, backable: Callable[[Array], Array]) -> bool:
    """Whether a leg that backs over unseen floor starts soon. A later one may have been seen by the time it comes."""
    across = 0.7j * robot.half_width * np.array([[-1], [0], [1]]) - robot.shape.back
    tails = path.places[1:] + across * np.exp(1j * path.yaws[1:])
    unseen = path.stations[:-1][(path.strides < 0) & ~backable(tails).all(axis=0)]
    return len(unseen) > 0 and path.leg(unseen[0]).start <= _LOOK_FIRST * robot.half_width
