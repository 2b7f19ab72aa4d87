"""Scans to learn the detector's score from: generated rooms through many lasers, and real ones with additions."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from benchmarks.worlds.rooms import cluttered_room
from corridor_scout.geometry import Array, Pose, directions
from corridor_scout.scan import Scan, clean_scan
from corridor_scout.sim.world import World, box

FIRST_SEED = 1_000_000  # far from the benchmarks' rooms
_RANGES = ((0.1, 0.3),) * 6 + ((0.05, 0.15),) * 2 + ((0.04, 0.08), (0.02, 0.06), (0.2, 0.5), (0.05, 0.3), (0.15, 0.2))


class Lesson(NamedTuple):
    """A find is right within `reach` of one of `circles`, if that has a radius from `low` to `high`."""

    scan: Scan
    circles: list[tuple[float, float, float]]
    low: float
    high: float
    reach: float = 0.1


def _radius_range(random: np.random.RandomState) -> tuple[float, float]:
    low, high = _RANGES[random.randint(len(_RANGES))]
    return (low, high) if random.rand() < 0.95 else (low, low)


def _look_alikes(world: World, low: float, high: float, random: np.random.RandomState) -> World:
    """Adds door frames, wall ends, lumps, legs, and cylinders of other sizes."""
    furniture, circles = list(world.furniture), list(world.circles)
    for kind in random.choice(["frame", "end", "lump", "lump", "leg", "other", "bevelled"], random.randint(12)):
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
        elif kind == "lump":
            turns = np.sort(random.uniform(0, math.tau, random.randint(3, 8)))
            furniture.append(spot.apply(size * random.uniform(0.6, 1.5, (len(turns), 1)) * directions(turns)))
        else:
            circles.append((spot.x, spot.y, size if kind == "other" else random.uniform(0.008, 0.02)))
    for shape in world.furniture if random.rand() < 0.4 else ():  # trim and legs at the corners of furniture
        circles += [(*(corner + random.normal(0, 0.05 * low, 2)), random.uniform(0.1, 0.45) * low) for corner in shape]
    walls = world.walls if random.rand() < 0.85 else world.walls[: random.randint(4)]
    return World(walls, tuple(furniture), tuple(circles))


def _errors(count: int, shared: bool, random: np.random.RandomState) -> Array:
    """Of unit size. A laser that filters its readings shares them between neighbours."""
    errors = random.randn(count)
    if shared:
        errors = np.convolve(errors, np.hanning(random.randint(5, 12)), "same") + 0.3 * random.randn(count)
    return errors / errors.std()


def _as_a_real_laser_sees(
    ranges: Array, circle: tuple[float, float, float], bearings: Array, random: np.random.RandomState, gloss: float
) -> None:
    """Its beam is wide, a cylinder's rim returns little light, and a bright patch in the middle is misjudged."""
    x, y, radius = circle
    local = complex(x, y) * np.exp(-1j * bearings)
    on = np.flatnonzero(np.abs(np.abs(np.minimum(ranges, 1e3) - local) - radius) < 1e-6)
    aside = local.imag[on] / radius
    if gloss > 0.015 and random.rand() < 0.5:  # so much error can also flatten a small post
        ranges[on], gloss = abs(local[0]) - radius, 0.0
    ranges[on] += gloss * (np.exp(-((aside / random.uniform(0.25, 0.8)) ** 2)) - random.uniform(0, 0.5))
    for beside in (on[0] - 1, on[-1] + 1) if len(on) else ():
        if 0 <= beside < len(ranges) and ranges[beside] > abs(local[0]) + radius and random.rand() < 0.2:
            ranges[beside] = abs(local[0]) + random.uniform(-0.6, 0.3) * radius
    if random.rand() < 0.25:
        ranges[on[np.abs(aside) > random.uniform(0.8, 1.0)]] = np.nan


def _mix_edges(ranges: Array, share: float, random: np.random.RandomState) -> None:
    with np.errstate(invalid="ignore"):
        leaps = np.diff(ranges)
        edges = np.flatnonzero((np.abs(leaps) > 0.1) & (np.abs(leaps) < 3) & (random.rand(len(leaps)) < share))
    ranges[edges + random.randint(2, size=len(edges))] = ranges[edges] + random.rand(len(edges)) * leaps[edges]


def generated(seed: int) -> Lesson:
    random = np.random.RandomState(FIRST_SEED + seed)
    low, high = _radius_range(random)
    scale = min(max(high / 0.3, 0.4), 1.5)
    room = cluttered_room(FIRST_SEED + seed, low / scale, high / scale)
    shapes = (tuple(scale * shape for shape in kind) for kind in (room.walls, room.furniture))
    world = World(next(shapes), next(shapes), tuple((scale * x, scale * y, scale * r) for x, y, r in room.circles))
    ideal = random.rand() < 0.55
    if not ideal or random.rand() < 0.4:
        world = _look_alikes(world, low, high, random)
    step, view = math.radians(random.choice([0.25, 0.33, 0.33, 0.5, 1.0, 1.0])), random.choice([180, 220, 270, 360])
    count, first = round(math.radians(view) / step), -math.radians(view) / 2
    ranges = world.cast(np.zeros(2), first, step, count)
    shared = not ideal and random.rand() < 0.6
    noise = (
        random.choice([0.0, 0.003, 0.005, 0.01, 0.01, 0.015, 0.02, 0.025]) if ideal else random.uniform(0.002, 0.012)
    )
    for circle in () if ideal else world.circles:
        gloss = random.uniform(0, 0.04 if shared and circle[2] < 0.09 else noise) * (random.rand() < 0.6)
        _as_a_real_laser_sees(ranges, circle, first + step * np.arange(count), random, gloss)
    _mix_edges(ranges, random.choice([0.0, 0.0, 0.3, 0.6]), random)
    per_metre = random.choice([0.0, 0.0, 0.0, 0.003, 0.007, 0.012])
    ranges += _errors(count, shared, random) * (noise / (1 + 300 * per_metre) + per_metre * np.minimum(ranges, 30))
    lost = np.repeat(random.rand(count) < random.choice([0.0, 0.0, 0.03, 0.06]), random.choice([1, 1, 3]))[:count]
    ranges[lost] = np.nan
    return Lesson(
        clean_scan(ranges.round(2 if random.rand() < 0.15 else 3), first, step, 0.05, 25.0),
        list(world.circles),
        low,
        high,
    )


def with_cylinders_added(lesson: Lesson, seed: int) -> Lesson:
    """Free or against whatever is there, with errors of many kinds, so that a clean arc alone teaches nothing."""
    random, scan, circles = np.random.RandomState(seed), lesson.scan, list(lesson.circles)
    ranges, points = scan.ranges.copy(), scan.points - scan.origin
    for beam in random.choice(np.flatnonzero(scan.hits), 4) if len(points) else ():
        radius, bearing = random.uniform(lesson.low, lesson.high), scan.bearings[beam]
        distance = min(scan.ranges[beam], 2 * radius / (6 * scan.step)) * random.uniform(0.3, 1.0) + radius / 2
        x, y = distance * math.cos(bearing), distance * math.sin(bearing)
        if np.hypot(*(points - (x, y)).T).min() < radius or distance < radius + 0.2:
            continue
        if any(math.hypot(x + scan.origin[0] - a, y + scan.origin[1] - b) < radius + r + 0.1 for a, b, r in circles):
            continue
        alone = World(circles=((x, y, radius),)).cast(np.zeros(2), scan.first_bearing, scan.step, len(ranges))
        on, noise = alone < np.nan_to_num(ranges, nan=np.inf), min(scan.noise, 0.01) * random.uniform(0.6, 1.5)
        _as_a_real_laser_sees(alone, (x, y, radius), scan.bearings, random, random.uniform(-1, 1) * noise)
        ranges[on] = (alone + noise * _errors(len(ranges), random.rand() < 0.4, random))[on]
        circles.append((x + scan.origin[0], y + scan.origin[1], radius))
    _mix_edges(ranges, 0.15, random)
    return lesson._replace(scan=replace(scan, ranges=ranges), circles=circles)
