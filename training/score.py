"""Trains the detector's score and writes its weights into the package. Seeded."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np

from benchmarks.common import arguments, in_parallel
from benchmarks.recordings import SETS, recorded
from benchmarks.scoring import MATCH_DISTANCE, MIN_BEAMS
from corridor_scout.detection.features import describe, mirrored
from corridor_scout.detection.fusion import propose
from corridor_scout.detection.score import WEIGHTS, activations
from corridor_scout.detection.sweep import Sweep
from corridor_scout.geometry import Array

from .lessons import Lesson, generated, with_cylinders_added

# The share of each set, from its start, that is learnt from. Every other recording stays unseen.
LEARNT_FROM = {
    "planted_csail": 1.0,
    "planted_intel": 1.0,
    "planted_freiburg_079": 1.0,
    "arena_hokuyo": 0.5,
    "ball_and_box": 0.5,
}
_ROOMS, _COPIES = 24_000, 6
_HIDDEN, _EPOCHS, _BATCH, _RATE, _DECAY = (96, 48), 30, 512, 3e-3, 0.05
_FAINT = 12  # one in so many cylinders with too few beams is learnt from: in real buildings, most such arcs are chance
_SURELY_ROUND = 5.0  # log-odds
_BORDERLINE = 0.12  # of the radius: a cylinder this far outside the range may be reported or not


def examples(lesson: Lesson) -> Array:
    """A row of features for each candidate, and last of all whether it is right."""
    scan = lesson.scan
    sweep = Sweep(scan, lesson.low, lesson.high)
    candidates = propose(sweep)
    if not len(candidates.radius):
        return np.empty((0, 0))
    places = candidates.centre * np.exp(1j * sweep.laser.yaw) + complex(sweep.laser.x, sweep.laser.y)
    right, unsure = np.zeros((2, len(places)), bool)
    for x, y, radius in lesson.circles:
        local = (complex(x, y) - complex(*scan.origin)) * scan.rays.conj()
        beams = np.count_nonzero(np.abs(np.abs(np.minimum(scan.ranges, 1e3) - local) - radius) < 0.04 + radius / 4)
        counts = beams >= MIN_BEAMS or lesson.reach > MATCH_DISTANCE or round(1e3 * x) % _FAINT == 0
        on_it = np.abs(places - complex(x, y)) < (
            min(lesson.reach, 0.6 * radius + 0.01) if lesson.reach <= MATCH_DISTANCE else lesson.reach
        )
        if lesson.reach > MATCH_DISTANCE and on_it.any():  # so loose a truth also takes in parts of the cylinder
            on_it &= candidates.last - candidates.first >= 0.8 * (candidates.last - candidates.first)[on_it].max()
        right |= on_it & (lesson.low <= radius <= lesson.high) & counts
        unsure |= on_it & ((1 - _BORDERLINE) * lesson.low <= radius <= (1 + _BORDERLINE) * lesson.high)
    return np.c_[describe(sweep, candidates), right][right | ~unsure].astype(np.float32)


def _generated(seed: int) -> Array:
    return examples(generated(seed))


def _real(job: tuple[int, Lesson]) -> Array:
    number, lesson = job
    return examples(with_cylinders_added(lesson, number) if number % _COPIES < 2 else lesson)


def _stacked(tables: list[Array]) -> Array:
    return np.concatenate([table for table in tables if table.size])


def examples_by_source(folder: Path) -> dict[str, Array]:
    """Real rooms hold bins and pillars that nobody labelled. What a first score is sure of is not taught as false."""
    tables = {"generated": _stacked(in_parallel(_generated, range(_ROOMS)))}
    first_score = train(tables["generated"])
    for name, share in LEARNT_FROM.items():
        samples, low, high = recorded(folder, name), SETS[name].min_radius, SETS[name].max_radius
        lessons = [
            Lesson(scan, [each[:3] for each in truth], low, high, reach)
            for scan, truth, reach in samples[: round(share * len(samples))]
            for _ in range(_COPIES)
        ]
        table = _stacked(in_parallel(_real, enumerate(lessons)))
        tables[name] = table[(activations(table[:, :-1], first_score)[-1][:, 0] < _SURELY_ROUND) | (table[:, -1] == 1)]
    return tables


def train(table: Array, seed: int = 0) -> list[Array]:
    """AdamW on the cross-entropy, which is what makes the output a probability."""
    random = np.random.RandomState(seed)
    rows, right = np.concatenate([table[:, :-1], mirrored(table[:, :-1])]), np.tile(table[:, -1:], (2, 1))
    sizes = (rows.shape[1], *_HIDDEN, 1)
    layers = [(random.randn(a + 1, b) / math.sqrt(a)).astype(np.float32) for a, b in zip(sizes, sizes[1:])]
    moments, steps = [np.zeros((2, *layer.shape), np.float32) for layer in layers], _EPOCHS * len(rows) // _BATCH
    for step in range(steps):
        batch, rate = random.randint(len(rows), size=_BATCH), _RATE * (1 + math.cos(math.pi * step / steps)) / 2
        values = activations(rows[batch], layers)
        error = ((1 + np.tanh(values[-1] / 2)) / 2 - right[batch]) / _BATCH
        for layer, moment, inputs in zip(layers[::-1], moments[::-1], values[-2::-1]):
            slope = np.concatenate([inputs.T @ error, error.sum(axis=0, keepdims=True)])
            error = error @ layer[:-1].T * (inputs > 0)
            moment[0] += 0.1 * (slope - moment[0])
            moment[1] += 0.01 * (slope**2 - moment[1])
            layer -= rate * (moment[0] / (np.sqrt(moment[1]) + 1e-8) + _DECAY * layer)
    return layers


def main() -> None:
    table = np.concatenate(list(examples_by_source(arguments(__doc__, data=True).data / "scans").values()))
    print(f"{len(table)} candidates, {table[:, -1].mean():.0%} of them cylinders")
    np.savez_compressed(WEIGHTS, *train(table))


if __name__ == "__main__":
    main()
