"""The one rule for floor that the robot cannot see: someone may have come there since it was last seen free.

That grows more likely with time, so the outline may move into such floor at a speed that falls with its age. The rule
covers backing, a tail that swings out in a turn, and the flanks beside a narrow field of view.
"""

from __future__ import annotations

import functools
import math

import numpy as np

from ..geometry import Array, as_complex
from ..robot import Robot
from ..sensing.observation import Observation
from ..sensing.tracking.dynamic_obstacle import BODY_RADIUS
from ..shape import Shape

_EXPOSURE = 0.3  # metres: the speed into floor, times the seconds since it was seen
_CRAWL = np.array([[0.14], [0.25]])  # m/s that are always allowed: as the robot drives, and as its corners swing
_STALE = 6.0  # seconds, after which a tail keeps off that floor if it can
_TURN_AHEAD = 0.8  # radians that a corner swings on, from when someone shows until it stands
_SAMPLES = 32  # round the outline
_LEGS = 0.12 * np.append(0, np.exp(1j * np.arange(4) * math.tau / 4))  # round a body's centre: places that show it
_NUDGE = 1e-4  # metres, for the outline's normal


def top_velocity(shape: Shape, sense: float, seen: Observation) -> tuple[float, float]:
    """The highest speed in the direction `sense`, and the highest turn rate."""
    places, normals = _rim(shape)
    centres, levers = places + BODY_RADIUS * normals, (1j * places * normals.conj()).real
    ages = [_ages(centres, seen)] * 2
    if not shape.is_round:
        ages[1] = np.maximum(ages[0], _ages(centres * np.exp(1j * _TURN_AHEAD * np.sign(levers)), seen))
    if sense < 0 and not seen.field_of_view.all_round:  # what only a sonar meets may be a person as well as a wall
        ages[0] = _ages(centres, seen, taken=math.inf)
    allowed = np.maximum(_EXPOSURE / np.maximum(ages, 1e-3), _CRAWL)
    speed, turn_rate = (allowed / np.maximum([sense * normals.real, np.abs(levers)], 1e-3)).min(axis=1)
    return float(speed), float(turn_rate)


def run_up(robot: Robot, seen: Observation) -> float:
    """How far the robot must drive straight ahead, until its tail can swing without sweeping stale floor, or anyone.

    Someone who stands unseen would be touched even at a crawl. It is 0 if there is no room for such a run.
    """
    shape = robot.shape
    if shape.is_round:
        return 0.0
    behind = (shape.radius + BODY_RADIUS / 2) * np.exp(1j * np.linspace(math.pi / 2, 3 * math.pi / 2, _SAMPLES // 2))
    behind = behind[np.abs(behind.imag) > shape.half_width + BODY_RADIUS / 2]  # it has stood on the rest
    people = as_complex(seen.nearby.unconfirmed)
    points = np.append(as_complex(seen.nearby.points), people)
    least = np.minimum(shape.distance(points) - robot.margin / 2, 2 * robot.margin)
    for run in np.arange(0.0, shape.front + shape.radius + 2 * BODY_RADIUS, BODY_RADIUS / 2):
        if run and (shape.distance(points - run) < least).any():
            break
        is_beside = ((np.abs(people - run) < shape.radius + 2 * robot.margin) & (people.real < run)).any()
        if _ages(run + behind, seen).max(initial=0.0) < _STALE and not is_beside:
            return float(run)
    return 0.0


def _ages(centres: Array, seen: Observation, taken: float = 0.0) -> Array:
    """The seconds since a body at each of `centres` would have shown, or `taken` where something else is there."""
    points = as_complex(seen.nearby.points)
    points = points[np.abs(points) < np.abs(centres).max(initial=0.0) + BODY_RADIUS]
    fits = (np.abs(centres[:, None] - points) > 0.9 * BODY_RADIUS).all(axis=1)
    watched = seen.local_map.free_space.last_watched(seen.odometry.carry(centres[:, None] + _LEGS)).max(axis=1)
    return np.where(fits, max(each.scan.stamp for each in seen.looks) - watched, taken)


@functools.lru_cache(maxsize=4)
def _rim(shape: Shape) -> tuple[Array, Array]:
    """Places just outside the outline, and the directions that lead away from it."""
    rays = np.exp(1j * np.arange(_SAMPLES) * math.tau / _SAMPLES)
    places = rays * (shape.exits(0j, rays) + 0.02)
    here, ahead, aside = shape.distance(places + np.array([[0], [_NUDGE], [1j * _NUDGE]]))
    normals = ahead - here + 1j * (aside - here)
    return places, normals / np.abs(normals)
