"""What happened during a goal and why, in words for someone who was not there."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass

import numpy as np

from ..errors import Failure, Outcome
from ..geometry import Array
from ..planning.path import Path
from ..planning.request import NO_POINTS
from .give_way import GiveWay
from .loop import ControlLoop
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
)
from .trip import Trip
from .trouble import Reason, Trouble

_MOST_EVENTS = 500
_DETOUR = 8.0  # half-widths by which a new route must be longer, to be worth a word
_PHASES = {
    "corridor": "the server drove through a narrow passage",
    "navigation": "the navigator drove",
    "yielding": "the robot gave way to someone",
    "reversing": "the robot reversed",
    "finishing": "the server drove the last stretch",
    "rescue": "the server drove in the navigator's place",
    "detecting": "the robot scanned for cylinders",
    "looking_around": "the robot looked around",
    "closer_look": "the robot took a closer look",
    "wandering": "the robot drove on at random",
}
# A recovery that only waits is told by what the loop is waiting for.
ATTEMPTS: dict[type[Recovery], str] = {
    Replan: "planned anew",
    GoRound: "gave up that way, and looked for another",
    LookAgain: "tried again the ways that were out of sight",
    Rescue: "went on without the navigator",
    BackOut: "backed out a little",
    StepBack: "stepped back for a better look",
    MakeRoom: "moved off to make room",
    Squeeze: "drove on with half of its margin",
    GiveWay: "made room for them",
}
_REASONS = {
    Reason.BLOCKED: "the way was shut",
    Reason.STUCK: "the way looked open, but the robot did not advance",
    Reason.MISSED: "the robot stood outside the goal's tolerances",
    Reason.PERSON: "someone stood in the way",
    Reason.ONCOMING: "someone came the other way",
    Reason.NO_PATH: "there was no route",
}


@dataclass
class Event:
    """`time` is ROS time, and `place` is on the map. A wait has a `duration`. `routine` is no sign of trouble."""

    time: float
    text: str
    place: tuple[float, float] | None = None
    duration: float = 0.0
    routine: bool = False


class Journal:
    """Pass `watch` every control period. `route` is the last that was planned, and `blockage` what shuts the way."""

    def __init__(self) -> None:
        self.events: deque[Event] = deque(maxlen=_MOST_EVENTS)
        self.route: Path | None = None
        self.blockage: Array = NO_POINTS
        self.time = 0.0
        self._phase = ""
        self._wait: tuple[str, Event] | None = None
        self._attempt: Recovery | None = None
        self._trip: Trip | None = None
        self._obstruction: Outcome | None = None
        self._remaining = np.inf

    def watch(self, loop: ControlLoop, time: float) -> None:
        """Also while there is no observation."""
        self.time = time = max(time, self.time)  # the clock may have been reset
        here = (loop.seen.reported.x, loop.seen.reported.y) if loop.path else None
        if self._wait is not None:
            self._wait[1].duration = time - self._wait[1].time
        if loop.trip is not None:
            self._watch_plans(loop.trip, _DETOUR * loop.settings.robot.half_width, Event(time, "", here))
            self._watch_recoveries(loop.driver.attempt, Event(time, "", here))
        if loop.phase != self._phase and loop.phase in _PHASES:
            self.events.append(Event(time, _PHASES[loop.phase], here, routine=loop.phase != "rescue"))
        self._phase = loop.phase
        subject, _, details = loop.waiting_for.partition(": ")  # the details may hold an age, which keeps changing
        if not subject:
            self._wait = None
        elif self._wait is None or self._wait[0] != subject:
            self._wait = subject, Event(time, f"the robot waited for {subject}{f' ({details})' * bool(details)}", here)
            self.events.append(self._wait[1])

    def _note(self, now: Event, text: str) -> None:
        self.events.append(Event(now.time, text, now.place))

    def _watch_plans(self, trip: Trip, detour: float, now: Event) -> None:
        if trip is not self._trip:
            self._trip, self._obstruction, self._remaining, self.blockage = trip, None, np.inf, NO_POINTS
        if not trip.is_planned:
            return
        obstruction = trip.obstruction
        if obstruction is not None and obstruction.outcome is not self._obstruction:
            self._note(now, f"the planner found no way: {_first_clause(obstruction)}")
        elif obstruction is None and self._obstruction is not None:
            self._note(now, "the planner found a way again")
        elif trip.path is not None and trip.remaining > self._remaining + detour:
            self._note(now, f"the planner took another way, {trip.remaining - self._remaining:.0f} m longer")
        self._obstruction = obstruction.outcome if obstruction else None
        self.blockage = np.reshape(obstruction.blockage if obstruction else (), (-1, 2))
        if trip.path is not None:
            self.route, self._remaining = trip.path, trip.remaining

    def _watch_recoveries(self, attempt: tuple[Recovery, Trouble] | None, now: Event) -> None:
        if attempt is None or attempt[0] is self._attempt:
            return
        self._attempt, trouble = attempt
        if deed := ATTEMPTS.get(type(self._attempt)):
            reason = _REASONS.get(trouble.reason, trouble.failure.message)
            if trouble.reason in (Reason.BLOCKED, Reason.PERSON):
                reason += " at ({:.2f}, {:.2f})".format(*trouble.place)
            self._note(now, f"{reason}, so the robot {deed}")


def _first_clause(failure: Failure) -> str:
    """Without its advice, which the last message gives."""
    return failure.message.partition(";")[0].partition(", and there is no other way")[0]
