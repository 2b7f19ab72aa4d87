"""The way to one goal: it keeps a path up to date as the robot moves and the laser finds things."""

from __future__ import annotations

import math
from concurrent.futures import Executor, Future
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..control.unseen_floor import run_up
from ..errors import Failure
from ..geometry import Array, Pose, clamp, norms, wrap
from ..maps.grid import Grid
from ..maps.points import are_near
from ..planning.barriers import joined_to
from ..planning.doors import open_doors
from ..planning.path import Path
from ..planning.planner import Plan, plan
from ..planning.request import NO_POINTS, Request
from ..planning.run_up import plan_with_run_up
from ..sensing.observation import Observation
from ..settings import Settings
from .goal import Arrival, on_map
from .obstacles import Obstacles, standing_people

_PERIODS, _PLANS_PER_TRIP = (0.5, 5.0), 15  # seconds between plans: a long way takes long to plan, and changes less
_BREAK = 1.0  # seconds without an update, after which the robot may be anywhere
_OUT_OF_SIGHT = 2.0  # seconds
_STILL_FREE = 600.0  # seconds for which floor stays free: enough for a goal in a dead end, and one out of it
_SAME_TARGET = 0.02  # metres and radians, however wide the tolerances
# In half-widths of the robot:
_DETOUR = 8.0
_LAST_STRETCH = 2.0  # on which the goal stays where it is, whatever the localiser says


class _Pending(NamedTuple):
    plan: Future[Plan]
    target: Pose
    goal: Pose
    frame: Pose  # of the odometry, when the plan was asked for
    slides: bool


def _has_old_hits_on_its_track(seen: Observation) -> bool:
    """Old points on floor that the robot has driven over are of something that came later, and has probably left."""
    points = seen.local_map.points
    return bool(seen.driven.passes(points.places[points.hit_at < seen.time - _OUT_OF_SIGHT]).any())


class Trip:
    """Call `update` every control period. `target` is by the localiser, and `goal` the same by our alignment.

    `path` and `obstruction` are the planner's last word. They may still be for an earlier target: see `is_planned`.
    """

    def __init__(
        self, settings: Settings, worker: Executor, obstacles: Obstacles, target: Pose, arrival: Arrival = Arrival()
    ) -> None:
        self._settings, self._worker, self._obstacles = settings, worker, obstacles
        self.target = self.goal = target
        self.arrival = arrival
        self.goal_by_odometry = Pose(math.inf)  # the same place, which no leap of the alignment moves
        self.path: Path | None = None
        self.progress = 0.0
        self.obstruction: Failure | None = None
        self._planned_for: Pose | None = None
        self._pending: _Pending | None = None
        self._asked_at = self._updated_at = -math.inf
        self._asked_with: tuple[Grid | None, Array] = None, NO_POINTS  # the map, and all that was in the way
        self._closed: list[tuple[Array, Failure]] = []
        self._departure: Pose | None = None  # by odometry
        self._may_reopen, self.has_a_detour = True, False

    @property
    def remaining(self) -> float:
        return math.inf if self.path is None else self.path.length - self.progress

    @property
    def closed(self) -> Array:
        """The places where it found its way shut."""
        return np.array([place for place, _ in self._closed]).reshape(-1, 2)

    @property
    def is_planned(self) -> bool:
        return self._planned_for is not None and self.is_for(self._planned_for)

    def is_for(self, target: Pose) -> bool:
        limits = self._settings.navigation
        turned = abs(wrap(target.yaw - self.target.yaw))
        is_near = target.distance(self.target) < min(limits.goal_tolerance / 10, _SAME_TARGET)
        return is_near and turned < min(limits.yaw_tolerance / 10, _SAME_TARGET)

    def take_over_from(self, earlier: Trip) -> None:
        """The robot keeps to that one's path until there is a plan for this one."""
        self.path, self.progress, self._pending = earlier.path, earlier.progress, earlier._pending
        self._planned_for, self._updated_at = earlier._planned_for, earlier._updated_at
        if any(self.arrival + earlier.arrival):  # then the same target may need another path
            self._planned_for = self._pending = None
        self._departure = earlier._departure

    def update(self, seen: Observation, side_slip: float | None, blocked: bool = False, aside: bool = False) -> None:
        """`side_slip` is None if it is to be left out.

        Plans are more frequent while the controller sees the path `blocked`, and rest while it has moved `aside`.
        """
        if abs(seen.time - self._updated_at) > _BREAK and self.path is not None:
            self.replan()
        self._updated_at = seen.time
        if self._pending is not None and self._pending.plan.done():
            self._adopt(self._pending, seen)
            self._pending = None
        if self.path is not None:
            self.progress = self.path.locate(seen.pose, self.progress)
        if self._pending is None and self._is_due(seen, blocked) and not (aside and self.is_planned and not blocked):
            self._ask(seen, side_slip)

    def plan_from(self, start: Pose | None, seen: Observation) -> Path | None:
        """Waits for a path that is open now. `start` is by the localiser; by default it is the robot."""
        request = self._request(seen.pose if start is None else on_map(start, seen, self._settings), seen, 0.0)
        path, obstruction = self._worker.submit(plan, request).result()
        return None if obstruction else path

    def aside_to(self, target: Pose) -> Trip:
        return Trip(self._settings, self._worker, self._obstacles, target)

    def obstacles(self, seen: Observation) -> Array:
        return self._obstacles.points(seen)

    def replan(self) -> None:
        """At once, and all anew."""
        self.path = self.obstruction = self._pending = self._planned_for = None

    def close(self, place: Array, cause: Failure) -> None:
        """No further path of this trip leads through `place`."""
        self._closed.append((place, cause))
        self.replan()

    def reopen_near(self, seen: Observation) -> None:
        """What shut the way here has moved, so it may be open now."""
        self._closed = [
            each
            for each in self._closed
            if norms(each[0] - seen.pose.position) > _DETOUR * self._settings.robot.half_width
        ]

    def reopen(self, seen: Observation) -> bool:
        """Forgets all that is out of sight, once in a trip. False if that changes nothing."""
        if not self._may_reopen:
            return False
        here = [each for each in self._closed if norms(each[0] - seen.pose.position) < self._settings.narrow_width]
        is_shut_only_here = self._closed and len(here) == len(self._closed)
        if is_shut_only_here and not _has_old_hits_on_its_track(seen):
            return False
        if not self._obstacles.ignore_before(seen.time - _OUT_OF_SIGHT, seen) and not self._closed:
            return False
        self._closed, self._may_reopen = here, False
        self.replan()
        return True

    def _is_due(self, seen: Observation, blocked: bool) -> bool:
        robot = self._settings.robot
        if not self.is_planned:
            return True
        if self.path is None or blocked:
            return seen.time > self._asked_at + _PERIODS[0]
        if self.remaining < _LAST_STRETCH * robot.half_width + math.pi * robot.lever and self._is_on_path(seen):
            return False
        return seen.time > self._asked_at + clamp(self.remaining / robot.cruise_speed / _PLANS_PER_TRIP, *_PERIODS)

    def _is_on_path(self, seen: Observation) -> bool:
        assert self.path is not None
        return self.path.distance(seen.pose, self.progress) < self._settings.robot.half_width

    def _ask(self, seen: Observation, side_slip: float | None) -> None:
        request, (grid, before) = self._request(seen.pose, seen, side_slip or 0.0), self._asked_with
        in_the_way = np.vstack([request.obstacles, request.forbidden])
        gone = ~are_near(before, in_the_way, self._settings.robot.half_width)
        request = request._replace(may_improve=seen.grid is not grid or bool(gone.any()))
        self._asked_at, self._asked_with = seen.time, (seen.grid, in_the_way)
        future = self._worker.submit(plan_with_run_up, request, run_up(self._settings.robot, seen))
        self._pending = _Pending(future, self.target, request.goal, seen.odometry_frame, side_slip is not None)

    def _request(self, start: Pose, seen: Observation, side_slip: float) -> Request:
        settings, size = self._settings, self._settings.robot.half_width
        goal, obstacles = on_map(self.target, seen, settings), self._obstacles.in_the_way(seen)
        keep_out = seen.keep_out.outline if seen.keep_out else NO_POINTS
        free_space, self._departure = seen.local_map.free_space, self._departure or seen.odometry
        same_goal = self.is_planned and goal.distance(self.goal) < settings.navigation.goal_tolerance / 4
        same_goal &= abs(wrap(goal.yaw - self.goal.yaw)) < settings.navigation.yaw_tolerance / 4
        seen_floor = free_space.as_grid(seen.time - _STILL_FREE, seen.odometry_frame)
        return Request(
            settings,
            seen.grid and seen.grid.cropped(np.array([start.position, goal.position]), 2 * settings.robot.shape.radius),
            start,
            goal,
            obstacles,
            np.vstack([joined_to(self.closed, obstacles, 2 * size), keep_out]),
            self._obstacles.exact(seen),
            None if seen.field_of_view.all_round else seen_floor,
            side_slip,
            self.path.between(self.progress) if self.path and same_goal and self._is_on_path(seen) else None,
            standing_people(seen),
            departure=seen.odometry_frame @ self._departure,
            closed_by=self._closed[-1][1] if self._closed else None,
            doors=open_doors(seen, self._obstacles.points(seen)),
            closed=self.closed,
            zones=keep_out,
            seen_floor=seen_floor,
            shift=self.target.place - goal.place,
            any_heading=self.arrival.any_heading,
        )

    def _adopt(self, pending: _Pending, seen: Observation) -> None:
        path, obstruction = pending.plan.result()
        self.has_a_detour = path is not None and self._is_worth_a_wait(path, seen, obstruction is None)
        if path is not None and not self.has_a_detour:
            self.path, self.progress, self.goal = replace(path, slides=pending.slides), 0.0, pending.goal
            self.goal_by_odometry = pending.frame.inverse() @ pending.goal
        elif not self.is_planned:
            self.path = None
        self.obstruction, self._planned_for = obstruction, pending.target

    def _is_worth_a_wait(self, other: Path, seen: Observation, is_open: bool) -> bool:
        """Whether `other` is a bad way round something that has just come onto the path, and so may leave again.

        It is bad if it is long; or if it backs blindly among people, who may have come onto the floor that was seen.
        """
        robot, things = self._settings.robot, self._obstacles.unmapped(seen)
        if self.path is None or not self.is_planned:
            return False
        backs = other.strides.min() < 0 <= self.path.strides.min()
        if backs and is_open and not seen.field_of_view.all_round:
            return True
        if other.length < self.remaining + _DETOUR * robot.half_width:
            return False
        distances = cKDTree(self.path.between(self.progress).points).query(things)[0] if len(things) else np.empty(0)
        if distances.min(initial=math.inf) > robot.reach:
            return False
        nearest = complex(*seen.odometry_frame.inverse().apply(things[distances.argmin()]))
        return bool(seen.local_map.free_space.last_free(nearest, robot.half_width / 3) > seen.time - _STILL_FREE)
