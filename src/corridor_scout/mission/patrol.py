"""A survey's viewpoints from a list: visits named places in order, and skips those that it cannot reach."""

from __future__ import annotations

import math
from typing import NamedTuple, Sequence

from ..errors import Failure, Outcome
from ..geometry import Pose
from .findings import Findings
from .handover import drive_to, is_unreachable
from .loop import ControlLoop
from .places import Place

NOT_VISITED = "not_visited"


class Visit(NamedTuple):
    """`outcome` is that of a goal at this place, or NOT_VISITED if the survey ended before it got there."""

    name: str
    outcome: str = NOT_VISITED
    message: str = ""


class Patrol:
    """`visits` holds at any time. `current` names the place that the robot is at, or on its way to."""

    def __init__(self, places: Sequence[Place]) -> None:
        self._places, self.current = places, ""
        self.visits = [Visit(place.name) for place in places]

    def run(self, loop: ControlLoop, findings: Findings, use_passages: bool) -> None:
        for index, place in enumerate(self._places):
            self.current = place.name
            try:
                if not _visit(loop, findings, place, use_passages):
                    break
                self.visits[index] = Visit(place.name, Outcome.SUCCEEDED.value)
            except Failure as failure:
                self.visits[index] = Visit(place.name, failure.outcome.value, failure.message)
                if not is_unreachable(failure) and failure.outcome is not Outcome.GOAL_NOT_REACHED:
                    raise
        findings.update_floor(loop)
        if skipped := [each.name for each in self.visits if each.message]:
            message = f"skipped {len(skipped)} of {len(self.visits)} places: {', '.join(skipped)}"
            raise Failure(Outcome.GOAL_NOT_REACHED, message)


def _visit(loop: ControlLoop, findings: Findings, place: Place, use_passages: bool) -> bool:
    """False if the survey has found enough on the way."""
    robot, here = loop.settings.robot, loop.seen.reported
    heading = math.atan2(place.y - here.y, place.x - here.x) if place.yaw is None else place.yaw
    target = Pose(place.x, place.y, heading)
    # The next place takes over before the robot would begin to brake for this one.
    passing = max(robot.stopping_distance(robot.cruise_speed) + robot.half_width, loop.settings.navigation.goal_tolerance)

    def has_passed() -> bool:
        return not place.stop and loop.seen.reported.distance(target) < passing

    drive_to(loop, target, use_passages, lambda: findings.enough or has_passed())
    if findings.enough:
        return False
    if place.stop:
        loop.enter("detecting")
        loop.come_to_rest()
        findings.dwell(loop)
    return True
