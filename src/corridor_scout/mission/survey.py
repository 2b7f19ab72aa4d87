"""The survey: search the whole floor, and keep every cylinder that turns up."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..detection import Obstacle, detect
from ..detection.mapped import not_on_map
from ..detection.pairs import Pair, find_pairs
from ..detection.tracking import Finds
from ..errors import Failure, Outcome
from ..geometry import Array, Pose, Velocity, directions, norms
from ..planning.coverage import Coverage, open_floor, resolving_reach
from ..planning.viewpoints import CLOSE, TourRequest, Viewpoint, plan_tour
from ..scan import Scan
from ..schema import Section, choice, number
from ..settings import Detection
from .pilot import Pilot
from .travel import UNREACHABLE, has_route, travel
from .wander import wander

_TRIES = 2  # visits for the sake of one spot, after which it counts as hidden for good
_ONE_SPOT = 0.15  # of the laser's reach, as a radius; cell by cell, the inside of a desk would take many visits
_FAILURES_IN_A_ROW = 6  # more than this means a broken navigator or a stuck robot, not unreachable viewpoints
_WANDER_UNTIL = 0.98  # a random walk would take for ever over the last corners
_RIM = directions(np.linspace(0, math.tau, 48))
_DWELL = 1.5  # seconds of scans at a viewpoint


@dataclass(frozen=True)
class SurveyGoal(Section):
    """Zero switches `pair_distance`, `stop_after` and `timeout` off."""

    strategy: str = choice("tour", "random")
    pair_distance: float = number(0.0, 0.0, 100.0)
    stop_after: int = number(0, 0, 2**32)
    timeout: float = number(0.0, 0.0, 1e9)
    seed: int = number(0, 0, 2**32 - 1)
    use_passages: bool = True
    detection: Detection = Detection()


class Survey:
    """Pass `watch` every control period. `obstacles`, `pairs` and `coverage` hold at any time, however `run` ends."""

    def __init__(self, goal: SurveyGoal) -> None:
        self.goal = goal
        self.coverage: Coverage | None = None  # needs a map
        self.obstacles: list[Obstacle] = []
        self.skipped = 0
        self._finds: Finds | None = None
        self._reach, self._deadline = 0.0, math.inf
        self._last_scan: Scan | None = None

    @property
    def pairs(self) -> list[Pair]:
        return find_pairs(self.obstacles, self.goal.pair_distance) if self.goal.pair_distance else []

    def watch(self, pilot: Pilot) -> None:
        seen = pilot.seen
        if self._finds is None or (self._last_scan is not None and seen.scan.stamp <= self._last_scan.stamp):
            return
        self._last_scan, tolerance = seen.scan, pilot.settings.navigation.map_tolerance
        found = not_on_map(detect(seen.scan, self.goal.detection), seen.scan, seen.scan_pose, seen.grid, tolerance)
        self._finds.update(found, seen.scan, seen.scan_pose, pilot.distance_driven, pilot.marks.unmapped(seen.grid))
        self.obstacles = self._finds.confirmed()
        if self.coverage is not None:
            self.coverage.add(seen.scan, seen.scan_pose)
        if seen.time > self._deadline:
            raise Failure(Outcome.TIMED_OUT, f"not done after {self.goal.timeout:g} s")

    def _enough(self) -> bool:
        return 0 < self.goal.stop_after <= len(self.obstacles)

    def run(self, pilot: Pilot) -> None:
        seen = pilot.seen
        self._reach = resolving_reach(seen.scan, self.goal.detection.min_radius)
        self._finds = Finds(self._reach, self.goal.detection)
        self._deadline = seen.time + (self.goal.timeout or math.inf)
        if seen.grid is not None:
            self.coverage = Coverage(
                seen.grid.cropped(seen.pose.position[None], 2 * pilot.settings.robot.radius), self._reach
            )
        self.watch(pilot)
        if self.coverage is not None and self.goal.strategy == "tour":
            self._tour(pilot, self.coverage, self._finds)
        else:
            self._wander(pilot)

    def _wander(self, pilot: Pilot) -> None:
        random, coverage = np.random.RandomState(self.goal.seed), self.coverage
        while not self._enough():
            if coverage is not None:
                scene = coverage.grid.marked(self._surfaces(pilot))
                coverage.floor = pilot.plan(open_floor, scene, pilot.seen.pose.position, self.goal.detection.min_radius)
                if coverage.share >= _WANDER_UNTIL:
                    return
            wander(pilot, random, self.goal.use_passages, self._enough)

    def _tour(self, pilot: Pilot, coverage: Coverage, finds: Finds) -> None:
        """Plans anew after every viewpoint: by then some of the floor ahead is seen, and some lies in shadow."""
        tries = np.zeros(coverage.seen.shape, np.uint8)
        shunned, looked_at, failures = np.empty((0, 2)), np.empty((0, 2)), 0
        if not pilot.seen.scan.full_circle:  # now, what lies behind the start costs no way to see
            pilot.enter("looking_around")
            pilot.turn(math.pi)
        while not self._enough():
            near = CLOSE * self._reach
            close_ups = [each.position for each in self._worth_a_look(finds) if finds.nearest_view(each) > near]
            request = TourRequest(
                grid=coverage.grid,
                in_the_way=pilot.marks.in_the_way(pilot.seen.grid),
                surfaces=self._surfaces(pilot),
                done=(coverage.seen > 0) | (tries >= _TRIES),
                start=pilot.seen.pose.position,
                shunned=shunned,
                close_ups=np.array([spot for spot in close_ups if not (norms(looked_at - spot) < near / 3).any()]),
                robot=pilot.settings.robot,
                reach=self._reach,
                min_radius=self.goal.detection.min_radius,
            )
            viewpoints, coverage.floor = pilot.plan(plan_tour, request)
            if not viewpoints:
                _check_not_shut_in(pilot)
                return
            viewpoint = viewpoints[0]
            try:
                arrived, failures = self._visit(pilot, coverage, finds, viewpoint), 0
            except Failure as failure:
                failures += 1
                if failure.outcome not in UNREACHABLE or failures > _FAILURES_IN_A_ROW:
                    raise
                arrived, self.skipped = True, self.skipped + 1
            if arrived:
                shunned = np.vstack([shunned, viewpoint.position])
                tries += coverage.around_unseen(viewpoint.targets, _ONE_SPOT * self._reach)
            if viewpoint.close_up:
                looked_at = np.vstack([looked_at, viewpoint.targets])

    def _surfaces(self, pilot: Pilot) -> Array:
        """What the laser has met, and the far side of each find: nobody need go round to see that."""
        return np.vstack([pilot.marks.points, *(each.position + each.radius * _RIM for each in self.obstacles)])

    def _worth_a_look(self, finds: Finds) -> list[Obstacle]:
        possible = [self.obstacles[index] for pair in self.pairs if not pair.confirmed for index in pair[:2]]
        return possible + finds.doubtful()

    def _visit(self, pilot: Pilot, coverage: Coverage, finds: Finds, viewpoint: Viewpoint) -> bool:
        """Drives there and looks. False if the laser saw enough on the way, so that there was no need."""

        def left() -> Array:
            if not viewpoint.close_up:
                return coverage.unseen(viewpoint.targets)
            in_doubt = any(
                norms(each.position - viewpoint.targets) < 2 * each.radius for each in self._worth_a_look(finds)
            )
            return viewpoint.targets if in_doubt else np.empty((0, 2))

        def mostly_seen() -> bool:
            return len(left()) <= viewpoint.spare

        def there() -> bool:
            return bool(norms(viewpoint.position - pilot.seen.pose.position) < 2.2 * pilot.settings.robot.radius)

        x, y = viewpoint.targets.mean(axis=0) - viewpoint.position
        target = Pose.at(viewpoint.position, math.atan2(y, x))
        travel(pilot, target, self.goal.use_passages, lambda: self._enough() or mostly_seen() or there())
        if self._enough() or mostly_seen():
            return False
        pilot.enter("closer_look" if viewpoint.close_up else "looking_around")
        for _ in range(3):
            ahead = pilot.seen.pose.inverse().apply(left())
            bearings = np.arctan2(ahead[:, 1], ahead[:, 0])
            hidden = pilot.seen.scan.sight(ahead)[1] == 0
            if hidden.any():
                pilot.turn(float(bearings[hidden][np.abs(bearings[hidden]).argmin()]))
        until = pilot.seen.time + _DWELL
        while pilot.seen.time < until and len(left()):
            pilot.drive(Velocity())
            pilot.tick()
        return True


def _check_not_shut_in(pilot: Pilot) -> None:
    """A robot that cannot get back to its first steps has run out of viewpoints, but not because it has seen all."""
    first_steps = pilot.path[:7:3]  # a robot radius apart: the start itself may be too tight for a goal
    if not any(has_route(pilot, pose) for pose in first_steps):
        x, y, _ = pilot.seen.pose
        raise Failure(Outcome.NO_PROGRESS, f"the robot is shut in at ({x:.2f}, {y:.2f})")
