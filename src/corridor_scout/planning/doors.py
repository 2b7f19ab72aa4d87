"""Finds doors that the static map shows shut, and that the laser sees open.

A laser sees through glass too, and through any wall of a map that is misaligned. So a door must be no wider than doors
are, and the laser must meet the mapped wall at both of its ends. A single pane of that size still looks the same,
and so does a door that is too dark to give an echo.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import label

from ..geometry import Array, as_complex, norms
from ..maps.grid import FREE, OCCUPIED, Grid, distance_to
from ..maps.points import are_near
from ..sensing.observation import Observation

_WIDEST = 2.2  # metres: a double door
_JAMB = 0.3  # metres from the end of an opening, within which the laser must meet the wall
_MULLION = 0.35  # metres between two openings, within which they are panes of one glass wall
_LATELY = 60.0  # seconds, in which odometry drifts little
_LASTING = 1.0  # seconds by which the last hit must precede the last look through, so that no stray scan counts
_BLUR = 1.5  # cells of the local map beside a hit, which it never takes for free


class Door(NamedTuple):
    """In the map frame. `cells` are the middles of the occupied cells that shut it."""

    cells: Array
    jambs: Array  # the local map's points beside it, which say how wide it truly is

    def opened_on(self, grid: Grid) -> Grid:
        cells, (rows, columns, inside) = grid.cells.copy(), grid.index(self.cells)
        cells[rows[inside], columns[inside]] = FREE
        return replace(grid, cells=cells)


def open_doors(seen: Observation, points: Array) -> tuple[Door, ...]:
    """`points` are those of the local map, in the map frame. They include what only a sonar meets."""
    if seen.grid is None:
        return ()
    free_space, since = seen.local_map.free_space, seen.time - _LATELY
    grid = seen.grid.window(seen.pose.position[None], free_space.reach)
    rows, columns = np.nonzero(grid.cells == OCCUPIED)
    walls = grid.points(np.stack([columns, rows], axis=1))
    places, blur = seen.odometry_frame.inverse().carry(as_complex(walls)), _BLUR * free_space.resolution
    hit_at = free_space.last_hit(places)
    is_open = free_space.last_free(places) > np.maximum(hit_at + _LASTING, since)
    is_open[is_open] = ~are_near(walls[is_open], points, blur)
    if not is_open.any():
        return ()
    openings = np.zeros(grid.cells.shape, bool)
    openings[rows[is_open], columns[is_open]] = True
    numbers = label(distance_to(openings, grid.resolution) < _MULLION / 2)[0][rows, columns]
    met = walls[(hit_at > since) & ~is_open]
    return tuple(
        Door(walls[are_near(walls, opening, blur)], points[are_near(points, opening, _WIDEST / 2)])
        for opening in (walls[is_open & (numbers == each)] for each in np.unique(numbers[is_open]))
        if _is_a_doorway(opening, met)
    )


def _is_a_doorway(opening: Array, met: Array) -> bool:
    """`met` are the mapped walls that the laser has confirmed."""
    one_end = opening[norms(opening - opening[0]).argmax()]
    ends = np.array([one_end, opening[norms(opening - one_end).argmax()]])
    return bool(_JAMB < norms(ends[1] - ends[0]) <= _WIDEST and are_near(ends, met, _JAMB).all())
