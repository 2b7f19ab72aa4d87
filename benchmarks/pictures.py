"""Draws the pictures in docs/ that no command of the package draws."""

from __future__ import annotations

import functools
import math
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from corridor_scout.control.avoidance import Avoidance
from corridor_scout.detection import detect
from corridor_scout.geometry import Pose, Velocity, as_complex, as_points
from corridor_scout.plot import BLUE, DARK, GREEN, ORANGE, PURPLE, RED, PlanView, new_figure, save_figure
from corridor_scout.scan import clean_scan
from corridor_scout.settings import Detection, Settings
from corridor_scout.shape import shape_of
from corridor_scout.sim.people import BODY
from corridor_scout.sim.sdf import load_world
from corridor_scout.sim.simulator import Simulator
from corridor_scout.sim.world import World, box

from .common import ROOT, room, starting_at, wall
from .scoreboard import people, reactive
from .scoreboard.passages import platform_for
from .scoreboard.picture import draw_world
from .scoreboard.trials import trip
from .worlds import passages
from .worlds.encounters import generate
from .worlds.rectangles import LONG
from .worlds.rooms import Lidar, measure
from .worlds.tracks import winding_track

IMAGES = ROOT / "docs" / "images"


def panels(count: int, width: float, height: float) -> list[Axes]:
    return list(new_figure(width, height).subplots(1, count, squeeze=False)[0])


def view_of(world: World, title: str, axes: Axes, colour: str = DARK) -> PlanView:
    draw_world(axes, world, colour, colour)
    view = PlanView(title, axes=axes)
    axes.set(xlabel="", ylabel="")
    return view


def methods() -> None:
    circles = ((1.3, 1.0, 0.2), (2.75, -0.3, 0.25), (2.1, 1.2, 0.22), (0.5, -1.2, 0.12))
    world = World(tuple(room(-0.5, -2, 3, 2)), (box(Pose(1.6, -1.0, 0.3), 0.35, 0.35),), circles)
    scan = clean_scan(*measure(world, Lidar(), 0)[:3])
    figure = new_figure(14, 5.6)
    layout = figure.add_gridspec(2, 4, height_ratios=(9, 1), hspace=0.3)
    for column, method in enumerate(("circle_fit", "distance_map", "pole", "fusion")):
        view = view_of(world, method, figure.add_subplot(layout[0, column]), "#d9dbde")
        view.points(scan.points)
        view.robot(Pose())
        view.obstacles(detect(scan, Detection(method)))
        view.fit()
    strip, limits = figure.add_subplot(layout[1, :]), np.degrees(scan.bearings[[0, -1]])
    strip.imshow(scan.ranges[None], cmap="gray", aspect="auto", extent=(*limits, 0, 1))
    strip.set(yticks=[], xlabel="bearing [degrees]", title="the same scan as a distance map: near is dark")
    save_figure(figure, IMAGES / "methods.png")


def missions() -> None:
    for axes, (kind, width) in zip(
        row := panels(3, 14, 5), (("two bends", 0.7), ("side opening", 0.8), ("doorways", 0.65))
    ):
        mission = passages.generate(3, kind, width)
        back = mission.mouth.inverse()
        view = view_of(World(tuple(map(back.apply, mission.world.walls))), f"{kind}, {width} m wide", axes)
        track = trip(platform_for(mission), mission.target).track
        view.path(back.apply(track[:, :2]))
        view.robot(back @ Pose(*track[0]))
        axes.autoscale()
    save_figure(row[0].figure, IMAGES / "passages.png")


def encounters() -> None:
    column = list(new_figure(11, 10).subplots(3, 1))
    for axes, kind in zip(column, ("room for both", "room for one", "crossing")):
        mission, _ = generate(kind, 2, round_robot=True)
        back, met = mission.mouth.inverse(), people.meet(kind, 2, round_robot=True)
        view = view_of(World(tuple(map(back.apply, mission.world.walls))), kind, axes)
        view.path(back.apply(met.track[:, :2]))
        view.path(back.apply(as_points(met.people[:, 0])), colour=PURPLE)
        nearest = int(np.abs(met.people[:, 0] - as_complex(met.track[:, :2])).argmin())
        view.outline(mission.settings.robot.shape, back @ Pose(*met.track[nearest]))
        view.outline(shape_of(BODY), Pose.at(back.apply(as_points(met.people[nearest, 0])), 0.0), PURPLE)
        axes.set(xlim=(-3.4, 8.4), ylim=(-1.8, 1.8))
    save_figure(column[0].figure, IMAGES / "people.png")


def long_robot() -> None:
    left, right = panels(2, 12, 5)
    for axes, kind, width, title in (
        (left, "bend", 0.8, "a bend 0.8 m wide"),
        (right, "straight", 0.62, "out of a corridor 0.62 m wide, facing in"),
    ):
        mission = passages.generate(3, kind, width)
        settings = starting_at(mission.mouth @ Pose(-1.8, 0.7, -0.8), LONG)
        back, platform = mission.mouth.inverse(), platform_for(replace(mission, settings=settings))
        view = view_of(World(tuple(map(back.apply, mission.world.walls))), title, axes)
        run = trip(platform, mission.target if axes is left else mission.mouth @ Pose(2.5))
        if axes is right:
            run = trip(platform, mission.mouth @ Pose(-2.0, 0.8, math.pi / 2))
        view.path(back.apply(run.track[:, :2]), colour=ORANGE)
        for pose in (*run.track[::14], run.track[-1]):
            view.outline(LONG.robot.shape, back @ Pose(*pose))
        view.fit()
    save_figure(left.figure, IMAGES / "footprint.png")


def avoidance() -> None:
    world = World((wall((3, 2.5), (3, 0.4)), wall((3, -0.4), (3, -2.5))), (), ((1.6, 1.7, 0.03),))
    (axes,) = panels(1, 7, 6)
    view = view_of(world, "holding only 'forward', at 0.8 m/s", axes)
    for start, colour in (
        (Pose(0, 0.3), BLUE),
        (Pose(0, 1.7), ORANGE),
        (Pose(0, -1.6), RED),
        (Pose(0, -0.9, 0.2), GREEN),
    ):
        simulator = Simulator(world, starting_at(start))
        driver = functools.partial(Avoidance(simulator.settings).step, asked=Velocity(0.8))
        track = reactive.react(simulator, driver, 9.0, lambda pose: pose.x > 4.3 or abs(pose.y) > 2.6).track[:, :2]
        view.path(track, colour=colour)
        axes.add_patch(Circle(track[-1], simulator.settings.robot.radius, fill=False, color=colour))
        axes.plot(start.x + np.array([0, 3]), start.y + np.array([0, 3 * math.tan(start.yaw)]), ":", color=colour)
    axes.autoscale()
    save_figure(axes.figure, IMAGES / "avoid.png")


def gaps() -> None:
    left, right = panels(2, 13, 5)
    view_of(winding_track(3)[0], "Tiago on a generated track", left).path(reactive.lap(Settings(), 3).track)
    labyrinth = load_world(ROOT / "worlds" / "labyrinth" / "labyrinth.world", 0.1)[0]
    view = view_of(labyrinth, "Thymio's profile in the labyrinth", right)
    for aim, colour in (("gap", BLUE), ("middle", ORANGE)):
        view.path(reactive.labyrinth(aim, 0).track, f"aim: {aim}", colour)
    right.legend(loc="upper left", bbox_to_anchor=(1, 1))
    save_figure(left.figure, IMAGES / "follow_gap.png")


if __name__ == "__main__":
    for draw in (methods, missions, encounters, long_robot, avoidance, gaps):
        draw()
