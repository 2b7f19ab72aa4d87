"""The nearest pose to a goal at which the robot fits."""

from __future__ import annotations

import math

import numpy as np

from ..errors import Failure, Outcome
from ..geometry import Array, Pose, norms, wrap
from ..maps.distance_field import DistanceField
from .request import Request

_SPOKES = np.exp(1j * math.tau * np.arange(32) / 32)
_FARTHEST = 4.0  # half-widths from the goal
_OF_TOLERANCE = 0.8  # the rest is left to the controller
_PLENTY, _WORTH = 2.5, 4.0  # times the needed clearance; and the metres from the goal that a metre of it is worth


def fitting_goal(request: Request) -> Pose | Failure:
    """Within the tolerances, with some room if that can be had. Never a pose beyond a wall."""
    robot, limits, goal = request.settings.robot, request.settings.navigation, request.goal
    field = request.field(goal.position[None], _FARTHEST * robot.half_width + 2 * robot.shape.radius)
    radii = np.linspace(0.0, min(_OF_TOLERANCE * limits.goal_tolerance, _FARTHEST * robot.half_width), 12)
    turns = _OF_TOLERANCE * limits.yaw_tolerance * np.linspace(-1, 1, 7)
    room = _room(request, field, radii, turns)
    if room.max() < request.needed:
        return _why_not(request, field, radii)
    worth = _WORTH * np.minimum(room, _PLENTY * request.needed) - radii[:, None, None] - robot.lever * np.abs(turns)
    ring, spoke, turn = np.unravel_index(np.where(room < request.needed, -np.inf, worth).argmax(), room.shape)
    shift = radii[ring] * _SPOKES[spoke]
    return goal.shifted(np.array([shift.real, shift.imag, turns[turn]]))


def _room(request: Request, field: DistanceField, radii: Array, turns: Array) -> Array:
    """The clearance on each ring round the goal, on each spoke, turned by each angle."""
    goal = request.goal
    places = complex(goal.x, goal.y) + radii[:, None, None] * _SPOKES[:, None]
    to_walls = field.at(places)
    beyond_a_wall = np.minimum.accumulate(to_walls) < np.minimum(to_walls[0], request.settings.robot.half_width / 4)
    room = field.clearance(request.settings.robot.shape, *np.broadcast_arrays(places, goal.yaw + turns))
    return np.where(beyond_a_wall, -np.inf, room)


def _why_not(request: Request, field: DistanceField, radii: Array) -> Failure:
    robot, goal, tolerance = request.settings.robot, request.goal, request.settings.navigation.goal_tolerance
    turns = np.radians(sorted(range(-180, 180, 5), key=abs))
    if (fits := (_room(request, field, radii, turns) >= request.needed).any(axis=(0, 1))).any():
        nearest = f"the nearest that fits is {math.degrees(wrap(goal.yaw + turns[fits.argmax()])):.0f} degrees"
        return Failure(Outcome.NO_ROUTE, f"the robot does not fit at the goal with that heading; {nearest}")
    to_obstacles, to_any = norms(request.obstacles - goal.position), field.at(np.array([complex(goal.x, goal.y)]))[0]
    what = f"a wall is {to_any:.2f} m from it"
    if to_obstacles.min(initial=np.inf) < to_any + 2 * field.resolution:
        x, y = request.obstacles[to_obstacles.argmin()]
        what = f"something that is not on the map, at ({x:.2f}, {y:.2f}), is {to_obstacles.min():.2f} m from it"
    radii = np.linspace(0.0, _FARTHEST * robot.half_width, 81)
    fits = (_room(request, field, radii, np.zeros(1)) >= request.needed).any(axis=(1, 2))
    away = f"{radii[fits.argmax()]:.2f} m" if fits.any() else f"over {radii[-1]:.1f} m"
    return Failure(
        Outcome.NO_ROUTE,
        f"there is no room for the robot at the goal: {what}. The nearest free pose is {away} away, "
        f"and a plan may use {_OF_TOLERANCE:.0%} of navigation/goal_tolerance ({tolerance:.2f} m)",
    )
