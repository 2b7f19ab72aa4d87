"""From a map and the laser's marks to a smooth route, or to the reason why there is none."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter1d

from .. import polyline
from ..errors import Failure, InputError, Outcome
from ..geometry import Array, Pose, as_complex, as_points, norms
from ..settings import Settings
from .goal_room import room_near
from .grid import CELLS_PER_RADIUS, Grid
from .passages import widths_along
from .roadmap import Roadmap

_OPEN_BORDER = 8.0  # in robot radii: the floor assumed around what the laser has seen, where there is no map
_FIRST_WINDOW = 12.0  # in robot radii, round start and goal; it triples for as long as it holds no route


@dataclass(frozen=True, eq=False)
class Route:
    """Points in the map frame, and how wide the way is at each: inf where it is not narrow.

    It ends short of `goal` if the robot does not fit there.
    """

    points: Array
    widths: Array
    goal: Array

    @cached_property
    def stations(self) -> Array:
        return polyline.stations(self.points)

    @property
    def length(self) -> float:
        return float(self.stations[-1])

    def part(self, start: float, end: float) -> Array:
        start, end = max(start, 0.0), min(end, self.length)
        inner = self.stations[(self.stations > start) & (self.stations < end)]
        return as_points(np.interp(np.concatenate([[start], inner, [end]]), self.stations, as_complex(self.points)))

    def locate(self, pose: Pose, progress: float, size: float) -> float:
        """The robot's progress now, given its last. `size` is its half-width."""
        start = max(progress - size, 0.0)
        return start + polyline.project(self.part(start, start + 6 * size), pose.position)

    def after(self, start: float) -> Route:
        kept = self.stations >= start
        return Route(self.points[kept], self.widths[kept], self.goal)


def plan_route(
    settings: Settings, grid: Grid | None, marks: Array, start: Array, goal: Array, familiar: Array | None = None
) -> Route | Failure:
    """`familiar` is the route so far, kept while it is about as good. All plain values, for another process."""
    radius, ends = settings.robot.half_width, np.array([start, goal])
    try:
        whole = grid or Grid.around(np.vstack([marks, ends]), _OPEN_BORDER * radius, radius / CELLS_PER_RADIUS)
        margin = _FIRST_WINDOW * radius + float(norms(goal - start)) / 4
        while True:
            part = whole.window(ends if familiar is None else np.vstack([ends, familiar]), margin)
            found = route_within(settings, part, marks, start, goal, familiar)
            if found is not None:
                return found
            if margin > max(whole.cells.shape) * whole.resolution or (
                part.cells.shape == whole.cells.shape and not part.live
            ):
                return _why_not(settings, part, marks, start, goal, grid is not None)
            margin *= 3
    except InputError as error:
        return Failure(Outcome.NO_ROUTE, f"the goal is too far away to plan for: {error}")


def route_within(
    settings: Settings, grid: Grid, marks: Array, start: Array, goal: Array, familiar: Array | None
) -> Route | Failure | None:
    """A `Failure` if the goal has no room, and None if no way leads there on this grid."""
    robot, radius = settings.robot, settings.robot.half_width
    end = room_near(goal, grid, marks, robot, max(settings.navigation.goal_tolerance, radius / 2))
    if isinstance(end, Failure):
        return end
    roadmap = Roadmap(grid, robot, marks)
    chain = _connect(roadmap, start, end, radius, familiar)
    if chain is None:
        return None
    points = _smooth(_straighten(np.concatenate([[start], chain[1:-1], [end]]), roadmap), radius)
    if familiar is not None and _as_good(familiar, points, roadmap, radius):
        points = polyline.resample(familiar, radius / 3)
    return Route(
        points, widths_along(points, roadmap.grid, radius, settings.narrow_width, polyline.normals(points)), goal
    )


def _connect(roadmap: Roadmap, start: Array, end: Array, radius: float, familiar: Array | None = None) -> Array | None:
    first, last = roadmap.nearest_node(start, 2 * radius), roadmap.nearest_node(end, radius)
    return None if first is None or last is None else roadmap.search(first, last, familiar)


def _why_not(settings: Settings, grid: Grid, marks: Array, start: Array, goal: Array, mapped: bool) -> Failure:
    robot, radius = settings.robot, settings.robot.half_width
    if mapped and _connect(Roadmap(grid, robot), start, goal, radius) is not None:
        return Failure(Outcome.PASSAGE_BLOCKED, "every way to the goal is blocked by something that is not on the map")
    slim = Roadmap(grid if mapped else grid.marked(marks), replace(robot, radius=max(radius / 2, 0.02), footprint=()))
    if _connect(slim, start, goal, radius) is not None:
        return Failure(
            Outcome.PASSAGE_TOO_NARROW, f"every way to the goal is narrower than the robot ({2 * radius:g} m)"
        )
    return Failure(Outcome.NO_ROUTE, "no way leads to the goal")


def _as_good(old: Array, new: Array, roadmap: Roadmap, radius: float) -> bool:
    def cost(points: Array) -> float:
        """From a little way on: the start may lie where the robot does not seem to fit."""
        stations = polyline.stations(points)
        ahead = points[stations > polyline.project(points, new[0]) + radius]
        return float(roadmap.grid.look_up(roadmap.cost, ahead, np.inf).sum() * stations[-1] / (len(points) - 1))

    same_ends = norms(old - new[0]).min() < radius and norms(old[-1] - new[-1]) < radius / 10
    return bool(same_ends and cost(old) < 1.1 * cost(new) + radius < np.inf)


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
