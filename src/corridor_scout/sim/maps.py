"""Ties a map to a world: draws one from its walls, or finds where a given one lies in it."""

from __future__ import annotations

from typing import Iterable

import cv2
import numpy as np

from ..geometry import Array, Pose, as_complex, as_points, spans
from ..maps.grid import FREE, OCCUPIED, UNKNOWN, Grid
from .world import World, sides_of

OPEN_FLOOR = 5.0  # how far a derived map reaches beyond the world's shapes


def _outlines(shapes: Iterable[Array], spacing: float) -> Array:
    starts, ends = as_complex(sides_of(shapes)).T
    counts = np.maximum(np.rint(np.abs(ends - starts) / spacing).astype(int), 2)
    number, side, _ = spans(np.zeros(len(counts), int), counts + 1)
    return as_points(starts[side] + (ends - starts)[side] * number / counts[side])


def world_of(grid: Grid) -> World:
    """A world whose walls are the map's occupied cells, outlined to a quarter of a cell."""
    occupied = np.pad(grid.cells == OCCUPIED, 1).repeat(2, axis=0).repeat(2, axis=1).view(np.uint8)
    rings = (
        cv2.approxPolyDP(ring, 0.75, True) if len(ring) > 4 else ring  # a lone cell stays a square
        for ring in cv2.findContours(occupied, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)[-2]
    )
    return World(tuple(grid.points(ring[:, 0] / 2 - 1.25) for ring in rings if len(ring) > 1))


def unturned(grid: Grid) -> Grid:
    """The same map with no yaw in its origin, which localisers would ignore."""
    if not grid.origin.yaw:
        return grid
    height, width = grid.cells.shape
    corners = grid.points(np.array([(0, 0), (width, 0), (0, height), (width, height)]) - 0.5)
    upright = Grid.around(corners, 0.0, grid.resolution)
    cells = grid.resampled(grid.cells, upright, UNKNOWN)
    walls = grid.points(np.argwhere(grid.cells == OCCUPIED)[:, ::-1])
    return Grid(cells, grid.resolution, upright.origin).marked(walls)


def derive_map(world: World, start: Pose, resolution: float) -> Grid:
    """What mapping the empty building would give: static boxes, and unknown wherever they shut the robot out."""
    extent = np.concatenate([world.edges.reshape(-1, 2), *world.glass, world.discs[:, :2], [start.position]])
    # Half a cell off, or walls with round coordinates would fall on the borders between cells.
    grid = Grid.around(extent, OPEN_FLOOR, resolution)
    grid = Grid(grid.cells, resolution, grid.origin @ Pose(resolution / 2, resolution / 2))
    grid = grid.marked(_outlines(world.walls + world.glass, resolution / 2))
    _, regions = cv2.connectedComponents((grid.cells == FREE).view(np.uint8), connectivity=4)
    home = grid.look_up(regions, start.position, 0)
    grid.cells[(regions != home) & (grid.cells == FREE)] = UNKNOWN
    return grid


def locate_map(grid: Grid, world: World, start: Pose) -> tuple[Pose, float]:
    """The pose of the map frame in the world, and the share of the map's walls that then lie on the world's.

    A map is usually drawn in the world frame, or recorded from the robot's start. Failing both, search for the shift.
    """
    rows, columns = np.nonzero(grid.cells == OCCUPIED)
    surfaces = _outlines(world.walls + world.furniture, grid.resolution / 2)
    if not len(rows) or not len(surfaces):
        return Pose(), 1.0
    mapped = grid.points(np.stack([columns, rows], axis=1))
    drawn = Grid.around(surfaces, 1.0, grid.resolution).marked(surfaces)
    nearness = np.exp(-0.5 * (drawn.clearance / (2 * grid.resolution)) ** 2).astype(np.float32)

    def fit(pose: Pose) -> float:
        return float(drawn.look_up(nearness, pose.apply(mapped), 0.0).mean())

    def best_shift(yaw: float) -> Pose:
        turned = Pose(yaw=yaw).apply(mapped)
        stamp = Grid.around(turned, grid.resolution, grid.resolution).marked(turned)
        height, width = stamp.cells.shape
        padded = np.pad(nearness, ((height // 2 + 1,) * 2, (width // 2 + 1,) * 2))
        _, _, _, (column, row) = cv2.minMaxLoc(cv2.matchTemplate(padded, stamp.cells.astype(np.float32), cv2.TM_CCORR))
        shift = np.array([column - width // 2 - 1, row - height // 2 - 1]) * grid.resolution
        x, y = drawn.origin.position + shift - stamp.origin.position
        return Pose(x, y, yaw)

    found = max((best_shift(yaw) for yaw in {0.0, start.yaw}), key=fit)
    usual = max((Pose(), start), key=fit)
    pose = usual if fit(usual) >= 0.9 * fit(found) else found
    return pose, fit(pose)
