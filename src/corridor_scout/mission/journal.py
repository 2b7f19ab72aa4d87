"""What happened during a goal and why, in words for someone who was not there."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass

import numpy as np

from ..errors import Failure, Outcome
from ..geometry import Array
from ..planning.path import Path
from ..planning.request import NO_POINTS
from . import recoveries
from .follower import at_rest
from .give_way import GiveWay
from .loop import ControlLoop
from .recoveries import Recovery
from .trip import Trip
from .trouble import Reason, Trouble

_MOST_EVENTS = 500
_SHORTEST_WAIT = 1.0  # seconds; shorter ones are not logged
_DETOUR = 8.0  # half-widths by which a new route must be longer, to be logged
_PHASES = {
    "corridor": "the server began to drive through a narrow passage",
    "navigation": "the server left the driving to the navigator",
    "yielding": "the robot gave way to someone",
    "reversing": "the robot reversed",
    "finishing": "the server began to drive the last stretch",
    "rescue": "the server took over from the navigator",
    "detecting": "the robot scanned for cylinders",
    "looking_around": "the robot looked around",
    "closer_look": "the robot took a closer look",
    "wandering": "the robot drove on at random",
}
_WAITS_BY_PHASE = {"navigation": "the navigator to move it", "yielding": "someone to pass"}
# A recovery that only waits is told by what the loop is waiting for.
ATTEMPTS: dict[type[Recovery], str] = {
    recoveries.Replan: "planned anew",
    recoveries.GoRound: "looked for another way",
    recoveries.LookAgain: "tried the blocked ways again that it could no longer see",
    recoveries.Rescue: "went on without the navigator",
    recoveries.BackOut: "backed out a little",
    recoveries.StepBack: "stepped back for a better look",
    recoveries.MakeRoom: "moved off to make room",
    recoveries.Squeeze: "drove on with half of its safety distance (robot/margin)",
    GiveWay: "made room for them",
}
_REASONS = {
    Reason.BLOCKED: "the way was blocked",
    Reason.STUCK: "the way looked open, but the robot did not advance",
    Reason.MISSED: "the robot stood outside the goal's tolerances",
    Reason.PERSON: "someone stood in the way",
    Reason.ONCOMING: "someone came the other way",
    Reason.NO_PATH: "there was no route",
}


@dataclass
class Event:
    """`time` is ROS time, and `place` is on the map. `routine` is no sign of trouble."""

    time: float
    text: str
    place: tuple[float, float] | None = None
    routine: bool = False


class Journal:
    """Pass `watch` every control period. `route` is the last that was planned, and `blockage` what shuts the way."""

    def __init__(self) -> None:
        self.events: deque[Event] = deque(maxlen=_MOST_EVENTS)
        self.route: Path | None = None
        self.blockage: Array = NO_POINTS
        self.time = 0.0
        self._phase = ""
        self._wait: tuple[str, str, Event] | None = None
        self._attempt: Recovery | None = None
        self._trip: Trip | None = None
        self._obstruction: Outcome | None = None
        self._remaining = np.inf

    def watch(self, loop: ControlLoop, time: float) -> None:
        """Call it also while a sensor is out."""
        self.time = time = max(time, self.time)  # the clock may have been reset
        here = (loop.seen.reported.x, loop.seen.reported.y) if loop.path else None
        if loop.trip is not None:
            self._watch_plans(loop.trip, _DETOUR * loop.settings.robot.half_width, Event(time, "", here))
            self._watch_recoveries(loop.driver.attempt, Event(time, "", here))
        if loop.phase != self._phase and loop.phase in _PHASES:
            self.events.append(Event(time, _PHASES[loop.phase], here, routine=loop.phase != "rescue"))
        self._phase = loop.phase
        self._watch_waits(_waiting_for(loop), Event(time, "", here))

    def end(self, error: Exception) -> None:
        """The last plan may end the goal before `watch` has seen it."""
        if isinstance(error, Failure) and len(error.blockage):
            self.blockage = error.blockage

    def _watch_waits(self, waiting_for: str, now: Event) -> None:
        """A wait becomes an event once it has lasted. Its details may hold an age, which keeps changing."""
        subject, _, details = waiting_for.partition(";")[0].partition(": ")
        if self._wait is None or self._wait[0] != subject:
            self._wait = subject, f" ({details})" * bool(details), now
        _, details, event = self._wait
        if subject and (duration := now.time - event.time) >= _SHORTEST_WAIT:
            if not event.text:
                self.events.append(event)
            event.text = f"the robot waited {duration:.0f} s for {subject}{details}"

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


def _waiting_for(loop: ControlLoop) -> str:
    stands = loop.phase in _WAITS_BY_PHASE and at_rest(loop.seen.velocity)
    return loop.waiting_for or (_WAITS_BY_PHASE[loop.phase] if stands else "")


def _first_clause(failure: Failure) -> str:
    """Without its advice, which the last message gives."""
    return failure.message.partition(";")[0].partition(", and there is no other way")[0]
