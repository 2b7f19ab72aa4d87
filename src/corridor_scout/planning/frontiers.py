"""Frontiers: where the free floor of a map meets cells that are still unknown (Yamauchi, 1997)."""

from __future__ import annotations

import cv2
import numpy as np

from ..geometry import Array, norms
from ..maps.grid import FREE, UNKNOWN, Grid
from .coverage import has_room

_DEPTH = 3.0  # radii of the smallest cylinder: enough to hide one, and too little to reach far round a wall's end
_LEAST_OPENING = 6.0  # the same, along a frontier that is worth a report


def depth(min_radius: float) -> float:
    return _DEPTH * min_radius


def frontiers(grid: Grid, floor: Array, min_radius: float) -> Array:
    """A band of unknown cells along `floor`. It grows cell by cell, so it passes no gap that a cylinder would not."""
    unknown = (grid.cells == UNKNOWN) & has_room(grid, min_radius)
    reached, step = floor, np.ones((3, 3), np.uint8)
    for _ in range(max(round(depth(min_radius) / grid.resolution), 3)):
        reached = reached | ((cv2.dilate(reached.view(np.uint8), step) > 0) & unknown)
    return reached & unknown


def still_open(grid: Grid, points: Array, min_radius: float) -> Array:
    """Those of `points` that lie on free floor or on a frontier, and not in or behind a wall."""
    floor = (grid.cells == FREE) & has_room(grid, min_radius)
    return points[grid.look_up(floor | frontiers(grid, floor, min_radius), points, False)]


def openings(grid: Grid, within: Array, min_radius: float) -> Array:
    """A point on each large frontier `within` that layer, whether or not a way leads there.

    Specks of free floor, which a mapper leaves behind walls, have none.
    """
    least = _DEPTH * _LEAST_OPENING * (min_radius / grid.resolution) ** 2
    floor = _large_regions((grid.cells == FREE) & has_room(grid, min_radius), least) > 0
    labels, middles = _large_regions(frontiers(grid, floor, min_radius) & within, least), []
    for label in np.unique(labels[labels > 0]):
        cells = np.argwhere(labels == label)[:, ::-1]
        middles.append(cells[norms(cells - cells.mean(axis=0)).argmin()])
    return grid.points(np.array(middles, float).reshape(-1, 2))


def _large_regions(layer: Array, least: float) -> Array:
    """Numbers the regions that have more than so many cells; 0 elsewhere."""
    _, labels = cv2.connectedComponents(layer.view(np.uint8))
    return labels * (np.bincount(labels.ravel()) > least)[labels]
