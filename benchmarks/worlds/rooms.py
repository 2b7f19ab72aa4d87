"""Generated rooms with cylinders and look-alikes, scanned by several kinds of laser, with the truth."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from corridor_scout.geometry import Array, Pose
from corridor_scout.scan import Scan, clean_scan
from corridor_scout.sim.world import World, box

from ..common import room


class Lidar(NamedTuple):
    beams: int = 666
    degrees: float = 220.0
    noise: float = 0.01
    noise_per_metre: float = 0.0
    dropouts: float = 0.0
    mixed: float = 0.0  # the share of edges with a reading between foreground and background


LIDARS = {
    "666 beams, no noise": Lidar(noise=0.0),
    "666 beams, 1 cm": Lidar(),
    "666 beams, 2 cm, mixed edges": Lidar(noise=0.02, mixed=0.5),
    "1081 beams, 0.5 cm": Lidar(1081, 270, 0.005),
    "181 beams, 0.5 cm": Lidar(181, 180, 0.005),
    "360 beams all round, 0.7% of range, dropouts": Lidar(360, 360, 0.002, 0.007, 0.03),
}


class Cylinder(NamedTuple):
    x: float
    y: float
    radius: float
    beams: int


def cluttered_room(seed: int, low: float = 0.1, high: float = 0.3) -> World:
    """Around the origin: boxes of the cylinders' size, and cylinders free, against a wall or against each other."""
    random = np.random.RandomState(seed)
    left, bottom, right, top = random.uniform(1.5, 4.5, 4) * (-1, -1, 1, 1)
    placed = [(0.0, 0.0, 0.45)]
    boxes = []
    circles: list[tuple[float, float, float]] = []
    for kind in random.choice(["free", "free", "box", "box", "wall", "neighbour"], 10):
        x, y = random.uniform(left + high, right - high), random.uniform(bottom + high, top - high)
        radius, angle = random.uniform(low, high), random.uniform(0, math.tau)
        length, width = 2 * random.uniform(low, high, 2)
        if kind == "wall":
            y = top - radius
        elif kind == "neighbour" and circles:
            x, y = circles[-1][:2] + (circles[-1][2] + radius) * np.array([math.cos(angle), math.sin(angle)])
        elif kind == "box":
            radius = math.hypot(length, width) / 2
        inside = left + radius <= x <= right - radius and bottom + radius <= y <= top - radius
        if inside and all(math.hypot(x - a, y - b) >= radius + r - 1e-9 for a, b, r in placed):
            placed.append((x, y, radius))
            if kind == "box":
                boxes.append(box(Pose(x, y, angle), length, width))
            else:
                circles.append((x, y, radius))
    turn = Pose(yaw=random.uniform(0, math.tau))
    return World(
        tuple(map(turn.apply, room(left, bottom, right, top))),
        tuple(map(turn.apply, boxes)),
        tuple((*(turn @ Pose(x, y))[:2], radius) for x, y, radius in circles),
    )


def measure(world: World, lidar: Lidar, seed: int) -> tuple[Array, float, float, list[Cylinder]]:
    """From the origin: ranges, angle_min, angle_increment, and every cylinder with the beams that hit it."""
    random = np.random.RandomState(seed)
    step = math.radians(lidar.degrees) / (lidar.beams - (lidar.degrees < 360))
    first = -math.radians(lidar.degrees) / 2
    ranges = world.cast(np.zeros(2), first, step, lidar.beams)
    truth = []
    for circle in world.circles:
        alone = World(circles=(circle,)).cast(np.zeros(2), first, step, lidar.beams)
        truth.append(Cylinder(*circle, int((np.isfinite(alone) & (alone <= ranges + 1e-9)).sum())))
    with np.errstate(invalid="ignore"):
        leaps = np.diff(ranges)
        edges = np.flatnonzero((np.abs(leaps) > 0.3) & (np.abs(leaps) < 2) & (random.rand(len(leaps)) < lidar.mixed))
        ranges[edges] += random.rand(len(edges)) * leaps[edges]
    ranges = ranges + random.randn(lidar.beams) * (lidar.noise + lidar.noise_per_metre * np.minimum(ranges, 30))
    ranges[random.rand(lidar.beams) < lidar.dropouts] = 0.0
    return ranges.round(3), first, step, truth


def scene(seed: int, lidar: Lidar = Lidar()) -> tuple[Scan, list[Cylinder]]:
    ranges, first, step, truth = measure(cluttered_room(seed), lidar, seed)
    return clean_scan(ranges, first, step, 0.05, 25.0), truth
