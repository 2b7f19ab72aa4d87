"""The poses of the base over the last seconds, and the steps between them."""

from __future__ import annotations

import cmath
from typing import Callable, NamedTuple, Sequence

from ...geometry import Pose, Velocity, clamp

Trail = Callable[[float], Pose]  # the base in the odometry frame, at any recent time
WHEEL_ERROR = 0.1  # of a step, by which odometry may be off
AT_REST = Velocity(0.008, 0.016)  # m/s and rad/s: a slower base counts as standing


class StampedPose(NamedTuple):
    stamp: float
    pose: Pose


class Fix(NamedTuple):
    """Where the base was at a scan's time, by our odometry and by the wheels."""

    time: float
    pose: Pose
    wheels: Pose


def chord_of(step: Pose) -> complex:
    """The way ahead and to the left, as seen halfway through the step's turn."""
    return complex(step.x, step.y) * cmath.rect(1.0, -step.yaw / 2)


def along_arc(chord: complex, turn: float) -> Pose:
    """The step that has this chord and this turn."""
    place = chord * cmath.rect(1.0, turn / 2)
    return Pose(place.real, place.imag, turn)


def velocity_between(first: Pose, second: Pose, duration: float) -> Velocity:
    """The mean, along an arc."""
    step = first.inverse() @ second
    return Velocity(chord_of(step).real / duration, step.yaw / duration)


def pose_between(trail: Sequence[tuple[float, Pose]], time: float) -> Pose:
    """Between the two nearest of these times and poses, or a little beyond the last."""
    index = next((n for n in range(len(trail) - 1, 0, -1) if trail[n - 1][0] <= time), 0)
    if not index:
        return trail[0][1]
    (start, first), (end, second) = trail[index - 1], trail[index]
    return first.shifted(second.offset_from(first) * clamp((time - start) / (end - start), 0.0, 2.0))
