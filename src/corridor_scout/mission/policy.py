"""Which recovery answers which reason, and when to give up. This is the whole policy, for server, navigator and survey.

A row is tried from left to right, each recovery for as long as it has something to offer. When all are spent, the goal
ends with the trouble's failure. Trouble at another place, or with another person, starts every row afresh.
"""

from __future__ import annotations

from ..geometry import Pose, Velocity
from ..sensing.observation import Observation
from ..settings import Settings
from .follower import Follower
from .give_way import GiveWay
from .recoveries import (
    BackOut,
    GoRound,
    LookAgain,
    MakeRoom,
    Recovery,
    Replan,
    Rescue,
    Squeeze,
    StepBack,
    Wait,
    WaitForBase,
    WaitForPerson,
)
from .trip import Trip
from .trouble import Reason, Trouble

POLICY: dict[Reason, tuple[type[Recovery], ...]] = {
    Reason.BLOCKED: (MakeRoom, Wait, StepBack, GoRound),
    Reason.STUCK: (MakeRoom, Replan, BackOut, Squeeze, BackOut, GoRound),
    Reason.MISSED: (Replan, Replan, BackOut, Replan),
    Reason.PERSON: (MakeRoom, WaitForPerson, GoRound),
    Reason.ONCOMING: (GiveWay,),
    Reason.HELD: (WaitForBase,),
    Reason.NO_PATH: (MakeRoom, LookAgain, Wait),
    Reason.NAVIGATOR_FAILED: (Rescue,),
}
_SAME_PLACE = 2.0  # half-widths


class Recoveries:
    """Works through the policy, for one trip."""

    def __init__(self, settings: Settings, trip: Trip, follower: Follower) -> None:
        self._size, self._context = settings.robot.half_width, (settings, trip, follower)
        self._place: Pose | None = None
        self._made: dict[tuple[type[Recovery], int, int], Recovery] = {}  # rows share them, so no wait is made twice
        self.last: tuple[Recovery, Trouble] | None = None

    @property
    def running(self) -> Reason | None:
        """What the recovery answers that is still under way, if there is one."""
        return self.last[1].reason if self.last and self.last[0].running else None

    def carry_on(self, seen: Observation) -> Velocity | None:
        """The command of a recovery that is still running."""
        if self.last is None or not self.last[0].running:
            return None
        return self.last[0].step(self.last[1], seen)

    def answer(self, trouble: Trouble, seen: Observation) -> Velocity:
        """Raises the trouble's failure if nothing is left to try."""
        if self._place is None or self._place.distance(seen.odometry) > _SAME_PLACE * self._size:
            self._place, self._made = seen.odometry, {}
        row = POLICY[trouble.reason]
        for index, kind in enumerate(row):
            recovery = self._made.setdefault((kind, row[:index].count(kind), trouble.person), kind(*self._context))
            if (command := recovery.step(trouble, seen)) is not None:
                self.last = recovery, trouble
                return command
        raise trouble.failure
