"""Watches and cancels goals that another node has sent.

Status and cancel have the same types in every action, so this needs none of an action's own messages.
"""

from __future__ import annotations

from typing import Iterable

import rospy
from actionlib_msgs.msg import GoalID, GoalStatus, GoalStatusArray

FLEX_ACTION = "move_base_flex/move_base"
UNFINISHED = (GoalStatus.PENDING, GoalStatus.ACTIVE, GoalStatus.PREEMPTING, GoalStatus.RECALLING)


class RemoteGoals:
    """The goals of one action. `server` is the node that last gave their status."""

    def __init__(self, action: str) -> None:
        self.server = ""
        self._goals: list[GoalStatus] = []
        self._cancels = rospy.Publisher(f"{action}/cancel", GoalID, queue_size=10, tcp_nodelay=True)
        self._status = rospy.Subscriber(f"{action}/status", GoalStatusArray, self._on_status, tcp_nodelay=True)

    def _on_status(self, message: GoalStatusArray) -> None:
        self.server, self._goals = message._connection_header["callerid"], message.status_list

    def statuses(self) -> dict[str, int]:
        """By goal id. A server that has gone has no goals."""
        return {goal.goal_id.id: goal.status for goal in self._goals} if self._status.get_num_connections() else {}

    def unfinished(self) -> list[str]:
        return [goal_id for goal_id, status in self.statuses().items() if status in UNFINISHED]

    def cancel(self, goal_ids: Iterable[str]) -> None:
        for goal_id in goal_ids:
            self._cancels.publish(GoalID(id=goal_id))


class DelegatedGoals:
    """The goals that the node `sender` has given to a navigator. They go on when that node dies."""

    def __init__(self, sender: str, action: str, flex_action: str = FLEX_ACTION) -> None:
        self._prefix = f"{sender}-"  # actionlib begins a goal's id with the name of its sender
        self._navigator, self._flex = RemoteGoals(action), RemoteGoals(flex_action)

    @property
    def nodes(self) -> set[str]:
        """The nodes that may drive to them."""
        return {self._navigator.server, self._flex.server} - {""}

    def unfinished(self) -> list[str]:
        return [goal_id for goal_id in self._navigator.unfinished() if goal_id.startswith(self._prefix)]

    def cancel(self) -> None:
        if goal_ids := self.unfinished():
            self._navigator.cancel(goal_ids)
            self._flex.cancel(self._flex.unfinished())  # its legacy relay passes no cancel on
