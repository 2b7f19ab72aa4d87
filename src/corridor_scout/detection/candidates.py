"""Circles that may be cylinders, before anything has judged them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..geometry import Array


class Candidates(NamedTuple):
    """One entry for each: the circle in the sweep's frame, and the first and last beam on it.

    `misfit` is the chi-squared of its fit, and `radius_error` the radius's standard error; both are 0 where the circle
    comes from a stripe's width instead.
    """

    centre: Array
    radius: Array
    first: Array
    last: Array
    misfit: Array
    radius_error: Array

    def __add__(self, other: Candidates) -> Candidates:  # type: ignore[override]
        return Candidates(*map(np.concatenate, zip(self, other)))


NONE = Candidates(np.empty(0, complex), np.empty(0), np.empty(0, int), np.empty(0, int), np.empty(0), np.empty(0))
