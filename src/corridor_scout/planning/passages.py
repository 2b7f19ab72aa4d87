"""The narrow stretches of a path."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..geometry import Array, as_complex, as_points
from ..maps.grid import Grid
from ..maps.points import are_near
from ..settings import Settings
from .path import Passage, Path
from .posts import find_posts
from .roadmap import least_room

_TIGHT = 0.72  # of the narrow width: a navigator manages a wider doorway well enough


def with_passages(path: Path, grid: Grid, settings: Settings, awkward: Array) -> Path:
    """And with the posts, beside which it need not run in the middle of a passage."""
    passages = passages_of(path, grid, settings.robot.half_width, settings.narrow_width, awkward)
    posts = find_posts(grid)
    return replace(
        path, passages=passages, posts=tuple(as_complex(posts[are_near(posts, path.points, settings.narrow_width)]))
    )


def passages_of(path: Path, grid: Grid, half_width: float, narrow: float, awkward: Array) -> tuple[Passage, ...]:
    """A passage is tight, or `narrow` and long, or has `awkward` poses. A side opening does not split one."""
    stations, driven = path.stations, np.abs(np.append(path.strides, 0.0))
    widths = _widths_along(path, grid, half_width, narrow)
    inside, passages = np.flatnonzero((widths < narrow) | awkward), []
    for run in np.split(inside, np.flatnonzero(np.diff(stations[inside]) > narrow) + 1):
        if len(run) and (widths[run].min() < _TIGHT * narrow or awkward[run].any() or driven[run].sum() >= narrow):
            passages.append(Passage(float(stations[run[0]]), float(stations[run[-1]]), float(widths[run].min())))
    return tuple(passages)


def _widths_along(path: Path, grid: Grid, half_width: float, narrow: float) -> Array:
    """The robot's width, plus how far it could slide to either side; inf where that is far.

    Unlike a ray cast across the path, this finds the jambs of a thin doorway from any angle.
    """
    step, radius = grid.resolution / 2, least_room(grid, half_width)
    slides = np.arange(0.0, narrow - 2 * radius + step, step)
    across = slides * 1j * np.exp(1j * path.yaws)[:, None]
    widths = np.full(len(path.places), 2 * radius - step)
    for side in (across, -across):
        stuck = grid.look_up(grid.clearance, as_points(path.places[:, None] + side), np.inf) < radius
        widths += np.where(stuck.any(axis=1), slides[stuck.argmax(axis=1)], np.inf)
    return widths
