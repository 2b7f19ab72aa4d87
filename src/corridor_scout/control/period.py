"""Measures the period of a control loop, which grows when the computer is busy."""

from __future__ import annotations

import math
from collections import deque

from ..robot import CONTROL_PERIOD

_REMEMBERED = 12  # steps
_JITTER = 1.3  # times CONTROL_PERIOD: the guard's reaction time already covers a step that is this late
_BREAK = 1.0  # seconds between two steps, beyond which the loop was not running, unless it happens twice in a row


class ControlPeriod:
    """`value` is the second longest of the recent periods, so that one late step does not slow the robot."""

    def __init__(self) -> None:
        self.value = CONTROL_PERIOD
        self._periods = deque([CONTROL_PERIOD] * _REMEMBERED, _REMEMBERED)
        self._last, self._was_break = math.inf, False

    def note(self, time: float) -> None:
        """Call it once in every control step."""
        gap, self._last = time - self._last, time
        follows_a_break, self._was_break = self._was_break, gap > _BREAK
        if 0 < gap <= _BREAK or (self._was_break and follows_a_break):
            self._periods.append(min(gap, _BREAK))
            longest = sorted(self._periods)[-2]
            self.value = longest if longest > _JITTER * CONTROL_PERIOD else CONTROL_PERIOD

    @property
    def is_overrun(self) -> bool:
        return self.value > CONTROL_PERIOD

    @property
    def overrun(self) -> float:
        """The seconds by which a step outlasts the control period. Its command leaves about that late."""
        return self.value - CONTROL_PERIOD

    @property
    def speed_share(self) -> float:
        """The share of its usual speed at which the robot covers no more ground in a step than it can correct."""
        return min(_JITTER * CONTROL_PERIOD / self.value, 1.0)
