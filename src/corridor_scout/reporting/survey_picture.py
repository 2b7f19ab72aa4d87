"""What a survey adds to a plan view."""

from __future__ import annotations

from typing import Sequence

import numpy as np
from matplotlib.patches import Circle

from ..detection.changes import Changes
from ..geometry import Array
from ..maps.area import Area
from ..maps.grid import OCCUPIED, Grid
from ..mission.patrol import Visit
from ..mission.places import Place
from ..plot import DARK, GREEN, PURPLE, RED, PlanView

_GREY = "#7c828a"
_RING = 0.1  # metres round a cylinder that has changed


def _hold(view: PlanView, points: Array) -> None:
    """The view takes these in, unless they lie far from the robot's path."""
    view.points(points, "", size=0.0)


def draw_surfaces(view: PlanView, seen: Grid) -> None:
    view.points(seen.points(np.argwhere(seen.cells == OCCUPIED)[:, ::-1]), "surfaces seen", DARK, 2.5)


def draw_area(view: PlanView, area: Area) -> None:
    view.axes.fill(*area.corners.T, fill=False, color=_GREY, linestyle="--", label="area", zorder=3)
    _hold(view, area.corners)


def draw_unreached(view: PlanView, points: Sequence[tuple[float, float]]) -> None:
    view.axes.plot(*np.transpose(points), "X", color=RED, markersize=10, label="frontier given up", zorder=6)


def draw_places(view: PlanView, places: Sequence[Place], visits: Sequence[Visit]) -> None:
    labels = {True: "place", False: "place not reached"}
    for place, visit in zip(places, visits):
        colour, spot = DARK if visit.succeeded else RED, np.array([(place.x, place.y)])
        view.axes.plot(*spot.T, "D", color=colour, label=labels.pop(visit.succeeded, None), zorder=6)
        _hold(view, spot)
        name = place.name.replace("$", r"\$")  # or Matplotlib reads a formula
        view.axes.annotate(name, spot[0], xytext=(6, -14), textcoords="offset points", color=colour, zorder=6)


def draw_changes(view: PlanView, changes: Changes) -> None:
    kinds = (
        ("added", changes.added, GREEN, "-"),
        ("removed", changes.removed, RED, "--"),
        ("moved", [each.after for each in changes.moved], PURPLE, "-"),
        ("moved from", [each.before for each in changes.moved], PURPLE, "--"),
        ("earlier, not seen", changes.not_seen, _GREY, ":"),
    )
    for label, cylinders, colour, line in kinds:
        for number, each in enumerate(cylinders):
            style = {"color": colour, "linestyle": line, "linewidth": 2, "label": None if number else label}
            view.axes.add_patch(Circle((each.x, each.y), each.radius + _RING, fill=False, zorder=5, **style))
            _hold(view, each.position[None])
    for old, new in changes.moved:
        view.axes.annotate("", new.position, old.position, arrowprops={"arrowstyle": "->", "color": PURPLE}, zorder=6)
