"""The log-odds that a candidate is a cylinder in the wanted range: a small network over its features.

`training.score` makes the weights, and docs/detection.md says from what.
"""

from __future__ import annotations

from functools import lru_cache
from pathlib import Path

import numpy as np

from ..geometry import Array, clamp
from .candidates import Candidates
from .features import describe, mirrored
from .sweep import Sweep

WEIGHTS = Path(__file__).with_name("score.npz")
# A furnished building holds look-alikes that the network has never met, so there it is believed less. These are its
# log-odds, and what they were worth in buildings that it had not learnt from: see `benchmarks.calibration`.
_SAID, _WORTH = np.array([(-30.0, -32.8), (1.7, -1.1), (2.0, 0.0), (10.0, 3.6), (30.0, 12.0)]).T
_BARE, _FURNISHED = 0.35, 0.5  # of `Sweep.clutter`


@lru_cache(maxsize=1)
def layers() -> list[Array]:
    """The last row of each is its bias."""
    with np.load(WEIGHTS) as stored:
        return [stored[name] for name in sorted(stored.files)]


def activations(rows: Array, network: list[Array]) -> list[Array]:
    """From the input to the output."""
    values = [rows]
    for layer in network:
        weighted = values[-1] @ layer[:-1] + layer[-1]
        values.append(weighted if layer is network[-1] else np.maximum(weighted, 0.0))
    return values


@lru_cache(maxsize=1)
def _mirror(width: int) -> Array:
    return mirrored(np.arange(width)[None])[0]


def log_odds(sweep: Sweep, candidates: Candidates) -> Array:
    """The same for a scene and its mirror image."""
    rows = describe(sweep, candidates).astype(np.float32)
    both = activations(np.concatenate([rows, rows[:, _mirror(rows.shape[1])]]), layers())[-1][:, 0]
    furnished = clamp((sweep.clutter - _BARE) / (_FURNISHED - _BARE), 0.0, 1.0)
    said = (both[: len(rows)] + both[len(rows) :]) / 2
    return said + furnished * (np.interp(said, _SAID, _WORTH) - said) if furnished else said
