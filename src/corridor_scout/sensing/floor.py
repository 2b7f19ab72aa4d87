"""The floor that the robot has lately driven over or seen free. A robot that is blind behind backs over no other."""

from __future__ import annotations

from collections import deque
from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np

from ..geometry import Array, Pose, as_complex, as_points, wrap
from ..shape import Shape
from .sources.view import View

_LIFETIME = 600.0  # seconds: long enough for a goal in a dead end and the next one out of it
_KEPT = 400
_STEP, _TURN = 0.5, 0.3  # robot half-widths and radians from one stop to the next
_SECTORS, _SIGHT = 120, 15.0  # of a scan's outline; and how far it reaches, in half-widths


class Stop(NamedTuple):
    """A pose, and the floor that the laser saw free from there, as a polygon in the base frame."""

    pose: Pose
    seen: Array


class Floor:
    """In the odometry frame. `track` is where the base has been, the oldest first: rows of x, y and yaw."""

    def __init__(self, shape: Shape) -> None:
        self._shape, self.track = shape, np.empty((0, 3))
        self._stops: deque[tuple[View, Pose]] = deque(maxlen=_KEPT)
        self._outlines: dict[View, Array] = {}
        self._last: dict[str, Pose] = {}  # each laser's last stop

    def add(self, view: View, pose: Pose) -> None:
        last = self._last.get(view.scan.laser)
        if (
            last is None
            or last.distance(pose) > _STEP * self._shape.half_width
            or abs(wrap(last.yaw - pose.yaw)) > _TURN
        ):
            self._last[view.scan.laser] = pose
            self._stops.append((View(replace(view.scan), view.noise), pose))  # without what they have cached
            self.track = np.vstack([self.track, pose])[-_KEPT:]

    def has_driven(self, places: Array) -> Array:
        """Whether the robot's middle has passed each of these complex numbers."""
        distances = np.abs(places[:, None] - as_complex(self.track[:, :2]))
        return distances.min(axis=1, initial=np.inf) < _STEP * self._shape.half_width

    def was_free(self, point: Array, radius: float, now: float) -> bool:
        """Whether one scan has seen all the floor within `radius` of `point`."""
        return any(
            cv2.pointPolygonTest(seen.astype(np.float32), tuple(pose.inverse().apply(point).tolist()), True) > radius
            for pose, seen in self.stops(now)
        )

    def stops(self, now: float) -> list[Stop]:
        """The oldest first."""
        recent = [(view, pose) for view, pose in self._stops if view.scan.stamp > now - _LIFETIME]
        self._outlines = {
            view: self._outlines[view] if view in self._outlines else self._outline(view) for view, _ in recent
        }
        return [Stop(pose, self._outlines[view]) for view, pose in recent]

    def _outline(self, view: View) -> Array:
        """The shortest beam of each sector counts. One that failed hides nothing if others beside it did not."""
        scan = view.scan
        starts = np.arange(0, len(scan.ranges), max(len(scan.ranges) // _SECTORS, 3))
        reach = np.minimum(
            np.nan_to_num(np.fmin.reduceat(scan.ranges, starts)), min(scan.max_range, _SIGHT * self._shape.half_width)
        )
        ends = np.append(starts[1:], len(scan.ranges) - 1)
        rim = as_complex(scan.ends(np.stack([starts, ends], axis=1).ravel(), reach.repeat(2)))
        return as_points(np.append(rim, complex(*scan.origin)))
