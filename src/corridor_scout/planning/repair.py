"""Plans the next metres of a long route again, at a cost that depends on neither the route's length nor the map's."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .. import polyline
from ..geometry import Array, norms
from ..robot import Robot
from ..settings import Settings
from .grid import Grid
from .planner import Route, route_within

# In robot radii:
_ASIDE = 8.0  # how far a repair may lead from the old stretch
_LONGER = 6.0  # by how much it may lengthen it, before another way altogether may be the better one


def surroundings_of(stretch: Array, grid: Grid, robot: Robot) -> Grid:
    return grid.window(stretch, _ASIDE * robot.half_width)


def repair_route(
    settings: Settings, grid: Grid, marks: Array, start: Array, stretch: Array, rest: Route
) -> Route | None:
    """From `start` to where `rest` begins, in place of `stretch`; None if the whole route needs planning."""
    radius = settings.robot.half_width
    near = route_within(settings, grid, marks, start, rest.points[0], stretch)
    if not isinstance(near, Route) or norms(near.points[-1] - rest.points[0]) > radius / 2:
        return None
    if near.length > polyline.stations(stretch)[-1] + _LONGER * radius:
        return None
    points, widths = np.concatenate([near.points[:-1], rest.points]), np.concatenate([near.widths[:-1], rest.widths])
    return replace(rest, points=points, widths=widths)
