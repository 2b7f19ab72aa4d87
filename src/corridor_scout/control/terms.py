"""What the controller wishes of a prediction. Each term gives errors in metres, whose squares are to be small."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..geometry import Array, first_of_each
from ..robot import Robot
from .prediction import Prediction
from .timing import Limits

# Weights, with that of a miss across the path as 1:
_ALONG, _HEADING = 1.2, 1.5  # the heading counts in levers
_JERK = (0.1, 0.25)  # seconds, for a change of speed and of turn rate
_BEYOND_LIMIT = 30.0  # seconds
_TOO_NEAR = ((4.0, 2.0), (2.5, 10.0))  # for a clearance under so many margins
_SECTORS = 8  # round the robot; the nearest point in each counts
_NUDGE = 1e-4  # metres, for the slope of a distance


class Term(NamedTuple):
    """`slopes` has a row for each error, and a column for each unknown. Of a `bound`, only an excess counts."""

    errors: Array
    slopes: Array
    bound: bool = False


def follow_path(prediction: Prediction, places: Array, yaws: Array, robot: Robot) -> list[Term]:
    """To be at these poses, each at its time."""
    into_path = np.exp(-1j * yaws)
    misses, slopes = (prediction.places - places) * into_path, prediction.place_slopes * into_path[:, None]
    lever = _HEADING * robot.lever
    return [
        Term(_ALONG * misses.real, _ALONG * slopes.real),
        Term(misses.imag, slopes.imag),
        Term(lever * (prediction.yaws - yaws), lever * prediction.yaw_slopes),
    ]


def move_smoothly(prediction: Prediction, robot: Robot) -> list[Term]:
    changes, slopes = _changes(prediction)
    weights = np.repeat([_JERK[0], _JERK[1] * robot.lever], len(prediction.periods))
    return [Term(weights * changes, weights[:, None] * slopes)]


def keep_limits(prediction: Prediction, limits: Limits, sense: float, robot: Robot) -> list[Term]:
    """And to drive only in the `sense` of the path."""
    count, (changes, slopes) = len(prediction.periods), _changes(prediction)
    most = np.outer([limits.acceleration, limits.turn_acceleration], prediction.periods).ravel()
    highest = np.repeat([limits.speed * (sense > 0), limits.turn_rate], count)
    lowest = np.repeat([-limits.speed * (sense < 0), -limits.turn_rate], count)
    excesses = [changes - most, -changes - most, prediction.unknowns - highest, lowest - prediction.unknowns]
    weights, each = _BEYOND_LIMIT * np.tile(np.repeat([1.0, robot.lever], count), 4), np.eye(2 * count)
    return [
        Term(weights * np.concatenate(excesses), weights[:, None] * np.vstack([slopes, -slopes, each, -each]), True)
    ]


def keep_clear(prediction: Prediction, points: Array, robot: Robot) -> list[Term]:
    """Of the whole outline from `points`, which are complex numbers."""
    shape, offsets = robot.shape, points - prediction.places[:, None]
    steps, near = (np.abs(offsets) < shape.radius + 2 * _TOO_NEAR[0][0] * robot.margin).nonzero()
    if not len(steps):
        return []
    local = offsets[steps, near] * np.exp(-1j * prediction.yaws)[steps]
    order = shape.distance(local).argsort()
    sectors = (np.angle(local) * (_SECTORS / (2 * np.pi)) % _SECTORS).astype(int)
    nearest = order[first_of_each((steps * _SECTORS + sectors)[order])]
    steps, local = steps[nearest], local[nearest]
    gaps, ahead, aside = shape.distance(local + np.array([[0], [_NUDGE], [1j * _NUDGE]]))
    outwards = (ahead - gaps - 1j * (aside - gaps)) / _NUDGE  # conjugated
    closing = (outwards * np.exp(-1j * prediction.yaws)[steps])[:, None] * prediction.place_slopes[steps]
    slopes = closing.real + (1j * outwards * local).real[:, None] * prediction.yaw_slopes[steps]
    return [Term(weight * (margins * robot.margin - gaps), weight * slopes, True) for margins, weight in _TOO_NEAR]


def _changes(prediction: Prediction) -> tuple[Array, Array]:
    """Of speed and turn rate in each period, and their slopes."""
    count = len(prediction.periods)
    slopes = _differences(count)
    changes = slopes @ prediction.unknowns
    changes[[0, count]] -= prediction.velocity
    return changes, slopes


@lru_cache(maxsize=None)
def _differences(count: int) -> Array:
    """The matrix that takes `count` speeds and as many turn rates to the change of each from the one before."""
    return np.kron(np.eye(2), np.eye(count) - np.eye(count, k=-1))
