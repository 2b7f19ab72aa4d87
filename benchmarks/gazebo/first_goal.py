"""The first goal of a fresh gazebo.launch, with PAL's Tiago and TEB, judged by Gazebo's own poses and contacts.

Poses are X Y YAW, in metres and degrees. The defaults are the course's library, from its start to its usual goal.
"""

from __future__ import annotations

import argparse
import math
import multiprocessing
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple
from xml.etree import ElementTree

import numpy as np
import rospkg

from corridor_scout.geometry import Pose
from corridor_scout.settings import Settings
from corridor_scout.sim.resources import read_xml
from corridor_scout.sim.sdf import SCENERY, load_world

from ..common import ROOT
from .tiago_judging import Record, Verdict, judge

if TYPE_CHECKING:
    from .tiago_trial import Description, Task

_COURSE = ROOT.parent / "shared" / "worlds" / "course"
_PACKAGES = ("gazebo_ros", "gazebo_msgs", "gazebo_plugins", "tiago_gazebo", "tiago_2dnav_gazebo", "teb_local_planner")


class _Run(NamedTuple):
    record: Record
    verdict: Verdict
    arrived: bool


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="benchmarks.gazebo.first_goal", description=__doc__)
    parser.add_argument("--world", type=Path, default=_COURSE / "robotics_library.world")
    parser.add_argument("--map", type=Path, default=_COURSE / "map.yaml")
    for name, default, meaning in (
        ("--map-pose", (-6.58, 1.37, 0.0), "of the map's origin, in the world"),
        ("--start", None, "in the world (default: the map's origin)"),
        ("--goal", (11.0, 0.0, -60.0), "on the map"),
    ):
        parser.add_argument(name, nargs=3, type=float, metavar=("X", "Y", "YAW"), default=default, help=meaning)
    parser.add_argument("--bare", action="store_true", help="leaves out the models that the world includes")
    parser.add_argument("--runs", type=int, default=10)
    parser.add_argument("--jobs", type=int, default=1, help="Gazebos side by side; give each two cores")
    parser.add_argument("--time-limit", type=float, default=180.0, metavar="S", help="simulated, from the goal on")
    parser.add_argument(
        "--tolerance",
        nargs=2,
        type=float,
        default=(0.6, 17.0),
        metavar=("M", "DEGREES"),
        help="of the true pose: the goal tolerance plus amcl's error on the course's map (default: 0.6 17)",
    )
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="a new one, for each run's logs and true track")
    parser.add_argument("arguments", nargs="*", metavar="NAME:=VALUE", help="further ones for gazebo.launch")
    options = parser.parse_args()
    if min(options.runs, options.jobs) < 1 or not all(":=" in word for word in options.arguments):
        parser.error("--runs and --jobs must be at least 1, and a launch argument is NAME:=VALUE")
    if options.keep and options.keep.exists():
        parser.error(f"{options.keep} exists already")
    return options


def _missing(options: argparse.Namespace) -> list[str]:
    installed = rospkg.RosPack().list()
    lacks = [f"the file {path}" for path in (options.world, options.map) if not path.exists()]
    lacks += [] if shutil.which("gzserver") else ["Gazebo 11 (gzserver is not on the PATH)"]
    if packages := [name for name in _PACKAGES if name not in installed]:
        lacks.append(f"the ROS packages {', '.join(packages)} (source PAL's public workspace)")
    return lacks


def without_includes(world: Path, folder: Path) -> Path:
    """A copy in `folder`, which keeps only the sun and the ground of what the world includes."""
    root = read_xml(world)
    for parent in list(root.iter()):
        for include in parent.findall("include"):
            if (include.findtext("uri") or "").strip().rstrip("/") not in SCENERY:
                parent.remove(include)
    ElementTree.ElementTree(root).write(folder / world.name)
    return folder / world.name


def _pose(x: float, y: float, degrees: float) -> Pose:
    return Pose(x, y, math.radians(degrees))


def _run(job: tuple[Task, Description, Path, argparse.Namespace]) -> _Run:
    from .tiago_trial import first_goal  # needs gazebo_msgs

    (task, description, folder, options), started = job, time.monotonic()
    folder.mkdir()
    record = first_goal(task, description, folder)
    np.savetxt(folder / "track.txt", record.track, "%.4f")
    verdict = judge(record, task.map_pose @ task.goal, load_world(task.world, Settings().laser.height)[0])
    there = verdict.off <= options.tolerance[0] and math.degrees(verdict.turned) <= options.tolerance[1]
    lines = [
        f"{folder.name}: {record.outcome} after {record.ended_at - record.sent_at:.1f} s, {verdict.off:.2f} m and "
        f"{math.degrees(verdict.turned):.0f} degrees off, amcl up to {verdict.amcl_error:.2f} m off "
        f"({time.monotonic() - started:.0f} s of wall time)",
        *([f"  message: {record.message}"] if record.message else []),
        "  phases: " + ", ".join(f"{phase} at {when - record.sent_at:.1f} s" for when, phase in record.phases),
        f"  contacts: {'; '.join(verdict.touched) or 'none'}",
        f"  cylinders: {_cylinders([verdict])}",
    ]
    print("\n".join(lines), flush=True)
    return _Run(record, verdict, record.outcome == "succeeded" and there)


def _cylinders(verdicts: list[Verdict]) -> str:
    errors = [error for verdict in verdicts for error in verdict.errors]
    return (
        f"{len(errors)} right"
        + (f" (up to {100 * max(errors):.1f} cm off)" if errors else "")
        + f", {sum(each.missed for each in verdicts)} missed, {sum(each.false for each in verdicts)} false"
    )


def _summary(runs: list[_Run]) -> str:
    arrived = [run for run in runs if run.arrived]
    line = f"{len(arrived)} of {len(runs)} arrived, {sum(bool(run.verdict.touched) for run in runs)} touched"
    if arrived:
        took = np.median([run.record.ended_at - run.record.sent_at for run in arrived])
        line += f", up to {max(run.verdict.off for run in arrived):.2f} m off, median {took:.1f} s from goal to result"
        line += f"; cylinders: {_cylinders([run.verdict for run in arrived])}"
    return line


def main() -> None:
    options = _options()
    if lacks := _missing(options):
        sys.exit("\n  ".join(["benchmarks.gazebo.first_goal cannot run here. Missing:", *lacks]))
    from .tiago_trial import Task, describe  # needs gazebo_msgs

    with tempfile.TemporaryDirectory() as temporary:
        folder = (options.keep or Path(temporary)).resolve()
        folder.mkdir(parents=True, exist_ok=True)
        task = Task(
            without_includes(options.world, folder) if options.bare else options.world.resolve(),
            options.map.resolve(),
            _pose(*options.map_pose),
            _pose(*(options.start or options.map_pose)),
            _pose(*options.goal),
            options.time_limit,
            dict(word.split(":=", 1) for word in options.arguments),
        )
        try:
            description = describe(task, folder)
        except subprocess.CalledProcessError as error:
            sys.exit(f"{error.cmd[0]} failed: see above")
        jobs = [(task, description, folder / f"run_{number + 1}", options) for number in range(options.runs)]
        with multiprocessing.Pool(options.jobs, maxtasksperchild=1) as pool:
            print(_summary(pool.map(_run, jobs, chunksize=1)))


if __name__ == "__main__":
    main()
