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
_PROBES = _SIDES * np.array([0.4, 0.7, 0.88, 1.12, 1.4, 1.9, 2.8, 4.0, 5.5])  # across the line of sight, in half-widths
_FROM_THE_END = _SIDES * np.array([0, 1, 2, 4])  # beams
CLUTTER = 7  # its column
_DENT = 0.08  # radii: a departure that few cylinders have
PER_SIDE = 2 * (_PARTS.shape[1] - 1 + _PROBES.shape[1] + _FROM_THE_END.shape[1]) + 1


def describe(sweep: Sweep, circles: Circles) -> Array:
    """A row for each circle. It ends with PER_SIDE numbers for the right side, and as many for the left."""
    count = circles.ends[:, 1] + 1 - circles.ends[:, 0]
    sides = np.concatenate([*_departures(circles, count, sweep.noise), *_surroundings(sweep, circles)], axis=2)
    return np.concatenate([_as_a_whole(sweep, circles, count), np.tanh(sides).reshape(len(sides), -1)], axis=1)


def mirrored(rows: Array) -> Array:
    return np.concatenate([rows[:, : -2 * PER_SIDE], rows[:, -PER_SIDE:], rows[:, -2 * PER_SIDE : -PER_SIDE]], axis=1)


def _as_a_whole(sweep: Sweep, circles: Circles, count: Array) -> Array:
    radius, ratios = circles.radius, np.empty((12, len(count)))
    ratios[:3] = count / 16, circles.scatter / sweep.noise + 0.1, radius / 0.15
    ratios[3:5] = np.minimum([radius / sweep.min_radius, sweep.max_radius / radius], 1.2) ** 8
    ratios[5:8] = [sweep.noise / 0.008], [sweep.sharing], [sweep.clutter]
    distance, guessed = np.abs(circles.centre) + radius / 100, sweep.guessed.cumsum()[circles.ends]
    ratios[8] = (count * sweep.step * distance / (2 * radius)) ** 2  # how much of its width is in view
    ratios[9] = (1 + (guessed[:, 1] - guessed[:, 0]) / count) ** 4  # how many of its beams were lost
    ratios[10:] = _texture(circles, count, sweep.noise)
    return clip(np.log(ratios.T), -4, 4)


def _texture(circles: Circles, count: Array, noise: float) -> tuple[Array, Array]:
    """The mean step between neighbouring misses, and the mean miss, both against the noise.

    Cloth is rough and a rounded corner is smooth, though they may scatter alike. One stray beam hardly moves a mean.
    """
    misses, scale = circles.misses, count * noise
    steps = np.add.reduceat(np.abs(misses[1:] - misses[:-1]), circles.starts)
    return steps / scale + 0.1, np.add.reduceat(np.abs(misses), circles.starts) / scale + 0.1


def _departures(circles: Circles, count: Array, noise: float) -> tuple[Array, Array]:
    """The mean miss in each part of a piece: against what noise explains, and against the radius."""
    totals, count = circles.misses.cumsum(), count[:, None, None]
    up_to = np.interp(circles.starts[:, None, None] + count * _PARTS, np.arange(len(totals)), totals)
    sums, per_part = (up_to[..., 1:] - up_to[..., :-1]) * _SIDES, count * (_PARTS[1, 1] - _PARTS[1, 0])
    return sums / (np.sqrt(count) * (2 * noise)), sums / (per_part * _DENT * circles.radius[:, None, None])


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
