"""A sliding window of earlier scans, which slows the drift of the laser odometry.

A match to one key scan hands its error on to the next. A match to the scans of the last few metres does not. No loop is
closed, and no earlier pose is revised.
"""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from ...geometry import Array, Pose, as_complex
from ..sources.laser_model import View
from .scan_matcher import MIN_STATIC_LENGTH, ScanTarget, match, sample_surfaces

_SCANS = 12
_APART = 0.7  # metres or radians between them
_POINTS = 200  # of each, about
_WITHIN = 0.08  # metres between a point and its partner; what lies further off has moved
_PRIOR = np.diag([0.03, 0.03, 0.02]) ** 2  # of x, y and yaw


class ScanWindow:
    def __init__(self) -> None:
        self._scans: deque[tuple[Pose, Array]] = deque(maxlen=_SCANS)  # where the base was, and the points

    def refined(self, view: View, pose: Pose) -> Pose:
        """The pose near `pose` at which `view` fits the window best. It joins the window if that place is new."""
        if self._scans:
            points = pose.inverse().carry(np.concatenate([each for _, each in self._scans]))
            found = match(sample_surfaces(view), ScanTarget(points, _WITHIN), Pose(), _PRIOR)
            pose = pose @ found.pose if found.support > MIN_STATIC_LENGTH else pose
        if all(math.hypot(*pose.offset_from(each)) > _APART for each, _ in self._scans):
            self._scans.append((pose, pose.carry(as_complex(view.points)[:: len(view.points) // _POINTS + 1])))
        return pose
