"""Keeps the last stretch of the running goal, and writes it down once the robot stands."""

from __future__ import annotations

import traceback

import rospy
from geometry_msgs.msg import TransformStamped, Twist
from nav_msgs.msg import Odometry
from rospy.numpy_msg import numpy_msg
from sensor_msgs.msg import LaserScan
from tf2_msgs.msg import TFMessage

from ...errors import InputError, Outcome
from ...reporting.record import Record
from ...reporting.record_folder import record_folder, store
from ...settings import Settings
from .goal_report import GoalReport
from .message_buffer import Entry, MessageBuffer, entry_of
from .record_writer import STATIC_TF, STREAMS_SHARE, bag_of
from .sources import source_topics

_MEGABYTE = 1e6
_COMMANDS = "/record/cmd_vel"  # not their own topic, or a replay would drive the robot


class Recorder:
    """Make it after the sensors' feeds, whose connections it shares. `messages` takes what the node itself makes."""

    def __init__(self, settings: Settings) -> None:
        self._limits = limits = settings.record
        self.messages = MessageBuffer(limits.duration, STREAMS_SHARE * _MEGABYTE * limits.max_size)
        self._static: dict[str, TransformStamped] = {}
        if limits.when == "never":
            return
        for topic in settings.topics.scans:
            self.messages.listen(topic, numpy_msg(LaserScan))
        for topic in source_topics(settings):
            self.messages.listen(topic, rospy.AnyMsg)
        self.messages.listen("odom", Odometry, thinned=True)
        self.messages.listen("/tf", TFMessage, "/tf", thinned=True)
        self.messages.listen("cmd_vel", Twist, _COMMANDS)
        rospy.Subscriber(STATIC_TF, TFMessage, self._on_static)

    def _on_static(self, message: TFMessage) -> None:
        """They go into one message, since a replay latches only the last."""
        self._static.update({each.child_frame_id: each for each in message.transforms})

    def _wants(self, outcome: Outcome) -> bool:
        """A goal that is replaced leaves the robot moving, and a node that is killed has no time left."""
        if outcome is Outcome.REPLACED or rospy.core.is_shutdown_requested():
            return False
        return self._limits.when == "always" or (self._limits.when == "failure" and outcome is not Outcome.SUCCEEDED)

    def finish(self, report: GoalReport, outcome: Outcome, message: str) -> tuple[str, str]:
        """Returns the record's path, if one is due; or else words to go after the message. It never fails the goal."""
        entries = self.messages.stop()
        try:
            return self._write(report.as_record(outcome, message), entries) if self._wants(outcome) else "", ""
        except Exception as error:
            rospy.logerr(f"no record was written: {error if isinstance(error, InputError) else traceback.format_exc()}")
            return "", f"; no record was written: {error}"

    def _write(self, record: Record, entries: list[Entry]) -> str:
        limits = self._limits
        if static := list(self._static.copy().values()):
            entries.append(entry_of(record.start, STATIC_TF, TFMessage(static)))
        content = bag_of(record, entries, limits.duration, _MEGABYTE * limits.max_size)
        return str(store(record_folder(), record.goal["action"], content, _MEGABYTE * limits.max_folder_size))
