"""Why a trip does not go on."""

from __future__ import annotations

from enum import Enum
from typing import NamedTuple

from ..errors import Failure
from ..geometry import Array, Velocity


class Reason(Enum):
    BLOCKED = "the robot has driven up to something that shuts its path"
    STUCK = "the path looks open, but the robot does not advance"
    MISSED = "the robot stands at the end of its path, outside the goal's tolerances"
    PERSON = "someone stands in the way"
    ONCOMING = "someone comes the other way, where there is room for one"
    HELD = "the base ignores its commands"
    NO_PATH = "the planner finds no way"
    NAVIGATOR_FAILED = "the navigator gives up, or gets no nearer"


class Trouble(NamedTuple):
    """`failure` ends the goal if nothing helps. `place` is where the path is shut. `command` is for a wait.

    `person` is the id of whoever has walked into the way. What has never moved has none that lasts.
    """

    reason: Reason
    failure: Failure
    place: Array
    command: Velocity = Velocity()
    person: int = 0
