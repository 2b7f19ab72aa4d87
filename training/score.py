"""Trains the detector's score and writes its weights into the package. Seeded."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Callable, Iterable

import numpy as np

from benchmarks.common import arguments, in_parallel
from benchmarks.recordings import SETS
from benchmarks.scoring import Sample
from corridor_scout.detection.score import WEIGHTS, layers
from corridor_scout.geometry import Array
from corridor_scout.settings import Detection

from .calibration import calibrated, calibration, ensemble, finds, finds_in_new_rooms
from .examples import examples
from .lessons import Lesson, generated, varied
from .network import train
from .sources import CALIBRATING, FOLDS, SOURCES, Source

_ROOMS = 20_000  # generated ones
_AS_RECORDED = 3  # how often a labelled scan counts unchanged, with cylinders as rare as they really are
_FOLD_STEPS = 25_000  # for each network that only serves the calibration
_STEPS = 100_000  # for the one that is shipped


def _generated(seed: int) -> Array:
    return examples(generated(seed))


def _varied(job: tuple[int, Lesson]) -> Array:
    seed, lesson = job
    return examples(varied(lesson, seed))


def _table(examples_of: Callable[..., Array], jobs: Iterable[object]) -> Array:
    return np.concatenate([table for table in in_parallel(examples_of, jobs) if table.size])


def _real(source: Source, samples: list[Sample]) -> Array:
    wanted = SETS.get(source.name, Detection())
    lessons = [
        Lesson(scan, [each[:3] for each in truth], wanted.min_radius, wanted.max_radius, reach, source.exact)
        for scan, truth, reach in samples
    ]
    table = _table(_varied, enumerate(lessons[n * len(lessons) // source.lessons] for n in range(source.lessons)))
    return np.concatenate([table, *[_table(examples, lessons)] * _AS_RECORDED]) if source.name in SETS else table


def examples_by_source(folder: Path) -> dict[str, Array]:
    recordings = {source: source.samples(folder) for source in SOURCES}  # first, since they may be missing
    tables = {"generated": _table(_generated, range(_ROOMS))}
    return {**tables, **{source.name: _real(source, samples) for source, samples in recordings.items()}}


def trained(tables: dict[str, Array], steps: int) -> list[Array]:
    """A score of two networks: the first of the shipped ones, which is kept as it is, and a new one.

    The new one knows legs and clutter, but also rejects real cylinders that are unlike those it has seen. The kept one
    has met fewer real look-alikes, and accepts more. Their mean hedges between the two errors.
    """
    kept = [layer[0] for layer in layers()[:-1]]
    return ensemble([kept, train(np.concatenate(list(tables.values())), steps)])


def without_each_fold(tables: dict[str, Array]) -> list[list[Array]]:
    """For each fold, a score whose new network has not learnt from it."""
    folds = [{source.name for source in SOURCES if source.fold == fold} for fold in FOLDS]
    rest = [{name: table for name, table in tables.items() if name not in fold} for fold in folds]
    return in_parallel(partial(trained, steps=_FOLD_STEPS), rest)


def unseen_finds(folder: Path, networks: list[list[Array]]) -> list[list[Array]]:
    """For each fold, what its score finds in the recordings that it has not learnt from, and in new generated rooms."""
    return [
        [finds(source.samples(folder), SETS[source.name], network) for source in CALIBRATING if source.fold == fold]
        + [finds_in_new_rooms(network)]
        for fold, network in zip(FOLDS, networks)
    ]


def main() -> None:
    folder = arguments(__doc__, data=True).data / "scans"
    tables = examples_by_source(folder)
    weights = calibration([each for fold in unseen_finds(folder, without_each_fold(tables)) for each in fold])
    print(f"{sum(map(len, tables.values()))} circles; calibration {weights.round(2)}")
    np.savez_compressed(WEIGHTS, *calibrated(trained(tables, _STEPS), weights))


if __name__ == "__main__":
    main()
