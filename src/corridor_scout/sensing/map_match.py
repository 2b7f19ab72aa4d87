"""How well a scan lies on a map at a pose, and a coarse search for the poses at which it lies best."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..geometry import Array, Pose, as_points, clip
from ..maps.grid import OCCUPIED, Grid

_STEPS = np.linspace(-1, 1, 13)  # across the window, in x, y and yaw
_GUESSES = 3
_HOME = 0.05  # of the fit, lost at the window's edge: of equal matches, the localiser's is the best
_BEFORE = 2.0  # cells before a beam's end, where it should still be on free floor
_FARTHEST = 6.0  # metres of each beam that are checked for walls


class Match(NamedTuple):
    """A scan's points and the laser, as complex numbers in the base frame."""

    points: Array
    laser: complex
    grid: Grid

    def ends_and_approaches(self) -> Array:
        beams = self.points - self.laser
        return np.array([self.points, self.points - _BEFORE * self.grid.resolution * beams / np.abs(beams)])


def _scores(clearances: Array, tolerance: Array | float, resolution: float) -> Array:
    """A point counts half if it was reached through a wall: it may lie on the back of a thin one."""
    ends, approaches = clearances
    return np.maximum(1 - (ends / (2 * tolerance)) ** 2, 0.0) * np.where(approaches > resolution / 2, 1.0, 0.5)


def fit_of(match: Match, pose: Pose, noise: float) -> float:
    """From 0 to 1: the share of the points that lie on the map's walls."""
    grid = match.grid
    clearances = grid.look_up(grid.clearance, pose.apply(as_points(match.ends_and_approaches())), _FARTHEST)
    grazing = np.abs(clearances[0] - clearances[1]) < grid.resolution / 2
    clearances[1] += grid.resolution * grazing * (clearances[0] > 0)
    return float(_scores(clearances, 1.2 * grid.resolution + noise, grid.resolution).mean())


def seen_through(match: Match, pose: Pose) -> float:
    """The share of the beams that cross a mapped wall well before they end."""
    grid, beams = match.grid, match.points - match.laser
    along = np.arange(0.0, _FARTHEST, 0.7 * grid.resolution)[:, None]
    cells = grid.look_up(grid.cells, pose.apply(as_points(match.laser + along * beams / np.abs(beams))), 0)
    return float(((cells == OCCUPIED) & (along < 0.8 * np.abs(beams) - 3 * grid.resolution)).any(axis=0).mean())


def best_guesses(match: Match, centre: Pose, window: Array) -> list[Pose]:
    """The best few peaks of the fit, within `window` (x, y, yaw) of `centre`."""
    grid, local = match.grid, match.grid.origin.inverse() @ centre
    turned = match.ends_and_approaches()[:, None] * np.exp(1j * (local.yaw + window[2] * _STEPS))[:, None]
    height, width = grid.cells.shape
    shifts = window[0] * _STEPS[:, None]
    columns = clip((turned.real[:, :, None] + local.x + shifts) / grid.resolution, 0, width - 1).astype(np.int32)
    rows = clip((turned.imag[:, :, None] + local.y + shifts) / grid.resolution, 0, height - 1).astype(np.int32)
    clearances = grid.clearance.ravel().take(columns[:, :, :, None] + width * rows[:, :, None])
    pitch = _STEPS[1] - _STEPS[0]
    tolerance = grid.resolution + pitch / 2 * (window[0] + window[2] * np.abs(match.points))
    fits = _scores(clearances, tolerance.astype(np.float32), grid.resolution).mean(axis=-1)  # by yaw, x and y
    fits -= _HOME * (_STEPS[:, None, None] ** 2 + _STEPS[:, None] ** 2 + _STEPS**2)
    guesses = []
    for _ in range(_GUESSES):
        peak = np.unravel_index(fits.argmax(), fits.shape)
        yaw, x, y = _STEPS[list(peak)] * window[::-1]
        guesses.append(grid.origin @ Pose(local.x + x, local.y + y, local.yaw + yaw))
        fits[tuple(slice(max(index - 2, 0), index + 3) for index in peak)] = -np.inf
    return guesses
