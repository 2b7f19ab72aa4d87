"""The scan topics. Scans are cleaned when they are asked for, so an idle node does next to nothing."""

from __future__ import annotations

import functools
from typing import Callable

import rospy
from rospy.numpy_msg import numpy_msg
from sensor_msgs.msg import LaserScan

from ...errors import Failure, InputError, Outcome
from ...recordings.fields import frame_name, to_scan
from ...scan import Mounting, Scan
from ...sensing.sources.cadence import Cadence
from ...settings import Settings
from .transforms import Transforms

_LASERS = 4  # whose scans may come at the same instant on one topic


def subscribe_to_scans(topic: str, callback: Callable[[LaserScan], None]) -> rospy.Subscriber:
    # Without a buffer that holds whole messages, rospy cannot skip the stale ones.
    return rospy.Subscriber(
        topic, numpy_msg(LaserScan), callback, queue_size=_LASERS, buff_size=2**20, tcp_nodelay=True
    )


def read_scan(message: LaserScan, transforms: Transforms, settings: Settings) -> Scan:
    try:
        mounting = transforms.mounting(settings.frames.full(settings.frames.base), message.header.frame_id)
        height = transforms.sensor_pose(settings.frames, message.header.frame_id, rospy.Time()).position[2]
        return to_scan(message, mounting, settings.robot, float(height))
    except InputError as error:
        raise Failure(Outcome.LASER_LOST, str(error)) from None


class _Source:
    """One laser's messages."""

    def __init__(self, topic: str, message: LaserScan) -> None:
        self.topic, self.message, self.cadence = topic, message, Cadence()
        self.cleaned: tuple[LaserScan, Scan] | None = None


class LaserFeed:
    """Lasers are told apart by their frames, on one topic or on several. Each that was ever heard must keep coming."""

    def __init__(self, transforms: Transforms, settings: Settings) -> None:
        self._transforms, self._settings = transforms, settings
        self._sources: dict[str, _Source] = {}
        self._heard: set[str] = set()
        self._topics = [rospy.resolve_name(topic) for topic in settings.topics.scans]
        for topic, resolved in zip(settings.topics.scans, self._topics):
            subscribe_to_scans(topic, functools.partial(self._on_scan, resolved))

    def _on_scan(self, topic: str, message: LaserScan) -> None:
        source = self._sources.setdefault(frame_name(message.header.frame_id), _Source(topic, message))
        source.cadence.note(message.header.stamp.to_sec(), rospy.get_time())
        source.message = message
        self._heard.add(topic)

    def newest(self) -> list[Scan]:
        """Of each laser, stamped at the start of its sweep. Raises `Failure` if one is stale."""
        for topic in self._topics:
            if topic not in self._heard:
                raise Failure(Outcome.LASER_LOST, f"no scan has arrived on {topic}")
        scans = []
        for frame, source in list(self._sources.items()):
            message, timeout = source.message, self._settings.robot.sensor_timeout
            try:
                source.cadence.check(
                    message.header.stamp.to_sec(), rospy.get_time(), timeout, f"{frame} on {source.topic}"
                )
            except Failure:
                if not self._is_replaced(frame):
                    raise
                del self._sources[frame]
                continue
            if source.cleaned is None or source.cleaned[0] is not message:
                source.cleaned = message, source.cadence.timed(read_scan(message, self._transforms, self._settings))
            scans.append(source.cleaned[1])
        return scans

    def _is_replaced(self, frame: str) -> bool:
        """Whether the laser's driver only had another name for it, or one that tf does not know."""
        others = [self._mounting(other) for other in list(self._sources) if other != frame]
        return bool(others) and self._mounting(frame) in (None, *others)

    def _mounting(self, frame: str) -> Mounting | None:
        try:
            return self._transforms.mounting(self._settings.frames.full(self._settings.frames.base), frame)
        except (Failure, InputError):
            return None
