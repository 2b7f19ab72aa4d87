"""The commands that a base was given lately."""

from __future__ import annotations

import numpy as np

from ..geometry import Array, Velocity

TIMEOUT = 0.25  # seconds after its last command at which a base stops by itself
_KEPT = 4.0  # seconds
_INSTANT = 1e-6  # times that differ by less are the same


class Commands:
    """Each holds until the next one, or until the timeout. One thread may add while another reads."""

    def __init__(self) -> None:
        self._given: list[tuple[float, Velocity]] = []
        self.timeout = TIMEOUT

    def add(self, time: float, command: Velocity) -> None:
        self._given = [*(each for each in self._given if time - _KEPT < each[0] <= time), (time, command)]

    def at(self, time: float) -> Velocity | None:
        """None if no command holds then."""
        for since, command in reversed(self._given):
            if since < time + _INSTANT:
                return command if time - since < self.timeout else None
        return None

    def sampled(self, times: Array) -> Array:
        """`at` for many times: a row of speeds and one of turn rates, with zeros where no command holds."""
        since, *commands = np.array([(-np.inf, 0.0, 0.0), *((time, *command) for time, command in self._given)]).T
        index = since.searchsorted(times + _INSTANT) - 1
        return np.array(commands)[:, index] * (times - since[index] < self.timeout)
