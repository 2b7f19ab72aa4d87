"""A path for an outline that cannot simply follow its route: arcs, turns on the spot and reversals near that route."""

from __future__ import annotations

import math

import numpy as np

from .. import polyline
from ..errors import Failure, Outcome
from ..geometry import Array, Pose, as_complex, as_points, wrap
from ..maps.grid import Grid
from .backing import seen_floor, soon_backs_blindly
from .passages import with_passages
from .path import Path, turn_on_the_spot
from .pose_search import Problem, Search
from .request import MAP_GIVES, MAP_GIVES_AT_MOST, NO_POINTS, Request
from .route import Route, find_route

SPARE = 1.5  # margins of further clearance, with which a way is sought first
_ROOMY = 3.0  # times the needed clearance round the circle that the robot sweeps: there it turns without care
_ROUTES, _BRIEFLY, _THOROUGHLY = 4, 4_000, 40_000  # how many are tried, and the patience of a search
_BLIND_DISTANCES = (0.1, 0.2, 0.3, 0.4, 0.5, 0.75, 1.0, 1.5, 2.0)  # metres that a message may suggest
# In half-widths of the robot:
_ASIDE, _FAR_BACK = 10.0, 25.0  # of the route, where the robot looks for room to turn; and further, if it finds none
_BARRED = 1.5  # beyond the furthest that the robot gets, where the way is shut for the next route
_BLENDED = 4.0  # the last stretch, over which the search's small miss of the goal is made good


def find_manoeuvre(request: Request, route: Route) -> Path | Failure:
    """Tries each of a few routes briefly, and only then thoroughly."""
    robot, routes, barriers = request.settings.robot, [route], [request.obstacles, request.forbidden]
    for route in routes:
        problem, spare = _problem(request, route, MAP_GIVES), SPARE * robot.margin
        for search in (Search(problem._replace(needed=problem.needed + spare, to_turn=spare)), Search(problem)):
            if (poses := search.run(_BRIEFLY)) is not None:
                return _without_blind_backing(request, problem, route.roadmap.grid, poses)
        barriers.append(_barrier(route.points, search.nearest, robot.half_width))
        if len(routes) < _ROUTES and len(barriers[-1]):
            other = find_route(robot, request.grid, np.vstack(barriers), route.points[[0, -1]], NO_POINTS)
            routes += [other] if isinstance(other, Route) else []
    failures = []
    for route in routes:
        search = Search(problem := _problem(request, route, MAP_GIVES_AT_MOST))
        if (poses := search.run(_THOROUGHLY)) is not None:
            return _without_blind_backing(request, problem, route.roadmap.grid, poses)
        failures.append(_why_not(search.nearest, problem))
    if failures[0].outcome is Outcome.NO_ROUTE:  # it gets there, but the room to turn may be far back
        wider, ends = _FAR_BACK * robot.half_width, routes[0].points[[0, -1]]
        if isinstance(wide := find_route(robot, request.grid, np.vstack(barriers[:2]), ends, NO_POINTS, wider), Route):
            search = Search(problem := _problem(request, wide, MAP_GIVES_AT_MOST, wider))
            if (poses := search.run(_THOROUGHLY)) is not None:
                return _without_blind_backing(request, problem, wide.roadmap.grid, poses)
    return failures[0]


def _barrier(route: Array, reached: complex, size: float) -> Array:
    """Points across the route, a little beyond `reached`; none if that is at the goal."""
    station = polyline.project(route, as_points(reached))
    if station + (_BARRED + 2) * size > polyline.stations(route)[-1]:
        return NO_POINTS
    first, last = as_complex(polyline.sample(route, station + np.array([0.0, _BARRED * size])))
    return as_points(last + 1j * (last - first) / abs(last - first) * size * np.linspace(-1, 1, 5))


def _why_not(reached: complex, problem: Problem) -> Failure:
    if abs(reached - complex(*problem.goal[:2])) > problem.robot.half_width:
        where = f"({reached.real:.2f}, {reached.imag:.2f})"
        return Failure(
            Outcome.PASSAGE_TOO_NARROW, f"the footprint gets no further than {where}, and there is no other way"
        )
    may_back = problem.robot.max_reverse_speed > 0
    backing = "nor a way to back in" if may_back else "and robot/max_reverse_speed forbids backing in"
    return Failure(Outcome.NO_ROUTE, f"there is no room to turn to the goal's heading, {backing}")


def _problem(request: Request, route: Route, gives: float, wider: float = 0.0) -> Problem:
    robot, goal, needed = request.settings.robot, request.goal, request.needed
    field = request.field(route.points, _ASIDE * robot.half_width + robot.shape.radius + wider, gives)
    can_turn = field.at(as_complex(goal.position[None]))[0] > robot.shape.radius + _ROOMY * needed
    to_go = route.roadmap.cost_to(goal.position, 2 * robot.half_width)
    posts, backable = route.roadmap.post_cost_at, seen_floor(request, field)
    any_heading = bool(can_turn and not request.side_slip)
    problem = Problem(robot, field, to_go, posts, backable, needed, request.start, goal, any_heading, request.side_slip)
    return _with_arrival(problem, as_complex(route.points), as_complex(route.roadmap.nodes))


def _with_arrival(problem: Problem, route: Array, nodes: Array) -> Problem:
    """Without this hint, the search would try every pose near the goal before it thought of turning earlier."""
    robot, before = problem.robot, route[np.abs(route - route[-1]) > problem.robot.half_width]
    places = np.concatenate([route, nodes[problem.to_go(nodes) >= problem.to_go(route[:1])]])
    roomy = problem.field.at(places) > robot.shape.radius + _ROOMY * problem.needed
    last_turn = float(problem.to_go(places[roomy]).min(initial=math.inf))
    if not len(before) or not 2 * robot.half_width < last_turn < math.inf:
        return problem
    arrival = round(math.cos(np.angle(route[-1] - before[-1]) - problem.goal.yaw))
    return problem._replace(last_turn=last_turn, arrival=arrival * (arrival > 0 or robot.max_reverse_speed > 0))


def _without_blind_backing(request: Request, problem: Problem, grid: Grid, poses: Array) -> Path | Failure:
    """The path through `poses`, or one that backs only over seen floor; failing that, one that goes and looks."""
    path = _path(request, problem, grid, _to_the_goal(poses, problem))
    if not soon_backs_blindly(path, problem.robot, problem.backable):
        return path
    careful = problem._replace(back_unseen=False)
    if (found := Search(careful).run(_BRIEFLY)) is not None:
        return _path(request, problem, grid, _to_the_goal(found, problem))
    if (found := Search(careful._replace(any_heading=True)).run(_BRIEFLY)) is not None and len(found) > 1:
        return _path(request, problem, grid, found)
    message = "there is no room to turn, and the laser has not seen the floor that the robot would have to back over"
    return Failure(Outcome.NO_ROUTE, message + _how_to_back_off(request, careful))


def _how_to_back_off(request: Request, careful: Problem) -> str:
    """Names the least `blind_reverse_distance` that gives a way with room to spare. Empty if there is none."""
    spare, allowed = SPARE * careful.robot.margin, request.settings.navigation.blind_reverse_distance
    roomy = careful._replace(to_turn=spare, any_heading=True)
    for distance in (each for each in _BLIND_DISTANCES if each > allowed):
        settings = request.settings.updated({"navigation/blind_reverse_distance": distance})
        backable = seen_floor(request._replace(settings=settings), careful.field)
        if Search(roomy._replace(backable=backable)).run(_BRIEFLY) is not None:
            return f"; to back off blindly, set navigation/blind_reverse_distance to {distance:g} m or more"
    return ""


def _to_the_goal(poses: Array, problem: Problem) -> Array:
    """The search ends a little off the goal. This turns what is left, and spreads the miss over the last stretch."""
    places, yaws = turn_on_the_spot(Pose(*poses[-1]), wrap(problem.goal.yaw - poses[-1, 2]), problem.side_slip)
    along = Path(as_complex(poses[:, :2]), poses[:, 2], problem.robot.lever).strides
    to_end = np.concatenate([np.abs(along)[::-1].cumsum()[::-1], np.zeros(len(yaws))])
    poses = np.vstack([poses[:-1], np.column_stack([as_points(places), yaws])])
    shares = np.maximum(1 - to_end / min(_BLENDED * problem.robot.half_width, to_end[0] + 1e-9), 0.0)
    poses[:, :2] += shares[:, None] * (problem.goal.position - poses[-1, :2])
    return poses


def _path(request: Request, problem: Problem, grid: Grid, poses: Array) -> Path:
    """Where it backs or has no room to turn, no navigator is trusted with it: that counts as a passage."""
    path = Path(as_complex(poses[:, :2]), poses[:, 2], problem.robot.lever)
    awkward = problem.field.at(path.places) < problem.robot.shape.radius + _ROOMY * problem.needed
    awkward[1:] |= path.strides < 0
    return with_passages(path, grid, request.settings, awkward)
