"""The two ways in which things go wrong: bad input, and a goal that ends early."""

from enum import Enum
from typing import Any


class InputError(ValueError):
    """A file, setting or argument cannot be used. The text is one line that names it and the cause."""


class Outcome(str, Enum):
    """How a goal ended. Results carry the value as text, so a new outcome changes no message type."""

    SUCCEEDED = "succeeded"
    CANCELLED = "cancelled"
    REPLACED = "replaced"
    TIMED_OUT = "timed_out"
    INVALID_GOAL = "invalid_goal"
    NO_ROUTE = "no_route"
    PASSAGE_BLOCKED = "passage_blocked"
    PASSAGE_TOO_NARROW = "passage_too_narrow"
    NO_PROGRESS = "no_progress"
    GOAL_NOT_REACHED = "goal_not_reached"
    PLACES_SKIPPED = "places_skipped"
    NOT_AT_REST = "not_at_rest"
    LASER_LOST = "laser_lost"
    ODOMETRY_LOST = "odometry_lost"
    TF_LOST = "tf_lost"
    LOCALISATION_LOST = "localisation_lost"
    NO_CLOCK = "no_clock"
    CLOCK_RESET = "clock_reset"
    NAVIGATOR_UNAVAILABLE = "navigator_unavailable"
    NAVIGATOR_REJECTED = "navigator_rejected"
    NAVIGATOR_ABORTED = "navigator_aborted"
    NAVIGATOR_LOST = "navigator_lost"
    NAVIGATOR_NOT_STOPPING = "navigator_not_stopping"
    SPEED_NOT_LIMITED = "speed_not_limited"
    ARM_NOT_TUCKED = "arm_not_tucked"
    SHUTDOWN = "shutdown"
    INTERNAL_ERROR = "internal_error"
    NO_MASTER = "no_master"
    NO_SERVER = "no_server"
    SERVER_LOST = "server_lost"
    INVALID_INPUT = "invalid_input"


class Failure(Exception):
    """Ends the running goal with a named cause. `blockage` holds the points of what is in the way, on the map."""

    def __init__(self, outcome: Outcome, message: str, blockage: Any = ()) -> None:
        super().__init__(outcome, message, blockage)
        self.outcome = outcome
        self.message = message
        self.blockage = blockage

    def __str__(self) -> str:
        return self.message


class NavigatorPreempted(Failure):
    """Someone else has stopped the navigator. Whatever the outcome, the robot must not go on to another target."""
