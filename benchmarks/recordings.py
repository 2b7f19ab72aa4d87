"""The recorded sets, with their truth."""

from __future__ import annotations

import json
from pathlib import Path

from corridor_scout.recordings.scans import read_scans
from corridor_scout.settings import Detection

from .scoring import MATCH_DISTANCE, Sample
from .worlds.rooms import Cylinder

PLANTED = ("planted_intel", "planted_freiburg_079", "planted_csail", "planted_orebro")
SETS = {
    **dict.fromkeys(("gazebo_library", "gazebo_lab_noisy", "clutter", "spinning_lidar"), Detection()),
    "arena_hokuyo": Detection(min_radius=0.04, max_radius=0.08),
    **dict.fromkeys((*PLANTED, "freiburg_pillars"), Detection()),
    **dict.fromkeys(("tb3_ball", "ball_and_box"), Detection(min_radius=0.05, max_radius=0.15)),
    "pillars_and_people": Detection(),
    "nav350_reflectors": Detection(min_radius=0.03, max_radius=0.07),
    "mrl_ball": Detection(min_radius=0.05, max_radius=0.15),
    "s3000_drum": Detection(min_radius=0.1, max_radius=0.4),
}
HELD_OUT = ("planted_orebro", "freiburg_pillars", "mrl_ball", "s3000_drum")  # training refuses to read these


def recorded(folder: Path, name: str, topic: str | None = None) -> list[Sample]:
    """Each scan, its cylinders, and how near to one a detection must be. Only those of `SETS` have any labelled."""
    if not (folder / f"{name}.bag").is_file():
        raise SystemExit(f"{folder / name}.bag is missing: this reads outside data (see docs/benchmarks.md)")
    scans = [each.scan for each in read_scans(folder / f"{name}.bag", topic)]
    if name not in SETS:
        return [(scan, [], MATCH_DISTANCE) for scan in scans]
    lines = map(json.loads, (folder / f"{name}.truth.jsonl").read_text().splitlines())
    return [
        (scan, [Cylinder(**each) for each in line["cylinders"]], line.get("match_distance", MATCH_DISTANCE))
        for scan, line in zip(scans, lines)
    ]
