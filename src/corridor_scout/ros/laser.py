"""The `scan` topic. Scans are cleaned when they are asked for, so an idle node does next to nothing."""

from __future__ import annotations

from collections import deque
from typing import Callable, Iterator

import rospy
from rospy.numpy_msg import numpy_msg
from sensor_msgs.msg import LaserScan

from ..errors import Failure, InputError, Outcome
from ..scan import Scan
from ..settings import Settings
from .messages import to_scan
from .transforms import Transforms


def subscribe_to_scans(callback: Callable[[LaserScan], None]) -> rospy.Subscriber:
    # Without a buffer that holds whole messages, rospy cannot skip the stale ones.
    return rospy.Subscriber("scan", numpy_msg(LaserScan), callback, queue_size=1, buff_size=2**20, tcp_nodelay=True)


def read_scan(message: LaserScan, transforms: Transforms, settings: Settings) -> Scan:
    try:
        mounting = transforms.mounting(settings.frames.full(settings.frames.base), message.header.frame_id)
        scan = to_scan(message, mounting, settings.robot.radius)
    except InputError as error:
        raise Failure(Outcome.LASER_LOST, str(error)) from None
    if not scan.usable:
        raise Failure(Outcome.LASER_LOST, "the scans hold no valid reading")
    return scan


class LaserFeed:
    def __init__(self, transforms: Transforms, settings: Settings) -> None:
        self._transforms, self._settings = transforms, settings
        self._messages: deque[LaserScan] = deque(maxlen=16)
        self._cleaned: tuple[LaserScan, Scan] | None = None
        self._subscriber = subscribe_to_scans(self._messages.append)

    def fresh(self) -> Iterator[tuple[Scan, rospy.Time]]:
        """The usable scans younger than the sensor timeout, newest first. Raises `Failure` if there is none."""
        now, messages = rospy.get_time(), list(self._messages)
        if not messages:
            raise Failure(Outcome.LASER_LOST, f"no scan has arrived on {self._subscriber.resolved_name}")
        age = now - messages[-1].header.stamp.to_sec()
        failure: Failure | None = Failure(Outcome.LASER_LOST, f"the last scan is stamped {age:.1f} s ago")
        for message in reversed(messages):
            if abs(now - message.header.stamp.to_sec()) <= self._settings.robot.sensor_timeout:
                try:
                    if self._cleaned is None or self._cleaned[0] is not message:
                        self._cleaned = message, read_scan(message, self._transforms, self._settings)
                except Failure as unusable:
                    failure = failure and unusable
                    continue
                failure = None
                yield self._cleaned[1], message.header.stamp
        if failure:
            raise failure
