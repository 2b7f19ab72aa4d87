"""Publishes the obstacles in every scan and, while someone listens, the tracks of what moves."""

from __future__ import annotations

import contextlib
import threading

import rospy
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Header

from ...detection import detect
from ...errors import Failure
from ...geometry import Pose
from ...sensing.passive_tracker import PassiveTracker
from ...settings import LiveSettings
from ..links import node, reconfigure
from ..links.laser import read_scan, subscribe_to_scans
from ..links.markers import ObstaclePublisher, TrackPublisher
from ..links.transforms import Transforms


def main() -> None:
    with node.running("detector") as stopping:
        settings = LiveSettings.starting_as(node.read_settings())
        transforms, publisher = Transforms(), ObstaclePublisher(latch=False)
        reconfigure.offer(settings, "detection")
        frame, odom = map(settings.frames.full, (settings.frames.base, settings.frames.odom))
        tracks, tracker, lock = TrackPublisher(), PassiveTracker(settings.robot), threading.Lock()

        def odometry(stamp: rospy.Time) -> Pose | None:
            for when in (stamp, rospy.Time()):  # tf may not have caught up
                with contextlib.suppress(Failure):
                    return transforms.at(odom, frame, when)
            return None

        def on_scan(message: LaserScan) -> None:
            try:
                scan = read_scan(message, transforms, settings)
            except Failure as failure:
                rospy.logwarn_throttle(5.0, f"no detection: {failure}")
                return
            stamped = Header(0, message.header.stamp, frame)
            publisher.publish(stamped, detect(scan, settings.detection))
            if tracks.wanted:
                with lock:  # each topic has its own thread
                    tracks.publish(stamped, tracker.take(scan, odometry(message.header.stamp))[1])

        for topic in settings.topics.scans:
            subscribe_to_scans(topic, on_scan)
        while not stopping.wait(0.2):  # a signal that reaches another thread would not end a plain wait
            pass
