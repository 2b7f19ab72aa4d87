"""From the settings to a simulator: a world file, a map, or both."""

from __future__ import annotations

import math
import textwrap
from dataclasses import replace
from typing import Callable

import cv2
import numpy as np

from ..errors import InputError
from ..files import as_typed
from ..geometry import Array, Pose, directions, norms
from ..maps.grid import CELLS_PER_RADIUS, FREE, Grid
from ..planning.map_file import load_map
from ..settings import Settings
from .maps import derive_map, locate_map, unturned, world_of
from .sdf import load_world
from .simulator import Simulator
from .walks import walks_in
from .world import Overhang, World, box

_NOTES, _LONGEST_NOTE = 3, 400  # of those on what was skipped


def build(settings: Settings, warn: Callable[[str], None]) -> tuple[Simulator, Grid | None]:
    """The simulator, and the map to publish."""
    sim = settings.sim
    grid = load_map(as_typed(sim.map)) if sim.map not in ("", "none") else None
    if abs(sim.yaw) > math.tau:
        warn(f"yaw is in radians: {sim.yaw:g} is {math.degrees(sim.yaw) % 360:.0f} degrees")
    if sim.world:
        world, skipped = load_world(as_typed(sim.world), settings.laser.height)
        if skipped:
            first = "; ".join(textwrap.shorten(note, _LONGEST_NOTE) for note in skipped[:_NOTES])
            warn(f"{sim.world}: skipped {len(skipped)}: {first}{'; ...' * (len(skipped) > _NOTES)}")
    elif grid is not None:
        world, settings = world_of(grid), _on_the_floor(grid, settings, warn)
    else:
        raise InputError("the setting sim/world must name a .world file, or sim/map a map")
    overhangs = tuple(
        Overhang(box(Pose(x, y), length, width), *heights) for x, y, length, width, *heights in sim.overhangs
    )
    world = replace(world, circles=world.circles + sim.cylinders, overhangs=world.overhangs + overhangs)
    simulator = Simulator(world, settings, walks=walks_in(world, settings.sim))
    start, name = simulator.start, sim.world or sim.map
    if simulator.clearance(start) < 0:
        hint = _free_start(world, start.position, settings.robot.shape.radius)
        raise InputError(f"{name}: at the start ({start.x:g}, {start.y:g}) the robot overlaps an obstacle{hint}")
    if not sim.map:
        try:
            grid = derive_map(world, start, settings.robot.half_width / CELLS_PER_RADIUS)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    elif grid is not None and sim.world and sim.map_pose:
        simulator.map_pose = _given_pose(sim.map_pose)
    elif grid is not None and sim.world:
        simulator.map_pose, fit = locate_map(grid, world, start)
        if fit < 0.6:
            warn(f"only {fit:.0%} of the map's walls lie on the world's; set map_pose if they belong together")
    return simulator, grid and unturned(grid)


def _free_start(world: World, start: Array, radius: float) -> str:
    """Advice on a place near `start`: one with plenty of room or, failing that, with some."""
    solids = [shape.astype(np.float32) for shape in (*world.walls, *world.furniture) if len(shape) > 2]
    rings = np.geomspace(radius / 2, 100 * radius, 40)[:, None, None] * directions(np.arange(24) * math.tau / 24)
    for room in (2 * radius, 1.1 * radius):
        for x, y in np.round(start + rings.reshape(-1, 2), 2).tolist():
            if world.clearance(np.array([x, y])) > room and all(
                cv2.pointPolygonTest(each, (x, y), False) < 0 for each in solids
            ):
                return f"; try x:={x:g} y:={y:g}"
    return ""


def _on_the_floor(grid: Grid, settings: Settings, warn: Callable[[str], None]) -> Settings:
    """A map's origin is often in a wall or outside the building. A start that the user chose is not moved."""
    start, robot = np.array([settings.sim.x, settings.sim.y]), settings.robot
    if grid.look_up(grid.cells, start, -1) == FREE and grid.look_up(grid.clearance, start, 0.0) > robot.half_width:
        return settings
    x, y = np.round(_nearest_room(grid, start, robot.comfort, settings.sim.map), 2).tolist()
    if start.any():
        raise InputError(
            f"{settings.sim.map}: the start ({start[0]:g}, {start[1]:g}) is not on free floor; try x:={x:g} y:={y:g}"
        )
    warn(f"the map's origin is not on free floor, so the robot starts at ({x:g}, {y:g})")
    return settings.updated({"sim": {"x": x, "y": y}})


def _nearest_room(grid: Grid, start: Array, room: float, name: str) -> Array:
    """On the largest stretch of floor, well clear of walls and of what is unknown."""
    free = (grid.cells == FREE).view(np.uint8)
    clearance = cv2.distanceTransform(np.pad(free, 1), cv2.DIST_L2, 5)[1:-1, 1:-1] * grid.resolution
    _, regions = cv2.connectedComponents((clearance > room / 2).view(np.uint8), connectivity=4)
    roomy = regions[clearance > room]
    if not len(roomy):
        raise InputError(f"{name}: the map has no free floor with room for the robot")
    places = grid.points(np.argwhere((regions == np.bincount(roomy).argmax()) & (clearance > room))[:, ::-1])
    return places[norms(places - start).argmin()]


def _given_pose(text: str) -> Pose:
    try:
        x, y, yaw = map(float, text.split())
    except ValueError:
        x = y = yaw = math.nan
    if not math.isfinite(x + y + yaw):
        raise InputError(f"sim/map_pose must be 'x y yaw', not {text!r}")
    return Pose(x, y, yaw)
