"""Platt scaling: turns a network's log-odds into true ones, by what it finds in scans that it has not learnt from.

It is fitted to the finds of whole, unchanged scans. The training's examples would not do: most of their cylinders are
drawn in, and so are far more common than in a real building.
"""

from __future__ import annotations

import math
from typing import Iterable
from unittest import mock

import numpy as np
from scipy.optimize import minimize

from benchmarks.scoring import MATCH_DISTANCE, Sample, Score
from benchmarks.worlds.rooms import LIDARS, scene
from corridor_scout.detection import detect, score
from corridor_scout.detection.obstacle import log_odds_of
from corridor_scout.detection.sweep import Sweep
from corridor_scout.geometry import Array
from corridor_scout.settings import Detection

_UNCALIBRATED = np.array([1.0, 0.0, 0.0])  # the weights of the network's log-odds, of the clutter and of 1
_FAINTEST = 0.05  # the confidence down to which finds are fitted
_DOUBTFUL = 3.0  # log-odds: a find within this of zero is neither clearly right nor clearly wrong
_SHRINKAGE = 0.05  # of the slope towards 1, since a few recordings are weak evidence for another
LEAN = 0.4  # log-odds added, since a missed cylinder is worse than a false one; at most 0.1 in confidence
_NEW_ROOMS = range(2_000_000, 2_000_060)  # seeds, far from those of the benchmarks and of the lessons


def ensemble(networks: list[list[Array]]) -> list[Array]:
    """An uncalibrated score that takes the mean of their log-odds."""
    return [*map(np.stack, zip(*networks)), _UNCALIBRATED]


def finds(samples: Iterable[Sample], wanted: Detection, network: list[Array]) -> Array:
    """A row for each find: its log-odds, the logarithm of its scan's clutter, 1, and whether it is right."""
    rows, settings = [], wanted.updated({"min_confidence": _FAINTEST})
    with mock.patch.object(score, "layers", return_value=network):
        for scan, truth, reach in samples:
            judged, clutter = Score(), Sweep(scan, wanted.min_radius, wanted.max_radius).clutter
            judged.add(truth, detect(scan, settings), reach)
            rows += [(log_odds_of(said), math.log(clutter), 1.0, right) for said, right in judged.verdicts]
    return np.array(rows)


def finds_in_new_rooms(network: list[Array]) -> Array:
    """Bare rooms, where most things that look round are cylinders."""
    samples = ((*scene(seed, lidar), MATCH_DISTANCE) for lidar in LIDARS.values() for seed in _NEW_ROOMS)
    return finds(samples, Detection(), network)


def calibration(sets: list[Array], shrinkage: float = _SHRINKAGE) -> Array:
    """The weights of the first three columns of `finds` with the least cross-entropy.

    The doubtful finds of each set count alike in sum, however many obvious ones it holds.
    """
    signed = [rows[:, :-1] * (1 - 2 * rows[:, -1:]) for rows in sets]
    doubtful = [max(np.count_nonzero(np.abs(rows[:, 0]) < _DOUBTFUL), 1) for rows in sets]

    def cost(weights: Array) -> float:
        losses = [np.logaddexp(0, rows @ weights).sum() / count for rows, count in zip(signed, doubtful)]
        return float(np.mean(losses) + shrinkage * (weights[0] - 1) ** 2)

    return minimize(cost, _UNCALIBRATED).x


def calibrated(network: list[Array], weights: Array) -> list[Array]:
    return [*network[:-1], weights + np.array([0.0, 0.0, LEAN])]
