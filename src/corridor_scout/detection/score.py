"""The log-odds that a circle is a cylinder in the wanted range: the mean of small networks over its features.

The package `training` makes the weights, and says from what.
"""

from __future__ import annotations

from functools import lru_cache
from pathlib import Path

import numpy as np

from ..geometry import Array
from .features import CLUTTER, mirrored

WEIGHTS = Path(__file__).with_name("score.npz")


@lru_cache(maxsize=1)
def layers() -> list[Array]:
    """Each holds a matrix for every network, whose last row is the bias.

    After them comes the calibration: clutter holds more look-alikes.
    """
    with np.load(WEIGHTS) as stored:
        return [stored[name] for name in sorted(stored.files)]


def _outputs(rows: Array, weights: list[Array]) -> Array:
    """Of the stacked networks, whose hidden units are rectified."""
    for layer in weights:
        weighted = rows @ layer[..., :-1, :] + layer[..., -1:, :]
        rows = weighted if layer is weights[-1] else np.maximum(weighted, 0.0)
    return rows


@lru_cache(maxsize=1)
def _mirror(width: int) -> Array:
    return mirrored(np.arange(width)[None])[0]


def log_odds(features: Array, network: list[Array] | None = None) -> Array:
    """The same for a scene and its mirror image."""
    (*weights, (slope, per_clutter, offset)), rows = network or layers(), features.astype(np.float32)
    both = _outputs(np.concatenate([rows, rows[:, _mirror(rows.shape[1])]]), weights).sum(axis=(0, 2))
    mean = (both[: len(rows)] + both[len(rows) :]) / (2 * len(weights[0]))
    return slope * mean + per_clutter * rows[:, CLUTTER] + offset
