"""The survey: look at the floor from many viewpoints, and keep every cylinder that turns up.

The viewpoints come from a `tour` of the map or of its frontiers, from a `patrol`'s list, or from a random walk. All
add to the same `findings`.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..detection import Obstacle
from ..detection.changes import Changes
from ..detection.pairs import Pair
from ..errors import Failure, InputError, Outcome
from ..maps.area import Area
from ..maps.grid import Grid
from ..planning.coverage import Coverage
from ..schema import Section, choice, number
from ..settings import Detection
from .dead_reckoning import DeadReckoning, has_no_localiser
from .findings import Findings
from .loop import ControlLoop
from .patrol import Patrol
from .places import Place, check_places
from .tour import Tour
from .wander import wander

STRATEGIES = ("tour", "frontier", "random")
_WANDER_UNTIL = 0.98  # a random walk would take for ever over the last corners


@dataclass(frozen=True)
class SurveyGoal(Section):
    """Zero switches `pair_distance`, `stop_after` and `timeout` off.

    `earlier` are the cylinders to compare with. `earlier_seen` is FREE where that survey saw the floor, if it says so.
    """

    strategy: str = choice("auto", *STRATEGIES)
    pair_distance: float = number(0.0, 0.0, 100.0)
    stop_after: int = number(0, 0, 2**32)
    timeout: float = number(0.0, 0.0, 1e9)
    seed: int = number(0, 0, 2**32 - 1)
    use_passages: bool = True
    own_tolerances: bool = False  # as for an `Arrival`, at places
    detection: Detection = Detection()
    places: tuple[Place, ...] = ()
    area: Area = Area()
    earlier: tuple[Obstacle, ...] = ()
    earlier_seen: Grid | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_places(self.places)
        if self.places and self.strategy != "auto":
            raise InputError("a survey of places takes no strategy")
        if self.area.is_bounded and (self.places or self.strategy == "random"):
            raise InputError("an area bounds a tour or an exploration, not a random walk or a survey of places")


class Survey:
    """Pass `watch` every control period. The properties hold at any time, however `run` ends."""

    def __init__(self, goal: SurveyGoal) -> None:
        self.goal, self.patrol, self.tour = (
            goal,
            Patrol(goal.places, goal.own_tolerances),
            Tour(goal.area, goal.detection.min_radius),
        )
        self.findings: Findings | None = None  # until it runs
        self._deadline = math.inf

    @property
    def obstacles(self) -> list[Obstacle]:
        return self.findings.obstacles if self.findings else []

    @property
    def pairs(self) -> list[Pair]:
        return self.findings.pairs if self.findings else []

    @property
    def coverage(self) -> Coverage | None:
        return self.findings.coverage if self.findings else None

    @property
    def skipped(self) -> int:
        """The viewpoints that turned out unreachable."""
        return self.tour.skipped

    @property
    def changes(self) -> Changes:
        return self.findings.changes if self.findings else Changes(not_seen=self.goal.earlier)

    def watch(self, loop: ControlLoop) -> None:
        if self.findings is not None:
            self.findings.add(loop.seen, loop.distance_driven)
            self.tour.watch(loop)
        if loop.seen.time > self._deadline:
            raise Failure(Outcome.TIMED_OUT, f"not done after {self.goal.timeout:g} s")

    def run(self, loop: ControlLoop) -> None:
        goal, (x, y, _) = self.goal, loop.seen.reported
        if not goal.area.holds(loop.seen.pose.position):
            raise Failure(Outcome.INVALID_GOAL, f"the robot stands outside the area, at ({x:.2f}, {y:.2f})")
        if has_no_localiser(loop.seen, loop.settings):
            loop.dead_reckoning = DeadReckoning(loop.seen)
        self.findings = findings = Findings(goal, loop)
        self._deadline = loop.seen.time + (goal.timeout or math.inf)
        self.watch(loop)
        if goal.places:
            self.patrol.run(loop, findings, goal.use_passages)
        elif goal.strategy == "random":
            self._wander(loop, findings)
        else:
            self.tour.run(loop, findings, goal.use_passages)

    def _wander(self, loop: ControlLoop, findings: Findings) -> None:
        """Without a map, it cannot tell when it is done."""
        random = np.random.RandomState(self.goal.seed)
        while not findings.enough:
            findings.update_floor(loop)
            if loop.seen.grid is not None and findings.coverage.share >= _WANDER_UNTIL:
                return
            wander(loop, random, self.goal.use_passages, lambda: findings.enough)
