"""Where a robot that is blind behind may back: over floor that it has driven or seen free."""

from __future__ import annotations

import math
from typing import Callable

import cv2
import numpy as np

from ..geometry import Array, Pose, as_complex, as_points
from ..robot import Robot
from ..sensing.floor import Stop
from .distance_field import DistanceField
from .manoeuvre import Manoeuvre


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


def first_unseen(
    manoeuvre: Manoeuvre, robot: Robot, backable: Callable[[Array], Array], progress: float = 0.0, spare: float = 0.0
) -> float:
    """Where the first leg starts that backs over unseen floor, or within `spare` of it; inf if there is none."""
    across = 1j * (0.7 * robot.half_width + spare) * np.array([[-1], [0], [1]]) - robot.shape.back - spare
    tails = as_complex(manoeuvre.points)[1:] + across * np.exp(1j * manoeuvre.yaws[1:])
    unseen = np.flatnonzero(
        (manoeuvre.strides < 0) & (manoeuvre.stations[1:] > progress) & ~backable(tails).all(axis=0)
    )
    if not len(unseen):
        return math.inf
    forwards = np.flatnonzero(manoeuvre.strides[: unseen[0]] > 0)
    return float(manoeuvre.stations[forwards[-1] + 1]) if len(forwards) else 0.0
