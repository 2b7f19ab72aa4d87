"""Compares two revisions scene by scene, with a permutation test for each measure and a false discovery rate of 5%.

A small difference needs more than the usual number of runs to show.
"""

from __future__ import annotations

from typing import Callable, Mapping, NamedTuple, Sequence

from .score import Score
from .statistics import discoveries, mean_interval, p_value


class _Measure(NamedTuple):
    """`of` gives None for a run in which it means nothing."""

    name: str
    of: Callable[[Score], float | None]
    more_is_better: bool


_MEASURES = (
    _Measure("arrivals", lambda score: score.arrived, True),
    _Measure("runs with a contact", lambda score: score.contacts > 0, False),
    _Measure("time in s", lambda score: score.time if score.arrived else None, False),
    _Measure("clearance in cm", lambda score: None if score.arrived is False else 100 * score.clearance, True),
    _Measure("cylinders missed", lambda score: score.cylinders - score.right, False),
    _Measure("false cylinders", lambda score: score.false, False),
    _Measure("other flaws", lambda score: len(score.flaws), False),
)


class Difference(NamedTuple):
    """The mean `change` in a run, and half the width of its confidence interval."""

    family: str
    measure: str
    is_better: bool
    change: float
    spread: float
    p_value: float

    def __str__(self) -> str:
        verdict, change = "better" if self.is_better else "WORSE", f"{self.change:+.2f} ± {self.spread:.2f}"
        return f"{verdict}: {self.family}, {self.measure}: {change} a run (p = {self.p_value:.2g})"


def beyond_chance(before: Mapping[str, Sequence[Score]], after: Mapping[str, Sequence[Score]]) -> list[Difference]:
    """The differences that are more than chance. Both hold each family's scores in the order of the same seeds."""
    found = []
    for family in before:
        for name, value_of, more_is_better in _MEASURES:
            pairs = zip(map(value_of, before[family]), map(value_of, after[family]))
            changes = [float(new) - float(old) for old, new in pairs if old is not None and new is not None]
            if any(changes):
                change, spread = mean_interval(changes)
                found.append(Difference(family, name, (change > 0) == more_is_better, change, spread, p_value(changes)))
    return [each for each, is_real in zip(found, discoveries([each.p_value for each in found])) if is_real]
