"""The one kind of path: poses, each reached forwards, backwards or by a turn on the spot."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .. import polyline
from ..geometry import Array, Pose, as_complex, as_points, wrap

_TURN_STEP = 0.2  # radians between the poses of a turn
# In levers:
_ON_THE_SPOT = 0.1  # a turn whose radius is smaller
_LEG_DONE = 0.15
_SOUGHT = 6.0  # how far beyond its last progress the robot is looked for


def turn_on_the_spot(start: Pose, angle: float, side_slip: float) -> tuple[Array, Array]:
    """Places and yaws, with the start. A base that slips turns about a point ahead of its middle, or behind it."""
    yaws = start.yaw + np.linspace(0.0, angle, 2 + int(abs(angle) / _TURN_STEP))
    return complex(start.x, start.y) + side_slip * (np.exp(1j * yaws) - np.exp(1j * start.yaw)), yaws


class Leg(NamedTuple):
    """Between two stations. `sense` is 1 forwards, and -1 backwards."""

    start: float
    end: float
    sense: float


class Passage(NamedTuple):
    """Between two stations."""

    start: float
    end: float
    width: float


@dataclass(frozen=True, eq=False)
class Path:
    """`places` are complex numbers, and `yaws` run on without wrapping.

    A station is a distance along the path, in which a radian counts as `lever` metres. A leg runs from one change
    between forwards and backwards to the next. `passages` are the narrow stretches. Unless it `slides`, it is for a
    localiser that does not see the side slip of the base.
    """

    places: Array
    yaws: Array
    lever: float
    passages: tuple[Passage, ...] = ()
    slides: bool = True
    posts: tuple[complex, ...] = ()  # the places of the thin things that it keeps wide of

    @property
    def points(self) -> Array:
        return as_points(self.places)

    @property
    def turns(self) -> Array:
        return self.yaws[1:] - self.yaws[:-1]

    @cached_property
    def strides(self) -> Array:
        """The length of each step: negative if it is backwards, and 0 on the spot."""
        turns = self.turns
        strides = ((self.places[1:] - self.places[:-1]) * np.exp(-1j * (self.yaws[1:] - turns / 2))).real
        return np.where(np.abs(strides) > _ON_THE_SPOT * self.lever * np.abs(turns) + 1e-6, strides, 0.0)

    @cached_property
    def stations(self) -> Array:
        return np.concatenate([[0.0], (np.hypot(self.strides, self.lever * self.turns) + 1e-9).cumsum()])

    @cached_property
    def driven(self) -> Array:
        """The distance to each pose, in which turns count for nothing."""
        return np.append(0.0, np.abs(self.strides).cumsum())

    def to_drive(self, start: float, end: float) -> float:
        """That distance between two stations; 0 if `end` lies behind."""
        return max(float(np.diff(np.interp([start, end], self.stations, self.driven))[0]), 0.0)

    @property
    def length(self) -> float:
        return float(self.stations[-1])

    @cached_property
    def _legs(self) -> tuple[Array, Array]:
        """The stations between them, with both ends; and the sense of each."""
        driven = np.flatnonzero(self.strides)
        senses = np.sign(self.strides[driven]) if len(driven) else np.ones(1)
        changes = np.flatnonzero(np.diff(senses)) + 1
        return np.array([0.0, *self.stations[driven[changes]], self.length]), senses[[0, *changes]]

    def leg(self, station: float) -> Leg:
        bounds, senses = self._legs
        number = min(int(bounds.searchsorted(station, "right")), len(senses)) - 1
        return Leg(float(bounds[number]), float(bounds[number + 1]), float(senses[number]))

    def poses(self, stations: Array) -> tuple[Array, Array]:
        """Places and yaws."""
        return np.interp(stations, self.stations, self.places), np.interp(stations, self.stations, self.yaws)

    def pose(self, station: float) -> Pose:
        place, yaw = np.interp(station, self.stations, self.places), np.interp(station, self.stations, self.yaws)
        return Pose(float(place.real), float(place.imag), float(yaw))

    def between(self, start: float, end: float = math.inf) -> Path:
        """Without the passages and the posts."""
        start, end = max(start, 0.0), min(end, self.length)
        inner = self.stations[(self.stations > start) & (self.stations < end)]
        return Path(*self.poses(np.concatenate([[start], inner, [end]])), self.lever)

    def seen_from(self, pose: Pose) -> Path:
        """The same, in the frame in which its own lies at `pose`."""
        posts = tuple(pose.carry(np.array(self.posts, complex)))
        return replace(self, places=as_complex(pose.apply(self.points)), yaws=self.yaws + pose.yaw, posts=posts)

    def locate(self, pose: Pose, progress: float) -> float:
        """The robot's station, given its last. It never goes back, and passes a leg's end only by getting there.

        A slide does not count: the base may not make it, and its pose may not show it.
        """
        end = self.leg(progress).end
        ahead = self.between(progress, min(progress + _SOUGHT * self.lever, end))
        yaw = ahead.yaws[0] + wrap(pose.yaw - ahead.yaws[0])
        steps = ahead.strides * np.exp(0.5j * (ahead.yaws[1:] + ahead.yaws[:-1]))
        line = np.column_stack([as_points(np.append(ahead.places[0], steps).cumsum()), self.lever * ahead.yaws])
        index = polyline.nearest_index(line, np.array([pose.x, pose.y, self.lever * yaw]))
        progress = min(progress + float(np.interp(index, np.arange(len(line)), ahead.stations)), end)
        return end if end < self.length and end - progress < _LEG_DONE * self.lever else progress

    def distance(self, pose: Pose, station: float) -> float:
        """Between a pose and the path's own at `station`."""
        x, y, yaw = pose.offset_from(self.pose(station))
        return math.hypot(x, y, self.lever * yaw)
