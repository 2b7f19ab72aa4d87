"""Where the robot is and whether it stands, from whichever of tf and odometry still works.

An `Observation` needs every sensor. This needs no laser, so it also serves a goal that ends because one is lost.
"""

from __future__ import annotations

import contextlib
import math
from collections import deque

import rospy
from nav_msgs.msg import Odometry

from ...errors import Failure
from ...geometry import Pose, Velocity, wrap
from ...mission.follower import at_rest
from ...settings import Settings
from .messages import to_pose
from .transforms import Transforms

_KEPT = 1000  # odometry messages: at 100 Hz, as far back as tf's memory reaches
_STRIDE = 5  # every so many of them are tried against tf
_WINDOW = 0.2  # seconds over which the velocity is measured


class PoseMonitor:
    def __init__(self, transforms: Transforms, settings: Settings) -> None:
        self._transforms, self._timeout = transforms, settings.robot.sensor_timeout
        self._frames = settings.frames.full(settings.frames.map), settings.frames.full(settings.frames.base)
        self._trail: deque[tuple[rospy.Time, Pose]] = deque(maxlen=_KEPT)
        rospy.Subscriber("odom", Odometry, self._on_odometry, queue_size=1, tcp_nodelay=True)

    def _on_odometry(self, message: Odometry) -> None:
        pose = to_pose(message.pose.pose)
        if all(map(math.isfinite, pose)):
            self._trail.append((message.header.stamp, pose))

    def _live_trail(self) -> list[tuple[rospy.Time, Pose]]:
        """Empty while odometry is lost."""
        trail = list(self._trail.copy())
        return trail if trail and abs(rospy.get_time() - trail[-1][0].to_sec()) <= self._timeout else []

    def pose(self) -> Pose | None:
        """On the map, by the localiser. Where tf has fallen behind, odometry adds what the robot has driven since."""
        trail = self._live_trail()
        for stamp, then in trail[::-_STRIDE]:
            with contextlib.suppress(Failure):
                return self._transforms.at(*self._frames, stamp) @ then.inverse() @ trail[-1][1]
        with contextlib.suppress(Failure):
            return self._transforms.at(*self._frames, rospy.Time())
        return None

    def moves(self) -> bool:
        """Whether odometry shows the robot moving."""
        trail = self._live_trail()
        if not trail:
            return False
        now, here = trail[-1]
        for stamp, then in reversed(trail):
            if (duration := (now - stamp).to_sec()) >= _WINDOW:
                return not at_rest(Velocity(here.distance(then) / duration, wrap(here.yaw - then.yaw) / duration))
        return False
