"""All that a scan shows of a circle, as a row of numbers between about -3 and 3.

They ask three things. How do its own beams depart from it? Did beams pass through it? And what lies beside it: open
space, something nearer, or a wall that runs on? Lengths are in radii or in the laser's noise wherever they can be, so
that one score serves every size and laser.
"""

from __future__ import annotations

import numpy as np

from ..geometry import Array, clip
from .circle_fit import OUTWARDS, Circles
from .sweep import FAR, Sweep

_SIDES = OUTWARDS[:, None]
_PARTS = 0.5 + _SIDES * np.linspace(0.0, 0.5, 6)  # of a piece, from its middle to each end
_PROBES = _SIDES * np.array([0.4, 0.7, 0.88, 1.12, 1.4, 1.9, 2.8])  # across the line of sight, in half-widths
_FROM_THE_END = _SIDES * np.array([0, 1, 2, 4])  # beams
CLUTTER = 7  # its column
PER_SIDE = _PARTS.shape[1] + 2 * (_PROBES.shape[1] + _FROM_THE_END.shape[1])


def describe(sweep: Sweep, circles: Circles) -> Array:
    """A row for each circle. It ends with PER_SIDE numbers for the right side, and as many for the left."""
    count = circles.ends[:, 1] + 1 - circles.ends[:, 0]
    sides = np.concatenate([_departures(circles, count, sweep.noise), *_surroundings(sweep, circles)], axis=2)
    return np.concatenate([_as_a_whole(sweep, circles, count), np.tanh(sides).reshape(len(sides), -1)], axis=1)


def mirrored(rows: Array) -> Array:
    return np.concatenate([rows[:, : -2 * PER_SIDE], rows[:, -PER_SIDE:], rows[:, -2 * PER_SIDE : -PER_SIDE]], axis=1)


def _as_a_whole(sweep: Sweep, circles: Circles, count: Array) -> Array:
    radius, ratios = circles.radius, np.empty((8, len(count)))
    ratios[:3] = count / 16, circles.scatter / sweep.noise + 0.1, radius / 0.15
    ratios[3:5] = np.minimum([radius / sweep.min_radius, sweep.max_radius / radius], 1.2) ** 8
    ratios[5:] = [sweep.noise / 0.008], [sweep.sharing], [sweep.clutter]
    return clip(np.log(ratios.T), -4, 4)


def _departures(circles: Circles, count: Array, noise: float) -> Array:
    """The mean miss in each part of a piece, against what noise explains."""
    totals, count = circles.misses.cumsum(), count[:, None, None]
    up_to = np.interp(circles.starts[:, None, None] + count * _PARTS, np.arange(len(totals)), totals)
    return (up_to[..., 1:] - up_to[..., :-1]) / (np.sqrt(count) * (2 * noise * _SIDES))


def _surroundings(sweep: Sweep, circles: Circles) -> tuple[Array, Array, Array]:
    """How much further than the circle some beams go, finely and coarsely; and whether the next one has no echo."""
    centre, radius, ends = circles.centre[:, None, None], circles.radius[:, None, None], circles.ends[..., None]
    half, first = np.arcsin(np.minimum(radius / np.abs(centre), 1.0)), ends[:, :1]
    turns = np.log(centre * sweep.rays[first].conj()).imag + half * _PROBES
    beams = np.concatenate([ends + _FROM_THE_END, first + np.rint(turns / sweep.step).astype(int)], axis=2)
    local = centre * sweep.rays.take(beams, mode="clip").conj()  # x along the beam
    depths = np.sqrt(np.maximum(radius * radius - local.imag**2, 0.0))
    further = sweep.ranges.take(beams, mode="clip") - local.real + depths
    fine = np.where(depths > 0, 3 * sweep.noise + radius / 30, 8 * radius)
    return further / fine, further / radius, further[..., 1:2] > FAR / 2
