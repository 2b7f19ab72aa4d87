"""How uncertain a survey's poses are, by how far they stray from what the laser odometry predicts."""

from __future__ import annotations

from collections import deque

import numpy as np

from ..geometry import Pose

_STEP = 0.5  # metres driven between two samples
_STEPS = 10  # over which the odometry predicts; on so short a way it errs far less than a localiser
_PERCENTILE = 95  # a localiser's errors come in rare leaps, which a mean would hide
_DEVIATIONS = 2.5  # that this percentile of the differences is taken for


class PoseScatter:
    """`deviation` is a standard deviation in metres. It misses an error that stays the same throughout."""

    def __init__(self) -> None:
        self._frames: deque[Pose] = deque(maxlen=_STEPS)  # where each sample put the odometry's frame
        self._differences: list[float] = []
        self._last: Pose | None = None
        self.deviation = 0.0

    def add(self, pose: Pose, odometry: Pose) -> None:
        if self._last is not None and self._last.distance(odometry) < _STEP:
            return
        if self._frames:
            self._differences.append(pose.distance(self._frames[0] @ odometry))
            self.deviation = float(np.percentile(self._differences, _PERCENTILE)) / _DEVIATIONS
        self._frames.append(pose @ odometry.inverse())
        self._last = odometry
