"""Publishes the obstacles in every scan."""

from __future__ import annotations

import rospy
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Header

from ...detection import detect
from ...errors import Failure
from ..links import node
from ..links.laser import read_scan, subscribe_to_scans
from ..links.markers import ObstaclePublisher
from ..links.transforms import Transforms


def main() -> None:
    with node.running("detector") as stopping:
        settings, transforms, publisher = node.read_settings(), Transforms(), ObstaclePublisher(latch=False)
        frame = settings.frames.full(settings.frames.base)

        def on_scan(message: LaserScan) -> None:
            try:
                obstacles = detect(read_scan(message, transforms, settings), settings.detection)
            except Failure as failure:
                rospy.logwarn_throttle(5.0, f"no detection: {failure}")
                return
            publisher.publish(Header(0, message.header.stamp, frame), obstacles)

        for topic in settings.topics.scans:
            subscribe_to_scans(topic, on_scan)
        while not stopping.wait(0.2):  # a signal that reaches another thread would not end a plain wait
            pass
