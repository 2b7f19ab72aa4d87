"""An action client that never blocks and counts no simulated time, so it works while /clock is silent."""

from __future__ import annotations

import time
from typing import Any, Callable

import actionlib
import rospy
from actionlib_msgs.msg import GoalID, GoalStatus, GoalStatusArray

from .remote_goals import UNFINISHED

_RESEND = 0.5


class ActionLink:
    """Follows the last goal that it sent."""

    def __init__(self, name: str, spec: Any) -> None:
        self._client = actionlib.ActionClient(name, spec)
        self._machine: Any = None
        self._sent_at = self._heard_at = time.monotonic()
        self._heard_at_ros_time = 0.0
        self._status = rospy.Subscriber(self._client.status_sub.resolved_name, GoalStatusArray, self._on_status)

    def _on_status(self, _: GoalStatusArray) -> None:
        self._heard_at, self._heard_at_ros_time = time.monotonic(), rospy.get_time()

    def silence(self) -> tuple[float, float]:
        """Since the server's last status: seconds of wall time and of ROS time."""
        return time.monotonic() - self._heard_at, rospy.get_time() - self._heard_at_ros_time

    @property
    def server(self) -> str:
        """The node that last gave the action's status."""
        heard = self._client.last_status_msg
        return heard._connection_header["callerid"] if heard else ""

    def connected(self) -> bool:
        client, server = self._client, self.server
        if not server:
            return False
        return all(topic.impl.has_connection(server) for topic in (client.pub_goal, client.pub_cancel)) and all(
            any(link.callerid_pub == server and not link.done for link in topic.impl.connections)
            for topic in (client.status_sub, client.result_sub, client.feedback_sub)
        )

    def send(self, goal: Any, on_feedback: Callable[[Any], None] = lambda _: None) -> None:
        self._machine = self._client.send_goal(goal, feedback_cb=lambda _, news: on_feedback(news)).comm_state_machine
        self._sent_at = time.monotonic()

    def forget(self) -> None:
        self._machine = None

    def status(self) -> GoalStatus | None:
        """None until the server has acknowledged the goal. Until then it is sent again: a server takes an id once."""
        machine = self._machine
        if machine is None:
            return None
        if machine.state != actionlib.CommState.WAITING_FOR_GOAL_ACK:
            return machine.latest_goal_status
        if time.monotonic() > self._sent_at + _RESEND:
            self._client.pub_goal.publish(machine.action_goal)
            self._sent_at = time.monotonic()
        return None

    def result(self) -> Any:
        finished = self._machine and self._machine.latest_result
        return finished.result if finished else None

    def own_goals(self) -> list[str]:
        """The id of our goal, while it is unfinished."""
        machine = self._machine
        unfinished = machine is not None and machine.latest_goal_status.status in UNFINISHED
        return [machine.action_goal.goal_id.id] if unfinished else []

    def other_goals(self) -> list[str]:
        """The ids of the other goals that the server last called unfinished."""
        heard, own = self._client.last_status_msg, self._machine and self._machine.action_goal.goal_id.id
        goals = heard.status_list if heard else []
        return [goal.goal_id.id for goal in goals if goal.status in UNFINISHED and goal.goal_id.id != own]

    def cancel(self, goal_ids: list[str]) -> None:
        """By id alone, so that a cancel that arrives late cannot take a later goal."""
        for goal_id in goal_ids:
            self._client.pub_cancel.publish(GoalID(id=goal_id))
