"""Runs families of scenes in lock step, and gives their rates with 95% confidence intervals."""

from __future__ import annotations

import argparse
import functools
import sys
from pathlib import Path
from typing import Mapping

from corridor_scout.errors import InputError
from corridor_scout.files import write_whole

from ..common import ROOT
from .comparison import beyond_chance
from .families import FAMILIES, score_of
from .legend import legend
from .picture import draw
from .revision import is_commit, workers
from .score import CRASHED, Score
from .table import HEADER, row, with_rows

_MANUAL = ROOT / "docs" / "benchmarks.md"


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python3 -m benchmarks.scoreboard", description=__doc__)
    parser.add_argument("families", nargs="*", metavar="FAMILY", help=f"by default all: {', '.join(FAMILIES)}")
    parser.add_argument("--list", action="store_true", help="describes each family and each flaw instead")
    parser.add_argument(
        "--against", metavar="COMMIT", help="runs that commit too, with its own simulator, and compares the two"
    )
    parser.add_argument("--runs", type=int, help="of each family, instead of its usual number")
    parser.add_argument("--first-seed", type=int, default=0, metavar="SEED")
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared", help="holds worlds/ and pedestrians/")
    parser.add_argument("--write", action="store_true", help="puts the rows into docs/benchmarks.md")
    parser.add_argument("--draw", nargs=2, metavar=("SEED", "FILE"), help="draws one run of one family instead")
    options = parser.parse_args()
    if unknown := [name for name in options.families if name not in FAMILIES]:
        parser.error(f"there is no family {unknown[0]}; choose from {', '.join(FAMILIES)}")
    if (options.runs is not None and options.runs < 1) or options.first_seed < 0:
        parser.error("--runs must be at least 1, and --first-seed at least 0")
    if options.against and not is_commit(options.against):
        parser.error(f"{options.against} is no commit of this repository")
    if options.draw and (len(options.families) != 1 or not options.draw[0].isdigit()):
        parser.error("--draw needs one family, a seed and a file, as in: passages --draw 3 run.png")
    return options


def _seeds(options: argparse.Namespace) -> dict[str, range]:
    """Of each family that was asked for, and whose data is there."""
    seeds = {}
    for name in options.families or FAMILIES:
        family = FAMILIES[name]
        if family.needs and not (options.data / family.needs).is_dir():
            print(f"skipped {name}: {options.data / family.needs} is missing")
        else:
            seeds[name] = range(options.first_seed, options.first_seed + (options.runs or family.runs))
    return seeds


def _measure(seeds: Mapping[str, range], data: Path, commit: str | None = None) -> dict[str, list[Score]]:
    with workers(commit) as pool:
        jobs = {name: pool.map(functools.partial(score_of, data, name), each) for name, each in seeds.items()}
        results = {}
        for name, scores in jobs.items():
            results[name] = list(scores)
            print(f"{commit or 'working tree'}: {name} is done", file=sys.stderr)
    return results


def _report(
    seeds: Mapping[str, range], now: dict[str, list[Score]], then: dict[str, list[Score]], commit: str | None
) -> None:
    for name, scores in list(then.items()):
        if all(each.outcome.startswith(CRASHED) for each in scores):
            print(f"{commit} cannot run {name}: it {then.pop(name)[0].outcome}")
    print(f"\n{HEADER}", end="")
    for name, scores in now.items():
        print(row(name, scores) + (row(f"- at {commit}", then[name]) if name in then else ""), end="")
    print()
    for name, scores in now.items():
        for seed, score in zip(seeds[name], scores):
            if score.faults:
                print(f"{name}, seed {seed}: {', '.join(score.faults)}")
    if then:
        differences = [str(each) for each in beyond_chance(then, now)]
        print(f"\nDifferences from {commit} that are more than chance:", *differences or ["none"], sep="\n")


def main() -> None:
    options = _options()
    if options.list:
        print(legend())
        return
    seeds = _seeds(options)
    if not seeds:
        sys.exit(2)
    if options.draw:
        name, seed, path = options.families[0], int(options.draw[0]), Path(options.draw[1])
        draw(FAMILIES[name].run(options.data, seed), f"{name}, seed {seed}", path)
        return
    results = _measure(seeds, options.data)
    _report(seeds, results, _measure(seeds, options.data, options.against) if options.against else {}, options.against)
    if options.write:
        write_whole(_MANUAL, with_rows(_MANUAL.read_text("utf-8"), results, list(FAMILIES)).encode())


if __name__ == "__main__":
    try:
        main()
    except (InputError, ValueError) as error:  # the picture's file cannot be written, or has no known format
        sys.exit(str(error))
