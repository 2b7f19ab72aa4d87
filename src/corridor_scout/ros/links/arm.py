"""Waits until Tiago's arm is tucked. The laser does not see the arm, and the guard protects only the outline."""

from __future__ import annotations

import math
import re
from typing import Callable

import rospy
from sensor_msgs.msg import JointState

from ...arm import JOINTS, overhang
from ...errors import Failure, Outcome
from ...settings import Settings
from .clock import Patience
from .graph import Graph

_START_UP = 10.0  # seconds in which a robot that is being launched makes some use of `joint_states`
_MOVE = 0.02  # radians: a smaller change of a joint is noise
_STILL = 0.3  # seconds without a move, after which the arm has come to rest
_ARM_IN_URDF = re.compile(rf"<joint\s[^>]*name\s*=\s*.{JOINTS[0]}\b")


class Arm:
    """`joint_states` says where the arm is. Until that arrives, `robot_description` says whether there is one."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._angles: dict[str, float] = {}
        self._moved_at = -math.inf
        self._is_absent = False
        self._heard_from: object = None  # the header of the connection that brought the last message
        self._arm_from: object = None  # the same for the arm's joints, which may have a publisher of their own
        self._topic = rospy.Subscriber("joint_states", JointState, self._on_joints, queue_size=1)

    def _on_joints(self, message: JointState) -> None:
        for name, angle in zip(message.name, message.position):
            if name in JOINTS and math.isfinite(angle):
                if abs(angle - self._angles.get(name, math.inf)) > _MOVE:
                    self._angles[name], self._moved_at = angle, rospy.get_time()
                self._arm_from = message._connection_header
        self._heard_from = message._connection_header

    def _is_open(self, header: object) -> bool:
        """What a publisher said ends with it: a simulation that is started again has its arm out again."""
        return any(link.header is header and not link.done for link in self._topic.impl.connections)

    def await_tucked(self, tick: Callable[[], None]) -> None:
        """Calls `tick` for as long as the arm is out, or its pose is not known. Raises `Failure` if that lasts."""
        seconds = self._settings.navigation.arm_patience
        if not seconds:
            return
        patience, has_waited = Patience(seconds), False
        if not self._is_known() and not self._await_joints(tick, patience):
            return
        while (out := self._overhang()) or (has_waited and abs(rospy.get_time() - self._moved_at) < _STILL):
            if patience.is_over():
                trouble = f"reaches {out:.2f} m beyond the robot's outline" if out else "still moves"
                advice = "tuck it (play_motion's 'home'), or set robot/radius or robot/footprint to hold it"
                raise Failure(Outcome.ARM_NOT_TUCKED, f"after {seconds:g} s the arm {trouble}; {advice}")
            tick()
            has_waited = True

    def _is_known(self) -> bool:
        return len(self._angles) == len(JOINTS) and self._is_open(self._arm_from)

    def _overhang(self) -> float:
        return overhang([self._angles[name] for name in JOINTS], self._settings.robot.shape)

    def _await_joints(self, tick: Callable[[], None], patience: Patience) -> bool:
        """Returns whether the robot has an arm. The description may be left over from an earlier launch."""
        if not self._is_described():
            self._is_absent = False
            return False
        if self._is_absent and not self._is_starting():
            return False
        start_up = Patience(min(_START_UP, patience.seconds))
        while not self._is_known() and not start_up.is_over():
            tick()
        self._is_absent = not self._is_starting() and not self._is_known()
        while not self._is_known() and not self._is_absent:
            if patience.is_over():
                message = f"robot_description has an arm, but {self._topic.resolved_name} has not said where it is"
                raise Failure(Outcome.ARM_NOT_TUCKED, f"{message} in {patience.seconds:g} s; start its controllers")
            tick()
        return self._is_known()

    def _is_described(self) -> bool:
        try:
            return bool(_ARM_IN_URDF.search(str(rospy.get_param("robot_description", ""))))
        except OSError:  # the master has gone, which the goals survive
            return False

    def _is_starting(self) -> bool:
        """Whether the topic is still silent, though another node offers it or, as robot_state_publisher, awaits it."""
        graph, topic = Graph(), self._topic.resolved_name
        others = {*graph.publishers(topic), *graph.listeners(topic)} - {rospy.get_name()}
        return bool(others) and not self._is_open(self._heard_from)
