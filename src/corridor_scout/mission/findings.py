"""What a survey has seen so far, whichever way its viewpoints are chosen."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Callable

import numpy as np

from ..detection import Obstacle
from ..detection.changes import Changes, Vacancies, compare
from ..detection.evidence import Evidence
from ..detection.pairs import Pair, find_pairs
from ..geometry import Array, Velocity, directions
from ..maps.grid import CELLS_PER_RADIUS, UNKNOWN, Grid
from ..planning.coverage import Coverage, open_floor, resolving_reach
from ..planning.frontiers import depth, still_open
from ..planning.request import NO_POINTS
from ..sensing.observation import Look, Observation
from .look import NewLooks, cylinders_in
from .loop import ControlLoop
from .pose_scatter import PoseScatter

if TYPE_CHECKING:
    from .survey import SurveyGoal

_DWELL = 1.5  # seconds of scans at a viewpoint
_FEWEST_SCANS = 6  # that must show a find; a slow laser still gives more in one dwell
_RIM = directions(np.linspace(0, math.tau, 48))
_DRIFT = 0.02  # metres of error in the laser odometry, per square root of a metre driven
_NO_MAP, _STATIC, _LIVE = range(3)


class Findings:
    """Call `add` every control period.

    A mapper's map may come late, and looks static until it is published again. Cylinders on a static map do not count,
    so the findings start afresh at each of these steps. A map that has been live stays so, even if its mapper rests.
    """

    coverage: Coverage

    def __init__(self, goal: SurveyGoal, loop: ControlLoop) -> None:
        seen, self._goal, self._size = loop.seen, goal, loop.settings.robot.half_width
        resolved = (resolving_reach(look.scan, goal.detection.min_radius) for look in seen.looks)
        self.reach = min(*resolved, seen.local_map.reach)
        self._new_looks, self._border = NewLooks(), 2 * self._size + depth(goal.detection.min_radius)
        self._drift = _DRIFT if loop.dead_reckoning else 0.0
        self._start(seen)

    def _start(self, seen: Observation) -> None:
        self._kind, self._map = _kind_of(seen.grid), seen.grid
        self.obstacles: list[Obstacle] = []
        self._evidence = Evidence(self._goal.detection, _FEWEST_SCANS)
        self._vacancies = Vacancies(self._goal.earlier)
        self._scatter = PoseScatter()
        here = seen.pose.position[None]
        blank = Grid.around(here, self._size, self._size / CELLS_PER_RADIUS)
        blank.cells[:] = UNKNOWN
        self.coverage = Coverage(self._part_of(seen.grid or blank, seen, here), self.reach, seen.time)

    @property
    def explores(self) -> bool:
        """Whether unknown cells beside the floor are still to be seen."""
        strategy = self._goal.strategy
        return self._kind == _NO_MAP or strategy == "frontier" or (self._kind == _LIVE and strategy != "tour")

    def add(self, seen: Observation, driven: float) -> None:
        if _kind_of(seen.grid) > self._kind:
            self._start(seen)
        looks = [look for look in self._new_looks.of(seen) if look.detection_pose is not None]
        if not looks:
            return
        self._follow_map(seen)
        for look in looks:
            self._add_cylinders(look)
            self._vacancies.add(look, seen.local_map.free_space, self.reach)
            laser = complex(*look.odometry.apply(look.scan.origin))
            self.coverage.add(seen.local_map, seen.odometry_frame, laser, look.scan.stamp)
        within = (each for each in self._evidence.confirmed() if self._goal.area.holds(each.position))
        self.obstacles = [replace(each, uncertainty=self._uncertainty(driven)) for each in within]

    def _add_cylinders(self, look: Look) -> None:
        pose, static_map = look.detection_pose, self._map if self._kind == _STATIC else None
        assert pose is not None
        self._scatter.add(pose, look.odometry)
        self._evidence.drop_moving(look.view, pose)
        self._evidence.add(cylinders_in(look, static_map, self._goal.detection), look.scan, pose)

    def _uncertainty(self, driven: float) -> float:
        """Of each cylinder's place: never less than a cell of the map."""
        return max(self.coverage.grid.resolution, self._scatter.deviation, self._drift * math.sqrt(driven))

    def _follow_map(self, seen: Observation) -> None:
        grid = self.coverage.grid
        has_outgrown = self.explores and not grid.index(_square(seen, seen.local_map.reach))[2].all()
        if has_outgrown or (seen.grid is not None and seen.grid is not self._map):
            self._map = seen.grid or self._map
            self.coverage.move_to(self._part_of(self._map or grid, seen, grid.corners))

    def _part_of(self, grid: Grid, seen: Observation, so_far: Array) -> Grid:
        """What is known of `grid`. To explore, it also holds the points `so_far`, and has room to spare."""
        if not self.explores:
            return grid.cropped(seen.pose.position[None], 2 * self._size)
        return grid.as_live().cropped(np.vstack([so_far, _square(seen, 1.5 * seen.local_map.reach)]), 0.0)

    @property
    def enough(self) -> bool:
        return 0 < self._goal.stop_after <= len(self.obstacles)

    @property
    def pairs(self) -> list[Pair]:
        return find_pairs(self.obstacles, self._goal.pair_distance) if self._goal.pair_distance else []

    @property
    def changes(self) -> Changes:
        goal, unsure = self._goal, self._evidence.uncertain()
        return compare(goal.earlier, self.obstacles, self._vacancies.free, unsure, goal.earlier_seen)

    def worth_a_look(self, from_over: float = 0.0) -> list[Obstacle]:
        """Uncertain finds and possible pairs, which the robot has seen only from over so many metres."""
        possible = [self.obstacles[index] for pair in self.pairs if not pair.confirmed for index in pair[:2]]
        return [each for each in possible + self._evidence.uncertain() if self._evidence.nearest_view(each) > from_over]

    @property
    def surfaces(self) -> Array:
        """What the laser has met, and the far side of each find: nobody need go round to see that."""
        return np.vstack([self.coverage.surfaces, *(each.position + each.radius * _RIM for each in self.obstacles)])

    def known_map(self) -> Grid:
        """The map that the survey goes by. To explore, what the lasers have seen fills in where that is unknown."""
        if not self.explores:
            return self.coverage.grid
        return self.coverage.filled_in().cropped(NO_POINTS, self._border)

    def left_to_see(self, points: Array) -> Array:
        """Those that are unseen, without the points of a frontier that have turned out to lie in or behind a wall."""
        unseen = self.coverage.unseen(points)
        if not self.explores or not len(unseen):
            return unseen
        around = self.coverage.filled_in(self.coverage.part(unseen, self._border))
        return still_open(around, unseen, self._goal.detection.min_radius)

    def seen_map(self) -> Grid:
        """For a file: a mapper's map, or else what the lasers have seen.

        The cylinders are left out, since a later survey would take them for pillars.
        """
        grid = self.known_map() if self._kind == _LIVE else self.coverage.as_map()
        grid = grid.cropped(NO_POINTS, 2 * self._size)
        return grid.cleared([(each.x, each.y, each.radius) for each in self.obstacles])

    def update_floor(self, loop: ControlLoop) -> None:
        """Works out anew which floor is joined to the robot's place, for a survey that plans no tour."""
        scene = self.known_map().marked(self.surfaces)
        floor = loop.plan(open_floor, scene, loop.seen.pose.position, self._goal.detection.min_radius)
        self.coverage.floor = scene.resampled(floor, self.coverage.grid, 0)

    def dwell(self, loop: ControlLoop, is_needed: Callable[[], bool] = lambda: True) -> None:
        """Stands, for as many scans as a find needs."""
        until = loop.seen.time + _DWELL
        while loop.seen.time < until and is_needed():
            loop.drive(Velocity())
            loop.tick()


def _kind_of(grid: Grid | None) -> int:
    return _NO_MAP if grid is None else _LIVE if grid.live else _STATIC


def _square(seen: Observation, half_side: float) -> Array:
    return seen.pose.position + half_side * np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)])
