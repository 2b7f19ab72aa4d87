"""The nearest pose to a goal at which the robot fits."""

from __future__ import annotations

import math

import numpy as np

from ..geometry import Array, Pose, as_points
from ..maps.grid import FREE, OCCUPIED, UNKNOWN
from ..maps.points import are_near
from .request import Request
from .route import are_reachable

_SPOKES = np.exp(1j * math.tau * np.arange(32) / 32)
_ALL_TURNS = np.radians(sorted(range(-180, 180, 5), key=abs))
_OF_TOLERANCE = 0.8  # the rest is left to the controller
_MOST_RESERVE = 0.04  # metres: it needs no more of a wide tolerance
_PLENTY, _WORTH = 2.5, 4.0  # times the needed clearance; and the metres from the goal that a metre of it is worth
_BLUR = 2.2  # cells beside a hit, which the local map may never have taken for free
_SHADOW_EDGE = 2.0  # cells by which the floor that counts as seen may reach into a shadow


def usable(tolerance: float) -> float:
    """How far from its goal a plan may end."""
    return max(_OF_TOLERANCE * tolerance, tolerance - _MOST_RESERVE)


def accepted(tolerance: float) -> float:
    """How far from its goal the robot may stop. The rest is left for braking."""
    return (tolerance + usable(tolerance)) / 2


class Surroundings:
    """The `places` on rings round the goal, out to `radius`: one for each ring and spoke."""

    def __init__(self, request: Request, radius: float) -> None:
        self._request, goal = request, request.goal
        self.field = request.field(goal.position[None], radius + 3 * request.settings.robot.shape.radius)
        self.radii = np.linspace(0.0, radius, max(12, math.ceil(radius / self.field.resolution)))
        self.places = goal.place + self.radii[:, None] * _SPOKES

    def room(self, turns: Array) -> Array:
        """The clearance at each place, turned from the goal's heading by each angle. There is none beyond a wall."""
        request, grid = self._request, self._request.grid
        poses = np.broadcast_arrays(self.places[..., None], request.goal.yaw + turns)
        room = self.field.clearance(request.settings.robot.shape, *poses)
        if grid is not None and not grid.live:  # on a live map, what stands on the goal is a wall too
            in_a_wall = grid.look_up(grid.cells, as_points(self.places), FREE) == OCCUPIED
            room[np.logical_or.accumulate(in_a_wall & ~in_a_wall[0])] = -np.inf
        return room

    def seen_free(self) -> Array:
        """Whether the laser has seen the floor under the robot at each place. It meets only the near side of things."""
        request, size = self._request, self._request.settings.robot.half_width
        if request.seen_floor is None:
            return np.zeros(self.places.shape, bool)
        floor = request.seen_floor.as_live().window(request.goal.position[None], self.radii[-1] + 2 * size)
        unseen = floor.points(np.argwhere(floor.cells == UNKNOWN)[:, ::-1])
        unseen = unseen[~are_near(unseen, request.exact, _BLUR * floor.resolution)]
        room = size + _SHADOW_EDGE * floor.resolution
        return ~are_near(as_points(self.places.ravel()), unseen, room).reshape(self.places.shape)

    def reachable(self, chosen: Array) -> Array:
        """Those of the `chosen` places to which a route leads."""
        request, found = self._request, np.zeros_like(chosen)
        if chosen.any():
            obstacles, ends = np.vstack([request.obstacles, request.forbidden]), (request.start, request.goal)
            found[chosen] = are_reachable(
                request.settings.robot, request.grid, obstacles, np.array(ends)[:, :2], as_points(self.places[chosen])
            )
        return found


def allowed_turns(request: Request) -> Array:
    """From the goal's heading."""
    if request.any_heading:
        return _ALL_TURNS[:1] if request.settings.robot.shape.is_round else _ALL_TURNS
    return _OF_TOLERANCE * request.settings.navigation.yaw_tolerance * np.linspace(-1, 1, 7)


def fitting_goal(request: Request, only_reachable: bool = False) -> Pose | None:
    """Within the tolerances, with some room if that can be had."""
    around, turns = Surroundings(request, usable(request.settings.navigation.goal_tolerance)), allowed_turns(request)
    room = around.room(turns)
    chosen = (room >= request.needed).any(axis=2)
    if only_reachable:
        chosen = around.reachable(chosen)
    if not chosen.any():
        return None
    if not chosen[0, 0] and (seen := chosen & around.seen_free()).any():
        chosen = seen
    worth = _WORTH * np.minimum(room, _PLENTY * request.needed) - around.radii[:, None, None]
    worth -= request.settings.robot.lever * np.abs(turns)
    worth[(room < request.needed) | ~chosen[..., None]] = -np.inf
    ring, spoke, turn = np.unravel_index(worth.argmax(), worth.shape)
    return Pose.at(as_points(around.places[ring, spoke]), request.goal.yaw + turns[turn])
