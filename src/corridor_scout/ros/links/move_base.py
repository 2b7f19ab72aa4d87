"""The `NavigatorLink` to move_base, or to anything else that serves its action."""

from __future__ import annotations

import rospy
from actionlib_msgs.msg import GoalID, GoalStatus, GoalStatusArray
from move_base_msgs.msg import MoveBaseAction, MoveBaseGoal

from ...geometry import Pose
from ...mission.platform import GoalState
from .action_link import UNFINISHED, ActionLink
from .messages import stamped

FLEX_ACTION = "move_base_flex/move_base"
_SILENCE = 2.0  # by both clocks: a pause stops its status too, and a fast simulation outruns it
_STATES = {
    GoalStatus.SUCCEEDED: GoalState.SUCCEEDED,
    GoalStatus.ABORTED: GoalState.ABORTED,
    GoalStatus.PREEMPTED: GoalState.PREEMPTED,
    GoalStatus.REJECTED: GoalState.REJECTED,
    GoalStatus.RECALLED: GoalState.REJECTED,
    GoalStatus.LOST: GoalState.LOST,
}


class _Flex:
    """move_base_flex's own action. Its legacy relay passes goals on to it, but neither cancels nor newer goals.

    Status and cancel have the same types in every action, so this needs none of its messages.
    """

    def __init__(self) -> None:
        self._goals: list[str] = []
        self._cancels = rospy.Publisher(f"{FLEX_ACTION}/cancel", GoalID, queue_size=10)
        self._status = rospy.Subscriber(f"{FLEX_ACTION}/status", GoalStatusArray, self._on_status)

    def _on_status(self, message: GoalStatusArray) -> None:
        self._goals = [goal.goal_id.id for goal in message.status_list if goal.status in UNFINISHED]

    def unfinished(self) -> list[str]:
        return self._goals if self._status.get_num_connections() else []

    def cancel(self) -> None:
        for goal_id in self.unfinished():
            self._cancels.publish(GoalID(id=goal_id))


class MoveBase:
    def __init__(self, map_frame: str) -> None:
        self._link, self._frame = ActionLink("move_base", MoveBaseAction), map_frame
        self._flex = _Flex()

    def connected(self) -> bool:
        return self._link.connected() and min(self._link.silence()) < _SILENCE

    def send(self, goal: Pose) -> None:
        self._flex.cancel()
        self._link.send(MoveBaseGoal(stamped(goal, self._frame)))

    def state(self) -> tuple[GoalState, str]:
        status = self._link.status()
        if status is not None and status.status in _STATES:
            return _STATES[status.status], status.text
        if not self.connected():
            return GoalState.LOST, ""
        return (GoalState.PENDING if status is None or status.status == GoalStatus.PENDING else GoalState.ACTIVE), ""

    def _unfinished(self) -> list[str]:
        return self._link.own_goals() + self._link.other_goals()

    def busy(self) -> bool:
        return bool(self._flex.unfinished() or (self._unfinished() and self.connected()))

    def cancel(self) -> None:
        self._link.cancel(self._unfinished())
        self._flex.cancel()

    def forget(self) -> None:
        """Stops waiting for the last goal; one that the navigator still works on shows in its status."""
        self._link.forget()
