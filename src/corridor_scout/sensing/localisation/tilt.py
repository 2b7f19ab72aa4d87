"""Notices a laser that is tilted, and meets the floor.

The floor shows as a straight line with no beam beyond it, which keeps its place in the base frame as the robot moves.
So does a wall before a robot that is held. But that wall was seen to approach, or the rest of the scan stands too.

A robot that is held from the start, with only one flat wall ahead, cannot tell the two apart, so the message names
both. A tilt shows only in motion: if the floor's line lies on the goal, the robot finds no room there and may not set
off. With a slow, noisy laser it takes several times as much motion, and may pass for a stall first.
"""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import cv2
import numpy as np

from ...geometry import Array, Pose, as_complex, as_points
from ..sources.laser_model import View
from .laser_clock import MEMORY
from .scan_matcher import LOOSE_PRIOR, ROUGHNESS, ScanTarget, jacobian_of, match, sample_surfaces

_MOTION = 0.06  # metres or radians, which move a wall by clearly more than noise; one raises a suspicion, two settle it
_KEPT = 12  # earlier scans, which reach back over several such motions
_SHORTEST = 0.3  # metres of a line; a narrow passage leaves no more of the floor in view
_STRAYS = 0.05  # beams that may pass the line, for each that ends on it


class _Line(NamedTuple):
    """In the base frame. `normal` points away from the robot."""

    point: complex
    normal: complex

    @classmethod
    def through(cls, points: Array, view: View) -> _Line:
        """RANSAC on chords of `points`, and then least squares on all of the view's points that agree."""
        chords = np.roll(points, len(points) // 2) - points
        lines = (cls(point, 1j * chord / abs(chord)) for point, chord in zip(points, chords))
        best = max(lines, key=lambda line: np.count_nonzero(line.holds(points, view)))
        inliers = view.points[best.holds(as_complex(view.points), view)].astype(np.float32)
        run, rise, x, y = cv2.fitLine(inliers, cv2.DIST_L2, 0, 0, 0).ravel().tolist()
        return cls(complex(x, y), complex(rise, -run) * math.copysign(1.0, x * rise - y * run))

    def beyond(self, points: Array) -> Array:
        return ((points - self.point) * self.normal.conjugate()).real

    def holds(self, points: Array, view: View) -> Array:
        return np.abs(self.beyond(points)) < 2 * view.noise + ROUGHNESS

    def bounds(self, view: View, strays: float) -> bool:
        """Whether a part of the scan lies on the line, and hardly any beams pass it."""
        scan, ranges = view.scan, np.fmax(view.scan.ranges, 0.0)
        ends = complex(*scan.origin) + scan.rays * np.minimum(ranges, min(scan.max_range, 4 * abs(self.point)))
        on_line = self.holds(ends, view) & scan.hits
        passing = np.count_nonzero(self.beyond(ends) > 4 * view.noise + ROUGHNESS)
        return scan.step * ranges[on_line].sum() > _SHORTEST and passing < strays * np.count_nonzero(on_line)


class TiltCheck:
    """Watches one laser. `fault` says what is wrong with it, or nothing."""

    def __init__(self) -> None:
        self._history: deque[tuple[View, Pose]] = deque(maxlen=_KEPT)  # with the wheels' pose
        self._suspect: tuple[_Line, View, Pose] | None = None  # with the scan that raised the suspicion
        self._is_wall, self.fault = False, ""

    @property
    def suspects(self) -> bool:
        """Whether a line in the scan may be the floor."""
        return self._suspect is not None and not self._is_wall

    def note(self, view: View, wheels: Pose) -> None:
        steps = [(each, then.inverse() @ wheels) for each, then in reversed(self._history)]
        if not steps or math.hypot(*steps[0][1]) > _MOTION / 3:
            self._history.append((view, wheels))
        if self._suspect is None:
            earlier = next(((each, step) for each, step in steps if math.hypot(*step) > _MOTION), None)
            if earlier and (fixed := _fixed_line(view, *earlier)):
                self._suspect = fixed, view, wheels
                self._is_wall = any(_has_approached(fixed, view, *each) for each in steps)
            return
        line, first, then = self._suspect
        # A fault stops the robot, which then gathers no more evidence. So it may try again after a while.
        is_stale = self.fault and abs(view.scan.stamp - first.scan.stamp) > MEMORY
        if is_stale or not line.bounds(view, strays=0.5):
            self._suspect, self.fault = None, ""
        elif self.suspects and not self.fault and math.hypot(*(step := then.inverse() @ wheels)) > _MOTION:
            if _fixed_line(view, first, step):
                self._judge(line, view, first, step)
            else:
                self._suspect = None

    def _judge(self, line: _Line, view: View, earlier: View, step: Pose) -> None:
        """Lets the rest of the scan say how the robot has moved. Where that says nothing, the wheels' `step` does."""
        surfaces, target = sample_surfaces(view), ScanTarget.of(earlier)
        on_line = line.holds(surfaces.points, view)
        rest, points = surfaces.where(~on_line), as_points(surfaces.points[on_line])
        by_wheels, standing = (match(rest, target, guess, LOOSE_PRIOR) for guess in (step, Pose()))

        def moves_line(motion: Pose) -> bool:
            return bool((np.abs(line.beyond(as_complex(motion.apply(points)))) > _MOTION / 2).any())

        if not moves_line((standing if standing.support > by_wheels.support + _SHORTEST else by_wheels).pose):
            self._is_wall = True
        else:
            distance = -line.beyond(as_complex(view.scan.origin))
            self.fault = f"{view.scan.laser} seems to be tilted, and to meet the floor {distance:.1f} m away; level it"
            if not moves_line(standing.pose):
                self.fault += ". Or that is a wall, and something holds the robot while its wheels spin"


def _fixed_line(view: View, earlier: View, step: Pose) -> _Line | None:
    """A line through the surfaces that have kept their place, though the wheels' `step` should have moved them."""
    points, normals, spacing, _ = sample_surfaces(view)
    expected = np.abs(np.array(step) @ jacobian_of(points, normals))
    ranges, earlier_ranges = earlier.scan.ray_query(as_points(points))
    should_move = expected > _MOTION / 2
    distances = np.abs(((points - complex(*view.scan.origin)) * normals.conj()).real)  # of their tangents
    fixed = should_move & (distances * np.abs(np.nan_to_num(earlier_ranges, posinf=0.0) / ranges - 1) < expected / 2)
    if spacing * (np.count_nonzero(fixed) - 1) < _SHORTEST:
        return None
    line = _Line.through(points[fixed], view)
    on_line = line.holds(points, view)
    is_fixed = np.count_nonzero(fixed & on_line) > 2 * np.count_nonzero(should_move & ~fixed & on_line)
    return line if is_fixed and line.bounds(view, _STRAYS) and line.bounds(earlier, _STRAYS) else None


def _has_approached(line: _Line, view: View, earlier: View, step: Pose) -> bool:
    """Whether the earlier scan shows the line at another distance, by a part of the wheels' `step` since then."""
    ranges, earlier_ranges = earlier.scan.ray_query(view.points[line.holds(as_complex(view.points), view)])
    distance = -line.beyond(as_complex(view.scan.origin))
    shift = distance * (np.median(np.nan_to_num(earlier_ranges, posinf=0.0) / ranges) - 1) if len(ranges) else 0.0
    way = (complex(step.x, step.y) * line.normal.conjugate()).real
    return bool(_MOTION / 2 < shift * math.copysign(1.0, way) < abs(way))
