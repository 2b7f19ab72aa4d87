"""A survey's viewpoints from a list: visits named places in order, and skips those that it cannot reach."""

from __future__ import annotations

from typing import NamedTuple, Sequence

from ..errors import Failure, Outcome
from ..geometry import Pose
from .findings import Findings
from .goal import Arrival
from .handover import drive_to, is_unreachable
from .loop import ControlLoop
from .places import Place

NOT_VISITED = "not_visited"


class Visit(NamedTuple):
    """`outcome` is that of a goal at this place, or NOT_VISITED if the survey ended before it got there."""

    name: str
    outcome: str = NOT_VISITED
    message: str = ""

    @property
    def succeeded(self) -> bool:
        return self.outcome == Outcome.SUCCEEDED


class Patrol:
    """`visits` holds at any time. `current` names the place that the robot is at, or on its way to."""

    def __init__(self, places: Sequence[Place], own_tolerances: bool) -> None:
        self._places, self._own_tolerances, self.current = places, own_tolerances, ""
        self.visits = [Visit(place.name) for place in places]

    def run(self, loop: ControlLoop, findings: Findings, use_passages: bool) -> None:
        for index, place in enumerate(self._places):
            self.current = place.name
            try:
                if not _visit(loop, findings, place, use_passages, self._own_tolerances):
                    break
                self.visits[index] = Visit(place.name, Outcome.SUCCEEDED.value)
            except Failure as failure:
                self.visits[index] = Visit(place.name, failure.outcome.value, failure.message)
                if not is_unreachable(failure) and failure.outcome is not Outcome.GOAL_NOT_REACHED:
                    raise
        findings.update_floor(loop)
        if skipped := [each.name for each in self.visits if each.message]:
            message = f"skipped {len(skipped)} of {len(self.visits)} places: {', '.join(skipped)}"
            raise Failure(Outcome.PLACES_SKIPPED, message)


def _visit(loop: ControlLoop, findings: Findings, place: Place, use_passages: bool, own_tolerances: bool) -> bool:
    """False if the survey has found enough on the way."""
    robot, target = loop.settings.robot, Pose(place.x, place.y, place.yaw or 0.0)
    arrival = Arrival(any_heading=place.yaw is None or not place.stop, own_tolerances=own_tolerances)
    # The next place takes over before the robot would begin to brake for this one.
    passing = max(
        robot.stopping_distance(robot.cruise_speed) + robot.half_width, loop.settings.navigation.goal_tolerance
    )

    def has_passed() -> bool:
        return not place.stop and loop.seen.reported.distance(target) < passing

    drive_to(loop, target, use_passages, lambda: findings.enough or has_passed(), arrival)
    if findings.enough:
        return False
    if place.stop:
        loop.enter("detecting")
        loop.come_to_rest()
        findings.dwell(loop)
        findings.update_floor(loop)  # for the result of a round that ends early
    return True
