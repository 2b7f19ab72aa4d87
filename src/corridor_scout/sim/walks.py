"""Routes for the simulator's people, from the settings."""

from __future__ import annotations

import cv2
import numpy as np

from ..errors import Failure, InputError
from ..geometry import Array, Pose, directions, norms
from ..maps.grid import FREE, Grid
from ..planning.request import NO_POINTS
from ..planning.route import find_route
from ..robot import Robot
from ..settings import Sim
from .maps import derive_map
from .people import BODY, Walk
from .world import World

_CELL = 0.05
_STROLL = 12.0  # metres from the robot's start, within which people stroll
_PLACES, _PACES = 5, (0.5, 1.4)  # of one stroll


def walks_in(world: World, sim: Sim) -> list[Walk]:
    if not sim.people and not sim.walks:
        return []
    rim, start = directions(np.linspace(0, 2 * np.pi, 24, endpoint=False)), Pose(sim.x, sim.y)
    solids = (*world.walls, *world.furniture, *world.glass, *((x, y) + radius * rim for x, y, radius in world.circles))
    grid, random = derive_map(World(solids), start, _CELL), np.random.RandomState(sim.seed)
    walks = []
    for x, y, to_x, to_y, speed in sim.walks:
        if not 0 < speed <= 3:
            raise InputError(f"sim/walks: a speed must be over 0 and at most 3 m/s, not {speed:g}")
        walks.append(Walk(_route(grid, np.array([(x, y), (to_x, to_y)])), speed, whimsical=False, on_cue=True))
    floor = _floor(grid, start.position) if sim.people else NO_POINTS
    for number in range(sim.people):
        route = _route(grid, floor[random.choice(len(floor), _PLACES, replace=False)])
        waits = number < round(sim.waiting_share * sim.people)
        walks.append(Walk(route, random.uniform(*_PACES), gives_way=number % 2 == 0, returns=True, waits=waits))
    return walks


def _floor(grid: Grid, start: Array) -> Array:
    """Roomy places that someone can walk to from `start`, and not at it."""
    _, regions = cv2.connectedComponents(((grid.cells == FREE) & (grid.clearance > BODY + _CELL)).view(np.uint8))
    roomy = (regions == grid.look_up(regions, start, -1)) & (grid.clearance > 2 * BODY)
    places = grid.points(np.argwhere(roomy)[:, ::-1])
    places = places[(norms(places - start) > 1.5) & (norms(places - start) < _STROLL)]
    if len(places) < _PLACES:
        raise InputError("sim/people: there is no room for people round the robot's start")
    return places


def _route(grid: Grid, places: Array) -> Array:
    parts = []
    for ends in np.stack([places[:-1], places[1:]], axis=1):
        route = find_route(Robot(radius=BODY), grid, NO_POINTS, ends, NO_POINTS)
        if isinstance(route, Failure):
            raise InputError("sim/walks: nobody can walk from ({:g}, {:g}) to ({:g}, {:g})".format(*ends.ravel()))
        parts.append(route.points)
    return np.concatenate(parts)
