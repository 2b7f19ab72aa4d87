"""The nearest place to a goal at which the robot fits."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..errors import Failure, Outcome
from ..geometry import Array, as_points, norms
from ..robot import Robot
from .grid import Grid
from .roadmap import least_room

_RINGS = np.linspace(0.0, 4.0, 81)  # robot radii
_SPOKES = np.exp(2j * np.pi * np.arange(48) / 48)


def room_near(goal: Array, grid: Grid, marks: Array, robot: Robot, tolerance: float) -> Array | Failure:
    """`goal` itself if the robot fits there. Never a place beyond a mapped wall."""
    marks = marks[norms(marks - goal) < (_RINGS[-1] + 2) * robot.half_width]
    to_marks, needed = norms(marks - goal), robot.reach + robot.margin
    to_wall = float(grid.look_up(grid.clearance, goal, np.inf))
    if to_wall >= least_room(grid, robot.half_width) and to_marks.min(initial=np.inf) >= robot.reach:
        return goal
    places = goal + as_points(robot.half_width * _RINGS[:, None] * _SPOKES)
    room = grid.look_up(grid.clearance, places, 0.0)
    fits = (room >= robot.reach) & (np.minimum.accumulate(room) >= min(to_wall, grid.resolution) - 1e-6)
    if len(marks):
        fits &= cKDTree(marks).query(places)[0] >= needed
    ring = int(fits.any(axis=1).argmax())
    distance = robot.half_width * _RINGS[ring]
    if fits.any() and distance <= tolerance:
        spokes = np.flatnonzero(fits[ring])
        return places[ring, spokes[(_SPOKES[spokes] * _SPOKES[spokes].sum().conjugate()).real.argmax()]]
    if to_marks.min(initial=np.inf) < to_wall:
        x, y = marks[to_marks.argmin()]
        what = f"something that is not on the map, at ({x:.2f}, {y:.2f}), is {to_marks.min():.2f} m from it"
    else:
        what = f"a wall on the map is {to_wall:.2f} m from it"
    nearest = f"{distance:.2f} m" if fits.any() else f"over {robot.half_width * _RINGS[-1]:.1f} m"
    return Failure(
        Outcome.NO_ROUTE,
        f"there is no room for the robot at the goal: {what}. The nearest free pose is {nearest} away, "
        f"and navigation/goal_tolerance allows {tolerance:.2f} m",
    )
