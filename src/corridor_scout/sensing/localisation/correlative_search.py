"""A coarse search for the poses at which a scan's points lie best on a map's walls: correlative scan matching."""

from __future__ import annotations

import numpy as np

from ...geometry import Array, Pose, clip
from ...maps.grid import UNKNOWN
from .beam_model import HIT_CELLS, THROUGH_WEIGHT, BeamModel

_STEPS = np.linspace(-1, 1, 13)  # across the window, in x, y and yaw
_GUESSES = 5
_HOME = 0.05  # of the fit, lost at the window's edge: of equal matches, the localiser's is the best


def best_guesses(model: BeamModel, centre: Pose, window: Array) -> list[Pose]:
    """The best few peaks of the fit, within `window` (x, y, yaw) of `centre`."""
    grid, local, ends = model.grid, model.grid.origin.inverse() @ centre, model.surfaces.points
    approaches = ends - HIT_CELLS * grid.resolution * (ends - model.laser) / np.abs(ends - model.laser)  # on free floor
    turned = np.array([ends, approaches])[:, None] * np.exp(1j * (local.yaw + window[2] * _STEPS))[:, None]
    height, width = grid.cells.shape
    shifts = window[0] * _STEPS[:, None]
    columns = clip((turned.real[:, :, None] + local.x + shifts) / grid.resolution, 0, width - 1).astype(np.int32)
    rows = clip((turned.imag[:, :, None] + local.y + shifts) / grid.resolution, 0, height - 1).astype(np.int32)
    cells = columns[:, :, :, None] + width * rows[:, :, None]
    at_end, before_end = grid.clearance.ravel().take(cells)
    pitch = _STEPS[1] - _STEPS[0]
    tolerance = grid.resolution + pitch / 2 * (window[0] + window[2] * np.abs(ends))
    scores = np.maximum(1 - (at_end / (2 * tolerance.astype(np.float32))) ** 2, 0.0)
    scores[before_end <= grid.resolution / 2] /= 2  # it was reached through a wall, and may lie on the back of it
    scores -= THROUGH_WEIGHT * ((scores < 1 / 3) & (grid.cells.ravel().take(cells[0]) == UNKNOWN))  # behind a wall
    fits = scores.mean(axis=-1)  # by yaw, x and y
    fits -= _HOME * (_STEPS[:, None, None] ** 2 + _STEPS[:, None] ** 2 + _STEPS**2)
    guesses = []
    for _ in range(_GUESSES):
        peak = np.unravel_index(fits.argmax(), fits.shape)
        yaw, x, y = _STEPS[list(peak)] * window[::-1]
        guesses.append(grid.origin @ Pose(local.x + x, local.y + y, local.yaw + yaw))
        fits[tuple(slice(max(index - 2, 0), index + 3) for index in peak)] = -np.inf
    return guesses
