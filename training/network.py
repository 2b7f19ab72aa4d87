"""Fits one of the score's networks to a table of examples."""

from __future__ import annotations

import math

import numpy as np

from corridor_scout.detection.features import mirrored
from corridor_scout.detection.score import activations
from corridor_scout.geometry import Array

_HIDDEN = (128, 48)  # units in each layer: more would slow the detection
_BATCH = 512  # examples a step, of which half are mirrored
_RATE = 3e-3  # at the first step; it falls to zero along a cosine
_DECAY = 0.1  # of the weights: with less, the network learns the lasers of its recordings by heart
UNCALIBRATED = np.array([1.0, 0.0, 0.0])  # the weights of the network's log-odds, of the clutter and of 1


def train(table: Array, steps: int) -> list[Array]:
    """AdamW on the cross-entropy. Each row holds the features, and last of all whether it is a cylinder."""
    random = np.random.RandomState(0)
    sizes = (table.shape[1] - 1, *_HIDDEN, 1)
    layers = [(random.randn(a + 1, b) / math.sqrt(a)).astype(np.float32) for a, b in zip(sizes, sizes[1:])]
    moments = [np.zeros((2, *layer.shape), np.float32) for layer in layers]
    for step in range(steps):
        batch = table.take(random.randint(len(table), size=_BATCH), axis=0)
        batch[::2, :-1] = mirrored(batch[::2, :-1])
        values, rate = activations(batch[:, :-1], layers), _RATE * (1 + math.cos(math.pi * step / steps)) / 2
        error = ((1 + np.tanh(values[-1] / 2)) / 2 - batch[:, -1:]) / _BATCH
        for layer, moment, inputs in zip(layers[::-1], moments[::-1], values[-2::-1]):
            slope = np.concatenate([inputs.T @ error, error.sum(axis=0, keepdims=True)])
            if layer is not layers[0]:
                error = np.dot(error, layer[:-1].T) * (inputs > 0)
            moment[0] += 0.1 * (slope - moment[0])
            moment[1] += 0.01 * (slope**2 - moment[1])
            layer -= rate * (moment[0] / (np.sqrt(moment[1]) + 1e-8) + _DECAY * layer)
    return layers


def ensemble(networks: list[list[Array]]) -> list[Array]:
    """A score that takes the mean of their log-odds."""
    return [*map(np.stack, zip(*networks)), UNCALIBRATED]
