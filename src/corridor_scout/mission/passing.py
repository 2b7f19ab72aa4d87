"""The cylinders that the robot sees on its way to a goal."""

from __future__ import annotations

import math
from typing import Sequence

from ..detection import Obstacle
from ..detection.evidence import Evidence
from ..geometry import Pose
from ..sensing.observation import Observation
from ..settings import Detection
from .look import NewLooks, cylinders_in

_PERIOD = 0.15  # seconds at least between two scans that are searched, which spares the control loop
_FEWEST_SCANS = 4
_DRIFT = 0.15  # metres by which the pose may have changed since a cylinder was last seen


class Passing:
    """Pass `watch` every control period."""

    def __init__(self, wanted: Detection) -> None:
        self._wanted, self._evidence, self._new_looks = wanted, Evidence(wanted, _FEWEST_SCANS), NewLooks()
        self._searched_at = -math.inf
        self._correction = Pose()  # from the localiser's pose to the one that places cylinders, if that is overruled

    def watch(self, seen: Observation) -> None:
        if abs(seen.time - self._searched_at) < _PERIOD:
            return
        for look in self._new_looks.of(seen):
            if (pose := look.detection_pose) is not None:
                self._searched_at = seen.time
                self._correction = seen.reported.inverse() @ pose @ look.odometry.inverse() @ seen.odometry
                self._evidence.drop_moving(look.view, pose)
                self._evidence.add(cylinders_in(look, seen.grid, self._wanted), look.scan, pose)

    def apart_from(self, obstacles: Sequence[Obstacle], robot: Pose) -> list[Obstacle]:
        """In the order of their first sight. All are in the frame of the base, which the localiser has at `robot`."""
        passed = (each.seen_from((robot @ self._correction).inverse()) for each in self._evidence.confirmed())
        return [each for each in passed if not any(_is_the_same(each, other) for other in obstacles)]


def _is_the_same(one: Obstacle, other: Obstacle) -> bool:
    return one.overlaps(other) or math.hypot(one.x - other.x, one.y - other.y) < _DRIFT
