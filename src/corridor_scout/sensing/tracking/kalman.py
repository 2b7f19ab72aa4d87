"""A Kalman filter with a constant velocity (Probabilistic Robotics, section 3.2), alike in x and in y."""

from __future__ import annotations

from typing import NamedTuple

_PROCESS_NOISE = 1.0  # m²/s³: how fast the variance of a walker's velocity grows


class Gaussian(NamedTuple):
    """`place` and `velocity` are complex numbers. The variances and their covariance hold for either axis."""

    place: complex
    velocity: complex = 0j
    place_variance: float = 0.0
    covariance: float = 0.0
    velocity_variance: float = 0.0

    def predicted(self, duration: float) -> Gaussian:
        place, velocity, place_variance, covariance, velocity_variance = self
        noise = _PROCESS_NOISE * duration
        return Gaussian(
            place + velocity * duration,
            velocity,
            place_variance + duration * (2 * covariance + duration * (velocity_variance + noise / 3)),
            covariance + duration * (velocity_variance + noise / 2),
            velocity_variance + noise,
        )

    def corrected(self, measured: complex, variance: float) -> Gaussian:
        total, innovation = self.place_variance + variance, measured - self.place
        return Gaussian(
            self.place + self.place_variance / total * innovation,
            self.velocity + self.covariance / total * innovation,
            self.place_variance * variance / total,
            self.covariance * variance / total,
            self.velocity_variance - self.covariance**2 / total,
        )
