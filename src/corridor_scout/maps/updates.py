"""Tells a map that is being drawn from a static one that was merely published again."""

from __future__ import annotations

from typing import Sequence

UPDATE_TIME = 6.0  # seconds within which a SLAM node publishes again; gmapping's default is 5
_SLOWEST, _REGULAR = 30.0, 3  # one that takes longer must have kept its pace for so many updates


def keeps_coming(gaps: Sequence[float], since_last: float) -> bool:
    """`gaps` are the seconds between a map's last arrivals, the newest last."""
    recent = gaps[-_REGULAR:]
    if len(recent) == _REGULAR and UPDATE_TIME / 2 < max(recent) <= min(2 * min(recent), _SLOWEST):
        return since_last <= 2 * max(recent)
    return bool(recent) and max(recent[-1], since_last) <= UPDATE_TIME
