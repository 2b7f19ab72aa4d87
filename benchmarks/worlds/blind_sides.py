"""Scenes in which someone is where the robot's laser does not look. They leave in the end, so the goal is in reach."""

from __future__ import annotations

import cmath
import math

import numpy as np

from corridor_scout.geometry import Pose
from corridor_scout.settings import Settings
from corridor_scout.sim.people import BODY, Walk
from corridor_scout.sim.world import World

from ..common import room, starting_at, walls_along
from .rectangles import rectangle
from .scene import Scene, askew, robot_at

_OVERLAP = 0.03  # metres by which a turn on the spot would reach into the body, at least
_PATIENCE = 8.0, 14.0  # seconds after which the unseen person leaves


def beside_the_tail(seed: int) -> Scene:
    """A rectangle in a large room is sent to one side. A turn on the spot would swing its tail into someone."""
    random = np.random.RandomState([seed, 5])
    frame, side = askew(random), random.choice([-1, 1])
    while True:
        settings = rectangle(random.randint(2**30))
        shape = settings.robot.shape
        place = complex(-random.uniform(0, shape.back), shape.half_width + BODY + random.uniform(0.04, 0.2))
        if abs(place) - BODY < math.hypot(shape.back, shape.half_width) - _OVERLAP and _is_unseen(place, settings):
            break
    route = frame.apply(np.array([(place.real, side * place.imag), (-1.5, side * 3.3)]))
    walk = Walk(route, random.uniform(0.6, 1.2), halts=((0.0, random.uniform(*_PATIENCE)),), whimsical=False)
    target = frame @ Pose(yaw=-side * random.uniform(1.4, 2.8)) @ Pose(random.uniform(2, 3))
    world = World(tuple(map(frame.apply, room(-4, -4, 4, 4))))
    return Scene(world, starting_at(frame, settings, seed=seed), [target], [walk])


def _is_unseen(place: complex, settings: Settings) -> bool:
    ray = place - settings.laser.x
    return abs(cmath.phase(ray)) - math.asin(BODY / abs(ray)) > settings.laser.field_of_view / 2


def followed_into_a_dead_end(seed: int) -> Scene:
    """A rectangle is sent to the end of a corridor in which it cannot turn, and then back. Someone follows it in."""
    random = np.random.RandomState([seed, 6])
    frame, depth = askew(random), random.uniform(2.5, 4.0)
    while True:
        settings = rectangle(random.randint(2**30))
        shape = settings.robot.shape
        half = max(shape.half_width + random.uniform(0.08, 0.14), BODY + 0.1)
        if 2 * half < shape.front + shape.back:
            break
    corners = [(0, -2), (-4, -2), (-4, 2), (0, 2), (0, half), (depth, half), (depth, -half), (0, -half), (0, -2)]
    world = World(tuple(walls_along(frame.apply(np.array(corners)))))
    targets = [frame @ Pose(depth - shape.front - 0.3), frame @ Pose(-1.5, 0.0, math.pi)]
    settings = starting_at(frame @ Pose(-1.2, *random.uniform(-0.1, 0.1, 2)), settings, seed=seed)
    return Scene(world, settings, targets, [_follower(frame, depth, random)])


def followed_and_met(seed: int, round_robot: bool) -> Scene:
    """Someone follows the robot into a corridor with room for one, and someone else comes the other way."""
    random = np.random.RandomState([seed, 7])
    frame, length, half = askew(random), random.uniform(6.0, 7.0), random.uniform(0.38, 0.45)
    left = [(-4, 2), (0, 2), (0, half), (length, half), (length, 2), (length + 3, 2)]
    corners = [*left, *((x, -y) for x, y in left[::-1]), left[0]]
    world = World(tuple(walls_along(frame.apply(np.array(corners)))))
    route = frame.apply(np.array([(length + 0.6, 1.5), (length + 0.6, 0.0), (-0.8, 0.0), (-3.4, 1.5)]))
    halts = ((0.0, random.uniform(4, 6)),)  # round the corner, until the robot is inside
    oncoming = Walk(route, random.uniform(0.8, 1.3), gives_way=False, halts=halts, whimsical=False)
    settings = robot_at(frame @ Pose(-1.2, *random.uniform(-0.1, 0.1, 2)), seed, round_robot)
    return Scene(world, settings, [frame @ Pose(length + 1.5)], [_follower(frame, length, random), oncoming])


def _follower(mouth: Pose, depth: float, random: np.random.RandomState) -> Walk:
    """Sets out behind the robot, and keeps at its back."""
    route = mouth.apply(np.array([(-3.4, -1.4), (-2.6, 0.0), (depth, 0.0)]))
    pace, patience = random.uniform(0.9, 1.3), random.uniform(*_PATIENCE)
    return Walk(route, pace, whimsical=False, on_cue=True, waits=True, patience=patience)
