"""Plans for a robot that is not round. A disc of its width shows the way, and a search over poses tests it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from .. import polyline
from ..errors import Failure, Outcome
from ..geometry import Array, Pose, as_complex, as_points, clamp, wrap
from ..robot import Robot
from ..sensing.floor import Stop
from ..settings import Settings
from .backing import first_unseen, seen_floor
from .distance_field import DistanceField
from .grid import CELLS_PER_RADIUS, FREE, Grid
from .manoeuvre import Manoeuvre
from .passages import TIGHT, widths_along
from .planner import plan_route
from .pose_search import Problem, Search
from .roadmap import Roadmap

# In half-widths of the robot:
_RESOLUTION = 1 / 12
_ASIDE = 10.0  # of the disc's route, where the robot may look for room to turn
_CHECKED = 25.0  # of a manoeuvre, ahead of the robot
_LOOK_FIRST = 6.0  # before it would back over unseen floor, the robot goes and looks
_WELL_SEEN = 0.3  # round that floor
_CLOSED = 1.5  # beyond the furthest that the robot gets, where the way is shut for the next try
# Cells by which a mapped wall is taken to lie further back, until the laser has the last word; and before giving up.
_MAP_GIVES, _MAP_GIVES_AT_MOST = 0.4, 0.8
_SPARE = 1.5  # margins of further clearance, with which a way is sought first
_WAYS, _BRIEFLY, _THOROUGHLY = 4, 4_000, 40_000


@dataclass(frozen=True, eq=False)
class Request:
    """In the map frame. `marks` are for the disc, `points` overrule the map. No `stops`: it sees all round."""

    settings: Settings
    grid: Grid | None
    marks: Array
    points: Array
    stops: list[Stop] | None
    start: Pose
    goal: Pose


def plan_manoeuvre(
    request: Request, current: Manoeuvre | None = None, progress: float = 0.0
) -> Manoeuvre | Failure | bool:
    """True if `current` still holds."""
    if current is not None and _still_holds(request, current, progress):
        return True
    scouting = current is not None and current.scouting
    stalled: list[tuple[Problem, Grid, Array]] = []
    marks = request.marks
    for _ in range(_WAYS):
        guide = plan_route(request.settings, request.grid, marks, request.start.position, request.goal.position)
        if isinstance(guide, Failure):
            if not stalled:
                return guide
            break
        posed = _problem(request, guide.points, marks)
        if isinstance(posed, Failure):
            return posed
        problem, grid = posed
        spare = _SPARE * problem.robot.margin
        for attempt in (problem._replace(needed=problem.needed + spare, to_turn=spare), problem):
            search = Search(attempt)
            if (poses := search.run(_BRIEFLY)) is not None:
                return _seen_to(request, problem, grid, poses, scouting)
        stalled.append((problem, grid, guide.points))
        reached = polyline.project(guide.points, as_points(search.nearest))
        beyond = reached + _CLOSED * problem.robot.half_width
        if beyond + 2 * problem.robot.half_width > guide.length:
            break
        marks = np.vstack([marks, _barrier(guide.part(reached, beyond), problem.robot)])
    failures = []
    for problem, grid, way in stalled:
        hopeful = problem._replace(field=_field(request, way, _aside(problem.robot), _MAP_GIVES_AT_MOST))
        search = Search(hopeful)
        if (poses := search.run(_THOROUGHLY)) is not None:
            return _seen_to(request, hopeful, grid, poses, scouting)
        failures.append(_why_not(search, hopeful))
    return failures[0]


def _aside(robot: Robot) -> float:
    return _ASIDE * robot.half_width + robot.shape.radius


def _barrier(stretch: Array, robot: Robot) -> Array:
    first, last = as_complex(stretch)[[0, -1]]
    return as_points(last + 1j * (last - first) / abs(last - first) * robot.half_width * np.linspace(-1, 1, 5))


def _why_not(search: Search, problem: Problem) -> Failure:
    place, robot = search.nearest, problem.robot
    if abs(place - complex(*problem.goal[:2])) > robot.half_width:
        return Failure(
            Outcome.PASSAGE_TOO_NARROW,
            f"the footprint gets no further than ({place.real:.2f}, {place.imag:.2f}), and there is no other way",
        )
    backing = "nor a way to back in" if robot.max_reverse_speed else "and robot/max_reverse_speed forbids backing in"
    return Failure(Outcome.NO_ROUTE, f"there is no room to turn to the goal's heading, {backing}")


def _field(request: Request, around: Array, margin: float, gives: float = _MAP_GIVES) -> DistanceField:
    """To the laser's points, and to the mapped walls that it has not met."""
    low, high = complex(*around.min(axis=0) - margin), complex(*around.max(axis=0) + margin)
    points, resolution = as_complex(request.points), _RESOLUTION * request.settings.robot.half_width
    if request.grid is not None:
        grid = request.grid.window(around, margin)
        places, steps = grid.faces[0], grid.resolution * grid.faces[1]
        before, behind = (grid.look_up(grid.cells, as_points(places + side), FREE) == FREE for side in (steps, -steps))
        # A wall one cell thick has a second face, which must not give way into the room before the first.
        walls = (places - gives * steps * ~behind)[before | ~behind]
        if len(points) and len(walls):
            walls = walls[
                np.isinf(
                    cKDTree(request.points, balanced_tree=False).query(
                        as_points(walls), distance_upper_bound=2 * grid.resolution
                    )[0]
                )
            ]
        points = np.concatenate([points, walls])
    return DistanceField(points, low, high, resolution)


def _needed(robot: Robot) -> float:
    """A little more than the guard wants, since the field is no finer than its cells."""
    return robot.margin + _RESOLUTION * robot.half_width / 2


def _problem(request: Request, guide: Array, marks: Array) -> tuple[Problem, Grid] | Failure:
    robot = request.settings.robot
    margin = _aside(robot)
    field = _field(request, guide, margin)
    goal = _fitting_goal(request, field)
    if isinstance(goal, Failure):
        return goal
    grid = (
        request.grid.window(guide, margin)
        if request.grid
        else Grid.around(guide, margin, robot.half_width / CELLS_PER_RADIUS)
    )
    roadmap = Roadmap(grid, robot, marks)
    can_turn = bool(field.at(np.array([complex(*goal[:2])]))[0] > robot.shape.radius + 3 * _needed(robot))
    to_go, backable = (
        roadmap.cost_to(guide[-1], 2 * robot.half_width),
        seen_floor(request.stops, request.start, robot, field),
    )
    problem = Problem(robot, field, to_go, backable, _needed(robot), request.start, goal, can_turn)
    return _with_arrival(problem, as_complex(guide), as_complex(roadmap.nodes)), roadmap.grid


def _with_arrival(problem: Problem, guide: Array, nodes: Array) -> Problem:
    """Without this hint, the search would try every pose near the goal before it thought of turning earlier."""
    robot, before = problem.robot, guide[np.abs(guide - guide[-1]) > problem.robot.half_width]
    behind = nodes[problem.to_go(nodes) >= problem.to_go(guide[:1])]
    places = np.concatenate([guide, behind])
    roomy = problem.field.at(places) > robot.shape.radius + problem.needed + 2 * _SPARE * robot.margin
    last_turn = float(problem.to_go(places[roomy]).min(initial=math.inf))
    if not len(before) or not 2 * robot.half_width < last_turn < math.inf:
        return problem
    arrival = round(math.cos(np.angle(guide[-1] - before[-1]) - problem.goal.yaw))
    return problem._replace(last_turn=last_turn, arrival=arrival * (arrival > 0 or robot.max_reverse_speed > 0))


def _fitting_goal(request: Request, field: DistanceField) -> Pose | Failure:
    """The nearest pose within the tolerances that leaves some room, or else the least that will do."""
    robot, limits, goal = request.settings.robot, request.settings.navigation, request.goal
    shifts = (
        np.linspace(0, 0.9 * limits.goal_tolerance, 10)[:, None] * np.exp(1j * np.arange(16) * math.tau / 16)
    ).reshape(-1, 1)
    turns = 0.7 * limits.yaw_tolerance * np.linspace(-1, 1, 7)
    places, yaws = np.broadcast_arrays(complex(goal.x, goal.y) + shifts, goal.yaw + turns)
    room = field.clearance(robot.shape, places, yaws)
    if room.max() >= _needed(robot):
        wanted = np.minimum(room, 2.5 * _needed(robot))
        best = np.argmax(
            np.where(room >= _needed(robot), 4 * wanted - np.abs(shifts) - robot.lever * np.abs(turns), -np.inf)
        )
        return Pose(places.flat[best].real, places.flat[best].imag, yaws.flat[best])
    others = goal.yaw + np.radians(sorted(range(-180, 180, 5), key=abs))
    fits = (
        field.clearance(robot.shape, *np.broadcast_arrays(complex(goal.x, goal.y) + shifts, others)) >= _needed(robot)
    ).any(axis=0)
    if fits.any():
        nearest = math.degrees(wrap(others[fits.argmax()]))
        return Failure(
            Outcome.NO_ROUTE,
            f"the robot does not fit at the goal with that heading; the nearest that fits is {nearest:.0f} degrees",
        )
    return Failure(Outcome.NO_ROUTE, "there is no room for the robot's footprint at the goal, at any heading")


def _seen_to(request: Request, problem: Problem, grid: Grid, poses: Array, scouting: bool) -> Manoeuvre | Failure:
    """The manoeuvre through `poses`; or first one to look at the floor that it is about to back over.

    A robot that is `scouting` goes on until it has seen all of that floor well, or it would turn back too soon.
    """
    manoeuvre, robot = _manoeuvre(request, problem, grid, poses), problem.robot
    may_start = first_unseen(manoeuvre, robot, problem.backable) > _LOOK_FIRST * robot.half_width
    all_seen = first_unseen(manoeuvre, robot, problem.backable, spare=_WELL_SEEN * robot.half_width) == math.inf
    if all_seen or (may_start and not scouting):
        return manoeuvre
    for any_heading in dict.fromkeys((problem.any_heading, True)):
        careful = problem._replace(any_heading=any_heading, back_unseen=False)
        found = Search(careful).run(_BRIEFLY)
        if found is not None and any_heading == problem.any_heading:
            return _manoeuvre(request, careful, grid, found)
        if found is not None and len(found) > 1:
            return _manoeuvre(request, careful, grid, found, scouting=True)
    if may_start:
        return manoeuvre
    return Failure(
        Outcome.NO_ROUTE,
        "there is no room to turn, and the laser has not seen the floor that the robot would have to back over",
    )


def _manoeuvre(request: Request, problem: Problem, grid: Grid, poses: Array, scouting: bool = False) -> Manoeuvre:
    robot, narrow, goal = problem.robot, request.settings.narrow_width, problem.goal
    if not scouting:
        # The search ends a little off the goal. Spread that over its last stretch, then turn what is left.
        to_end = np.concatenate([np.hypot(*np.diff(poses[:, :2], axis=0).T)[::-1].cumsum()[::-1], [0.0]])
        poses[:, :2] += np.maximum(1 - to_end / (4 * robot.half_width), 0.0)[:, None] * (goal.position - poses[-1, :2])
        turn = wrap(goal.yaw - poses[-1, 2])
        poses = np.vstack([poses, poses[-1] + np.linspace(0, turn, 2 + int(4 * abs(turn)))[1:, None] * (0, 0, 1)])
    points, yaws = poses[:, :2].copy(), poses[:, 2]
    widths = widths_along(points, grid, robot.half_width, narrow, as_points(1j * np.exp(1j * yaws)))
    manoeuvre = Manoeuvre(points, widths, request.goal.position, yaws, robot.lever, scouting)
    tight = problem.field.at(as_complex(points)) < robot.shape.radius + 3 * _needed(robot)
    tight[1:] |= manoeuvre.strides < 0
    return replace(manoeuvre, widths=np.where(tight, np.minimum(widths, 0.99 * TIGHT * narrow), widths))


def _still_holds(request: Request, manoeuvre: Manoeuvre, progress: float) -> bool:
    robot = request.settings.robot
    off_course = manoeuvre.misses(request.start, np.array([progress]))[0]
    goal_moved = np.hypot(*(manoeuvre.goal - request.goal.position)) > robot.half_width / 3
    if manoeuvre.scouting or (goal_moved and manoeuvre.length - progress < _CHECKED * robot.half_width):
        return False
    places, yaws = manoeuvre.poses(progress + robot.half_width * np.arange(0.5, _CHECKED, 0.25))
    field = _field(request, as_points(places), 2 * robot.shape.radius, _MAP_GIVES_AT_MOST)
    room = field.clearance(robot.shape, places, yaws)
    if room.min() < 0 or off_course > clamp(room[:8].min(), robot.half_width / 3, robot.half_width):
        return False
    ahead = manoeuvre.stations >= progress
    if not (manoeuvre.strides[ahead[1:]] < 0).any():
        return True
    wide = _field(request, manoeuvre.points, 2 * robot.shape.radius)
    return (
        first_unseen(manoeuvre, robot, seen_floor(request.stops, request.start, robot, wide), progress) - progress
        > _LOOK_FIRST * robot.half_width
    )
