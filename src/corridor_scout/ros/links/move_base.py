"""The `NavigatorLink` to move_base, or to anything else that serves its action."""

from __future__ import annotations

from actionlib_msgs.msg import GoalStatus
from move_base_msgs.msg import MoveBaseAction, MoveBaseGoal

from ...geometry import Pose
from ...mission.platform import GoalState
from .action_link import ActionLink
from .messages import stamped

_SILENCE = 2.0  # by both clocks: a pause stops its status too, and a fast simulation outruns it
_STATES = {
    GoalStatus.SUCCEEDED: GoalState.SUCCEEDED,
    GoalStatus.ABORTED: GoalState.ABORTED,
    GoalStatus.PREEMPTED: GoalState.PREEMPTED,
    GoalStatus.REJECTED: GoalState.REJECTED,
    GoalStatus.RECALLED: GoalState.REJECTED,
    GoalStatus.LOST: GoalState.LOST,
}


class MoveBase:
    def __init__(self, map_frame: str) -> None:
        self._link, self._frame = ActionLink("move_base", MoveBaseAction), map_frame

    def connected(self) -> bool:
        return self._link.connected() and min(self._link.silence()) < _SILENCE

    def send(self, goal: Pose) -> None:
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
        return bool(self._unfinished()) and self.connected()

    def cancel(self) -> None:
        self._link.cancel(self._unfinished())

    def forget(self) -> None:
        """Stops waiting for the last goal; one that the navigator still works on shows in its status."""
        self._link.forget()
