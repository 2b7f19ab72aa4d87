"""Fits one of the score's networks to a table of examples, with PyTorch."""

from __future__ import annotations

import numpy as np

from corridor_scout.detection.features import mirrored
from corridor_scout.extras import needing
from corridor_scout.geometry import Array

with needing("training"):
    import torch
    from torch import nn

_HIDDEN = (128, 48)  # units in each layer: more would slow the detection
_BATCH = 512  # examples a step, of which half are mirrored
_RATE = 3e-3  # at the first step; it falls to zero along a cosine
_BETAS = (0.9, 0.99)  # how slowly Adam forgets the gradient and its square
_DECAY = 0.1  # of the weights: with less, the network learns the lasers of its recordings by heart


def train(table: Array, steps: int) -> list[Array]:
    """AdamW on the cross-entropy. Each row holds the features, and last of all whether it is a cylinder.

    Returns a matrix for each layer, whose last row is the bias.
    """
    torch.set_num_threads(1)  # so that a seeded run repeats
    torch.manual_seed(0)
    random = np.random.RandomState(0)
    sizes = (table.shape[1] - 1, *_HIDDEN, 1)
    first, *others = layers = [nn.Linear(a, b) for a, b in zip(sizes, sizes[1:])]
    for layer in layers:
        nn.init.kaiming_normal_(layer.weight, nonlinearity="linear")
    network = nn.Sequential(first, *(part for layer in others for part in (nn.ReLU(), layer)))
    optimiser = torch.optim.AdamW(network.parameters(), _RATE, _BETAS, weight_decay=_DECAY)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, steps)
    for _ in range(steps):
        batch = table.take(random.randint(len(table), size=_BATCH), axis=0)
        batch[::2, :-1] = mirrored(batch[::2, :-1])
        rows = torch.from_numpy(batch).float()
        optimiser.zero_grad()
        nn.functional.binary_cross_entropy_with_logits(network(rows[:, :-1]), rows[:, -1:]).backward()
        optimiser.step()
        schedule.step()
    return [torch.vstack([layer.weight.T, layer.bias]).detach().numpy() for layer in layers]
