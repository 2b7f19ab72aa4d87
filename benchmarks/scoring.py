"""Judges detections against the truth."""

from __future__ import annotations

import math
from typing import List, Sequence, Tuple

import numpy as np

from corridor_scout.detection import Obstacle
from corridor_scout.geometry import Array
from corridor_scout.scan import Scan

from .worlds.rooms import Cylinder

Sample = Tuple[Scan, List[Cylinder], float]  # a scan, its cylinders, and how near to one a find must be
MATCH_DISTANCE = 0.10  # metres, unless a set's truth is less exact
MIN_BEAMS = 8  # fewer do not show a shape
BINS = np.linspace(0.1, 1.0, 10)  # of confidence


class Score:
    """A cylinder that fewer than MIN_BEAMS beams hit counts neither way."""

    def __init__(self) -> None:
        self.errors: list[float] = []
        self.missed = self.false = 0
        self.verdicts: list[tuple[float, bool]] = []  # of each find that counts: its confidence, and if it is right

    def add(self, truth: Sequence[Cylinder], found: Sequence[Obstacle], reach: float = MATCH_DISTANCE) -> None:
        unmatched = list(found)
        for cylinder in sorted(truth, key=lambda cylinder: -cylinder.beams):
            counts = cylinder.beams >= MIN_BEAMS
            distances = np.array([math.hypot(each.x - cylinder.x, each.y - cylinder.y) for each in unmatched])
            if distances.min(initial=math.inf) <= reach + (0 if counts else cylinder.radius):
                self.verdicts += [(unmatched.pop(distances.argmin()).confidence, True)] * counts
                self.errors += [float(distances.min())] * counts
            else:
                self.missed += counts
        self.false += len(unmatched)
        self.verdicts += [(each.confidence, False) for each in unmatched]

    @property
    def recall(self) -> float:
        return len(self.errors) / max(len(self.errors) + self.missed, 1)

    @property
    def precision(self) -> float:
        return len(self.errors) / max(len(self.errors) + self.false, 1)

    @property
    def reliability(self) -> Array:
        """A row for each of the `BINS` that holds finds: their mean confidence, the share that is right, how many."""
        verdicts = np.array(self.verdicts).reshape(-1, 2)
        bins = np.digitize(verdicts[:, 0], BINS[1:-1])
        return np.array([(*verdicts[bins == n].mean(axis=0), (bins == n).sum()) for n in np.unique(bins)]).reshape(
            -1, 3
        )

    @property
    def calibration_error(self) -> float:
        """The expected calibration error: how far a find's confidence is from its bin's share, on average."""
        said, right, count = self.reliability.T
        return float(np.abs(said - right) @ count / max(count.sum(), 1))

    @property
    def f1(self) -> float:
        return 2 * len(self.errors) / max(2 * len(self.errors) + self.missed + self.false, 1)

    def __str__(self) -> str:
        return f"{self.f1:.3f} ({1000 * np.median(self.errors or [math.nan]):.1f} mm)"
