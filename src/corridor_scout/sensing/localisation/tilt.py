"""Notices a laser that is tilted, and meets the floor.

The floor shows as a straight line with no beam beyond it, which keeps its place in the base frame as the robot moves.
So does a wall before a robot that is held. But that wall was seen to approach, or the rest of the scan stands too.
"""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import cv2
import numpy as np

from ...errors import Failure, Outcome
from ...geometry import Array, Pose, as_complex, as_points
from ...robot import Robot
from ..sources.view import View
from .laser_clock import MEMORY
from .scan_matcher import LOOSE_PRIOR, ROUGHNESS, PointCloud, best_match, jacobian_of, match, sample_surfaces

_MOTION = 0.06  # metres or radians, which move a wall by clearly more than noise; it takes two to settle anything
_KEPT = 12  # earlier scans, which reach back over several such motions
_STRAYS = 0.05  # beams that may pass the line, for each that ends on it


class _Seen(NamedTuple):
    view: View
    wheels: Pose

    def step_to(self, later: _Seen) -> Pose:
        return self.wheels.inverse() @ later.wheels


class _Line(NamedTuple):
    """In the base frame. `normal` points away from the robot."""

    point: complex
    normal: complex

    def beyond(self, points: Array) -> Array:
        return ((points - self.point) * self.normal.conjugate()).real

    def holds(self, points: Array, noise: float) -> Array:
        return np.abs(self.beyond(points)) < 2 * noise + ROUGHNESS

    def bounds(self, view: View) -> bool:
        """Whether beams end on the line, and hardly any pass it."""
        scan = view.scan
        ends = complex(*scan.origin) + scan.rays * np.fmin(np.fmax(scan.ranges, 0.0), min(scan.max_range, 1e3))
        passing = np.count_nonzero(self.beyond(ends) > 4 * view.noise + ROUGHNESS)
        return passing < _STRAYS * np.count_nonzero(self.holds(ends[scan.hits], view.noise))


class TiltCheck:
    """Watches one laser."""

    def __init__(self, robot: Robot) -> None:
        self._width = 2 * robot.half_width
        self._history: deque[_Seen] = deque(maxlen=_KEPT)
        self._suspect: tuple[_Line, _Seen] | None = None  # with the scan from which it has kept its place
        self._is_wall, self._fault = False, ""

    @property
    def suspects(self) -> bool:
        """Whether a line in the scan may be the floor."""
        return self._suspect is not None and not self._is_wall

    def check(self) -> None:
        if self._fault:
            raise Failure(Outcome.LASER_LOST, self._fault)

    def note(self, view: View, wheels: Pose) -> None:
        seen = _Seen(view, wheels)
        if self._suspect is not None:
            line, since = self._suspect
            # A fault stops the robot, which then gathers no more evidence. So it may try again after a while.
            if not line.bounds(view) or (self._fault and abs(view.scan.stamp - since.view.scan.stamp) > MEMORY):
                self._suspect, self._fault = None, ""
                self._history.clear()
            elif not (self._is_wall or self._fault) and _size(since.step_to(seen)) > 2 * _MOTION:
                self._judge(line, since, seen)
        else:
            earlier = next((each for each in reversed(self._history) if _size(each.step_to(seen)) > _MOTION), None)
            if earlier and (fixed := self._fixed_line(earlier, seen)):
                self._suspect = fixed, earlier
                self._is_wall = any(_has_approached(fixed, each, seen) for each in self._history)
        if not self._history or _size(self._history[-1].step_to(seen)) > _MOTION / 3:
            self._history.append(seen)

    def _fixed_line(self, earlier: _Seen, seen: _Seen) -> _Line | None:
        """A line through the surfaces that have kept their place, though the wheels say that they should not."""
        points, normals, spacing, noise = sample_surfaces(seen.view)
        expected = np.abs(np.array(earlier.step_to(seen)) @ jacobian_of(points, normals))
        ranges, earlier_ranges = earlier.view.scan.sight(as_points(points))
        fixed = points[(expected > _MOTION / 2) & (np.abs(np.nan_to_num(earlier_ranges) - ranges) < expected / 2)]
        if spacing * len(fixed) < self._width:
            return None
        run, rise, x, y = cv2.fitLine(as_points(fixed).astype(np.float32), cv2.DIST_L1, 0, 0, 0).ravel().tolist()
        line = _Line(complex(x, y), complex(rise, -run) * math.copysign(1.0, x * rise - y * run))
        is_long = spacing * np.count_nonzero(line.holds(fixed, noise)) > self._width
        return line if is_long and line.bounds(seen.view) and line.bounds(earlier.view) else None

    def _judge(self, line: _Line, since: _Seen, seen: _Seen) -> None:
        """Lets the rest of the scan say how the robot has moved. Where it says nothing, the wheels do."""
        surfaces, target = sample_surfaces(seen.view), PointCloud.of(since.view)
        on_line = line.holds(surfaces.points, surfaces.noise)
        rest, margin = surfaces.where(~on_line), self._width / 2
        moving = best_match(rest, target, match(rest, target, since.step_to(seen), LOOSE_PRIOR), [Pose()], margin)
        points = surfaces.points[on_line]
        self._is_wall = not len(points) or bool(
            np.abs(line.beyond(as_complex(moving.pose.apply(as_points(points))))).max() < _MOTION
        )
        if not self._is_wall:
            scan = seen.view.scan
            distance = -line.beyond(as_complex(scan.origin))
            self._fault = f"{scan.laser} seems to be tilted, and to meet the floor {distance:.1f} m away; level it"
            if moving.support < match(rest, target, Pose(), LOOSE_PRIOR / 1e6).support + margin:
                self._fault += ". Or that is a wall, and something holds the robot while its wheels spin"


def _size(step: Pose) -> float:
    return math.hypot(*step)


def _has_approached(line: _Line, earlier: _Seen, seen: _Seen) -> bool:
    """Whether the earlier scan shows the line further off or nearer, by a part of the wheels' way since then."""
    surfaces = sample_surfaces(seen.view)
    points = surfaces.points[line.holds(surfaces.points, surfaces.noise)]
    step, (ranges, earlier_ranges) = earlier.step_to(seen), earlier.view.scan.sight(as_points(points))
    distance = -line.beyond(as_complex(seen.view.scan.origin))
    shift = np.median(np.fmin(earlier_ranges / ranges, 2.0) - 1) * distance
    way = (complex(step.x, step.y) * line.normal.conjugate()).real
    return bool(_MOTION / 2 < shift * math.copysign(1.0, way) < abs(way))
