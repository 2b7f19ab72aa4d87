"""Puts in words why no path leads to the goal: what stands on the goal or in the way, and where."""

from __future__ import annotations

import math

import numpy as np

from ..errors import Failure, Outcome
from ..geometry import Array, as_complex, as_points, norms, wrap
from ..maps.grid import FREE, OCCUPIED
from ..maps.points import are_near
from .barriers import joined_to
from .goal_pose import Surroundings, allowed_turns, fitting_goal, usable
from .request import NO_POINTS, Request

_SOUGHT = 8.0  # half-widths from the goal, within which a free pose is sought
_COVERED = (
    1 / 3
)  # of the directions from a goal inside a thing meet it, even in a corner; a box in a corridor takes less
_TOLERANCE_STEP = 0.05  # metres: a suggested tolerance is a multiple of this
_NOISE = 0.03  # metres by which the next look may move the nearest free pose


def cause_of(obstruction: Failure, request: Request, blockages: Array) -> Failure:
    """`obstruction` is the search's own answer. `blockages` are the places at which the best way is shut."""
    robot, cause = request.settings.robot, request.closed_by or obstruction
    places = request.closed[-1:] if request.closed_by else blockages[:1]
    by_a_person = are_near(places, request.people, robot.comfort).any()
    if not (request.closed_by and by_a_person) and (no_room := _no_room(request._replace(forbidden=request.zones))):
        return no_room
    thing = _thing_at(places, 2 * robot.comfort, request)
    if cause.outcome is not Outcome.PASSAGE_BLOCKED or not len(thing):
        return cause
    if by_a_person:
        return Failure(cause.outcome, cause.message, thing)
    x, y = middle = (thing.min(axis=0) + thing.max(axis=0)) / 2
    across = as_complex(thing) * np.exp(-1j * np.angle(complex(*middle) - request.start.place))
    what = f"something about {max(np.ptp(across.imag), 0.1):.1f} m wide that is not on the map"
    return Failure(cause.outcome, f"{what} blocks the way at ({x:.2f}, {y:.2f}), and there is no other way", thing)


def _off_the_walls(request: Request, distance: float) -> Array:
    """The obstacles that lie further than `distance` from all that a static map shows."""
    points, grid = request.obstacles, request.grid
    return points if grid is None else points[grid.look_up(grid.clearance, points, math.inf) > distance]


def _thing_at(places: Array, within: float, request: Request) -> Array:
    """The points of what is not on the map, lies `within` that distance of `places`, and is nearest to them."""
    size, tolerance = request.settings.robot.half_width, request.settings.navigation.map_tolerance
    points = _off_the_walls(request, tolerance)
    distances = norms(points[:, None] - places).min(axis=1, initial=math.inf)
    if distances.min(initial=math.inf) > within:
        return NO_POINTS
    thing = joined_to(points[distances < distances.min() + size], points, size)
    rim = _off_the_walls(request, tolerance / 2)  # on their own, these could be a wall
    return rim[are_near(rim, thing, tolerance)]


def _no_room(request: Request) -> Failure | None:
    """None if the cause does not lie at the goal."""
    goal, size = request.goal, request.settings.robot.half_width
    around = Surroundings(request, max(_SOUGHT * size, request.settings.navigation.goal_tolerance))
    fits, is_covered = fitting_goal(request) is not None, _is_covered(request, around)
    if fits and not (is_covered and fitting_goal(request, only_reachable=True) is None):
        return None
    if not fits and (turned := fitting_goal(request._replace(any_heading=True))):
        heading = f"{math.degrees(wrap(turned.yaw)):.0f} degrees"
        return Failure(
            Outcome.NO_ROUTE, f"the robot does not fit at the goal with that heading; it does with {heading}"
        )
    nearest = float(around.field.at(np.array([goal.place]))[0])
    thing = _thing_at(goal.position[None], around.radii[-1] if is_covered else nearest + size / 4, request)
    subject = "something" if request.grid is None else "something that is not on the map"
    if are_near(thing, request.people, size / 4).any():
        subject = "someone"
    if len(thing):
        subject += ", at ({:.2f}, {:.2f}),".format(*thing[norms(thing - goal.position).argmin()])
    if len(thing) and (is_covered or nearest < size / 2 or not _is_seen_free(request)):
        what = f"{subject} stands on the goal"
    else:
        is_a_zone = norms(request.zones - goal.position).min(initial=math.inf) < nearest + size / 4
        mapped = "a keep-out zone" if is_a_zone else "something" if request.grid and request.grid.live else "a wall"
        subject = subject if len(thing) else mapped
        what = f"there is no room for the robot at the goal: {subject} is {nearest:.2f} m from it"
    return Failure(Outcome.NO_ROUTE, f"{what}; {_nearest_free_pose(request, around)}", thing)


def _is_seen_free(request: Request) -> bool:
    floor = request.seen_floor
    return floor is None or bool(floor.look_up(floor.cells, request.goal.position, OCCUPIED) == FREE)


def _is_covered(request: Request, around: Surroundings) -> bool:
    """Whether the goal lies within an outline that is not on the map. To a laser, a shelf or a crate is hollow."""
    if request.grid is None or _is_seen_free(request):
        return False
    near, places = request.settings.robot.half_width / 3, as_points(around.places)
    meets = around.field.at(around.places) < near
    first = places[meets.argmax(axis=0), np.arange(meets.shape[1])]
    unmapped = _off_the_walls(request, request.settings.navigation.map_tolerance)
    return bool((meets.any(axis=0) & are_near(first, unmapped, 2 * near)).mean() >= _COVERED)


def _nearest_free_pose(request: Request, around: Surroundings) -> str:
    fits = (around.room(allowed_turns(request)) >= request.needed).any(axis=2)
    free = around.reachable(fits & around.seen_free())
    has_seen_it = free.any()
    free = free if has_seen_it else around.reachable(fits)
    if not free.any():
        return f"no free pose is known within {around.radii[-1]:.1f} m of it"
    ring, spoke = np.argwhere(free)[0]
    distance, place = around.radii[ring], around.places[ring, spoke] + request.shift
    tolerance = _TOLERANCE_STEP
    while usable(tolerance) < distance + _NOISE:
        tolerance += _TOLERANCE_STEP
    where = f"{distance:.2f} m away, at ({place.real:.2f}, {place.imag:.2f})"
    if not has_seen_it:
        return f"there may be room {where}, but the robot has not seen that floor"
    return (
        f"on the floor seen so far, the nearest free pose is {where}, and a tolerance of {tolerance:.2f} m reaches it"
    )
