"""Confidence intervals, and tests of whether a difference between paired runs is more than chance."""

from __future__ import annotations

import math
from typing import Sequence

import numpy as np
from scipy import stats

CONFIDENCE = 0.95
_FLIPS = 20_000


def rate_interval(count: int, total: int) -> tuple[float, float]:
    """Wilson's score interval."""
    z = stats.norm.ppf((1 + CONFIDENCE) / 2)
    middle, half = count + z * z / 2, z * math.sqrt(count * (total - count) / total + z * z / 4)
    return max((middle - half) / (total + z * z), 0.0), min((middle + half) / (total + z * z), 1.0)


def mean_interval(values: Sequence[float]) -> tuple[float, float]:
    """The mean, and half the width of Student's interval round it."""
    if len(values) < 2:
        return float(np.mean(values)), math.inf
    return float(np.mean(values)), float(stats.t.ppf((1 + CONFIDENCE) / 2, len(values) - 1) * stats.sem(values))


def p_value(differences: Sequence[float]) -> float:
    """A paired permutation test: how often random signs give a sum that is as far from zero."""
    changed = np.array([each for each in differences if each], float)
    sums = np.random.RandomState(0).choice([-1.0, 1.0], (_FLIPS, len(changed))) @ changed
    return float(1 + (np.abs(sums) >= abs(changed.sum()) - 1e-12).sum()) / (1 + _FLIPS)


def discoveries(p_values: Sequence[float]) -> list[bool]:
    """Which are more than chance, given how many were tested: the procedure of Benjamini and Hochberg."""
    ordered = np.sort(p_values)
    passing = ordered[ordered <= (1 - CONFIDENCE) * np.arange(1, len(ordered) + 1) / max(len(ordered), 1)]
    return [bool(each <= passing.max(initial=-1.0)) for each in p_values]
