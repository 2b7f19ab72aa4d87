"""A route that also says which way the robot faces, and where it turns on the spot or backs."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..geometry import Array, Pose, as_complex
from .planner import Route

_LEG_DONE = 0.15  # of the lever
_WINDOW = np.linspace(-0.1, 1.5, 41)  # levers round the last progress, in which the robot is looked for


@dataclass(frozen=True, eq=False)
class Manoeuvre(Route):
    """`yaws` run on without wrapping. Along it, a radian counts as `lever` metres.

    A leg runs from one change between forwards and backwards to the next. One that is `scouting` ends at the goal but
    not at its heading: it only shows the laser the floor that the robot will have to back over.
    """

    yaws: Array
    lever: float
    scouting: bool = False

    @cached_property
    def strides(self) -> Array:
        """The length of each step, negative if it is backwards."""
        steps = np.diff(as_complex(self.points))
        return np.abs(steps) * np.sign((steps * np.exp(-1j * self.yaws[1:])).real.round(6))

    @cached_property
    def stations(self) -> Array:
        return np.concatenate([[0.0], (np.hypot(self.strides, self.lever * np.diff(self.yaws)) + 1e-9).cumsum()])

    @cached_property
    def _leg_ends(self) -> Array:
        driven = np.flatnonzero(self.strides)
        return np.append(self.stations[driven[1:][np.diff(np.sign(self.strides[driven])) != 0]], self.length)

    def leg_end(self, progress: float) -> float:
        return float(self._leg_ends[min(int(self._leg_ends.searchsorted(progress, "right")), len(self._leg_ends) - 1)])

    def driven_between(self, start: float, end: float) -> float:
        """Negative if backwards."""
        return float(np.diff(np.interp((start, end), self.stations, np.concatenate([[0.0], self.strides.cumsum()])))[0])

    def poses(self, at: Array) -> tuple[Array, Array]:
        """Places as complex numbers, and yaws."""
        return np.interp(at, self.stations, as_complex(self.points)), np.interp(at, self.stations, self.yaws)

    def misses(self, pose: Pose, at: Array) -> Array:
        places, yaws = self.poses(at)
        return np.hypot(
            np.abs(places - complex(pose.x, pose.y)), self.lever * ((yaws - pose.yaw + math.pi) % math.tau - math.pi)
        )

    def locate(self, pose: Pose, progress: float, size: float) -> float:
        """It never goes back, and passes the end of a leg only when the robot has got there."""
        end = self.leg_end(progress)
        at = np.minimum(np.maximum(progress + self.lever * _WINDOW, progress), end)
        progress = float(at[self.misses(pose, at).argmin()])
        return end if end < self.length and end - progress < _LEG_DONE * self.lever else progress
