"""Where the base has lately been. A robot can get back through any gap that it has passed."""

from __future__ import annotations

import numpy as np

from ..geometry import Array, Pose, as_complex, wrap

_KEPT = 400  # poses
_STEP = 0.5  # half-widths of the robot from one pose to the next
_TURN = 0.3  # radians from one pose to the next
_REVERSAL = 0.01  # metres of motion that show its direction, since no noise explains them


class DrivenPath:
    """`poses` are rows of x, y and yaw in the odometry frame, the oldest first.

    `backing` says that the last move was backwards.
    """

    def __init__(self, half_width: float) -> None:
        self._step, self.poses = _STEP * half_width, np.empty((0, 3))
        self.backing, self._moved_to = False, Pose()

    def add(self, pose: Pose, after_a_break: bool) -> None:
        last = Pose(*self.poses[-1]) if len(self.poses) else None
        if last is None or last.distance(pose) > self._step or abs(wrap(last.yaw - pose.yaw)) > _TURN:
            self.poses = np.vstack([self.poses, pose])[-_KEPT:]
        if after_a_break or last is None:
            self._moved_to = pose
        if abs(ahead := (self._moved_to.inverse() @ pose).x) > _REVERSAL:
            self.backing, self._moved_to = ahead < 0, pose

    def passes(self, places: Array) -> Array:
        """Whether the robot's middle has passed each of these complex numbers."""
        return np.abs(places[:, None] - as_complex(self.poses[:, :2])).min(axis=1, initial=np.inf) < self._step
