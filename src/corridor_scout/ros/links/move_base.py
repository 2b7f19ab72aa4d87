"""The `NavigatorLink` to move_base, or to anything else that serves its action."""

from __future__ import annotations

from actionlib_msgs.msg import GoalStatus
from move_base_msgs.msg import MoveBaseAction, MoveBaseGoal

from ...geometry import Pose
from ...mission.platform import GoalState
from .action_link import ActionLink
from .messages import stamped
from .remote_goals import FLEX_ACTION, UNFINISHED, RemoteGoals

_SILENCE = 2.0  # by both clocks: a pause stops its status too, and a fast simulation outruns it
_CANCELLED = (GoalStatus.PREEMPTING, GoalStatus.PREEMPTED, GoalStatus.RECALLING, GoalStatus.RECALLED)
_STATES = {
    GoalStatus.SUCCEEDED: GoalState.SUCCEEDED,
    GoalStatus.ABORTED: GoalState.ABORTED,
    GoalStatus.PREEMPTING: GoalState.PREEMPTED,  # we ask for no state after a cancel of our own
    GoalStatus.PREEMPTED: GoalState.PREEMPTED,
    GoalStatus.REJECTED: GoalState.REJECTED,
    GoalStatus.RECALLED: GoalState.REJECTED,
    GoalStatus.LOST: GoalState.LOST,
}


class _Flex:
    """move_base_flex's own action. Its legacy relay passes goals on to it, but neither cancels nor newer goals.

    The relay reports a goal that is cancelled there as aborted, so only this action tells the two apart.
    """

    def __init__(self) -> None:
        self._goals = RemoteGoals(FLEX_ACTION)
        self._earlier: set[str] = set()

    @property
    def server(self) -> str:
        return self._goals.server

    def unfinished(self) -> list[str]:
        return self._goals.unfinished()

    def cancel(self) -> None:
        self._earlier = set(self._goals.statuses())
        self._goals.cancel(self.unfinished())

    def statuses_since_cancel(self) -> list[int]:
        """Of the goals that it has been given since we last cancelled."""
        return [status for goal_id, status in self._goals.statuses().items() if goal_id not in self._earlier]


class MoveBase:
    def __init__(self, map_frame: str) -> None:
        self._link, self._frame = ActionLink("move_base", MoveBaseAction), map_frame
        self._flex = _Flex()

    @property
    def nodes(self) -> set[str]:
        """Those that serve its actions."""
        return {self._link.server, self._flex.server} - {""}

    def connected(self) -> bool:
        return self._link.connected() and min(self._link.silence()) < _SILENCE

    def send(self, goal: Pose) -> None:
        self._flex.cancel()
        self._link.send(MoveBaseGoal(stamped(goal, self._frame)))

    def state(self) -> tuple[GoalState, str]:
        status, relayed = self._link.status(), self._flex.statuses_since_cancel()
        if any(each in _CANCELLED for each in relayed):
            return GoalState.PREEMPTED, f"its goal was cancelled on {FLEX_ACTION}"
        if status is not None and status.status == GoalStatus.ABORTED and any(each in UNFINISHED for each in relayed):
            return GoalState.ACTIVE, ""  # the relay's ABORTED has arrived before move_base_flex's own status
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
