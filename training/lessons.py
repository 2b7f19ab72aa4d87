"""Scans to learn the detector's score from: generated rooms through many lasers, and real ones with additions."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from benchmarks.worlds.rooms import cluttered_room
from corridor_scout.detection.sweep import SHAPELESS_BELOW
from corridor_scout.geometry import Array, Pose, directions, norms
from corridor_scout.scan import Scan, clean_scan
from corridor_scout.sim.world import World, box

from .realism import darken, lose_patches, mix_edges, range_errors, roughen, widen_beams

FIRST_SEED = 1_000_000  # far from the benchmarks' rooms
_GLOSS = 0.05  # metres, at most
_MOST_SCALE = 1.5  # of a real scan: any more, and its errors are no longer those of a real laser
_COARSEST = math.radians(1.1)  # between the beams of a real scan that is thinned out
_WITH_CYLINDERS = 0.3  # the share of real scans into which cylinders are drawn
_NOISIER = 0.3  # the share of real scans that get more noise
_MOST_NOISE = 0.02  # metres: what is added to those, at most
_RANGES = (
    ((0.1, 0.3),) * 6
    + ((0.05, 0.15),) * 2
    + ((0.04, 0.08), (0.02, 0.06), (0.03, 0.08), (0.2, 0.5), (0.05, 0.3), (0.15, 0.2))
)


class Lesson(NamedTuple):
    """A find is right within `reach` of one of `circles`, if that has a radius from `low` to `high`.

    Where the circles are `exact`, it must also be near for the cylinder's size.
    """

    scan: Scan
    circles: list[tuple[float, float, float]]
    low: float
    high: float
    reach: float = 0.1
    exact: bool = True


def _radius_range(random: np.random.RandomState) -> tuple[float, float]:
    low, high = _RANGES[random.randint(len(_RANGES))]
    return (low, high) if random.rand() < 0.95 else (low, low)


def _wrinkled(size: float, random: np.random.RandomState) -> Array:
    """The outline of something soft, such as a trouser leg or a sack. It departs further from a circle than a dent."""
    turns, waves = np.linspace(0, math.tau, 32, endpoint=False), np.arange(2, 8)[:, None]
    folds = (random.randn(*waves.shape) / waves * np.cos(waves * turns + random.uniform(0, math.tau, waves.shape))).sum(
        0
    )
    return size * (1 + random.uniform(0.07, 0.16) * folds / folds.std())[:, None] * directions(turns)


def _look_alikes(world: World, low: float, high: float, random: np.random.RandomState) -> World:
    """Adds door frames, wall ends, lumps, ovals, soft things, legs, and cylinders of other sizes."""
    furniture, circles = list(world.furniture), list(world.circles)
    kinds = ["frame", "end", "lump", "lump", "leg", "other", "bevelled", "bevelled", "oval", "soft", "soft"]
    for kind in random.choice(kinds, random.randint(16)):
        size, turn = random.uniform(low, high), random.uniform(0, math.tau)
        spot = Pose(yaw=random.uniform(0, math.tau)) @ Pose(random.uniform(0.6, 4.0), 0.0, turn)
        if kind in ("frame", "end"):
            start, end = world.walls[random.randint(4)][:2]
            spot = Pose.at(start + random.rand() * (end - start), math.atan2(*(end - start)[::-1]))
        size *= (
            random.choice([random.uniform(0.25, 0.7) * low / size, random.uniform(1.3, 2) * high / size])
            if kind == "other"
            else 1
        )
        depth = random.uniform(2, 8) * size if kind == "end" else random.uniform(0.3, 2) * size
        keep = depth + size if kind in ("frame", "end") else 2 * size
        if min(math.hypot(spot.x - x, spot.y - y) - radius for x, y, radius in [(0, 0, 0.3), *circles]) < keep:
            continue
        if kind in ("frame", "end"):
            furniture.append(box(spot, random.uniform(0.5, 2) * size, 2 * depth))
        elif kind == "bevelled":
            bevel = random.uniform(0.05, 0.4) * size * directions(np.linspace(0, math.pi / 2, random.randint(2, 5)))
            corners = [(bevel + size) * flip for flip in ((1, 1), (-1, 1), (-1, -1), (1, -1))]
            furniture.append(spot.apply(np.concatenate([each[:: 1 - 2 * (n % 2)] for n, each in enumerate(corners)])))
        elif kind == "oval":  # a torso, or a bag
            stretch = random.uniform(1.25, 1.5) ** np.array([1, -1])
            furniture.append(spot.apply(size * stretch * directions(np.linspace(0, math.tau, 24, endpoint=False))))
        elif kind == "soft":
            furniture.append(spot.apply(_wrinkled(size, random)))
        elif kind == "lump":
            turns = np.sort(random.uniform(0, math.tau, random.randint(3, 8)))
            furniture.append(spot.apply(size * random.uniform(0.6, 1.5, (len(turns), 1)) * directions(turns)))
        else:
            circles.append((spot.x, spot.y, size if kind == "other" else random.uniform(0.008, 0.02)))
    for shape in world.furniture if random.rand() < 0.4 else ():  # trim and legs at the corners of furniture
        circles += [(*(corner + random.normal(0, 0.05 * low, 2)), random.uniform(0.1, 0.45) * low) for corner in shape]
    walls = world.walls if random.rand() < 0.85 else world.walls[: random.randint(4)]
    return World(walls, tuple(furniture), tuple(circles))


def _with_posts_on_walls(world: World, low: float, high: float, random: np.random.RandomState) -> World:
    """Pipes, and the reflectors that robots find their way by."""
    circles = list(world.circles)
    for wall in world.walls * 2:
        radius, (start, end) = random.uniform(low, high), wall[:2]
        foot, normal = start + random.rand() * (end - start), (end - start)[::-1] * (1, -1) / norms(end - start)
        x, y = foot - normal * np.sign(normal @ foot) * radius * random.uniform(1.0, 1.6)
        if all(math.hypot(x - a, y - b) > 2 * (radius + r) for a, b, r in circles):
            circles.append((x, y, radius))
    return replace(world, circles=tuple(circles))


def _gloss(noise: float, random: np.random.RandomState) -> float:
    """A laser with little noise has little of this error too."""
    return min(_GLOSS, 0.004 + 6 * noise) * random.uniform(-0.3, 1.0) * (random.rand() < 0.6)


def generated(seed: int) -> Lesson:
    random = np.random.RandomState(FIRST_SEED + seed)
    low, high = _radius_range(random)
    scale = min(max(high / 0.3, 0.4), 1.5)
    room = cluttered_room(FIRST_SEED + seed, low / scale, high / scale)
    shapes = (tuple(scale * shape for shape in kind) for kind in (room.walls, room.furniture))
    world = World(next(shapes), next(shapes), tuple((scale * x, scale * y, scale * r) for x, y, r in room.circles))
    ideal = random.rand() < 0.45
    if not ideal and high < SHAPELESS_BELOW:
        world = _with_posts_on_walls(world, low, high, random)
    if not ideal or random.rand() < 0.4:
        world = _look_alikes(world, low, high, random)
    step, view = math.radians(random.choice([0.25, 0.33, 0.33, 0.5, 1.0, 1.0])), random.choice([180, 220, 270, 360])
    count, first = round(math.radians(view) / step), -math.radians(view) / 2
    ranges = world.cast(np.zeros(2), first, step, count)
    shared = not ideal and random.rand() < 0.5
    noise = (
        random.choice([0.0, 0.003, 0.005, 0.01, 0.01, 0.015, 0.02, 0.025]) if ideal else random.uniform(0.001, 0.013)
    )
    if not ideal:
        brightness = np.ones(count)
        for circle in world.circles:
            gloss = _GLOSS if shared and circle[2] < SHAPELESS_BELOW and random.rand() < 0.7 else _gloss(noise, random)
            on = roughen(ranges, circle, first + step * np.arange(count), gloss, random)
            brightness[on] = random.choice([0.3, 1.0, 1.0, 10.0])
        widen_beams(ranges, step, brightness, random)
        darken(ranges, random.choice([0.0, 0.05, 0.2]), random)
        if random.rand() < 0.2:
            lose_patches(ranges, random)
    mix_edges(ranges, random.choice([0.0, 0.0, 0.3, 0.6]), random)
    per_metre = random.choice([0.0, 0.0, 0.0, 0.003, 0.007, 0.012])
    ranges += range_errors(count, shared, random) * (noise / (1 + 300 * per_metre) + per_metre * np.minimum(ranges, 30))
    lost = np.repeat(random.rand(count) < random.choice([0.0, 0.0, 0.03, 0.06]), random.choice([1, 1, 3]))[:count]
    ranges[lost] = np.nan
    return Lesson(
        clean_scan(ranges.round(2 if random.rand() < 0.15 else 3), first, step, 0.05, 25.0),
        list(world.circles),
        low,
        high,
    )


def varied(lesson: Lesson, seed: int) -> Lesson:
    """The same place at another size, through a worse laser, with dark sides, and perhaps with other radii wanted.

    Whatever the range of radii, other things in a real room then mimic the cylinders.
    """
    random, scan = np.random.RandomState(seed), lesson.scan
    scale = _MOST_SCALE ** random.uniform(-1, 1)
    low, high = _radius_range(random) if random.rand() < 0.6 else (scale * lesson.low, scale * lesson.high)
    stride = random.randint(1, max(int(_COARSEST / scan.step), 1) + 1) if random.rand() < 0.5 else 1
    first = random.randint(stride)
    ranges = scan.ranges[first::stride] * scale
    darken(ranges, random.choice([0.0, 0.0, 0.2]), random)
    if random.rand() < 0.2:
        lose_patches(ranges, random)
    scan = replace(
        scan, ranges=ranges, origin=scale * scan.origin, first_bearing=scan.bearings[first], step=stride * scan.step
    )
    circles = [(scale * x, scale * y, scale * radius) for x, y, radius in lesson.circles]
    lesson = lesson._replace(scan=scan, circles=circles, low=low, high=high)
    if random.rand() < _WITH_CYLINDERS:
        lesson = _with_cylinders_added(lesson, random)
    return _noisier(lesson, random) if random.rand() < _NOISIER else lesson


def _noisier(lesson: Lesson, random: np.random.RandomState) -> Lesson:
    """Real and drawn things get the same kind of error, so that its kind does not tell them apart."""
    scan, noise = lesson.scan, min(_MOST_NOISE, lesson.low / 5) * random.rand()
    errors = noise * range_errors(len(scan.ranges), random.rand() < 0.4, random)
    return lesson._replace(scan=replace(scan, ranges=np.abs(scan.ranges + errors * scan.hits)))


def _with_cylinders_added(lesson: Lesson, random: np.random.RandomState) -> Lesson:
    """Free or against whatever is there, with errors of many kinds, so that a clean arc alone teaches nothing."""
    scan, circles = lesson.scan, list(lesson.circles)
    ranges, points = scan.ranges.copy(), scan.points - scan.origin
    tries = 4 if lesson.high > SHAPELESS_BELOW else 12
    for beam in random.choice(np.flatnonzero(scan.hits), tries) if len(points) else ():
        radius, bearing = random.uniform(lesson.low, lesson.high), scan.bearings[beam]
        farthest = 2 * radius / (6 * scan.step)
        distance = min(scan.ranges[beam], farthest) * random.uniform(0.3, 1.0) + radius / 2
        if radius < SHAPELESS_BELOW and scan.ranges[beam] < farthest:  # a pipe, or a reflector
            distance = scan.ranges[beam] - radius * random.uniform(1.1, 2.0)
        x, y = distance * math.cos(bearing), distance * math.sin(bearing)
        if np.hypot(*(points - (x, y)).T).min() < radius or distance < radius + 0.2:
            continue
        if any(math.hypot(x + scan.origin[0] - a, y + scan.origin[1] - b) < radius + r + 0.1 for a, b, r in circles):
            continue
        alone = World(circles=((x, y, radius),)).cast(np.zeros(2), scan.first_bearing, scan.step, len(ranges))
        on, noise = alone < np.nan_to_num(ranges, nan=np.inf), min(scan.noise, 0.01) * random.uniform(0.6, 1.5)
        roughen(alone, (x, y, radius), scan.bearings, _gloss(noise, random), random)
        ranges[on] = (alone + noise * range_errors(len(ranges), random.rand() < 0.4, random))[on]
        circles.append((x + scan.origin[0], y + scan.origin[1], radius))
    mix_edges(ranges, 0.15, random)
    return lesson._replace(scan=replace(scan, ranges=ranges), circles=circles)
