"""Holds what the tracker reports against where nobody can be: in a mapped wall, or in the robot."""

from __future__ import annotations

import cmath
import math

import numpy as np

from ...geometry import Pose, as_points
from ...maps.grid import Grid
from ...shape import Shape
from .mover import BODY_RADIUS, Mover

_UNMAPPED = 4.0  # times as likely is it that a person is missing from the static map, as that a pair of posts is


def judged_by_map(mover: Mover, pose: Pose, grid: Grid | None) -> Mover | None:
    """Nobody stands where a static map has walls or posts. A walker may come closer, if one leg is tracked."""
    if grid is None or grid.live:
        return mover
    places = pose.apply(as_points(mover.place + mover.stance * np.array([0, -1, 1])))
    room, *at_the_legs = grid.look_up(grid.clearance, places, math.inf) + grid.resolution / 2
    if mover.has_moved:
        return None if room < BODY_RADIUS / 3 else mover
    if room < mover.radius or max(at_the_legs) < 2 * grid.resolution:
        return None
    odds = _UNMAPPED * mover.chance_moves / (1 - mover.chance_moves)
    return mover._replace(chance_moves=odds / (1 + odds))


def outside(mover: Mover, shape: Shape) -> Mover:
    """Nobody walks into the robot, whatever their last velocity says. An outline that crossed it would hold it fast."""
    core = mover.core
    gaps = shape.distance(core) - mover.thickness - mover.margin
    return mover._replace(place=mover.place + cmath.rect(max(-gaps.min(), 0.0), cmath.phase(core[gaps.argmin()])))
