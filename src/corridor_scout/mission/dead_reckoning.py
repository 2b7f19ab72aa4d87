"""For a robot with no localiser, whose map frame is that of its wheels: our laser odometry drifts far less."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, cast

from ..geometry import Pose
from ..sensing.observation import Observation
from .loop import ControlLoop
from .platform import Platform


class _Proxy:
    """Stands in for `inner`, with some of its attributes exchanged."""

    def __init__(self, inner: object, **own: object) -> None:
        vars(self).update(own, _inner=inner)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._inner, name)


def has_no_localiser(loop: ControlLoop) -> bool:
    frames = loop.settings.frames
    return loop.seen.grid is None and frames.full(frames.map) == frames.full(frames.odom)


def use_laser_odometry(loop: ControlLoop) -> None:
    """From now on, and until a map comes, `loop` has the robot's pose from the laser odometry.

    Its map frame stays where the wheels have it now. The navigator still gets its goals by the wheels' pose.
    """
    platform, frame, correction = loop.platform, loop.seen.odometry_frame, Pose()

    def observe() -> Observation:
        nonlocal correction
        seen, correction = platform.observe(), Pose()
        if seen.grid is not None:
            return seen
        pose = frame @ seen.odometry
        correction = seen.reported @ pose.inverse()
        looks = (each._replace(pose=frame @ each.odometry, detection_pose=frame @ each.odometry) for each in seen.looks)
        return replace(seen, pose=pose, reported=pose, looks=tuple(looks))

    navigator = _Proxy(platform.navigator, send=lambda goal: platform.navigator.send(correction @ goal))
    loop.platform = cast(Platform, _Proxy(platform, observe=observe, navigator=navigator))
