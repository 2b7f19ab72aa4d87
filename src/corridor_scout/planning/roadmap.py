"""A graph over the floor that the robot fits on, and A* through it.

The inflated map is cut into blocks about half a robot radius wide. Each block's node is its cell with the most
clearance, so in a narrow passage the nodes sit on the centre line and the passage stays open, while the graph has a
fraction of the map's cells. Neighbouring nodes are joined where the robot fits all along the line between them.
"""

from __future__ import annotations

import cmath
from typing import Callable

import cv2
import numpy as np
from scipy.ndimage import map_coordinates
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from ..geometry import Array, as_points, norms
from ..maps.grid import UNKNOWN, Grid
from ..maps.points import are_near
from ..polyline import resample
from ..robot import Robot
from .posts import post_cost

FAMILIAR = 0.85  # the rate along the route so far, so that equal routes do not alternate
_NEAR_WALL_COST = 2.0
_UNKNOWN_COST = 4.0
_UNCERTAIN_COST = 30.0  # of a gap that is open only by the rounding of a cell
_NO_WAY = 1e7
_NEIGHBOURS = ((0, 1), (1, -1), (1, 0), (1, 1))


def least_room(grid: Grid, radius: float) -> float:
    """The clearance that a route needs. A map's walls are up to a cell too thick, so the laser has the last word."""
    return max(radius - 0.9 * grid.resolution, radius / 2)


class Roadmap:
    """Over a map and `marks`, the laser's points. The attribute `grid` holds both."""

    def __init__(self, grid: Grid, robot: Robot, marks: Array = np.empty((0, 2))) -> None:
        grid, radius = grid.marked(marks), robot.half_width
        self.grid, self._least_room = grid, least_room(grid, radius)
        room = np.minimum(grid.clearance, robot.comfort)
        cost = 1 + _NEAR_WALL_COST * ((robot.comfort - room) / (robot.comfort - radius)) ** 2
        uncertainty = np.maximum(1 - (room - self._least_room) / (1.5 * grid.resolution), 0)
        cost += _UNCERTAIN_COST * uncertainty**2 + np.float32(_UNKNOWN_COST) * (grid.cells == UNKNOWN)
        self._post_cost = post_cost(grid, robot)
        cost += self._post_cost
        cost[room < self._least_room] = np.inf
        if len(marks):  # unlike the map's walls, they are known more finely than a cell
            rows, columns = np.nonzero((room >= self._least_room) & (room < robot.reach + grid.resolution / 2))
            centres, needed = grid.points(np.stack([columns, rows], axis=1)), robot.reach - grid.resolution / 3
            too_near = are_near(centres, marks, needed)
            cost[rows[too_near], columns[too_near]] = np.inf
        self.cost: Array = cost  # per metre driven

        self._block = block = max(1, int(0.6 * radius / grid.resolution))
        rows, columns = self._best_cells(room)
        usable = np.isfinite(cost[rows, columns])
        self._node_of = np.where(usable, np.cumsum(usable).reshape(usable.shape) - 1, -1).astype(np.int32)
        rows, columns = rows[usable], columns[usable]
        self.nodes = grid.points(np.stack([columns, rows], axis=1))

        padded = np.pad(self._node_of, 1, constant_values=-1)
        height, width = usable.shape
        others = np.stack([padded[1 + up :, 1 + right :][:height, :width][usable] for up, right in _NEIGHBOURS], axis=1)
        tails, heads = np.nonzero(others >= 0)[0], others[others >= 0]
        row, column = rows[tails], columns[tails]
        rise, run = rows[heads] - row, columns[heads] - column
        steps = block + 1
        total = (cost[row, column] + cost[row + rise, column + run]) / 2
        for step in range(1, steps):
            total += cost[row + (rise * step + steps // 2) // steps, column + (run * step + steps // 2) // steps]
        passable = np.isfinite(total)
        self._tails, self._heads = tails[passable], heads[passable]
        self._lengths = np.hypot(rise, run)[passable] * grid.resolution
        self._costs = self._lengths * total[passable] / steps

    def _best_cells(self, room: Array) -> tuple[Array, Array]:
        block = self._block
        padded = np.pad(room, ((0, -room.shape[0] % block), (0, -room.shape[1] % block)), constant_values=-1.0)
        height, width = padded.shape[0] // block, padded.shape[1] // block
        up, right = np.divmod(np.arange(block * block, dtype=np.int32), block)
        off_centre = 1e-5 * np.hypot(up - (block - 1) / 2, right - (block - 1) / 2).astype(np.float32)
        blocks = padded.reshape(height, block, width, block).swapaxes(1, 2).reshape(height, width, -1)
        best = (blocks - off_centre).argmax(axis=2)
        rows, columns = np.indices((height, width), np.int32) * block
        return rows + up[best], columns + right[best]

    def _graph(self, forwards: Array, backwards: Array) -> csr_matrix:
        ends = (np.concatenate([self._tails, self._heads]), np.concatenate([self._heads, self._tails]))
        return csr_matrix((np.concatenate([forwards, backwards]), ends), shape=(len(self.nodes),) * 2)

    def length_graph(self) -> csr_matrix:
        """The edges' lengths in metres, for `scipy.sparse.csgraph`."""
        return self._graph(self._lengths, self._lengths)

    def cost_to(self, goal: Array, within: float) -> Callable[[Array], Array]:
        """The cost of the way from places, as complex numbers, to the node nearest to `goal`. It runs smoothly."""
        node = self.nearest_node(goal, within)
        totals = (
            dijkstra(self._graph(self._costs, self._costs), indices=node)
            if node is not None
            else np.full(len(self.nodes), np.inf)
        )
        pitch, table = (
            self._block * self.grid.resolution,
            np.append(np.minimum(totals, _NO_WAY), _NO_WAY)[self._node_of].astype(np.float32),
        )
        for _ in range(3):  # the blocks beside the last nodes, where another shape may still fit
            table = np.where(table < _NO_WAY, table, cv2.erode(table, np.ones((3, 3))) + np.float32(4 * pitch))
        origin = self.grid.origin

        def cost(places: Array) -> Array:
            local = (places - complex(origin.x, origin.y)) * (cmath.rect(1.0, -origin.yaw) / pitch)
            costs = map_coordinates(table, [local.imag - 0.5, local.real - 0.5], order=1, mode="nearest")
            return np.where(costs < _NO_WAY / 100, costs, np.inf)

        return cost

    def post_cost_at(self, places: Array) -> Array:
        """The part of the cost that is for posts, at complex numbers."""
        return self.grid.look_up(self._post_cost, as_points(places), 0.0)

    def nearest_node(self, point: Array, within: float) -> int | None:
        """The nearest node that lies on the same side of the walls as `point`."""
        row, column = (int(index) // self._block for index in self.grid.index(point)[:2])
        span = int(within / self.grid.resolution / self._block) + 1
        near = self._node_of[max(row - span, 0) : row + span + 1, max(column - span, 0) : column + span + 1]
        near = near[near >= 0]
        distances = norms(self.nodes[near] - point)
        for index in np.argsort(distances)[: np.count_nonzero(distances <= within)]:
            line = resample(np.array([point, self.nodes[near[index]]]), self.grid.resolution)
            room = self.grid.look_up(self.grid.clearance, line, 0.0)
            if room.min() >= min(room[0], self._least_room) - self.grid.resolution:
                return int(near[index])
        return None

    def search(self, start: int, goal: int, rates: Array | None = None) -> Array | None:
        """The cheapest chain of nodes. `rates` scale the costs at each node, and are at least FAMILIAR.

        A* is Dijkstra's search on costs from which the straight-line progress towards the goal has been taken.
        Written that way it runs in SciPy's compiled loop, and `limit` keeps it from visiting hopeless nodes.
        """
        costs = self._costs if rates is None else self._costs * np.minimum(rates[self._tails], rates[self._heads])
        estimate = 0.999 * FAMILIAR * norms(self.nodes - self.nodes[goal])
        progress = estimate[self._tails] - estimate[self._heads]
        graph = self._graph(costs - progress, costs + progress)
        for limit in (min(estimate[start], 10.0) + 10.0, np.inf):
            totals, parents = dijkstra(graph, indices=start, return_predecessors=True, limit=limit)
            if np.isfinite(totals[goal]):
                chain = [goal]
                while chain[-1] != start:
                    chain.append(parents[chain[-1]])
                return self.nodes[chain[::-1]]
        return None
