"""Where a series of velocities takes the base, and how that changes with each of them."""

from __future__ import annotations

import numpy as np

from ..geometry import Array, Velocity


class Prediction:
    """In the frame of the base at the start, where it has `velocity`.

    The `unknowns` are the speeds at the ends of the `periods`, then the turn rates. Each `..._slopes` has a row for
    each period, and a column for each unknown.
    """

    def __init__(self, periods: Array, velocity: Velocity, side_slip: float, unknowns: Array) -> None:
        count, self.periods, self.velocity, self.unknowns = len(periods), periods, velocity, unknowns
        self.speeds, self.turn_rates = unknowns.reshape(2, -1)
        mean = periods[:, None] * (np.eye(count) + np.eye(count, k=-1)) / 2  # velocities change evenly
        lengths, turns = mean @ self.speeds, mean @ self.turn_rates
        lengths[0] += periods[0] * velocity.linear / 2
        turns[0] += periods[0] * velocity.angular / 2
        self.yaws = turns.cumsum()
        headings = np.exp(1j * (self.yaws - turns / 2))
        chords = (lengths + 1j * side_slip * turns) * headings
        self.places = chords.cumsum()
        # A longer step shifts all that follows it, and a turn swings that round the step's middle.
        follows, swung = np.tri(count), self.places[:, None] - (self.places - chords / 2) + side_slip * headings
        self.place_slopes = np.hstack([(follows * headings) @ mean, (follows * 1j * swung) @ mean])
        self.yaw_slopes = np.hstack([np.zeros((count, count)), follows @ mean])
