"""What a goal means: the place at which the localiser will report it, if its error stays as it is now."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..errors import Failure, Outcome
from ..geometry import Pose, wrap
from ..sensing.observation import Observation
from ..settings import Settings
from .outside import is_outside

_SHARES = np.linspace(0.0, 1.0, 21)[:, None]


class Arrival(NamedTuple):
    """What a goal asks that a navigator cannot be told. The server then sees to its end."""

    any_heading: bool = False
    own_tolerances: bool = False  # those in the settings are the goal's, and not the navigator's


def on_map(goal: Pose, seen: Observation, settings: Settings) -> Pose:
    """`goal`, shifted by the offset between our scan-matched pose and the localiser's.

    If that puts it too near a wall, it moves back to where the robot fits.
    """
    aligned, grid = goal.shifted(seen.pose.offset_from(seen.reported)), seen.grid
    if grid is None:
        return aligned
    way = aligned.position + _SHARES * (goal.position - aligned.position)
    room = grid.look_up(grid.clearance, way, np.inf if grid.live else -1.0)
    return Pose.at(way[np.minimum(room, settings.robot.reach + grid.resolution).argmax()], aligned.yaw)


def as_reported(pose: Pose, seen: Observation) -> Pose:
    """The goal that takes a navigator to `pose`, which is by our alignment."""
    return pose.shifted(seen.reported.offset_from(seen.pose))


def localiser_warning(seen: Observation, settings: Settings) -> str:
    """To go after the message of a success, which holds by the localiser's pose. Empty if we agree with that."""
    off, turned = seen.pose.distance(seen.reported), abs(wrap(seen.pose.yaw - seen.reported.yaw))
    limits = settings.navigation
    is_off = seen.overruled and (off > limits.goal_tolerance or turned > limits.yaw_tolerance)
    if is_off and seen.confirmed:
        by = f"{off:.2f} m and {math.degrees(turned):.0f} degrees"
        return f"; but by the scan the robot is {by} from where the localiser has it"
    return (
        "; but the scan does not fit the map there, so the localiser may be wrong"
        if is_off or seen.contradicted
        else ""
    )


def check_goal(goal: Pose, seen: Observation, settings: Settings) -> None:
    """A live map may still grow, and what it shows at the goal may leave."""
    grid, place = seen.grid, f"the goal ({goal.x:.2f}, {goal.y:.2f})"
    if seen.keep_out is not None:
        if seen.keep_out.holds(goal.position):
            raise Failure(Outcome.INVALID_GOAL, f"{place} is in a keep-out zone")
        if seen.keep_out.holds(seen.pose.position):  # a navigator that does not know the zones has driven there
            x, y, _ = seen.reported
            raise Failure(Outcome.NO_ROUTE, f"the robot is in a keep-out zone, at ({x:.2f}, {y:.2f})")
    if grid is None or grid.live:
        return
    position, tolerance = on_map(goal, seen, settings).position, settings.navigation.goal_tolerance
    clearance = float(grid.look_up(grid.clearance, position, -1.0))
    if clearance < 0:
        raise Failure(Outcome.INVALID_GOAL, f"{place} is off the map")
    if clearance < max(settings.robot.half_width - tolerance, grid.resolution):
        raise Failure(Outcome.INVALID_GOAL, f"{place} is in a wall")
    if is_outside(grid, position, tolerance) and not is_outside(grid, seen.pose.position, 0.0):
        raise Failure(Outcome.INVALID_GOAL, f"{place} is outside the building, or in a part that is not on the map")
