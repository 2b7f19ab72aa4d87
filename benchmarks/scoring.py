"""Judges detections against the truth."""

from __future__ import annotations

import math
from typing import Sequence

import numpy as np

from corridor_scout.detection import Obstacle

from .worlds.rooms import Cylinder

MATCH_DISTANCE, MIN_BEAMS = 0.10, 8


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
    def f1(self) -> float:
        return 2 * len(self.errors) / max(2 * len(self.errors) + self.missed + self.false, 1)

    def __str__(self) -> str:
        return f"{self.f1:.3f} ({1000 * np.median(self.errors or [math.nan]):.1f} mm)"
