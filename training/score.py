"""Trains the detector's score and writes its weights into the package. Seeded."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.common import arguments, in_parallel
from benchmarks.recordings import SETS, recorded
from benchmarks.scoring import MATCH_DISTANCE
from corridor_scout.detection.score import WEIGHTS, log_odds
from corridor_scout.geometry import Array

from .examples import examples
from .lessons import Lesson, generated, varied, with_cylinders_added
from .network import calibrated, calibration, train

# The share of each set, from its start, that is learnt from. Every other recording stays unseen.
BUILDINGS = ("planted_csail", "planted_intel", "planted_freiburg_079")
LEARNT_FROM = {**dict.fromkeys(BUILDINGS, 1.0), "arena_hokuyo": 0.5, "ball_and_box": 0.5}
_ROOMS, _NEW_ROOMS, _COPIES = 24_000, 1_000, 10
_FIRST_STEPS, _CALIBRATION_STEPS, _STEPS = 5_000, 50_000, 200_000
_SURELY_ROUND = 6.0  # log-odds


def _generated(seed: int) -> Array:
    return examples(generated(seed))


def _real(job: tuple[int, Lesson]) -> Array:
    number, lesson = job
    copy = number % _COPIES
    if copy == _COPIES - 1 and lesson.reach <= MATCH_DISTANCE:  # furnished rooms also hold thin posts
        return examples(with_cylinders_added(lesson._replace(low=0.03, high=0.08), number))
    lesson = varied(lesson, number) if copy > 2 and lesson.reach <= MATCH_DISTANCE else lesson
    return examples(with_cylinders_added(lesson, number) if copy % 4 == 1 else lesson)


def _stacked(tables: list[Array]) -> Array:
    return np.concatenate([table for table in tables if table.size])


def examples_by_source(folder: Path) -> dict[str, Array]:
    """Real rooms hold bins and pillars that nobody labelled. What a first score is sure of is not taught as false."""
    recordings = {name: recorded(folder, name) for name in LEARNT_FROM}  # first, since they may be missing
    tables = {"generated": _stacked(in_parallel(_generated, range(_ROOMS)))}
    first_score = train(tables["generated"], _FIRST_STEPS)
    for name, share in LEARNT_FROM.items():
        samples, low, high = recordings[name], SETS[name].min_radius, SETS[name].max_radius
        lessons = [
            Lesson(scan, [each[:3] for each in truth], low, high, reach)
            for scan, truth, reach in samples[: round(share * len(samples))]
            for _ in range(_COPIES)
        ]
        table = _stacked(in_parallel(_real, enumerate(lessons)))
        tables[name] = table[(log_odds(table[:, :-1], first_score) < _SURELY_ROUND) | (table[:, -1] == 1)]
    return tables


def without_each_building(tables: dict[str, Array]) -> tuple[dict[str, list[Array]], Array]:
    """For each building, a network that has not learnt from it. Also their calibration, there and in new rooms."""
    lessons = [np.concatenate([table for source, table in tables.items() if source != name]) for name in BUILDINGS]
    networks = dict(zip(BUILDINGS, in_parallel(partial(train, steps=_CALIBRATION_STEPS), lessons)))
    rooms = _stacked(in_parallel(_generated, range(_ROOMS, _ROOMS + _NEW_ROOMS)))
    unseen = {name: np.concatenate([tables[name], rooms]) for name in BUILDINGS}
    said = np.concatenate([log_odds(table[:, :-1], networks[name]) for name, table in unseen.items()])
    return networks, calibration(said, np.concatenate(list(unseen.values())))


def main() -> None:
    tables = examples_by_source(arguments(__doc__, data=True).data / "scans")
    table, weights = np.concatenate(list(tables.values())), without_each_building(tables)[1]
    print(f"{len(table)} circles, {table[:, -1].mean():.0%} of them cylinders; calibration {weights.round(2)}")
    np.savez_compressed(WEIGHTS, *calibrated(train(table, _STEPS), weights))


if __name__ == "__main__":
    main()
