"""The places of a world that a robot can reach, worked out from its true shapes and not by the planner."""

from __future__ import annotations

import math

import numpy as np
from scipy.ndimage import label

from corridor_scout.geometry import Array, Pose, directions
from corridor_scout.maps.grid import FREE, Grid
from corridor_scout.sim.maps import derive_map
from corridor_scout.sim.world import World

_CELL = 0.025  # metres
_NARROWEST_WAY = 0.72  # metres, which leaves Tiago about 7 cm on each side
_ROOM = 0.38  # metres round a start or a goal


def reachable_places(world: World, grid: Grid, start: Pose, map_pose: Pose = Pose()) -> Array:
    """Those in the map's frame that have room, in the world and on the map, and a way to `start` in the world."""
    rim = directions(np.linspace(0, math.tau, 32, endpoint=False))
    solids = (*world.walls, *world.furniture, *((x, y) + radius * rim for x, y, radius in world.circles))
    truth = derive_map(World(solids), start, _CELL)
    regions, _ = label((truth.cells == FREE) & (truth.clearance > _NARROWEST_WAY / 2))
    roomy = (regions == truth.look_up(regions, start.position, -1)) & (truth.clearance > _ROOM)
    places = map_pose.inverse().apply(truth.points(np.argwhere(roomy)[:, ::-1]))
    mapped = (grid.look_up(grid.cells, places, -1) == FREE) & (grid.look_up(grid.clearance, places, 0.0) > _ROOM)
    return places[mapped]


def random_pose(places: Array, random: np.random.RandomState) -> Pose:
    return Pose.at(places[random.randint(len(places))], random.uniform(-math.pi, math.pi))
