"""Draws one run."""

from __future__ import annotations

from pathlib import Path
from typing import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, Polygon

from corridor_scout.geometry import Pose, as_points
from corridor_scout.plot import DARK, GREEN, PURPLE, PlanView
from corridor_scout.sim.movers import Mover
from corridor_scout.sim.people import BODY
from corridor_scout.sim.world import World

from .trials import Run

_FURNITURE, _GLASS, _OVERHANG = "#a9adb3", "#a5d8e6", "#b5793a"
_IN_THE_SCENE = 100.0  # metres from the robot; a recorded person who is absent stands further off


def draw_world(axes: Axes, world: World, colour: str = DARK, unmapped: str = DARK) -> None:
    for shapes, shade in ((world.walls, colour), (world.furniture, unmapped), (world.glass, _GLASS)):
        for shape in shapes:
            axes.add_patch(Polygon(shape, color=shade, linewidth=0.5))
    for x, y, radius in world.circles:
        axes.add_patch(Circle((x, y), radius, color=unmapped))


def _draw_overhangs(axes: Axes, world: World, height: float) -> None:
    """Those that a robot of that height passes under are only outlined."""
    labels = {True: "overhang", False: "above the robot"}
    for each in world.overhangs:
        low = bool(each.bottom < height)
        style = {"hatch": "////"} if low else {"linestyle": ":"}
        axes.add_patch(Polygon(each.outline, fill=False, color=_OVERHANG, label=labels.pop(low, None), **style))


def _draw_movers(axes: Axes, movers: Sequence[Mover]) -> None:
    """Each is dotted where it began, and filled where it ended."""
    for number, each in enumerate(movers):
        axes.add_patch(Polygon(each.motion.corners(0.0), fill=False, color=PURPLE, linestyle=":"))
        axes.add_patch(Polygon(each.motion.corners(each.share), color=PURPLE, label=None if number else "moved"))


def draw(run: Run, title: str, path: Path) -> None:
    """The true world, with what the map lacks in grey; the paths of robot and people; and what was reported."""
    score, world, shape = run.score, run.simulator.world, run.simulator.settings.robot.shape
    verdict = ", ".join(score.faults) or "no fault"
    view = PlanView(f"{title}: {verdict}\n{score.time:.0f} s, {100 * score.clearance:.1f} cm clear", "the world")
    draw_world(view.axes, world, unmapped=_FURNITURE)
    _draw_overhangs(view.axes, world, run.simulator.settings.robot.height)
    _draw_movers(view.axes, run.simulator.movers)
    view.points(world.edges.reshape(-1, 2), "", DARK, 0.0)  # so that the view holds the walls around
    view.path(run.track[:, :2])
    paths = [each[np.abs(each - complex(*run.track[0, :2])) < _IN_THE_SCENE] for each in run.people.T]
    for number, places in enumerate(filter(len, paths)):
        view.path(as_points(places), "" if number else "people", PURPLE)
        view.axes.add_patch(Circle((places[0].real, places[0].imag), BODY, fill=False, color=PURPLE, linestyle=":"))
    view.robot(Pose(*run.track[0]), "start")
    view.outline(shape, Pose(*run.track[-1]))
    if run.target is not None:
        view.axes.plot(run.target.x, run.target.y, "x", color=GREEN, label="goal", zorder=6)
    view.obstacles(run.found)
    view.save(path)
