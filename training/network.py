"""Fits the score's network to a table of examples, and calibrates it on examples that it has not learnt from."""

from __future__ import annotations

import math

import numpy as np
from scipy.optimize import minimize

from corridor_scout.detection.features import CLUTTER, mirrored
from corridor_scout.detection.score import activations
from corridor_scout.geometry import Array

_HIDDEN, _BATCH, _RATE, _DECAY = (128, 48), 512, 3e-3, 0.05
_AS_SAID = np.array([1.0, 0.0, 0.0])


def train(table: Array, steps: int) -> list[Array]:
    """AdamW on the cross-entropy. Each row holds the features, and last of all whether it is a cylinder."""
    random = np.random.RandomState(0)
    rows, right = np.concatenate([table[:, :-1], mirrored(table[:, :-1])]), np.tile(table[:, -1:], (2, 1))
    sizes = (rows.shape[1], *_HIDDEN, 1)
    layers = [(random.randn(a + 1, b) / math.sqrt(a)).astype(np.float32) for a, b in zip(sizes, sizes[1:])]
    moments = [np.zeros((2, *layer.shape), np.float32) for layer in layers]
    for step in range(steps):
        batch, rate = random.randint(len(rows), size=_BATCH), _RATE * (1 + math.cos(math.pi * step / steps)) / 2
        values = activations(rows[batch], layers)
        error = ((1 + np.tanh(values[-1] / 2)) / 2 - right[batch]) / _BATCH
        for layer, moment, inputs in zip(layers[::-1], moments[::-1], values[-2::-1]):
            slope = np.concatenate([inputs.T @ error, error.sum(axis=0, keepdims=True)])
            error = error @ layer[:-1].T * (inputs > 0)
            moment[0] += 0.1 * (slope - moment[0])
            moment[1] += 0.01 * (slope**2 - moment[1])
            layer -= rate * (moment[0] / (np.sqrt(moment[1]) + 1e-8) + _DECAY * layer)
    return [*layers, _AS_SAID]


def calibration(said: Array, table: Array) -> Array:
    """Platt scaling: the weights of the log-odds that were `said`, of the clutter and of 1 that best give true odds."""
    inputs = np.column_stack([said, table[:, CLUTTER], np.ones(len(said))]) * (1 - 2 * table[:, -1:])
    return minimize(lambda weights: np.logaddexp(0, inputs @ weights).mean(), _AS_SAID).x


def calibrated(network: list[Array], weights: Array) -> list[Array]:
    return [*network[:-1], weights]
