"""A survey's viewpoints from a map: a tour of its unseen floor and, to explore, of its frontiers."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Callable

import numpy as np

from ..errors import Failure, Outcome
from ..geometry import Array, Pose, norms
from ..maps.area import Area
from ..maps.grid import FREE, OCCUPIED, Grid
from ..maps.points import are_near
from ..planning.frontiers import openings
from ..planning.request import NO_POINTS
from ..planning.viewpoints import CLOSE, TourRequest, Viewpoint, plan_tour
from .findings import Findings
from .handover import is_unreachable, visit
from .loop import ControlLoop

_TRIES = 2  # visits for the sake of one spot, after which it counts as hidden for good
_ONE_SPOT = 0.15  # of the laser's reach, as a radius; cell by cell, the inside of a desk would take many visits
_FAILURES_IN_A_ROW = 6  # more than this means a broken navigator or a stuck robot, not unreachable viewpoints
_ALL_SEEN = 0.99  # of the floor; above this, being shut in is no failure
# In half-widths of the robot:
_AT_A_VIEWPOINT = 2.2
_PANE = 2.0  # to each side of where it was held
_AT_A_WAYPOINT = 4.5  # from where the robot heads for the next


class Tour:
    """Pass `watch` every control period. `unreached` are points on the frontiers that were left at the end."""

    def __init__(self, area: Area, min_radius: float) -> None:
        self._area, self._min_radius = area, min_radius
        self.skipped, self.unreached = 0, NO_POINTS
        self._first_steps: list[Pose] = []  # a robot radius apart: the start itself may be too tight for a goal
        self._shunned = self._looked_at = NO_POINTS
        self._shut_once = self._shut = NO_POINTS  # a way that is found shut is tried once more

    def watch(self, loop: ControlLoop) -> None:
        if len(self._first_steps) < min(3, 1 + loop.distance_driven // loop.settings.robot.half_width):
            self._first_steps.append(loop.seen.pose)

    def run(self, loop: ControlLoop, findings: Findings, use_passages: bool) -> None:
        """Plans anew after every viewpoint: by then some of the floor ahead is seen, and some lies in shadow."""
        failures = 0
        if not loop.seen.field_of_view.all_round:  # now, what lies behind the start costs no way to see
            loop.enter("looking_around")
            loop.turn(math.tau - loop.seen.field_of_view.widest / 2)
        while not findings.enough:
            viewpoint = self._next_viewpoint(loop, findings)
            grid, floor = findings.coverage.grid, findings.coverage.floor
            viewpoint = viewpoint or self._next_viewpoint(loop, findings, look_again=True)
            if viewpoint is None:
                self._finish(loop, findings)
                findings.coverage.floor = grid.resampled(floor, findings.coverage.grid, 0)  # not what it hoped for
                return
            set_out, before = loop.distance_driven, loop.seen
            try:
                arrived, failures = self._visit(loop, findings, viewpoint, use_passages), 0
            except Failure as failure:
                failures += 1
                if not is_unreachable(failure) or failures > _FAILURES_IN_A_ROW:
                    raise
                arrived, self.skipped = True, self.skipped + 1
                if failure.outcome is Outcome.PASSAGE_BLOCKED:
                    self._note_shut(loop.driver.trip.closed, 2 * loop.settings.robot.half_width)
                elif failure.outcome is Outcome.NO_PROGRESS and findings.explores:
                    self._note_unseen_wall(loop, loop.distance_driven - set_out)
            if arrived or loop.seen is before:  # a visit that was needless from the start would be planned again
                coverage, self._shunned = findings.coverage, np.vstack([self._shunned, viewpoint.position])
                coverage.visits += coverage.around_unseen(viewpoint.targets, _ONE_SPOT * findings.reach)
            if viewpoint.close_up:
                self._looked_at = np.vstack([self._looked_at, viewpoint.targets])

    def _note_shut(self, places: Array, same_within: float) -> None:
        again = are_near(places, self._shut_once, same_within)
        self._shut_once, self._shut = np.vstack([self._shut_once, places]), np.vstack([self._shut, places[again]])

    def _note_unseen_wall(self, loop: ControlLoop, driven: float) -> None:
        """A robot that drove, and was then held, may lean on glass. No map shows that, so the way ahead is shut."""
        robot = loop.settings.robot
        if driven > robot.half_width:
            across = np.linspace(-_PANE, _PANE, 25)[:, None] * (0.0, robot.half_width)
            self._shut = np.vstack(
                [self._shut, (loop.seen.pose @ Pose(robot.shape.front + robot.margin)).apply(across)]
            )

    def _next_viewpoint(self, loop: ControlLoop, findings: Findings, look_again: bool = False) -> Viewpoint | None:
        """To `look_again`, it ignores obstacles on floor that was once seen free, such as someone in a doorway."""
        coverage, grid, near = findings.coverage, findings.known_map(), CLOSE * findings.reach
        surfaces = findings.surfaces

        def has_left(walls: Array) -> Array:
            """A mapper has the last word on its own cells."""
            return (
                look_again
                & coverage.was_free(walls)
                & (coverage.grid.look_up(coverage.grid.cells, walls, FREE) != OCCUPIED)
            )

        if findings.explores:
            grid = _opened(grid, lambda walls: _was_passed(walls, grid, loop) | has_left(walls))
        unsure = np.array([each.position for each in findings.worth_a_look(near)]).reshape(-1, 2)
        request = TourRequest(
            grid=grid,
            in_the_way=np.vstack([loop.in_the_way(coverage.was_free if look_again else None), self._shut]),
            surfaces=surfaces[~coverage.was_free(surfaces)] if look_again else surfaces,
            done=coverage.grid.resampled((coverage.seen > 0) | (coverage.visits >= _TRIES), grid, 0),
            start=loop.seen.pose.position,
            shunned=self._shunned,
            close_ups=unsure[~are_near(unsure, self._looked_at, near / 3)],
            robot=loop.settings.robot,
            reach=findings.reach,
            min_radius=self._min_radius,
            explores=findings.explores,
            area=self._area,
        )
        viewpoints, floor = loop.plan(plan_tour, request)
        findings.coverage.floor = grid.resampled(floor, findings.coverage.grid, 0)  # the map may have changed meanwhile
        return viewpoints[0] if viewpoints else None

    def _finish(self, loop: ControlLoop, findings: Findings) -> None:
        """A robot that cannot get back to its first steps is out of viewpoints, but not because it has seen all."""
        coverage = findings.coverage
        if findings.explores:
            scene = findings.known_map().marked(findings.surfaces)
            self.unreached = loop.plan(openings, scene, self._area.layer(scene), self._min_radius)
        if coverage.share > _ALL_SEEN:
            return

        def may_have_left(points: Array) -> Array:
            return coverage.was_free(points) & (norms(points - loop.seen.pose.position) > findings.reach)

        on_its_floor = [
            each for each in self._first_steps if coverage.grid.look_up(coverage.floor, each.position, False)
        ]
        lasting = np.vstack([loop.in_the_way(may_have_left), self._shut])
        if not any(loop.has_route(pose, lasting) for pose in on_its_floor):
            x, y, _ = loop.seen.reported
            raise Failure(Outcome.NO_PROGRESS, f"the robot is shut in at ({x:.2f}, {y:.2f})")

    def _left_to_see(self, findings: Findings, viewpoint: Viewpoint) -> Array:
        targets = viewpoint.targets
        if viewpoint.close_up:
            unsure = any(norms(each.position - targets) < 2 * each.radius for each in findings.worth_a_look())
            return targets if unsure else NO_POINTS
        return findings.left_to_see(targets)

    def _visit(self, loop: ControlLoop, findings: Findings, viewpoint: Viewpoint, use_passages: bool) -> bool:
        """Drives there and looks. False if the laser saw enough on the way, so that there was no need."""

        def left() -> Array:
            return self._left_to_see(findings, viewpoint)

        def is_needless() -> bool:
            return findings.enough or len(left()) <= viewpoint.spare

        stops = np.vstack([viewpoint.waypoints, viewpoint.position, viewpoint.targets.mean(axis=0)])
        for index, (position, (x, y)) in enumerate(zip(stops, np.diff(stops, axis=0))):
            near = _AT_A_WAYPOINT if index < len(viewpoint.waypoints) else _AT_A_VIEWPOINT
            _approach(loop, Pose.at(position, math.atan2(y, x)), near, use_passages, is_needless)
        if is_needless():
            return False
        loop.enter("closer_look" if viewpoint.close_up else "looking_around")
        for _ in range(3):
            ahead = loop.seen.pose.inverse().apply(left())
            bearings = np.arctan2(ahead[:, 1], ahead[:, 0])
            hidden = ~loop.seen.field_of_view.holds(bearings)
            if hidden.any():
                loop.turn(float(bearings[hidden][np.abs(bearings[hidden]).argmin()]))
        findings.dwell(loop, lambda: len(left()) > 0)
        return True


def _was_passed(walls: Array, grid: Grid, loop: ControlLoop) -> Array:
    """Noise thickens the walls of a map that is being drawn, but a gap which the robot has passed stays open."""
    driven = loop.seen.odometry_frame.apply(loop.seen.driven.poses[:, :2])
    return are_near(walls, driven, loop.settings.robot.reach + grid.resolution / 2)


def _opened(grid: Grid, is_open: Callable[[Array], Array]) -> Grid:
    """With free floor in place of the occupied cells that `is_open` picks by their middles."""
    cells, walls = grid.cells.copy(), np.argwhere(grid.cells == OCCUPIED)
    cells[tuple(walls[is_open(grid.points(walls[:, ::-1]))].T)] = FREE
    return replace(grid, cells=cells)


def _approach(loop: ControlLoop, place: Pose, near: float, use_passages: bool, enough: Callable[[], bool]) -> None:
    """To within `near` half-widths."""
    within = near * loop.settings.robot.half_width
    visit(loop, place, use_passages, lambda: loop.seen.pose.distance(place) < within or enough())
