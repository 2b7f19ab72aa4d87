"""The `scan` topic. Scans are cleaned when they are asked for, so an idle node does next to nothing."""

from __future__ import annotations

from typing import Callable

import rospy
from rospy.numpy_msg import numpy_msg
from sensor_msgs.msg import LaserScan

from ...errors import Failure, InputError, Outcome
from ...scan import Scan
from ...sensing.cadence import Cadence
from ...settings import Settings
from .messages import to_scan
from .transforms import Transforms


def subscribe_to_scans(callback: Callable[[LaserScan], None]) -> rospy.Subscriber:
    # Without a buffer that holds whole messages, rospy cannot skip the stale ones.
    return rospy.Subscriber("scan", numpy_msg(LaserScan), callback, queue_size=1, buff_size=2**20, tcp_nodelay=True)


def read_scan(message: LaserScan, transforms: Transforms, settings: Settings) -> Scan:
    try:
        mounting = transforms.mounting(settings.frames.full(settings.frames.base), message.header.frame_id)
        return to_scan(message, mounting, settings.robot)
    except InputError as error:
        raise Failure(Outcome.LASER_LOST, str(error)) from None


class LaserFeed:
    def __init__(self, transforms: Transforms, settings: Settings) -> None:
        self._transforms, self._settings = transforms, settings
        self._cadence = Cadence()
        self._message: LaserScan | None = None
        self._cleaned: tuple[LaserScan, Scan] | None = None
        self._subscriber = subscribe_to_scans(self._on_scan)

    def _on_scan(self, message: LaserScan) -> None:
        self._cadence.note(message.header.stamp.to_sec(), rospy.get_time())
        self._message = message

    def newest(self) -> Scan:
        """Stamped at the start of its sweep. Raises `Failure` if it is stale."""
        message = self._message
        if message is None:
            raise Failure(Outcome.LASER_LOST, f"no scan has arrived on {self._subscriber.resolved_name}")
        self._cadence.check(message.header.stamp.to_sec(), rospy.get_time(), self._settings.robot.sensor_timeout)
        if self._cleaned is None or self._cleaned[0] is not message:
            self._cleaned = message, self._cadence.timed(read_scan(message, self._transforms, self._settings))
        return self._cleaned[1]
