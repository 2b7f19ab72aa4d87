"""Poses and velocities in the plane: SI units, REP 103 axes."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple, TypeVar

import numpy as np

Array = np.ndarray
Places = TypeVar("Places", np.ndarray, complex)


def wrap(angle: float) -> float:
    """The same angle in [-pi, pi)."""
    return (angle + math.pi) % math.tau - math.pi


def clamp(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value


def clip(values: Array, low: Array | float, high: Array | float) -> Array:
    """`numpy.clip`, which is ten times slower on small arrays before NumPy 1.25."""
    return np.minimum(np.maximum(values, low), high)


def norms(vectors: Array) -> Array:
    """The lengths of vectors whose last axis is (x, y)."""
    squares = vectors * vectors
    return np.sqrt(squares[..., 0] + squares[..., 1])


def directions(bearings: Array) -> Array:
    """A unit vector for each bearing."""
    return as_points(np.exp(1j * bearings))


def as_complex(points: Array) -> Array:
    """x + iy, without a copy where it can be. NumPy works through an axis of length two several times slower."""
    return np.ascontiguousarray(points, float).view(complex)[..., 0]


def as_points(numbers: Array | complex) -> Array:
    return np.asarray(numbers, complex)[..., None].view(float)


def spans(starts: Array, counts: Array) -> tuple[Array, Array, Array]:
    """The indices of several ranges laid end to end; for each index its range; and where each range now begins."""
    owner, begins = np.arange(len(counts)).repeat(counts), counts.cumsum() - counts
    return np.arange(len(owner)) + (starts - begins)[owner], owner, begins


def first_of_each(keys: Array) -> Array:
    """The index at which each key first occurs, in the keys' order."""
    order = keys.argsort(kind="stable")
    ordered, new = keys[order], np.ones(len(keys), bool)
    new[1:] = ordered[1:] != ordered[:-1]
    return order[new]


def runs(member: Array) -> Array:
    """Rows of the first index of each run of members, and the one after its last."""
    return np.flatnonzero(np.diff(np.concatenate([[False], member, [False]]))).reshape(-1, 2)


def run_lengths(member: Array) -> Array:
    """For each member, how many stand in a row with it."""
    run = (~member).cumsum()
    return np.bincount(run, member)[run]


class Pose(NamedTuple):
    """A frame within its parent. `a @ b` chains two; `a.apply(points)` takes points into the parent."""

    x: float = 0.0
    y: float = 0.0
    yaw: float = 0.0

    @classmethod
    def at(cls, position: Array, yaw: float) -> Pose:
        return cls(float(position[0]), float(position[1]), float(yaw))

    @property
    def position(self) -> Array:
        return np.array([self.x, self.y])

    @property
    def place(self) -> complex:
        return complex(self.x, self.y)

    def __matmul__(self, other: Pose) -> Pose:
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        return Pose(
            self.x + cos * other.x - sin * other.y,
            self.y + sin * other.x + cos * other.y,
            wrap(self.yaw + other.yaw),
        )

    def inverse(self) -> Pose:
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        return Pose(-cos * self.x - sin * self.y, sin * self.x - cos * self.y, -self.yaw)

    def apply(self, points: Array) -> Array:
        return as_points(self.carry(as_complex(points)))

    def carry(self, places: Places) -> Places:
        """`apply` for complex numbers."""
        return places * cmath.rect(1.0, self.yaw) + complex(self.x, self.y)

    def offset_from(self, other: Pose) -> Array:
        """In x, y and yaw, each on its own."""
        return np.array([self.x - other.x, self.y - other.y, wrap(self.yaw - other.yaw)])

    def shifted(self, offset: Array) -> Pose:
        return Pose(self.x + float(offset[0]), self.y + float(offset[1]), self.yaw + float(offset[2]))

    def distance(self, other: Pose) -> float:
        return math.hypot(other.x - self.x, other.y - self.y)


class Velocity(NamedTuple):
    """Of a differential-drive base. The default is standing still."""

    linear: float = 0.0
    angular: float = 0.0

    def outside(self, dead_band: Velocity) -> Velocity:
        """Without the parts that are smaller than `dead_band`."""
        return Velocity(*(rate if abs(rate) >= least else 0.0 for rate, least in zip(self, dead_band)))

    def travel(self, duration: float, side_slip: float = 0.0) -> Pose:
        """Where this velocity leads in a short time, seen from where it started.

        A skid-steer base also slides to the left, by `side_slip` metres for each radian that it turns.
        """
        turn = self.angular * duration
        place = complex(self.linear * duration, side_slip * turn) * cmath.rect(1.0, turn / 2)
        return Pose(place.real, place.imag, turn)
