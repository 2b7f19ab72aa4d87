"""Poles that stand a given distance apart."""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple, Sequence

from .obstacle import Obstacle

CONFIRMED, POSSIBLE = 0.2, 0.4  # of the distance


class Pair(NamedTuple):
    """Of two indices into the poles."""

    first: int
    second: int
    distance: float
    confirmed: bool


def find_pairs(poles: Sequence[Obstacle], distance: float) -> list[Pair]:
    """A pole belongs to one pair at most; the pair that is nearest to `distance` has the first claim."""
    candidates = []
    for (first, a), (second, b) in itertools.combinations(enumerate(poles), 2):
        apart = math.hypot(a.x - b.x, a.y - b.y)
        if abs(apart - distance) <= POSSIBLE * distance:
            candidates.append(Pair(first, second, apart, abs(apart - distance) <= CONFIRMED * distance))
    pairs: list[Pair] = []
    taken: set[int] = set()
    for pair in sorted(candidates, key=lambda pair: abs(pair.distance - distance)):
        if taken.isdisjoint(pair[:2]):
            taken.update(pair[:2])
            pairs.append(pair)
    return pairs
