"""One leg of a random walk."""

from __future__ import annotations

import math
from typing import Callable

import numpy as np

from ..control.headings import free_distances
from ..errors import Failure
from ..geometry import Pose, Velocity, norms
from ..maps.grid import FREE
from ..sensing.free_space import NEVER
from .handover import is_unreachable, visit
from .loop import ControlLoop

# In robot radii:
_NEAREST, _FARTHEST = 7.0, 15.0
_ROOM = 1.5
_DRIVE_ON = 4.0
_DRAWS = 8
_TURNS = np.radians(sorted(range(-180, 180, 10), key=abs))


def wander(loop: ControlLoop, random: np.random.RandomState, use_passages: bool, enough: Callable[[], bool]) -> None:
    """Travels to a free point some metres away in the front half. With no plan, drives on by the laser."""
    target, radius = _free_point(loop, random), loop.settings.robot.half_width
    if target is not None and loop.has_route(target, loop.in_the_way()):
        try:
            visit(loop, target, use_passages, lambda: enough() or loop.seen.pose.distance(target) < 2.2 * radius)
            return
        except Failure as failure:
            if not is_unreachable(failure):
                raise
    _drive_on(loop)


def _free_point(loop: ControlLoop, random: np.random.RandomState) -> Pose | None:
    seen, radius = loop.seen, loop.settings.robot.half_width
    for _ in range(_DRAWS):
        bearing, distance = random.uniform(-math.pi / 2, math.pi / 2), random.uniform(_NEAREST, _FARTHEST) * radius
        point = seen.pose @ Pose(yaw=bearing) @ Pose(distance)
        room = norms(loop.driver.obstacles.points(seen) - point.position).min(initial=math.inf)
        if seen.grid is None:  # then only what the laser has seen is known to be free
            free = seen.local_map.free_space.last_free((seen.odometry_frame.inverse() @ point).place) > NEVER
        else:
            free = seen.grid.look_up(seen.grid.cells, point.position, -1) == FREE
            room = min(room, seen.grid.look_up(seen.grid.clearance, point.position, 0.0))
        if free and room > _ROOM * radius:
            return point
    return None


def _drive_on(loop: ControlLoop) -> None:
    """Turns away from what is ahead by the shorter way, then goes straight for a little."""
    robot = loop.settings.robot
    run = _DRIVE_ON * robot.half_width
    loop.enter("wandering")
    loop.take_over()
    free = free_distances(_TURNS, loop.seen.nearby.points, robot.reach + robot.margin, run)
    loop.turn(float(_TURNS[free.argmax()]))
    until = loop.seen.time + run / robot.cruise_speed
    while loop.seen.time < until:
        loop.drive(Velocity(robot.cruise_speed))
        loop.tick()
