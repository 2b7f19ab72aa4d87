"""What the benchmarks share."""

from __future__ import annotations

import argparse
import multiprocessing
import statistics
import time
from pathlib import Path
from typing import Callable, Iterable, Sequence, TypeVar

import numpy as np

from corridor_scout.geometry import Array, Pose
from corridor_scout.settings import Settings
from corridor_scout.sim.world import box

ROOT = Path(__file__).resolve().parents[1]
TIAGO = Settings().updated({"robot": {"radius": 0.287}})  # spelt out, so that every commit drives the same robot
Item = TypeVar("Item")
Result = TypeVar("Result")


def arguments(description: str | None, runs: int = 0, data: bool = False, jobs: bool = False) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    if runs:
        parser.add_argument("--runs", type=int, default=runs)
        parser.add_argument("--first-seed", type=int, default=0)
    if data:
        parser.add_argument("--data", type=Path, default=ROOT.parent / "shared", help="holds scans/ and worlds/")
    if jobs:
        parser.add_argument("--jobs", type=int, help="the number of processes; by default one for each core")
    options = parser.parse_args()
    if jobs and options.jobs is not None and options.jobs < 1:
        parser.error("--jobs must be at least 1")
    if data and not options.data.is_dir():
        parser.error(f"{options.data} is missing: this benchmark reads outside data (see docs/benchmarks.md)")
    if runs:
        options.seeds = range(options.first_seed, options.first_seed + options.runs)
    return options


def in_parallel(run: Callable[[Item], Result], items: Iterable[Item], processes: int | None = None) -> list[Result]:
    with multiprocessing.Pool(processes) as pool:
        jobs = list(items)
        return pool.map(run, jobs, chunksize=1 + len(jobs) // 500)


def median_ms(run: Callable[[Item], object], items: Iterable[Item]) -> float:
    times = []
    for item in items:
        started = time.perf_counter()
        run(item)
        times.append(time.perf_counter() - started)
    return 1000 * statistics.median(times)


def starting_at(start: Pose, settings: Settings = TIAGO, **sim: float) -> Settings:
    return settings.updated({"sim": {**{name: float(value) for name, value in start._asdict().items()}, **sim}})


def wall(start: Sequence[float] | Array, end: Sequence[float] | Array, thickness: float = 0.1) -> Array:
    """A box whose face runs from `start` to `end`, and whose body lies to the left of that."""
    run, rise = np.subtract(end, start)
    length = float(np.hypot(run, rise))
    return box(Pose(start[0], start[1], np.arctan2(rise, run)) @ Pose(length / 2, thickness / 2), length, thickness)


def walls_along(corners: Sequence[Sequence[float]] | Array, thickness: float = 0.1) -> list[Array]:
    """Walls to the left of a chain of corners: a room's go clockwise."""
    return [wall(a, b, thickness) for a, b in zip(corners[:-1], corners[1:]) if np.hypot(*np.subtract(a, b)) > 1e-9]


def room(left: float, bottom: float, right: float, top: float) -> list[Array]:
    return walls_along([(left, bottom), (left, top), (right, top), (right, bottom), (left, bottom)])


def within(point: Array, shape: Array) -> bool:
    """Whether a point lies in a convex polygon whose corners go counter-clockwise."""
    sides, spokes = np.roll(shape, -1, axis=0) - shape, point - shape
    return bool((sides[:, 0] * spokes[:, 1] > sides[:, 1] * spokes[:, 0]).all())
