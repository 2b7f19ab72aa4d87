"""What is known of one quantity: a score for each value that it may have."""

from __future__ import annotations

from functools import cached_property, reduce
from typing import Sequence

import numpy as np

from ..geometry import Array

# Log-odds against the best value:
PLAUSIBLE = 4.0  # up to here, a value must be reckoned with
_RULED_OUT = 12.0  # no value falls further, so that anything learnt can be unlearnt as quickly


class Belief:
    """`costs` are log-odds against each of the rising `values`. Of equally good values, the lowest is the best."""

    def __init__(self, values: Array, costs: Array) -> None:
        self.values, self.costs = values, np.minimum(costs - costs.min(), _RULED_OUT)

    @cached_property
    def best(self) -> float:
        return float(self.values[self.costs.argmin()])

    @cached_property
    def range(self) -> tuple[float, float]:
        """The lowest and the highest plausible value."""
        plausible = self.values[self.costs <= PLAUSIBLE]
        return float(plausible[0]), float(plausible[-1])


def weigh(beliefs: Sequence[Belief], misses: Array) -> list[Belief]:
    """The beliefs after a measurement. `misses` has an axis for each, and holds by how many standard deviations every
    combination of their values missed it. A value is as good as the best combination that it is a part of."""
    costs = reduce(np.add.outer, [each.costs for each in beliefs]) + 2 * np.log1p(misses * misses)  # Student's t
    weighed = []
    for each in beliefs:
        by_value = costs.reshape(len(each.values), -1)
        weighed.append(Belief(each.values, by_value.min(axis=1)))
        costs = by_value.min(axis=0)
    return weighed
