"""The planner's one entry. A disc of the robot's width shows the way; where the outline cannot simply follow that line,
a search over poses finds a manoeuvre along it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .. import polyline
from ..errors import Failure, InputError, Outcome
from ..geometry import Array, Pose, as_complex, clip, norms, wrap
from ..maps.points import are_near
from .backing import LOOK_FIRST, only_looks, seen_floor, soon_backs_blindly
from .causes import cause_of
from .goal_pose import accepted, fitting_goal
from .manoeuvre import SPARE, find_manoeuvre
from .passages import with_passages
from .path import Path, turn_on_the_spot
from .posts import post_range
from .request import MAP_GIVES_AT_MOST, NO_POINTS, Request
from .route import Route, find_blockages, find_route

_WORSE = 0.5  # half-widths of cost over a new route, at which the path so far is given up
_SWERVE = 0.6  # radians: a first turn that is smaller is made on the move
_NO_STEP = 0.005  # metres
_NO_TURN = 0.05  # radians
_THERE = 0.5  # of the goal's tolerance: from this near, the robot only turns


class Plan(NamedTuple):
    """No `path` means that there is none better than the current one.

    An `obstruction` says why the goal cannot be reached now. A path that comes with it leads through what is in the
    way, so that the robot can drive up to that and wait.
    """

    path: Path | None
    obstruction: Failure | None = None


def plan(request: Request) -> Plan:
    try:
        found = _plan(request)
        if found.obstruction is None:
            return found
        may_leave = _blockages(request) if found.obstruction.outcome is Outcome.PASSAGE_BLOCKED else request.people
        path = _plan(_without(request, may_leave)).path if len(may_leave) else None
        cause = cause_of(found.obstruction, request, may_leave)
        return Plan(path, Failure(cause.outcome, cause.message + _hint_at_a_door(request), cause.blockage))
    except InputError as error:
        return Plan(None, Failure(Outcome.NO_ROUTE, f"the goal is too far away to plan for: {error}"))


def _plan(request: Request) -> Plan:
    """A tolerance that is wider than the robot may reach out of whatever shuts the goal in."""
    if request.any_heading and request.current:
        request = request._replace(goal=request.goal._replace(yaw=request.current.yaws[-1]))
    found = _plan_to_fitting_goal(request, only_reachable=False)
    if found.obstruction and request.settings.navigation.goal_tolerance > request.settings.robot.half_width:
        nearby = _plan_to_fitting_goal(request, only_reachable=True)
        return found if nearby.obstruction else nearby
    return found


def _plan_to_fitting_goal(request: Request, only_reachable: bool, may_turn: bool = True) -> Plan:
    """If the heading is open and `may_turn`, the route shows in which heading the robot will arrive."""
    goal = fitting_goal(request, only_reachable)
    if goal is None:
        return Plan(None, Failure(Outcome.NO_ROUTE, "there is no room for the robot at the goal"))
    asked, request, robot, current = request, request._replace(goal=goal), request.settings.robot, request.current
    ends = np.array([request.pivot(request.start), request.pivot(goal)])
    obstacles = np.vstack([request.obstacles, request.forbidden])
    if current and _needs_no_search(current, obstacles, request) and _still_serves(current, request):
        return Plan(None)
    route = find_route(robot, request.grid, obstacles, ends, current.points if current else NO_POINTS)
    if isinstance(route, Failure):
        return Plan(None, route)
    is_there = _is_there(route, asked)
    arrival = request.start.yaw if is_there else float(np.angle(as_complex(polyline.tangents(route.points))[-1]))
    if request.any_heading and may_turn and abs(wrap(arrival - goal.yaw)) > _NO_TURN:
        return _plan_to_fitting_goal(asked._replace(goal=asked.goal._replace(yaw=arrival)), only_reachable, False)
    turn = turn_on_the_spot(request.start, wrap(goal.yaw - request.start.yaw), request.side_slip)
    path = Path(*turn, robot.lever) if is_there else _along(route, request)
    fits = _fits(path, request)
    if current and (not fits or _is_as_good(current, route, request)) and _still_serves(current, request):
        return Plan(None)
    if fits:
        first_turn = float(path.stations[np.argmax(path.strides != 0)])
        path = path.between(first_turn) if first_turn < _SWERVE * path.lever else path
        return Plan(with_passages(path, route.roadmap.grid, request.settings, np.zeros(len(path.places), bool)))
    found = find_manoeuvre(request, route)
    return Plan(None, found) if isinstance(found, Failure) else Plan(found)


def _needs_no_search(current: Path, obstacles: Array, request: Request) -> bool:
    """The best path stays the best while no other way opens, and nothing comes near it."""
    if request.may_improve or not _is_kept_to(current, request):
        return False
    robot = request.settings.robot
    return not are_near(obstacles, current.points, max(robot.comfort, post_range(robot))).any()


def _is_as_good(current: Path, route: Route, request: Request) -> bool:
    """As a new path along `route`."""
    size = request.settings.robot.half_width
    cheap = route.cost(current.points) < route.cost(route.points) + _WORSE * size < math.inf
    return cheap and _is_kept_to(current, request)


def _is_kept_to(current: Path, request: Request) -> bool:
    """The robot leaves it while a navigator drives."""
    return current.distance(request.start, 0.0) < request.settings.robot.half_width / 3


def _is_there(route: Route, asked: Request) -> bool:
    """Whether the robot need only turn. The route may end at the very edge of the tolerance."""
    tolerance, left = asked.settings.navigation.goal_tolerance, float(norms(route.points[-1] - route.points[0]))
    is_near = left < min(_THERE * tolerance, asked.settings.robot.half_width / 3)
    off = float(norms(route.points[0] - asked.pivot(asked.goal)))
    return is_near and (off < accepted(tolerance) or left < _NO_STEP)


def _along(route: Route, request: Request) -> Path:
    """Turns to face the route, drives along it, and turns to the goal's heading.

    A base that slips stays on the route by facing as the route does at its pivot.
    """
    start, goal, slip, lever = request.start, request.goal, request.side_slip, request.settings.robot.lever
    yaws = np.unwrap([start.yaw, *np.angle(as_complex(polyline.tangents(route.points)))])[1:]
    stations = polyline.stations(route.points)
    on_route = clip(stations + slip, 0.0, stations[-1])
    places = np.interp(on_route, stations, as_complex(route.points)) + (stations + slip - on_route) * np.exp(1j * yaws)
    arrival = Pose(places[-1].real, places[-1].imag, yaws[-1])
    first = turn_on_the_spot(start, yaws[0] - start.yaw, slip)
    last = turn_on_the_spot(arrival, wrap(goal.yaw - arrival.yaw), slip)
    return Path(
        np.concatenate([first[0], places[1:-1], last[0]]), np.concatenate([first[1], yaws[1:-1], last[1]]), lever
    )


def _fits(path: Path, request: Request) -> bool:
    """Whether the outline has room to spare all along, or about as much as the disc that showed the way."""
    robot = request.settings.robot
    if robot.shape.is_round and not request.side_slip:
        return True
    field = request.field(path.points, 2 * robot.shape.radius)
    pivots = path.places - request.side_slip * np.exp(1j * path.yaws)
    of_disc = np.maximum(field.at(path.places), field.at(pivots)) - robot.half_width
    enough = np.minimum(request.needed + SPARE * robot.margin, of_disc - robot.margin)
    return bool((field.clearance(robot.shape, path.places, path.yaws) >= enough).all())


def _still_serves(path: Path, request: Request) -> bool:
    """A look has served once the robot could back along the rest of it."""
    robot = request.settings.robot
    places, yaws = path.poses(np.arange(min(robot.half_width / 2, path.length), path.length + 1e-9, robot.lever / 3))
    field = request.field(path.points, 2 * robot.shape.radius, MAP_GIVES_AT_MOST)
    if field.clearance(robot.shape, places, yaws).min() < 0:
        return False
    if only_looks(path, request.goal):
        return not seen_floor(request, field)(places, yaws + math.pi).all()
    if path.leg(0.0).sense < 0:  # this leg was judged before it began
        path = path.between(0.0, LOOK_FIRST * robot.half_width)
    return path.strides.min() >= 0 or not soon_backs_blindly(path, robot, seen_floor(request, field))


def _hint_at_a_door(request: Request) -> str:
    """Names a door through which there would be a path, if the map showed it open. Empty if there is none."""
    for door in request.doors:
        assert request.grid is not None
        grid, obstacles = door.opened_on(request.grid), np.vstack([request.obstacles, door.jambs])
        path = _plan(request._replace(grid=grid, obstacles=obstacles, current=None)).path
        if path is not None and are_near(door.cells, path.points, request.settings.robot.half_width).any():
            x, y = door.cells.mean(axis=0)
            return (
                f"; the map shuts a way at ({x:.2f}, {y:.2f}) which the laser sees open: "
                "unless that is glass or a black surface, clear it on the map"
            )
    return ""


def _blockages(request: Request) -> Array:
    """What blocks the least obstructed way."""
    assert request.grid is not None
    robot, ends = request.settings.robot, np.array([request.start.position, request.goal.position])
    return find_blockages(robot, request.grid, request.forbidden, request.obstacles, ends)


def _without(request: Request, blockages: Array) -> Request:
    """As if what is there had gone."""

    def elsewhere(points: Array) -> Array:
        return points[~are_near(points, blockages, request.settings.robot.comfort)]

    return request._replace(obstacles=elsewhere(request.obstacles), exact=elsewhere(request.exact), blockages=blockages)
