"""The local map's rolling grid, which holds for each cell of the floor when it was seen free, and when it was hit."""

from __future__ import annotations

import math
from enum import IntEnum

import cv2
import numpy as np

from ..geometry import Array, Pose, as_points, clip
from ..maps.grid import FREE, UNKNOWN, Grid

NEVER = -math.inf
_SIZE = 512  # cells along each side
_SLACK = _SIZE // 8  # cells by which the robot may leave the middle, before the grid rolls after it
MEMORY = 10.0  # seconds for which an earlier hit on a cell, or a view of it as free, still counts
_FRACTION_BITS = 4  # of a polygon's corners, for OpenCV
_NEIGHBOURS = np.add.outer(_SIZE * np.arange(-1, 2), np.arange(-1, 2)).ravel()
_RING = np.append(0, np.exp(1j * np.arange(8) * math.tau / 8))  # samples of a disc


class _Layer(IntEnum):
    LAST_FREE = 0
    LAST_PASSED = 1  # by a beam that came back from further on; one with no echo may have met something dark
    LAST_WATCHED = 2  # by a sensor that would have shown a person there, if not every thin or dark thing
    LAST_HIT = 3
    FIRST_HIT = 4  # since the place was last left alone for MEMORY


class FreeSpace:
    """Places are complex numbers. All within `reach` of the robot is on the grid."""

    def __init__(self, resolution: float) -> None:
        self.resolution, self.reach = resolution, (_SIZE // 2 - _SLACK - 4) * resolution
        self._layers = np.full((len(_Layer), _SIZE, _SIZE), NEVER)
        self._corner = 0j  # the middle of the first cell

    def follow(self, robot: complex) -> None:
        """Rolls the grid along by whole cells."""
        offset = (robot - self._corner) / self.resolution - complex(_SIZE, _SIZE) / 2
        columns, rows = round(offset.real), round(offset.imag)
        if max(abs(columns), abs(rows)) > _SLACK:
            old, self._layers = self._layers, np.full_like(self._layers, NEVER)
            self._layers[:, _overlap(-rows), _overlap(-columns)] = old[:, _overlap(rows), _overlap(columns)]
            self._layers[:, :2] = self._layers[:, -2:] = self._layers[..., :2] = self._layers[..., -2:] = NEVER
            self._corner += complex(columns, rows) * self.resolution

    def add(self, outline: Array, time: float) -> None:
        """All within this polygon was free at `time`."""
        self._fill(self._layers[_Layer.LAST_FREE], outline, time)

    def add_watched(self, outline: Array, time: float) -> None:
        """Nobody was within this polygon at `time`."""
        self._fill(self._layers[_Layer.LAST_WATCHED], outline, time)

    def add_scan(self, outlines: Array, hits: Array, time: float) -> None:
        """The `outlines` are the polygons of `View.free_outlines`.

        They do not count beside the `hits`: the shadow of a post may be narrower than a cell.
        """
        cells = self._cells_round(hits)
        for layer, outline in zip(self._layers, outlines):
            before = layer.take(cells)
            self._fill(layer, outline, time)
            layer.put(cells, before)

    def _fill(self, layer: Array, outline: Array, time: float) -> None:
        corners = as_points((outline - self._corner) * (2**_FRACTION_BITS / self.resolution))
        cv2.fillPoly(layer, [np.rint(corners).astype(np.int32)], time, shift=_FRACTION_BITS)

    def add_hits(self, places: Array, time: float) -> None:
        """Notes hits on what is static."""
        last, first, cells = self._layers[_Layer.LAST_HIT], self._layers[_Layer.FIRST_HIT], self._cells_round(places)
        first.put(cells[last.take(cells) < time - MEMORY], time)
        last.put(cells, time)

    def forget_hits(self, places: Array, radius: float, since: float) -> None:
        """Those round `places` that have begun `since`, because they were hits on something that moves."""
        span = np.arange(-radius, radius + self.resolution, self.resolution)
        cells = self._cells(np.add.outer(places, np.add.outer(span, 1j * span)).ravel())
        self._layers[_Layer.LAST_HIT].put(cells[self._layers[_Layer.FIRST_HIT].take(cells) >= since], NEVER)

    def last_free(self, places: Array | complex, radius: float = 0.0) -> Array:
        """The oldest time at which the floor within `radius` of each place was last free; NEVER if a part never was."""
        samples = np.add.outer(radius * _RING if radius else _RING[:1], places)
        return self._layers[_Layer.LAST_FREE].take(self._cells(samples)).min(axis=0)

    def evidence_free(self, places: Array, radius: Array | float, since: Array | float) -> Array:
        """The evidence that the disc round each place was seen free at some time after `since`.

        It is 1 if beams with an echo crossed it, 0.5 if only beams with none did, and otherwise 0.
        """
        cells = self._cells(places + radius * _RING[:, None])
        layers = self._layers[_Layer.LAST_FREE], self._layers[_Layer.LAST_PASSED]
        return sum(0.5 * (each.take(cells).min(axis=0) > since) for each in layers)

    def last_watched(self, places: Array) -> Array:
        return self._layers[_Layer.LAST_WATCHED].take(self._cells(places))

    def last_hit(self, places: Array) -> Array:
        return self._layers[_Layer.LAST_HIT].take(self._cells(places))

    def occupied_for(self, places: Array, time: float) -> Array:
        """The seconds for which something has kept being hit at each place; 0 if nothing has lately."""
        cells = self._cells(places)
        last, first = self._layers[_Layer.LAST_HIT].take(cells), self._layers[_Layer.FIRST_HIT].take(cells)
        return np.where(last > time - MEMORY, time - first, 0.0)

    def _cells_round(self, places: Array) -> Array:
        """With their neighbours, since a surface is never measured twice alike."""
        return (self._cells(places)[:, None] + _NEIGHBOURS).ravel()

    def _cells(self, places: Array) -> Array:
        """Flat indices. What lies off the grid falls on its rim, which no ray reaches."""
        cells = clip(np.rint(as_points((places - self._corner) / self.resolution)), 1, _SIZE - 2).astype(np.intp)
        return cells[..., 1] * _SIZE + cells[..., 0]

    def as_grid(self, since: float, frame: Pose = Pose()) -> Grid:
        """FREE where the floor has been seen free after `since`, and UNKNOWN elsewhere.

        `frame` is the pose of the odometry frame in that of the result.
        """
        cells = np.where(self._layers[_Layer.LAST_FREE] > since, np.int8(FREE), np.int8(UNKNOWN))
        edge = self._corner - complex(self.resolution, self.resolution) / 2
        return Grid(cells, self.resolution, frame @ Pose(edge.real, edge.imag))


def _overlap(shift: int) -> slice:
    """The rows or columns that stay on the grid when it moves by `shift`."""
    return slice(max(shift, 0), max(_SIZE + shift, 0))
