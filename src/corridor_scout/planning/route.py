"""The route of a disc of the robot's width: which way to go, as a smooth line."""

from __future__ import annotations

from dataclasses import replace
from typing import Iterator, NamedTuple

import numpy as np
from scipy.ndimage import binary_dilation, gaussian_filter1d, grey_erosion, grey_opening
from scipy.sparse.csgraph import breadth_first_order

from .. import polyline
from ..errors import Failure, Outcome
from ..geometry import Array, as_complex, norms
from ..maps.grid import CELLS_PER_RADIUS, Grid
from ..maps.points import are_near
from ..robot import Robot
from .roadmap import FAMILIAR, Roadmap, least_room

# In half-widths of the robot:
_OPEN_BORDER = 8.0  # the floor assumed around what the laser has seen, where there is no map
_FIRST_WINDOW = 12.0  # round start and goal; it triples for as long as it holds no route
_SIDE_OPENING = 7.0  # the widest that a route goes straight past
_THROUGH_OBSTACLES = 30.0  # the rate of a way that is shut


class Route(NamedTuple):
    points: Array
    roadmap: Roadmap  # on which it was found

    def cost(self, line: Array) -> float:
        """Of any line from the same start. Its first stretch is left out, where the robot may not seem to fit."""
        grid = self.roadmap.grid
        points = polyline.resample(line, grid.resolution)
        ahead = points[norms(points - self.points[0]) > CELLS_PER_RADIUS * grid.resolution]
        return float(grid.look_up(self.roadmap.cost, ahead, np.inf).sum()) * grid.resolution


def find_route(
    robot: Robot, grid: Grid | None, obstacles: Array, ends: Array, familiar: Array, wider: float = 0.0
) -> Route | Failure:
    """Between the two `ends`, on the map and round `obstacles`. Of equal ways it takes the one along `familiar`.

    Its roadmap reaches `wider` metres further out than the search itself would need.
    """
    for part in _windows(robot, grid, obstacles, np.vstack([ends, familiar, ends - wider, ends + wider])):
        roadmap = Roadmap(part, robot, obstacles)
        rates = np.where(are_near(roadmap.nodes, familiar, robot.half_width), FAMILIAR, 1.0)
        chain = _connect(roadmap, ends, robot, rates)
        if chain is not None:
            line = _past_openings(np.concatenate([ends[:1], chain[1:-1], ends[1:]]), roadmap, robot)
            return Route(_smooth(_straighten(line, roadmap), robot.half_width), roadmap)
    if grid is not None and _connect(Roadmap(part, robot), ends, robot) is not None:
        return Failure(Outcome.PASSAGE_BLOCKED, "every way to the goal is blocked by something that is not on the map")
    slim = replace(robot, radius=max(robot.half_width / 2, 0.02), footprint=())
    if _connect(Roadmap(part if grid else part.marked(obstacles), slim), ends, robot) is not None:
        width = 2 * robot.half_width
        return Failure(Outcome.PASSAGE_TOO_NARROW, f"every way to the goal is narrower than the robot ({width:g} m)")
    return Failure(Outcome.NO_ROUTE, "no way leads to the goal")


def find_blockages(robot: Robot, grid: Grid, fixed: Array, movable: Array, ends: Array) -> Array:
    """Places at which `movable` obstacles shut the way that has the fewest of them. Empty if there is no such way."""
    *_, whole = _windows(robot, grid, fixed, ends)
    roadmap = Roadmap(whole, robot, fixed)
    reach = robot.reach + grid.resolution
    chain = _connect(roadmap, ends, robot, np.where(are_near(roadmap.nodes, movable, reach), _THROUGH_OBSTACLES, 1.0))
    return np.empty((0, 2)) if chain is None else chain[are_near(chain, movable, reach)]


def are_reachable(robot: Robot, grid: Grid | None, obstacles: Array, ends: Array, places: Array) -> Array:
    """To which `places` a route leads from the first of `ends`. They lie round the second, and the robot fits there."""
    corners = np.array([places.min(axis=0), places.max(axis=0)])
    for part in _windows(robot, grid, obstacles, np.vstack([ends, corners])):
        roadmap = Roadmap(part, robot, obstacles)
        start = roadmap.nearest_node(ends[0], 2 * robot.half_width)
        if start is None:
            break
        joined = breadth_first_order(roadmap.length_graph(), start, return_predecessors=False)
        if (found := are_near(places, roadmap.nodes[joined], robot.half_width)).any():
            return found
    return np.zeros(len(places), bool)


def _windows(robot: Robot, grid: Grid | None, obstacles: Array, points: Array) -> Iterator[Grid]:
    """Ever larger parts of the map round `points`, so that a short trip costs no more on a large map."""
    size = robot.half_width
    whole = grid or Grid.around(np.vstack([obstacles, points]), _OPEN_BORDER * size, size / CELLS_PER_RADIUS)
    margin = _FIRST_WINDOW * size + float(norms(points[1] - points[0])) / 4
    while True:
        yield (part := whole.window(points, margin))
        if margin > max(whole.cells.shape) * whole.resolution or (
            part.cells.size == whole.cells.size and not part.live
        ):
            return
        margin *= 3


def _connect(roadmap: Roadmap, ends: Array, robot: Robot, rates: Array | None = None) -> Array | None:
    first, last = roadmap.nearest_node(ends[0], 2 * robot.half_width), roadmap.nearest_node(ends[1], robot.half_width)
    return None if first is None or last is None else roadmap.search(first, last, rates)


def _past_openings(chain: Array, roadmap: Roadmap, robot: Robot) -> Array:
    """A cheapest chain swings out into every side opening, for the room there. This goes straight past them.

    It may start beside one, so a way that runs on straight behind it counts too.
    """
    grid, chain, span = roadmap.grid, polyline.resample(chain, robot.half_width / 2), 2 * int(_SIDE_OPENING)
    behind = np.linspace(2 * chain[0] - chain[: span + 1][-1], chain[0], span, endpoint=False)
    room = np.minimum(grid.look_up(grid.clearance, np.vstack([behind, chain]), np.inf), robot.comfort)
    room = room if room[:span].min() > least_room(grid, robot.half_width) else room[span:]
    usual, least = (each(room, size=span + 1, mode="nearest")[-len(chain) :] for each in (grey_opening, grey_erosion))
    wider = binary_dilation(room[-len(chain) :] > usual + grid.resolution / 2)
    wider[[0, -1]] = False
    for first, last in np.flatnonzero(np.diff(wider)).reshape(-1, 2):
        chord = np.linspace(chain[first], chain[last + 1], last + 2 - first)
        fits = grid.look_up(grid.clearance, chord, np.inf).min() > min(least[first], least[last]) - grid.resolution / 2
        by_chord, by_chain = (roadmap.post_cost_at(as_complex(each)).sum() for each in (chord, chain[first : last + 2]))
        if fits and by_chord <= by_chain:
            chain[first : last + 2] = chord
    return chain


def _straighten(chain: Array, roadmap: Roadmap) -> Array:
    """Replaces stretches of the chain by straight lines wherever those cost no more."""
    grid = roadmap.grid

    def line_cost(first: int, last: int) -> float:
        length = float(norms(chain[last] - chain[first]))
        shares = np.linspace(0.0, 1.0, int(length / grid.resolution) + 2)[:, None]
        return length * float(
            grid.look_up(roadmap.cost, chain[first] + shares * (chain[last] - chain[first]), 1e3).mean()
        )

    # The start may lie where the robot does not seem to fit, so the costs along the chain are capped.
    at_nodes = np.minimum(grid.look_up(roadmap.cost, chain, 1.0), 10.0)
    so_far = np.concatenate([[0.0], np.cumsum(norms(np.diff(chain, axis=0)) * (at_nodes[1:] + at_nodes[:-1]) / 2)])
    corners = [0]
    while corners[-1] < len(chain) - 1:
        first, reached, stride = corners[-1], corners[-1] + 1, 1.0
        last = reached
        while last < len(chain) - 1 and last - reached <= 2 * stride:
            stride *= 1.4
            last = min(last + int(stride), len(chain) - 1)
            if line_cost(first, last) <= 1.01 * (so_far[last] - so_far[first]):
                reached = last
        corners.append(reached)
    return chain[corners]


def _smooth(corners: Array, radius: float) -> Array:
    """Rounds the corners. The ends stay, because the path is mirrored through them."""
    points = polyline.resample(corners, radius / 3)
    pad = 8
    mirrored = np.pad(points, ((pad, pad), (0, 0)), mode="reflect", reflect_type="odd")
    return polyline.resample(gaussian_filter1d(mirrored, 1.8, axis=0)[pad:-pad], radius / 3)
