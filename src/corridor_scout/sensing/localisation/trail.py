"""The poses of the base over the last seconds."""

from __future__ import annotations

from typing import Callable, NamedTuple, Sequence

from ...geometry import Pose, clamp

Trail = Callable[[float], Pose]  # the base in the odometry frame, at any recent time


class StampedPose(NamedTuple):
    stamp: float
    pose: Pose


def pose_between(trail: Sequence[tuple[float, Pose]], time: float) -> Pose:
    """Between the two nearest of these times and poses, or a little beyond the last."""
    index = next((n for n in range(len(trail) - 1, 0, -1) if trail[n - 1][0] <= time), 0)
    if not index:
        return trail[0][1]
    (start, first), (end, second) = trail[index - 1], trail[index]
    return first.shifted(second.offset_from(first) * clamp((time - start) / (end - start), 0.0, 2.0))
