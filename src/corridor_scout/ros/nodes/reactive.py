"""The nodes `avoid` and `follow_gap`, which need only a laser and its mounting."""

from __future__ import annotations

import contextlib
import threading
from typing import Iterator, NamedTuple

import rospy
from geometry_msgs.msg import Twist

from ...control.avoidance import Avoidance
from ...control.gap import GapFollower
from ...control.reflex import Reflex
from ...errors import Failure
from ...geometry import Velocity
from ...robot import CONTROL_PERIOD
from ...scan import Scan
from ...sensing.localisation.pose_history import StampedPose
from ...sensing.sources.rays import Rays
from ...settings import Settings
from ..links import node
from ..links.clock import Pace
from ..links.diagnostics import publish_diagnostics
from ..links.laser import LaserFeed
from ..links.local_map import LocalMapPublisher
from ..links.messages import to_velocity
from ..links.platform import Base
from ..links.sources import SourceFeed
from ..links.transforms import Transforms
from ..links.watchdog import watched


class _Sensed(NamedTuple):
    """The newest of each sensor, and the odometry on tf if there is any."""

    scans: list[Scan]
    odometry: StampedPose | None
    sources: list[Rays]


def _warn(reflex: Reflex) -> None:
    if reflex.trouble:
        rospy.logwarn_throttle(5.0, f"standing still: {reflex.trouble}")
    elif advice := reflex.pipeline.advice():
        rospy.logwarn_throttle(30.0, advice)


def _sense(settings: Settings, reflex: Reflex, stopping: threading.Event) -> Iterator[_Sensed | None]:
    """Once a control period; None while a sensor is stale."""
    transforms, frames = Transforms(), settings.frames
    laser, sources = LaserFeed(transforms, settings), SourceFeed(transforms, settings)
    pace, view = Pace(stopping), LocalMapPublisher(frames.full(frames.base))
    publish_diagnostics(settings, None, reflex.guard.period, stopping)

    def odometry() -> StampedPose | None:
        try:
            return transforms.odometry(frames.full(frames.odom), frames.full(frames.base), CONTROL_PERIOD)
        except Failure:
            return None

    while not stopping.is_set():
        try:
            if pace.wait():
                yield _Sensed(laser.newest(), odometry(), sources.newest())
                view.publish(rospy.get_time(), reflex.pipeline.local_map.as_grid, reflex.pose.inverse())
                _warn(reflex)
        except Failure as failure:
            if pace.waited > 1.0:  # connecting takes a moment
                rospy.logwarn_throttle(5.0, f"standing still: {failure}")
            yield None


@contextlib.contextmanager
def _driving() -> Iterator[Base]:
    base = Base()
    with watched():
        try:
            yield base
        finally:
            base.drive(Velocity())


def avoid() -> None:
    with node.running("avoid") as stopping, _driving() as base:
        settings = node.read_settings()
        avoidance, held = Avoidance(settings), [(Velocity(), -float("inf"))]

        def on_command(twist: Twist) -> None:
            held[0] = to_velocity(twist), rospy.get_time()
            if held[0][0] == Velocity():
                base.drive(Velocity())  # a stop does not wait for the next period

        rospy.Subscriber("avoid_cmd_vel", Twist, on_command, queue_size=1, tcp_nodelay=True)
        was_active = False
        for sensed in _sense(settings, avoidance.reflex, stopping):
            (asked, since), now = held[0], rospy.get_time()
            active = 0 <= now - since <= settings.avoid.hold
            asked = asked if active else Velocity()
            command = (
                avoidance.step(sensed.scans, now, asked, sensed.odometry, sensed.sources) if sensed else Velocity()
            )
            if active or was_active:  # then silence, which lets a velocity multiplexer pass to others
                base.drive(command)
            was_active = active


def follow_gap() -> None:
    with node.running("follow_gap") as stopping, _driving() as base:
        settings = node.read_settings()
        follower = GapFollower(settings)
        for sensed in _sense(settings, follower.reflex, stopping):
            now = rospy.get_time()
            base.drive(follower.step(sensed.scans, now, sensed.odometry, sensed.sources) if sensed else Velocity())
