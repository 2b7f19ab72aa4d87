"""What every detector returns."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Iterable

import numpy as np

from ..geometry import Array, Pose


def probability(log_odds: float) -> float:
    return (1 + math.tanh(log_odds / 2)) / 2


def log_odds_of(chance: float) -> float:
    return math.log(max(chance, 1e-9) / max(1 - chance, 1e-9))


@dataclass(frozen=True)
class Obstacle:
    """`confidence` is the chance that it is a cylinder in the wanted range. `views` counts the scans behind it.

    A survey also gives `uncertainty`, the standard deviation of its position in metres.
    """

    x: float
    y: float
    radius: float
    confidence: float = 1.0
    methods: tuple[str, ...] = ()
    views: int = 1
    uncertainty: float = 0.0

    @classmethod
    def from_odds(cls, centre: complex, radius: float, log_odds: float, *methods: str) -> Obstacle:
        return cls(float(centre.real), float(centre.imag), float(radius), probability(log_odds), methods)

    @property
    def position(self) -> Array:
        return np.array([self.x, self.y])

    def seen_from(self, frame: Pose) -> Obstacle:
        """The same obstacle in the parent of `frame`."""
        x, y, _ = frame @ Pose(self.x, self.y)
        return Obstacle(x, y, self.radius, self.confidence, self.methods, self.views, self.uncertainty)

    def overlaps(self, other: Obstacle) -> bool:
        """Too deeply for two solid things, allowing for the error of both."""
        return math.hypot(self.x - other.x, self.y - other.y) < 0.7 * (self.radius + other.radius)


def distinct(obstacles: Iterable[Obstacle]) -> list[Obstacle]:
    """Of those that overlap, the first."""
    kept: list[Obstacle] = []
    for obstacle in obstacles:
        if not any(map(obstacle.overlaps, kept)):
            kept.append(obstacle)
    return kept
