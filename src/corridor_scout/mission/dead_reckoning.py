"""For a robot with no localiser, whose map frame is that of its wheels: our laser odometry drifts far less."""

from __future__ import annotations

from dataclasses import replace

from ..geometry import Pose
from ..sensing.observation import Observation
from ..settings import Settings


def has_no_localiser(seen: Observation, settings: Settings) -> bool:
    frames = settings.frames
    return seen.grid is None and frames.full(frames.map) == frames.full(frames.odom)


class DeadReckoning:
    """Takes the robot's pose from the laser odometry, until a map comes.

    At `start`, that pose equals the wheel odometry's.
    """

    def __init__(self, start: Observation) -> None:
        self._frame, self._to_wheels = start.odometry_frame, Pose()

    def applied_to(self, seen: Observation) -> Observation:
        if seen.grid is not None:
            self._to_wheels = Pose()
            return seen
        pose = self._frame @ seen.odometry
        self._to_wheels = seen.reported @ pose.inverse()
        poses = (self._frame @ each.odometry for each in seen.looks)
        looks = tuple(look._replace(pose=each, detection_pose=each) for look, each in zip(seen.looks, poses))
        return replace(seen, pose=pose, reported=pose, looks=looks)

    def by_wheels(self, goal: Pose) -> Pose:
        """The same goal for a navigator, which still goes by the wheels."""
        return self._to_wheels @ goal
