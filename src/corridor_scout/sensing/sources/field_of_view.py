"""The directions in which the robot's lasers can see at all."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...geometry import Array, run_lengths

SECTORS = 1440  # of a full turn, counted from straight ahead in the base frame
_SECTOR = math.tau / SECTORS
_CRACK = math.radians(10)  # a blind sector up to this wide, as behind a post, hides nothing for long


def sectors_of(bearings: Array) -> Array:
    return np.floor(bearings / _SECTOR).astype(int) % SECTORS


@dataclass(frozen=True, eq=False)
class FieldOfView:
    """`seen` is true for each sector along which a beam looks."""

    seen: Array

    @cached_property
    def _blind(self) -> Array:
        """Without the cracks."""
        first = int(self.seen.argmax())
        blind = ~np.roll(self.seen, -first)
        return np.roll(blind & (run_lengths(blind) * _SECTOR > _CRACK), first)

    @property
    def all_round(self) -> bool:
        return not self._blind.any()

    @property
    def widest(self) -> float:
        """The widest unbroken view, in radians."""
        open_ = ~np.roll(self._blind, -int(self._blind.argmax()))
        return float(run_lengths(open_)[open_].max(initial=0)) * _SECTOR

    def holds(self, bearings: Array) -> Array:
        return ~self._blind[sectors_of(bearings)]
