"""The global planner of one goal: it keeps a route up to date as the robot moves and the laser finds things."""

from __future__ import annotations

import math
from concurrent.futures import Executor, Future

import numpy as np

from ..errors import Failure
from ..geometry import Array, Pose, norms
from ..planning.footprint_planner import Request, plan_manoeuvre
from ..planning.manoeuvre import Manoeuvre
from ..planning.planner import Route, plan_route
from ..planning.repair import repair_route, surroundings_of
from ..settings import Settings
from .goal import on_map
from .marks import Marks
from .platform import Observation

_REPLAN_PERIOD = 1.0
_FRESH = 2.0  # seconds for which a mark needs no second look
_SECOND_LOOKS = 3
# In robot radii:
_LOOK_BACK = 2.0
_DETOUR = 8.0
_REPAIRED = 25.0  # the stretch ahead that is planned again while the rest of a long route holds


def footprint_request(settings: Settings, marks: Marks, seen: Observation, goal: Pose, since: float) -> Request:
    frame, ends = seen.pose @ seen.odometry.inverse(), np.array([seen.pose.position, goal.position])
    stops = (
        None
        if seen.field_of_view.all_round
        else [stop._replace(pose=frame @ stop.pose) for stop in seen.floor.stops(seen.time)]
    )
    grid = seen.grid and seen.grid.cropped(ends, 2 * settings.robot.shape.radius)
    return Request(settings, grid, marks.in_the_way(seen, since), marks.overruling(seen, since), stops, seen.pose, goal)


class Planner:
    """Call `update` every control period.

    When the way closes, the old route is kept for `detour_patience` before a much longer one is taken, and for the
    setting `blocked_patience` before the goal fails: whoever is in the way may step aside. What closed it out of
    sight may have left already, so if there is a way but for those marks, the robot goes and looks.
    """

    def __init__(self, settings: Settings, worker: Executor, marks: Marks, goal: Pose, detour_patience: float) -> None:
        self._settings, self._worker, self._marks, self._goal = settings, worker, marks, goal
        self._detour_patience = detour_patience
        self.route: Route | None = None
        self.progress = 0.0
        self.obstruction: Failure | None = None
        self.detours = 0
        self.on_hold = False  # while the controller backs out of a squeeze
        self._planning: Future[Route | Failure | bool | None] | None = None
        self._plan_at, self._repairable = -math.inf, False
        self._worse_since: float | None = None
        self._closed_because: Failure | None = None
        self._second_looks, self._heeded_since = _SECOND_LOOKS, -math.inf
        self._looking: float | None = None  # while a plan is tried without the marks from before this time

    @property
    def remaining(self) -> float:
        return math.inf if self.route is None else self.route.length - self.progress

    def ahead(self, distance: float) -> Array:
        """The route from just behind the robot."""
        assert self.route is not None
        return self.route.part(self.progress - _LOOK_BACK * self._settings.robot.half_width, self.progress + distance)

    def update(self, seen: Observation) -> None:
        if self.on_hold:
            return
        if self._planning is not None and self._planning.done():
            result, self._planning, self._plan_at = self._planning.result(), None, seen.time + _REPLAN_PERIOD
            self._repairable = isinstance(result, (Route, bool))
            if result is None:
                self._plan_at = -math.inf
            elif isinstance(result, Failure):
                self._on_failure(result, seen)
            elif isinstance(result, Route):
                self._on_route(result, seen.time)
        if self._planning is None and seen.time >= self._plan_at:
            self._planning = self._request(seen)
        if self.route is not None:
            self.progress = self.route.locate(seen.pose, self.progress, self._settings.robot.half_width)

    def close(self, place: Array, cause: Failure) -> None:
        """The robot cannot pass `place`, whatever the map says, and has waited there already."""
        self._marks.closed.append(place)
        self._closed_because = cause
        self._worse_since = -math.inf
        self.start_afresh()

    def start_afresh(self) -> None:
        """The next plan is made at once, and all of it anew."""
        self._planning, self._plan_at, self._repairable = None, -math.inf, False

    def _request(self, seen: Observation) -> Future[Route | Failure | bool | None]:
        settings, start = self._settings, seen.pose.position
        since = self._heeded_since if self._looking is None else self._looking
        stretch, marks = _REPAIRED * settings.robot.half_width, self._marks.in_the_way(seen, since)
        if not settings.robot.shape.is_round:
            current = self.route if self._repairable and isinstance(self.route, Manoeuvre) else None
            request = footprint_request(settings, self._marks, seen, on_map(self._goal, seen, settings), since)
            return self._worker.submit(plan_manoeuvre, request, current, self.progress)
        if self.route is not None and self._repairable and self.remaining > 2 * stretch and seen.grid is not None:
            near = self.ahead(stretch)
            grid, rest = surroundings_of(near, seen.grid, settings.robot), self.route.after(self.progress + stretch)
            return self._worker.submit(repair_route, settings, grid, marks, start, near, rest)
        goal = on_map(self._goal, seen, settings).position
        familiar = None if self.route is None else self.ahead(math.inf)
        known = seen.grid and seen.grid.cropped(np.array([start, goal]), 2 * settings.robot.half_width)
        return self._worker.submit(plan_route, settings, known, marks, start, goal, familiar)

    def _on_failure(self, failure: Failure, seen: Observation) -> None:
        since = seen.time if self._worse_since is None else self._worse_since
        self.obstruction, self._worse_since = self._closed_because or failure, since
        if (
            self._second_looks
            and self._looking is None
            and self._marks.any_between(self._heeded_since, seen.time - _FRESH)
        ):
            self._looking, self._plan_at = seen.time - _FRESH, -math.inf
            return
        self._looking = None
        if seen.time - since >= self._settings.navigation.blocked_patience:
            raise self.obstruction

    def _on_route(self, route: Route, now: float) -> None:
        since = now if self._worse_since is None else self._worse_since
        if route.length > self.remaining + _DETOUR * self._settings.robot.half_width:
            if now - since < self._detour_patience and self._looking is None and not isinstance(route, Manoeuvre):
                self._worse_since, self._repairable = since, False
                return
            self.detours += 1
        self.route, self.progress, self.obstruction, self._worse_since = route, 0.0, None, None
        if self._looking is not None:
            self._heeded_since, self._looking, self._second_looks = self._looking, None, self._second_looks - 1

    def near_end(self, seen: Observation, within: float) -> bool:
        if self.route is None or self.remaining > self._settings.robot.half_width:
            return False
        return bool(norms(self.route.points[-1] - seen.pose.position) < within)
