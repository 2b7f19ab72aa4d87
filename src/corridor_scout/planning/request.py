"""What the planner is given, and the distances that it works out from that."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..errors import Failure
from ..geometry import Array, Pose, as_complex, as_points
from ..maps.distance_field import DistanceField
from ..maps.grid import FREE, Grid
from ..maps.points import are_near
from ..settings import Settings
from .doors import Door
from .path import Path

NO_POINTS = np.empty((0, 2))
_RESOLUTION = 1 / 12  # half-widths
# Cells by which a mapped wall is taken to lie further back, until the laser has the last word; and before giving up.
MAP_GIVES, MAP_GIVES_AT_MOST = 0.4, 0.8


class Request(NamedTuple):
    """Plain values in the map frame, for another process."""

    settings: Settings
    grid: Grid | None
    start: Pose
    goal: Pose
    obstacles: Array = NO_POINTS  # laser points that a route must avoid beside the map; they may move away
    forbidden: Array = NO_POINTS  # the same, but they stay
    exact: Array = NO_POINTS  # laser points that overrule the map
    free_space: Grid | None = None  # the floor that a robot has seen free, if it is blind behind
    side_slip: float = 0.0
    current: Path | None = None  # what is left of the path so far
    people: Array = NO_POINTS  # the outlines of those who stand, which are among `obstacles` and `exact` too
    may_improve: bool = True  # a better way may have opened since the last plan
    blockages: Array = NO_POINTS  # places that are taken to have cleared, which no laser has yet confirmed
    departure: Pose | None = None  # where the robot stood when the goal began
    closed_by: Failure | None = None  # why the robot gave up its last way, which is the cause if there is no other
    doors: tuple[Door, ...] = ()  # shut on the map, and open to the laser
    closed: Array = NO_POINTS  # the places at which the robot gave up a way; they are among `forbidden`
    zones: Array = NO_POINTS  # the outlines of keep-out zones, which are among `forbidden` too
    seen_floor: Grid | None = None  # the floor that has been seen free
    shift: complex = 0j  # from `goal` to the place that was asked for, which is by the localiser
    any_heading: bool = False  # the robot may keep the heading in which it arrives

    @property
    def needed(self) -> float:
        """The least clearance: a little more than the guard wants, since a field is no finer than its cells."""
        return self.settings.robot.margin + _RESOLUTION * self.settings.robot.half_width / 2

    def pivot(self, pose: Pose) -> Array:
        """The point that the base turns about."""
        return (pose @ Pose(-self.side_slip)).position

    def field(self, around: Array, margin: float, gives: float = MAP_GIVES) -> DistanceField:
        """To the laser's points, and to the mapped walls that it has not met."""
        points = [self.exact, self.forbidden]
        if self.grid is not None:
            grid = self.grid.window(around, margin)
            places, steps = grid.faces[0], grid.resolution * grid.faces[1]
            before, behind = (grid.look_up(grid.cells, as_points(places + by), FREE) == FREE for by in (steps, -steps))
            # A wall one cell thick has a second face, which must not give way into the room before the first.
            walls = as_points((places - gives * steps * ~behind)[before | ~behind])
            points.append(walls[~are_near(walls, self.exact, 2 * grid.resolution)])
        low, high = complex(*around.min(axis=0) - margin), complex(*around.max(axis=0) + margin)
        return DistanceField(
            as_complex(np.concatenate(points)), low, high, _RESOLUTION * self.settings.robot.half_width
        )
