"""Removes dynamic obstacles that lie in mapped walls, and moves them out of the robot's footprint."""

from __future__ import annotations

import cmath
import math

import numpy as np

from ...geometry import Array, Pose, as_points
from ...maps.grid import Grid
from ...shape import Shape
from .dynamic_obstacle import BODY_RADIUS, DynamicObstacle

_HIDDEN = 1.5  # seconds for which a walker is followed out of view
_UNMAPPED = 4.0  # the likelihood ratio of a person to two posts, for something that the static map does not show


def judged_by_map(obstacle: DynamicObstacle, pose: Pose, grid: Grid | None) -> DynamicObstacle | None:
    """Nobody stands where a static map has walls or posts. A walker may come closer, if one leg is tracked."""
    if grid is None or grid.live:
        return obstacle
    places = pose.apply(as_points(obstacle.place + obstacle.stance * np.array([0, -1, 1])))
    room, *at_the_legs = grid.look_up(grid.clearance, places, math.inf) + grid.resolution / 2
    if obstacle.has_moved:
        return None if room < BODY_RADIUS / 3 else obstacle
    if room < obstacle.radius or max(at_the_legs) < 2 * grid.resolution:
        return None
    odds = _UNMAPPED * obstacle.p_moves / (1 - obstacle.p_moves)
    return obstacle._replace(p_moves=odds / (1 + odds))


def stopped_by(shape: Shape, obstacle: DynamicObstacle) -> DynamicObstacle | None:
    """Nobody walks through the robot unseen. Such a track is dropped, and whoever has vanished is put at its side."""
    if obstacle.present or not obstacle.has_moved or obstacle.stands:
        return obstacle
    start = obstacle.place - obstacle.axis - _HIDDEN * obstacle.velocity
    if shape.distance(np.linspace(start, obstacle.place + obstacle.axis, 20)).min() > BODY_RADIUS / 2:
        return obstacle
    backwards = -abs(obstacle.axis)
    return obstacle._replace(place=start + backwards, axis=complex(backwards)) if obstacle.has_vanished else None


def guarded_outline(obstacle: DynamicObstacle, shape: Shape) -> Array:
    """Only the robot's tail can touch someone who has vanished: its front would see them first.

    Anyone else may have stopped where they were measured, however sure their track is that they walk on.
    """
    outline = obstacle.outline
    if obstacle.has_vanished:
        return outline[outline[:, 0] < -shape.back / 2]
    if not obstacle.to_measured:
        return outline
    stopped = obstacle._replace(place=obstacle.place + obstacle.to_measured)
    return np.vstack([outline, outside(stopped, shape).outline])


def outside(obstacle: DynamicObstacle, shape: Shape) -> DynamicObstacle:
    """Nobody walks into the robot, whatever their last velocity says. An outline that crossed it would hold it fast."""
    core = obstacle.core
    gaps = shape.distance(core) - obstacle.thickness - obstacle.margin
    return obstacle._replace(place=obstacle.place + cmath.rect(max(-gaps.min(), 0.0), cmath.phase(core[gaps.argmin()])))
