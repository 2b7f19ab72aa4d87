"""The narrow stretches of a route."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..geometry import Array
from .grid import Grid
from .roadmap import least_room

TIGHT = 0.72  # of the narrow width: a navigator manages a wider doorway well enough


class Passage(NamedTuple):
    """Between two distances along a route."""

    start: float
    end: float
    width: float


def widths_along(points: Array, grid: Grid, radius: float, narrow: float, lefts: Array) -> Array:
    """The width of the way at each point, measured along `lefts`; inf from `narrow` up.

    It is the robot's diameter plus how far the robot could slide to either side. Unlike a ray cast across the route,
    that finds the jambs of a thin doorway from any angle.
    """
    step, radius = grid.resolution / 2, least_room(grid, radius)
    slides = np.arange(0.0, narrow - 2 * radius + step, step)
    across = slides[:, None] * lefts[:, None]
    widths = np.full(len(points), 2 * radius - step)
    for side in (across, -across):
        stuck = grid.look_up(grid.clearance, points[:, None] + side, np.inf) < radius
        widths += np.where(stuck.any(axis=1), slides[stuck.argmax(axis=1)], np.inf)
    return np.where(widths < narrow, widths, np.inf)


def find_passages(stations: Array, widths: Array, narrow: float) -> list[Passage]:
    """Stretches that are tight or long. A side opening does not split one."""
    inside = np.flatnonzero(np.isfinite(widths))
    passages = []
    for run in np.split(inside, np.flatnonzero(np.diff(stations[inside]) > narrow) + 1):
        if len(run) and (
            widths[run].min() < TIGHT * narrow or np.diff(stations)[np.minimum(run, len(stations) - 2)].sum() >= narrow
        ):
            passages.append(Passage(float(stations[run[0]]), float(stations[run[-1]]), float(widths[run].min())))
    return passages
