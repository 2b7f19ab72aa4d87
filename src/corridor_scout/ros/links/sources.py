"""The topics of the obstacle sources. A message stays as bytes until it is asked for, so most clouds are never read."""

from __future__ import annotations

import contextlib
import functools
from collections import deque
from typing import NamedTuple

import genpy
import rospy
from sensor_msgs.msg import Range
from std_msgs.msg import Header

from ...errors import Failure, InputError, Outcome
from ...recordings.fields import frame_name
from ...sensing.sources.cadence import MAX_PERIOD, Cadence
from ...sensing.sources.rays import Rays
from ...settings import Settings
from .source_messages import SOURCE_TYPES, to_rays
from .transforms import Transforms
from .unparsed import UnparsedSubscriber

_KEPT = 6  # messages of a sensor, since tf may not have reached the stamps of the newest yet
_SLOWEST = 5.0  # seconds between messages, up to which that is a sensor's rate and not an outage
_MISSED = 3.0  # periods without a message, after which a sensor is lost


class _Unread(NamedTuple):
    stamp: rospy.Time
    kind: type
    data: bytes


class Sensor:
    """The messages of one frame on one topic."""

    def __init__(self, topic: str, frame: str, transforms: Transforms, settings: Settings) -> None:
        self.topic, self.frame, self._transforms, self._settings = topic, frame, transforms, settings
        self.cadence = Cadence(slowest=_SLOWEST)
        self._messages: deque[_Unread] = deque(maxlen=_KEPT)
        self._read: tuple[rospy.Time, Rays] | None = None

    def note(self, message: _Unread) -> None:
        self.cadence.note(message.stamp.to_sec(), rospy.get_time())
        self._messages.append(message)

    @property
    def timeout(self) -> float:
        return max(self._settings.robot.sensor_timeout, _MISSED * (self.cadence.long_period or MAX_PERIOD))

    @property
    def lateness(self) -> float:
        """By how much the newest message's age differs from the usual one on arrival."""
        return abs(rospy.get_time() - self._messages[-1].stamp.to_sec() - self.cadence.delay)

    def newest(self, topic_lives: bool) -> Rays:
        """The newest that tf can place. Raises `Failure` if that is stale, and `InputError` if it makes no sense.

        Sonars that publish at the same instant push each other out of their queue, so while the `topic_lives` one of
        them may be silent for long.
        """
        messages = self._messages.copy()
        may_be_crowded_out = topic_lives and messages[-1].kind is Range
        if self.lateness > (_MISSED * _SLOWEST if may_be_crowded_out else self.timeout):
            age = rospy.get_time() - messages[-1].stamp.to_sec()
            when = f"{age:.1f} s ago" if age > 0 else f"{-age:.1f} s ahead"
            raise Failure(Outcome.LASER_LOST, f"the last message of '{self.frame}' is stamped {when}")
        for message in reversed(messages):
            with contextlib.suppress(Failure):
                self._read = message.stamp, self._rays(message)
                break
        if self._read is None or abs((messages[-1].stamp - self._read[0]).to_sec()) > self.timeout:
            base = self._settings.frames.full(self._settings.frames.base)
            raise Failure(Outcome.TF_LOST, f"tf has no transform from '{base}' to '{self.frame}' at its stamps")
        return self._read[1]

    def _rays(self, message: _Unread) -> Rays:
        if self._read is not None and self._read[0] == message.stamp:
            return self._read[1]
        pose = self._transforms.sensor_pose(self._settings.frames, self.frame, message.stamp)
        try:
            parsed = message.kind().deserialize(message.data)
        except genpy.DeserializationError:
            raise InputError("its messages cannot be read") from None
        return to_rays(parsed, f"{self.frame} on {self.topic}", pose, self._settings.robot)


class SourceFeed:
    """A topic that was named must be there. One that `auto` stands for counts from its first message on.

    `topics` says for each whether it was named. `wrong_types` holds the type of each that is of no use.
    """

    def __init__(self, transforms: Transforms, settings: Settings, topics: dict[str, bool] | None = None) -> None:
        self._transforms, self._settings = transforms, settings
        self.topics = source_topics(settings) if topics is None else topics
        self.wrong_types: dict[str, str] = {}
        self._sensors: dict[tuple[str, str], Sensor] = {}
        for topic in self.topics:
            UnparsedSubscriber(topic, functools.partial(self._on_message, topic))

    def _on_message(self, topic: str, kind: str, data: bytes) -> None:
        if kind not in SOURCE_TYPES:
            if topic not in self.wrong_types:
                rospy.logwarn(f"{topic} is no obstacle source: {wrong_type(kind)}")
            self.wrong_types[topic] = kind
            return
        header = Header().deserialize(data)  # with which each of the types begins
        key = topic, frame_name(header.frame_id)
        sensor = self._sensors.get(key) or Sensor(*key, self._transforms, self._settings)
        sensor.note(_Unread(header.stamp, SOURCE_TYPES[kind], data))
        self._sensors[key] = sensor

    def sensors_on(self, topic: str) -> list[Sensor]:
        return [sensor for key, sensor in sorted(self._sensors.copy().items()) if key[0] == topic]

    def newest(self) -> list[Rays]:
        """Of each sensor. Raises `Failure` if one is missing, stale or of no use."""
        rays = []
        for topic in self.topics:
            try:
                rays += self.newest_on(topic)
            except Failure as failure:
                message = f"the obstacle source {topic} is lost: {failure.message}; {self.without(topic)}"
                raise Failure(failure.outcome, message) from None
        return rays

    def newest_on(self, topic: str) -> list[Rays]:
        sensors = self.sensors_on(topic)
        if self.topics[topic] and not sensors:
            kind = self.wrong_types.get(topic)
            raise Failure(Outcome.LASER_LOST, wrong_type(kind) if kind else "no message has arrived")
        lives = any(sensor.lateness <= sensor.timeout for sensor in sensors)
        try:
            return [sensor.newest(lives) for sensor in sensors]
        except InputError as error:
            raise Failure(Outcome.LASER_LOST, str(error)) from None

    def without(self, topic: str) -> str:
        """Advice that keeps the other sources."""
        others = [each for each, named in self.topics.items() if each != topic and (named or self.sensors_on(each))]
        return f"to go on without it, start again with obstacle_sources:={','.join(others) or 'none'}"


def source_topics(settings: Settings) -> dict[str, bool]:
    """Resolved, and without those that are lasers already."""
    lasers = [rospy.resolve_name(topic) for topic in settings.topics.scans]
    topics = {rospy.resolve_name(topic): named for topic, named in settings.topics.sources.items()}
    return {topic: named for topic, named in topics.items() if topic not in lasers}


def wrong_type(kind: str) -> str:
    return f"its type is {kind}, and must be one of {', '.join(SOURCE_TYPES)}"
