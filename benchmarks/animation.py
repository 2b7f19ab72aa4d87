"""Draws the README's animation: the demo's mission in lock step, with someone coming the other way."""

from __future__ import annotations

import io
import math
from typing import NamedTuple, Sequence

import numpy as np
from matplotlib.patches import Circle
from PIL import Image

from corridor_scout.detection import Obstacle
from corridor_scout.files import write_whole
from corridor_scout.geometry import Array, Pose
from corridor_scout.mission.loop import ControlLoop
from corridor_scout.mission.scout import ScoutGoal, scout
from corridor_scout.plot import BLUE, PURPLE, new_figure
from corridor_scout.settings import Settings
from corridor_scout.sim.lockstep import LockStep
from corridor_scout.sim.maps import derive_map
from corridor_scout.sim.people import BODY
from corridor_scout.sim.sdf import load_world
from corridor_scout.sim.simulator import Simulator
from corridor_scout.sim.walks import walks_in
from corridor_scout.sim.world import World

from .common import ROOT
from .pictures import IMAGES, view_of

_SETTINGS = Settings().updated({"sim": {"walks": [[7, -1, -0.8, 1.2, 1.0]]}})
_GOAL = Pose(11.0, 0.0, math.radians(-60))
_EVERY, _FRAME, _LAST_FRAME = 4, 100, 3000  # control periods; milliseconds


class Moment(NamedTuple):
    phase: str
    pose: Pose
    points: Array
    people: list[complex]


def _frame(world: World, moments: Sequence[Moment], found: Sequence[Obstacle] = ()) -> Image.Image:
    figure, now = new_figure(7.6, 4.4), moments[-1]
    axes = figure.add_axes((0.0, 0.0, 1.0, 0.92))
    view = view_of(world, f"{len(found)} cylinders found" if found else now.phase, axes, "#aeb3ba")
    view.path(np.array([each.pose.position for each in moments]))
    view.points(now.pose.apply(now.points), size=2)
    axes.add_patch(Circle(now.pose.position, _SETTINGS.robot.radius, color=BLUE, zorder=5))
    for place in now.people:
        axes.add_patch(Circle((place.real, place.imag), BODY, color=PURPLE, zorder=3))
    view.obstacles([each.seen_from(now.pose) for each in found])
    low, high = np.vstack(world.walls).min(axis=0) - 0.2, np.vstack(world.walls).max(axis=0) + 0.2
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    axes.set_axis_off()
    figure.canvas.draw()
    return Image.fromarray(np.asarray(figure.canvas.buffer_rgba())[..., :3]).quantize(32, Image.FASTOCTREE)


def main() -> None:
    world, moments = load_world(ROOT / "worlds" / "demo" / "demo.world", _SETTINGS.laser.height)[0], []
    simulator = Simulator(world, _SETTINGS, walks=walks_in(world, _SETTINGS.sim))

    def note(loop: ControlLoop) -> None:
        people = [each.place for each in simulator.people]
        moments.append(Moment(loop.phase, simulator.pose, loop.seen.looks[0].scan.points, people))

    loop = ControlLoop(LockStep(simulator, derive_map(world, simulator.start, 0.05)), _SETTINGS, note)
    loop.start()
    found = scout(loop, ScoutGoal(_GOAL)).obstacles
    first, *rest = (_frame(world, moments[:count]) for count in range(_EVERY, len(moments), _EVERY))
    rest.append(_frame(world, moments, found))
    data = io.BytesIO()
    first.save(data, "GIF", save_all=True, append_images=rest, duration=[_FRAME] * len(rest) + [_LAST_FRAME], loop=0)
    write_whole(IMAGES / "demo.gif", data.getvalue())


if __name__ == "__main__":
    main()
