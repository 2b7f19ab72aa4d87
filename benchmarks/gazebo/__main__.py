"""Missions in Gazebo, judged by Gazebo's own poses and contacts. Each run starts gazebo_stock.launch anew."""

from __future__ import annotations

import argparse
import itertools
import multiprocessing
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import rospkg

from ..common import ROOT
from . import scenes
from .judging import Trip, Verdict, judge

SCENES = ("library", *scenes.PASSAGES, "barn", *scenes.ENCOUNTERS)
DRIVERS = {"move_base": "server with move_base", "builtin": "server with our navigator", "alone": "move_base alone"}
_PACKAGES = ("gazebo_ros", "gazebo_msgs", "gazebo_plugins", "amcl", "map_server", "move_base")


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="benchmarks.gazebo", description=__doc__)
    parser.add_argument("--scenes", nargs="+", choices=SCENES, default=SCENES)
    parser.add_argument("--drivers", nargs="+", choices=DRIVERS, default=list(DRIVERS))
    parser.add_argument("--delay", type=float, default=0.0, metavar="S", help="of the base's commands, up to 1 s")
    parser.add_argument("--runs", type=int, default=3, help="of the library and of each passage (default: %(default)s)")
    parser.add_argument("--first-seed", type=int, default=0, help="of the passages")
    parser.add_argument("--worlds", nargs="+", type=int, metavar="N", help="of BARN (default: all)")
    parser.add_argument("--jobs", type=int, default=1, help="Gazebos side by side; give each a core")
    parser.add_argument("--tracks", type=Path, metavar="FOLDER", help="saves every trip's time, x, y and yaw there")
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared", help="holds worlds/")
    options = parser.parse_args()
    if not 0 <= options.delay <= 1 or min(options.runs, options.jobs) < 1:
        parser.error("--delay must be from 0 to 1, and --runs and --jobs at least 1")
    return options


def _missing(options: argparse.Namespace) -> list[str]:
    installed, lacks = rospkg.RosPack().list(), []
    if not shutil.which("gzserver"):
        lacks.append("Gazebo 11 (gzserver is not on the PATH)")
    if packages := [name for name in _PACKAGES if name not in installed]:
        advice = "on Noetic: apt install ros-noetic-gazebo-ros-pkgs ros-noetic-navigation"
        lacks.append(f"the ROS packages {', '.join(packages)} ({advice})")
    for scene, folder in (("library", "course"), ("barn", "barn")):
        if scene in options.scenes and not (options.data / "worlds" / folder).is_dir():
            lacks.append(f"the outside data {options.data / 'worlds' / folder} (see docs/benchmarks.md)")
    return lacks


def _scenes(name: str, options: argparse.Namespace, folder: Path) -> list[scenes.Scene]:
    data = options.data.resolve()
    if name == "library":
        return [scenes.library(data)] * options.runs
    if name == "barn":
        return [each for each in scenes.barn(data) if not options.worlds or int(each.name[6:]) in options.worlds]
    return [scenes.passage(name, options.first_seed + run, folder) for run in range(options.runs)]


def _run(job: tuple[scenes.Scene, str, argparse.Namespace]) -> list[tuple[Trip, Verdict]]:
    from .trial import drive  # needs gazebo_msgs

    (scene, driver, options), results = job, []
    for number, (goal, trip) in enumerate(zip(scene.goals, drive(scene, driver, options.delay)), 1):
        verdict = judge(scene, goal, trip)
        results.append((trip, verdict))
        print(
            f"  {scene.name}, {driver}, goal {number}: {trip.outcome} after {trip.time:.1f} s "
            f"(arrival {trip.arrival:.1f} s), {verdict.off:.2f} m off, {trip.contacts} contacts, "
            f"{100 * verdict.clearance:.1f} cm clear"
            + (f", score {verdict.score:.2f}" if verdict.score else "")
            + (f", closed to {trip.nearest:.2f} m, kept for {trip.kept_for:.1f} s" if scene.walks else "")
            + ("" if trip.outcome == "succeeded" else f" ({trip.message})"),
            file=sys.stderr,
        )
        if options.tracks:
            options.tracks.mkdir(parents=True, exist_ok=True)
            np.savetxt(options.tracks / f"{scene.name}_{driver}_{number}.txt", trip.track, "%.4f")
    return results


def _summary(results: tuple[tuple[Trip, Verdict], ...]) -> str:
    trips, verdicts = zip(*results)
    arrived, score = [trip for trip, verdict in results if verdict.arrived], np.mean([v.score for v in verdicts])
    return (
        f"{len(arrived)} of {len(trips)} arrived, {sum(trip.contacts > 0 for trip in trips)} touched, "
        f"least clearance {100 * min(verdict.clearance for verdict in verdicts):.1f} cm"
        + (f", median arrival {np.median([trip.arrival for trip in arrived]):.1f} s" if arrived else "")
        + (f", result up to {max(trip.time - trip.arrival for trip in arrived):.1f} s later" if arrived else "")
        + (f", closed on someone to {nearest:.2f} m" if (nearest := min(trip.nearest for trip in trips)) < 99 else "")
        + (f", score {score:.3f}" if score else "")
    )


def main() -> None:
    options = _options()
    if lacks := _missing(options):
        sys.exit("\n  ".join(["benchmarks.gazebo cannot run here. Missing:", *lacks]))
    with tempfile.TemporaryDirectory() as folder:
        # Before the pool: it forks whenever a run ends, and a child would inherit any lock that is held just then.
        chosen = {name: _scenes(name, options, Path(folder)) for name in options.scenes}
        with multiprocessing.Pool(options.jobs, maxtasksperchild=1) as pool:
            for name, driver in itertools.product(options.scenes, options.drivers):
                runs = pool.map(_run, [(scene, driver, options) for scene in chosen[name]], chunksize=1)
                for number, results in enumerate(zip(*runs), 1):
                    print(f"{name}, {DRIVERS[driver]}, goal {number}: {_summary(results)}", flush=True)


if __name__ == "__main__":
    main()
