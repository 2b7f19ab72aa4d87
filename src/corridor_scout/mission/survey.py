"""The survey: search the whole floor, and keep every cylinder that turns up."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..detection import Obstacle
from ..detection.evidence import Evidence
from ..detection.pairs import Pair, find_pairs
from ..errors import Failure, Outcome
from ..geometry import Array, Pose, Velocity, directions, norms
from ..maps.grid import Grid
from ..maps.points import are_near
from ..planning.coverage import Coverage, open_floor, resolving_reach
from ..planning.request import NO_POINTS
from ..planning.viewpoints import CLOSE, TourRequest, Viewpoint, plan_tour
from ..schema import Section, choice, number
from ..settings import Detection
from .handover import is_unreachable, visit
from .look import NewLooks, cylinders_in
from .loop import ControlLoop
from .wander import wander

_TRIES = 2  # visits for the sake of one spot, after which it counts as hidden for good
_ONE_SPOT = 0.15  # of the laser's reach, as a radius; cell by cell, the inside of a desk would take many visits
_FAILURES_IN_A_ROW = 6  # more than this means a broken navigator or a stuck robot, not unreachable viewpoints
_WANDER_UNTIL = 0.98  # a random walk would take for ever over the last corners
_RIM = directions(np.linspace(0, math.tau, 48))
_DWELL = 1.5  # seconds of scans at a viewpoint
_FEWEST_SCANS = 6  # that must show a find; a slow laser still gives more in one dwell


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
        self._evidence: Evidence | None = None
        self._reach, self._deadline = 0.0, math.inf
        self._new_looks = NewLooks()
        self._map: Grid | None = None
        self._first_steps: list[Pose] = []  # a robot radius apart: the start itself may be too tight for a goal

    @property
    def pairs(self) -> list[Pair]:
        return find_pairs(self.obstacles, self.goal.pair_distance) if self.goal.pair_distance else []

    def watch(self, loop: ControlLoop) -> None:
        seen = loop.seen
        if self._evidence is None or not (looks := self._new_looks.of(seen)):
            return
        for look in looks:
            if look.detection_pose is not None:
                self._evidence.drop_moving(look.view, look.detection_pose)
                self._evidence.add(cylinders_in(look, seen.grid, self.goal.detection), look.scan, look.detection_pose)
        self.obstacles = self._evidence.confirmed()
        if len(self._first_steps) < min(3, 1 + loop.distance_driven // loop.settings.robot.half_width):
            self._first_steps.append(seen.pose)
        if self.coverage is not None:
            if seen.grid is not None and seen.grid is not self._map:
                self._map = seen.grid
                self.coverage.move_to(_known_part(loop, seen.grid))
            for look in looks:
                if look.detection_pose is not None:
                    laser = complex(*look.odometry.apply(look.scan.origin))
                    self.coverage.add(seen.local_map, seen.odometry_frame, laser, look.scan.stamp)
        if seen.time > self._deadline:
            raise Failure(Outcome.TIMED_OUT, f"not done after {self.goal.timeout:g} s")

    def _enough(self) -> bool:
        return 0 < self.goal.stop_after <= len(self.obstacles)

    def run(self, loop: ControlLoop) -> None:
        seen = loop.seen
        self._reach = min(resolving_reach(look.scan, self.goal.detection.min_radius) for look in seen.looks)
        self._reach = min(self._reach, seen.local_map.reach)
        self._evidence = Evidence(self.goal.detection, _FEWEST_SCANS)
        self._deadline = seen.time + (self.goal.timeout or math.inf)
        if seen.grid is not None:
            self.coverage = Coverage(_known_part(loop, seen.grid), self._reach)
        self.watch(loop)
        if self.coverage is not None and self.goal.strategy == "tour":
            self._tour(loop, self.coverage, self._evidence)
        else:
            self._wander(loop)

    def _wander(self, loop: ControlLoop) -> None:
        random, coverage = np.random.RandomState(self.goal.seed), self.coverage
        while not self._enough():
            if coverage is not None:
                scene = coverage.grid.marked(self._surfaces(coverage))
                floor = loop.plan(open_floor, scene, loop.seen.pose.position, self.goal.detection.min_radius)
                coverage.floor = scene.resampled(floor, coverage.grid, 0)
                if coverage.share >= _WANDER_UNTIL:
                    return
            wander(loop, random, self.goal.use_passages, self._enough)

    def _tour(self, loop: ControlLoop, coverage: Coverage, evidence: Evidence) -> None:
        """Plans anew after every viewpoint: by then some of the floor ahead is seen, and some lies in shadow."""
        shunned, looked_at, failures = NO_POINTS, NO_POINTS, 0
        shut_once = shut = NO_POINTS  # a way that is found shut is tried once more
        if not loop.seen.field_of_view.all_round:  # now, what lies behind the start costs no way to see
            loop.enter("looking_around")
            loop.turn(math.tau - loop.seen.field_of_view.widest / 2)
        while not self._enough():
            near = CLOSE * self._reach
            close_ups = [each.position for each in self._worth_a_look(evidence) if evidence.nearest_view(each) > near]
            request = TourRequest(
                grid=coverage.grid,
                in_the_way=np.vstack([loop.in_the_way(), shut]),
                surfaces=self._surfaces(coverage),
                done=(coverage.seen > 0) | (coverage.visits >= _TRIES),
                start=loop.seen.pose.position,
                shunned=shunned,
                close_ups=np.array([spot for spot in close_ups if not (norms(looked_at - spot) < near / 3).any()]),
                robot=loop.settings.robot,
                reach=self._reach,
                min_radius=self.goal.detection.min_radius,
            )
            viewpoints, floor = loop.plan(plan_tour, request)
            coverage.floor = request.grid.resampled(floor, coverage.grid, 0)  # the map may have changed meanwhile
            if not viewpoints:
                _check_not_shut_in(loop, coverage, self._first_steps, shut)
                return
            viewpoint = viewpoints[0]
            try:
                arrived, failures = self._visit(loop, coverage, evidence, viewpoint), 0
            except Failure as failure:
                failures += 1
                if not is_unreachable(failure) or failures > _FAILURES_IN_A_ROW:
                    raise
                arrived, self.skipped = True, self.skipped + 1
                if failure.outcome is Outcome.PASSAGE_BLOCKED:
                    closed = loop.driver.trip.closed
                    again = are_near(closed, shut_once, 2 * loop.settings.robot.half_width)
                    shut_once, shut = np.vstack([shut_once, closed]), np.vstack([shut, closed[again]])
            if arrived:
                shunned = np.vstack([shunned, viewpoint.position])
                coverage.visits += coverage.around_unseen(viewpoint.targets, _ONE_SPOT * self._reach)
            if viewpoint.close_up:
                looked_at = np.vstack([looked_at, viewpoint.targets])

    def _surfaces(self, coverage: Coverage) -> Array:
        """What the laser has met, and the far side of each find: nobody need go round to see that."""
        return np.vstack([coverage.surfaces, *(each.position + each.radius * _RIM for each in self.obstacles)])

    def _worth_a_look(self, evidence: Evidence) -> list[Obstacle]:
        possible = [self.obstacles[index] for pair in self.pairs if not pair.confirmed for index in pair[:2]]
        return possible + evidence.uncertain()

    def _visit(self, loop: ControlLoop, coverage: Coverage, evidence: Evidence, viewpoint: Viewpoint) -> bool:
        """Drives there and looks. False if the laser saw enough on the way, so that there was no need."""

        def left() -> Array:
            if not viewpoint.close_up:
                return coverage.unseen(viewpoint.targets)
            unsure = any(
                norms(each.position - viewpoint.targets) < 2 * each.radius for each in self._worth_a_look(evidence)
            )
            return viewpoint.targets if unsure else NO_POINTS

        def mostly_seen() -> bool:
            return len(left()) <= viewpoint.spare

        def there() -> bool:
            return bool(norms(viewpoint.position - loop.seen.pose.position) < 2.2 * loop.settings.robot.half_width)

        x, y = viewpoint.targets.mean(axis=0) - viewpoint.position
        target = Pose.at(viewpoint.position, math.atan2(y, x))
        visit(loop, target, self.goal.use_passages, lambda: self._enough() or mostly_seen() or there())
        if self._enough() or mostly_seen():
            return False
        loop.enter("closer_look" if viewpoint.close_up else "looking_around")
        for _ in range(3):
            ahead = loop.seen.pose.inverse().apply(left())
            bearings = np.arctan2(ahead[:, 1], ahead[:, 0])
            hidden = ~loop.seen.field_of_view.holds(bearings)
            if hidden.any():
                loop.turn(float(bearings[hidden][np.abs(bearings[hidden]).argmin()]))
        until = loop.seen.time + _DWELL
        while loop.seen.time < until and len(left()):
            loop.drive(Velocity())
            loop.tick()
        return True


def _known_part(loop: ControlLoop, grid: Grid) -> Grid:
    return grid.cropped(loop.seen.pose.position[None], 2 * loop.settings.robot.half_width)


def _check_not_shut_in(loop: ControlLoop, coverage: Coverage, first_steps: list[Pose], shut: Array) -> None:
    """A robot that cannot get back to its first steps has run out of viewpoints, but not because it has seen all."""
    on_its_floor = [pose for pose in first_steps if coverage.grid.look_up(coverage.floor, pose.position, False)]
    if not any(loop.has_route(pose, shut) for pose in on_its_floor):
        x, y, _ = loop.seen.reported
        raise Failure(Outcome.NO_PROGRESS, f"the robot is shut in at ({x:.2f}, {y:.2f})")
