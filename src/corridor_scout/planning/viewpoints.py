"""Chooses where to look from: few reachable places that together see all the floor that is still unseen.

To explore, the frontiers count as unseen floor too, and the robot keeps to floor that is known to be free.
"""

from __future__ import annotations

import heapq
import math
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.sparse import csr_matrix, diags
from scipy.sparse.csgraph import breadth_first_order

from ..geometry import Array, directions, norms
from ..maps.area import Area
from ..maps.grid import FREE, Grid, distance_to
from ..polyline import resample, stations
from ..robot import Robot
from .coverage import open_floor
from .frontiers import frontiers
from .request import NO_POINTS
from .roadmap import Roadmap
from .tour import path_lengths, short_tour

CLOSE = 0.45  # of the laser's reach: how near a closer look is taken from
_SAFE_REACH = 0.95  # of it, since the robot stops only near a viewpoint
_CANDIDATES_PER_REACH = 5
_PATCHES_PER_REACH = 16
_NOOKS = 0.03  # of the floor: the part that is furthest out of the way, and is left for last
_MOST = 0.95  # of the floor: once this is seen, the nooks are due
_LEG = 10.0  # half-widths of the robot between two waypoints, at the most
_NOT_OPEN = 1e3  # the rate of a route over floor that is unknown, or outside the area
_WIDE_FRONTIER = 6  # patches
_BATCH = 64


@dataclass(frozen=True, eq=False)
class Viewpoint:
    """`targets` are the unseen spots that it is there for, or the one thing that it takes a closer look at.

    `waypoints` lead to it, if the navigator does not know where the robot may go.
    """

    position: Array
    targets: Array
    close_up: bool = False
    share: float = 1.0  # of the floor that it shows; a closer look counts in full, so that it is never left for last
    waypoints: Array = field(default_factory=lambda: NO_POINTS)

    @property
    def spare(self) -> int:
        """How many targets may stay unseen. The last few of many are better planned for anew than driven to."""
        return int(0.3 * len(self.targets)) if len(self.targets) > 2 * _PATCHES_PER_REACH else 0


@dataclass(frozen=True, eq=False)
class TourRequest:
    grid: Grid
    in_the_way: Array  # what the route must avoid
    surfaces: Array  # all that the laser has met
    done: Array  # a layer: the floor that needs no further look
    start: Array
    shunned: Array  # places that turned out unreachable, or were visited already
    close_ups: Array
    robot: Robot
    reach: float
    min_radius: float
    explores: bool = False
    area: Area = Area()


def plan_tour(request: TourRequest) -> tuple[list[Viewpoint], Array]:
    """The viewpoints in driving order, and the floor that is to be covered, as a layer."""
    scene = request.grid.marked(request.surfaces)
    floor = open_floor(scene, request.start, request.min_radius)
    allowed = request.area.layer(scene)
    floor = (floor | frontiers(scene, floor, request.min_radius) if request.explores else floor) & allowed
    roadmap = Roadmap(request.grid, request.robot, np.vstack([request.in_the_way, request.area.outline(scene)]))
    start = roadmap.nearest_node(request.start, 2 * request.robot.half_width)
    if start is None:
        return [], floor
    is_open = scene.look_up(
        allowed & (request.grid.cells == FREE) if request.explores else allowed, roadmap.nodes, False
    )
    is_open |= norms(roadmap.nodes - request.start) <= 2 * request.robot.half_width
    graph = _within(roadmap.length_graph(), is_open)
    nodes = _candidates(request, roadmap, breadth_first_order(graph, start, return_predecessors=False), floor)
    places = roadmap.nodes[nodes]

    # A sliver of shadow hides no cylinder.
    hiding = floor & (distance_to(request.done, scene.resolution) > 0.75 * request.min_radius)
    patch_of, spots = _unseen_patches(scene, hiding, request.reach / _PATCHES_PER_REACH)
    visible = _visible(scene, places, patch_of, _SAFE_REACH * request.reach)
    shares = np.bincount(patch_of[hiding]) / max(np.count_nonzero(floor), 1)
    chosen = {
        nodes[index]: Viewpoint(places[index], spots[new], share=shares[new].sum())
        for index, new in _cover(visible, len(spots))
    }
    for thing in request.close_ups:
        best = _close_to(thing, scene, places, CLOSE * request.reach)
        if best is not None:
            chosen[nodes[best]] = Viewpoint(places[best], thing[None], close_up=True)

    here = [chosen.pop(start)] if start in chosen else []
    stops = np.array([start, *chosen])
    lengths, shown = path_lengths(graph, stops), np.array([1.0, *(each.share for each in chosen.values())])
    if request.explores:
        beyond = [np.count_nonzero(scene.look_up(scene.cells, each.targets, FREE) != FREE) for each in chosen.values()]
        order = stops[_widest_frontier_last(lengths, np.array([0, *beyond]))[1:]]
    else:
        order = stops[(short_tour(lengths) if request.done[floor].mean() > _MOST else _nooks_last(lengths, shown))[1:]]
    if len(order) and (request.explores or request.area.is_bounded):
        route = roadmap.search(start, order[0], np.where(is_open, 1.0, _NOT_OPEN))
        assert route is not None
        chosen[order[0]] = replace(chosen[order[0]], waypoints=_waypoints(route, roadmap.grid, request.robot))
    return here + [chosen[node] for node in order], floor


def _within(graph: csr_matrix, nodes: Array) -> csr_matrix:
    """Without the edges that leave this mask of nodes."""
    kept = diags(nodes.astype(float))
    graph = csr_matrix(kept @ graph @ kept)
    graph.eliminate_zeros()
    return graph


def _waypoints(route: Array, grid: Grid, robot: Robot) -> Array:
    """Roomy nodes of the route, so close together that a navigator has no cause to leave it."""
    leg = _LEG * robot.half_width
    along, room = stations(route), np.minimum(grid.look_up(grid.clearance, route, 0.0), robot.comfort)
    chosen = [0]
    while along[-1] - along[chosen[-1]] > leg:
        further = along - along[chosen[-1]]
        chosen.append(int(np.where((further > leg / 2) & (further <= leg), room + 1e-3 * further, -np.inf).argmax()))
    return route[chosen[1:]]


def _widest_frontier_last(lengths: Array, frontier_patches: Array) -> Array:
    """The building most likely goes on there, so the robot finishes a room before it leaves."""
    last = np.arange(len(lengths)) == frontier_patches.argmax()
    if frontier_patches.max() < _WIDE_FRONTIER:
        return short_tour(lengths)
    return short_tour(lengths + lengths.sum() * (last[:, None] != last))  # so a short tour has only one leg to it


def _nooks_last(lengths: Array, shares: Array) -> Array:
    """A short tour of all but the nooks, then one of those, so that a survey that is cut short has seen the most.

    Nooks are the stops with the longest detour for their share of the floor, as many as fit into _NOOKS.
    """
    tour, spare = list(short_tour(lengths)), _NOOKS
    while (shares[tour[1:]] < spare).any():
        before, here = np.array(tour[:-1]), np.array(tour[1:])
        after = np.append(here[1:], here[-1])
        detour = lengths[before, here] + (lengths[here, after] - lengths[before, after]) * (after != here)
        spare -= shares[tour.pop(np.where(shares[here] < spare, detour / shares[here], -np.inf).argmax() + 1)]
    first = np.array(tour)[short_tour(lengths[np.ix_(tour, tour)])]
    rest = np.concatenate([first[-1:], np.setdiff1d(np.arange(len(lengths)), first)])
    return np.concatenate([first, rest[short_tour(lengths[np.ix_(rest, rest)])][1:]])


def _candidates(request: TourRequest, roadmap: Roadmap, reachable: Array, floor: Array) -> Array:
    """The roomiest reachable node in each square of a lattice."""
    grid, robot, points = roadmap.grid, request.robot, roadmap.nodes[reachable]
    room = grid.look_up(grid.clearance, points, 0.0)
    usable = (room > robot.shape.radius + robot.margin + grid.resolution / 2) & grid.look_up(floor, points, False)
    side = max(request.reach / _CANDIDATES_PER_REACH, robot.half_width)
    for place in request.shunned:
        usable &= norms(points - place) > side / 2
    squares = np.floor(points[usable] / side)
    off_centre = norms(points[usable] / side - squares - 0.5)
    order = np.argsort(0.01 * off_centre - np.minimum(room[usable], robot.comfort))
    return reachable[usable][order[np.unique(squares[order] @ (1e6, 1), return_index=True)[1]]]


def _unseen_patches(grid: Grid, unseen: Array, side: float) -> tuple[Array, Array]:
    """A layer that numbers the unseen cells by the square they lie in (-1 elsewhere), and a spot for each number."""
    rows, columns = np.nonzero(unseen)
    cells = max(1, round(side / grid.resolution))
    _, first, number = np.unique(
        rows // cells * unseen.shape[1] + columns // cells, return_index=True, return_inverse=True
    )
    patch_of = np.full(unseen.shape, -1, np.int32)
    patch_of[rows, columns] = number
    return patch_of, grid.points(np.stack([columns[first], rows[first]], axis=1))


def _visible(grid: Grid, places: Array, patch_of: Array, reach: float) -> list[Array]:
    """For each place, the patches that rays from it cross before they meet anything."""
    rays = directions(np.linspace(0, math.tau, round(math.tau * _PATCHES_PER_REACH), endpoint=False))
    # Walls are thickened by a cell, so that no ray slips through a diagonal one, and steps can be that long.
    steps = np.arange(0.0, reach / grid.resolution, 1.5)
    border = len(steps) * 2
    layer = np.pad(np.where(grid.clearance < 1.1 * grid.resolution, -2, patch_of), border, constant_values=-2)
    offsets = np.rint(rays[:, None] * steps[:, None]).astype(int) @ (1, layer.shape[1])
    rows, columns, _ = grid.index(places)
    centres = (rows + border) * layer.shape[1] + columns + border
    visible = []
    for start in range(0, len(centres), _BATCH):
        met = layer.ravel()[centres[start : start + _BATCH, None, None] + offsets]
        clear = ~np.logical_or.accumulate(met == -2, axis=2) & (met >= 0)
        visible += [np.unique(patches[mask]) for patches, mask in zip(met, clear)]
    return visible


def _cover(visible: list[Array], patches: int) -> list[tuple[int, Array]]:
    """Greedy set cover: places, each with the patches that it adds. Gains only fall, so stale ones are safe bounds."""
    covered = np.zeros(patches, bool)
    queue = [(-len(seen), index) for index, seen in enumerate(visible) if len(seen)]
    heapq.heapify(queue)
    chosen = []
    while queue:
        bound, index = heapq.heappop(queue)
        new = visible[index][~covered[visible[index]]]
        if len(new) == -bound:
            covered[new] = True
            chosen.append((index, new))
        elif len(new):
            heapq.heappush(queue, (-len(new), index))
    return chosen


def _close_to(thing: Array, grid: Grid, places: Array, within: float) -> int | None:
    """The place nearest to two thirds of `within` that has an open view towards `thing`."""
    distances = norms(places - thing)
    near = np.flatnonzero(distances < within)
    for index in near[np.argsort(np.abs(distances[near] - 2 * within / 3))]:
        line = resample(np.array([places[index], (places[index] + 2 * thing) / 3]), grid.resolution)
        if grid.look_up(grid.clearance, line, 0.0).min() > grid.resolution:
            return int(index)
    return None
