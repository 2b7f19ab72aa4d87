"""Pictures: a plan view, built up layer by layer."""

from __future__ import annotations

import io
import math
import textwrap
from pathlib import Path
from typing import Sequence

import numpy as np

from .detection import Obstacle
from .detection.pairs import Pair
from .extras import needing
from .files import AnyPath, write_whole
from .geometry import Array, Pose, as_points
from .maps.grid import FREE, OCCUPIED, UNKNOWN, Grid
from .shape import Shape

with needing("plot"):
    from matplotlib.axes import Axes
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.colors import to_rgba
    from matplotlib.figure import Figure
    from matplotlib.patches import Circle
    from matplotlib.transforms import Affine2D

BLUE, ORANGE, RED, GREEN, DARK = "#1f6fb4", "#e8801a", "#c62f2f", "#2e9958", "#30343a"
PURPLE, YELLOW = "#8c4db3", "#f2c531"
_ARROW = np.array([[1.3, 0], [-0.8, 0.8], [-0.3, 0], [-0.8, -0.8], [1.3, 0]])
_CONTEXT = 8.0  # metres
_TITLE_WIDTH = 90  # characters


def new_figure(width: float, height: float) -> Figure:
    figure = Figure(figsize=(width, height), dpi=110)
    FigureCanvasAgg(figure)
    return figure


def save_figure(figure: Figure, path: AnyPath) -> None:
    buffer, path = io.BytesIO(), Path(path)
    figure.savefig(buffer, format=path.suffix[1:].lower(), bbox_inches="tight")
    write_whole(path, buffer.getvalue())


class PlanView:
    """The view fits what is drawn. Of a large map or a far-reaching scan, it shows the part around the rest."""

    def __init__(self, title: str, frame: str = "", axes: Axes | None = None) -> None:
        self.axes = axes or new_figure(10, 8).subplots()
        title = "\n".join(textwrap.fill(line, _TITLE_WIDTH) for line in title.splitlines())
        title, frame = (text.replace("$", r"\$") for text in (title, frame))  # or Matplotlib reads a formula
        self.axes.set(title=title, xlabel=f"x in {frame} [m]" if frame else "x [m]", ylabel="y [m]", aspect="equal")
        self._extent: list[Array] = []
        self._backdrop: list[Array] = []

    def _cells(self, grid: Grid, colours: Array) -> None:
        height, width = np.array(grid.cells.shape) * grid.resolution
        placing = Affine2D().rotate(grid.origin.yaw).translate(grid.origin.x, grid.origin.y) + self.axes.transData
        self.axes.imshow(
            colours, origin="lower", extent=(0, width, 0, height), transform=placing, interpolation="nearest"
        )

    def map(self, grid: Grid) -> None:
        known = np.argwhere(grid.cells == OCCUPIED)[:, ::-1]
        if len(known):
            self._backdrop.append(grid.points(known))
            grid = grid.cropped(self._backdrop[-1][:1], 1.0)
        grey = np.where(grid.cells == OCCUPIED, 60, np.where(grid.cells == UNKNOWN, 228, 255)).astype(np.uint8)
        self._cells(grid, np.dstack([grey] * 3))

    def coverage(self, seen: Grid) -> None:
        """From `Coverage.as_grid`."""
        colours = np.zeros((*seen.cells.shape, 4))
        for value, colour, label in ((FREE, "#d5ecdc", "seen"), (OCCUPIED, "#f6d0d0", "not seen")):
            colours[seen.cells == value] = to_rgba(colour)
            self.axes.fill([], [], color=colour, label=label)
        self._cells(seen, colours)

    def pairs(self, poles: Sequence[Obstacle], pairs: Sequence[Pair]) -> None:
        for confirmed, style, label in ((True, "-", "pair"), (False, ":", "possible pair")):
            for number, pair in enumerate(pair for pair in pairs if pair.confirmed == confirmed):
                x, y = np.array([poles[pair.first].position, poles[pair.second].position]).T
                self.axes.plot(x, y, style, color=GREEN, linewidth=3, label=None if number else label, zorder=4)

    def points(self, points: Array, label: str = "laser", colour: str = RED, size: float = 2.5) -> None:
        self.axes.plot(
            points[:, 0], points[:, 1], ".", color=colour, markersize=size, label=label, zorder=4 if size > 1 else 2
        )
        self._backdrop.append(points)

    def path(self, points: Array, label: str = "path", colour: str = BLUE, style: str = "-") -> None:
        self.axes.plot(points[:, 0], points[:, 1], style, color=colour, linewidth=1.8, label=label)
        self._extent.append(points)

    def blockage(self, points: Array) -> None:
        self.axes.plot(*points.T, "s", color=YELLOW, markersize=9, label="blockage", zorder=3)
        self._extent.append(points)

    def goal(self, pose: Pose) -> None:
        """A yaw of NaN is an open heading."""
        marker = "o" if math.isnan(pose.yaw) else Pose(yaw=pose.yaw).apply(_ARROW)
        style = {"markersize": 18, "markerfacecolor": "none", "markeredgewidth": 1.5, "linestyle": ""}
        self.axes.plot([pose.x], [pose.y], marker=marker, color=DARK, label="goal", zorder=6, **style)
        self._extent.append(pose.position[None])

    def robot(self, pose: Pose, label: str = "robot") -> None:
        arrow = Pose(yaw=pose.yaw).apply(_ARROW)
        self.axes.plot([pose.x], [pose.y], marker=arrow, markersize=16, color=BLUE, linestyle="", label=label, zorder=5)
        self._extent.append(pose.position[None])

    def outline(self, shape: Shape, pose: Pose, colour: str = BLUE) -> None:
        points = pose.apply(as_points(shape.outline))
        self.axes.fill(*points.T, fill=False, color=colour, linewidth=0.8, zorder=5)
        self._extent.append(points)

    def obstacles(self, obstacles: Sequence[Obstacle]) -> None:
        for number, each in enumerate(obstacles):
            label = None if number else "obstacles"
            self.axes.add_patch(Circle((each.x, each.y), each.radius, color=ORANGE, alpha=0.8, label=label, zorder=3))
            corner = each.position + 0.7 * each.radius
            self.axes.annotate(str(number), corner, xytext=(2, 2), textcoords="offset points", color=DARK, zorder=6)
            self._extent.append(each.position + np.array([[-each.radius], [each.radius]]))

    def passed(self, obstacles: Sequence[Obstacle]) -> None:
        for number, each in enumerate(obstacles):
            label = None if number else "seen on the way"
            self.axes.add_patch(Circle((each.x, each.y), each.radius, color=ORANGE, fill=False, label=label, zorder=3))
            self._backdrop.append(each.position[None])

    def fit(self) -> None:
        points = np.concatenate([np.empty((0, 2)), *self._extent])
        backdrop = np.concatenate([np.empty((0, 2)), *self._backdrop])
        if len(points):
            backdrop = np.clip(backdrop, points.min(axis=0) - _CONTEXT, points.max(axis=0) + _CONTEXT)
        points = np.concatenate([points, backdrop])
        if len(points):
            low, high = points.min(axis=0), points.max(axis=0)
            border = max(0.04 * (high - low).max(), 0.1)
            self.axes.set(xlim=(low[0] - border, high[0] + border), ylim=(low[1] - border, high[1] + border))

    def save(self, path: AnyPath) -> None:
        self.fit()
        if self.axes.get_legend_handles_labels()[0]:
            self.axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, borderaxespad=0)
        save_figure(self.axes.figure, path)
