"""Every detection method on the recorded sets and on generated rooms, and its speed."""

from __future__ import annotations

import json
import math
import tempfile
import tracemalloc
from pathlib import Path

import rosbag

from corridor_scout.detection import detect
from corridor_scout.detection.evidence import Evidence, faintly
from corridor_scout.recordings.scans import read_scans
from corridor_scout.scan import Scan, clean_scan
from corridor_scout.settings import METHODS, Detection

from .common import arguments, median_ms
from .recordings import HELD_OUT, PLANTED, SETS, recorded
from .scoring import MATCH_DISTANCE, MIN_BEAMS, Score
from .worlds.rooms import LIDARS, Cylinder, Lidar, cluttered_room, measure, scene

NEAR = 2.0  # metres


def print_row(name: str, samples: list[tuple[Scan, list[Cylinder], float]], wanted: Detection) -> None:
    scores = {method: Score() for method in METHODS}
    for method, score in scores.items():
        settings = wanted.updated({"method": method})
        for scan, truth, reach in samples:
            score.add(truth, detect(scan, settings), reach)
    print("|", " | ".join([name, *map(str, scores.values())]), "|")


def real_rooms(folder: Path) -> None:
    for name in list(SETS)[5:]:
        samples, score, near = recorded(folder, name), Score(), Score()
        for scan, truth, reach in samples:
            score.add(truth, found := detect(scan, SETS[name]), reach)
            near.add([each for each in truth if math.hypot(each.x, each.y) < NEAR], found, reach)
        print(
            f"{name}{', held out' * (name in HELD_OUT)}: F1 {score}, recall {score.recall:.3f}, "
            f"within {NEAR:g} m {near.recall:.3f}, precision {score.precision:.3f}, "
            f"{score.false / len(samples):.2f} others a scan"
        )
    for name in PLANTED:
        evidence = Evidence(SETS[name])
        for scan, pose, *_ in read_scans(folder / f"{name}.bag", frame="map"):
            evidence.add(detect(scan, faintly(SETS[name])), scan, pose)
        planted, score = json.loads((folder / f"{name}.planted.json").read_text()), Score()
        truth = [Cylinder(each["x"], each["y"], each["radius"], MIN_BEAMS * (each["views"] >= 3)) for each in planted]
        score.add(truth, evidence.confirmed())
        print(f"{name}, merged: {len(score.errors)} of {len(score.errors) + score.missed}, and {score.false} others")


def speed_ms(beams: int) -> float:
    """From raw ranges to obstacles."""
    sweeps = [measure(cluttered_room(seed), Lidar(beams), seed)[:3] for seed in range(200)]
    return median_ms(lambda sweep: detect(clean_scan(*sweep, 0.05, 25.0)), sweeps * 5)


def peak_mib(source: Path, repeats: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "long.bag"
        with rosbag.Bag(str(source)) as short, rosbag.Bag(str(path), "w") as long:
            for topic, message, stamp in list(short.read_messages(raw=True)) * repeats:
                long.write(topic, message, stamp, raw=True)
        tracemalloc.start()
        for _ in read_scans(path):
            pass
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return peak / 2**20


def main() -> None:
    folder = arguments(__doc__, data=True).data / "scans"
    print("| set |", " | ".join(METHODS), "|\n|" + " --- |" * (1 + len(METHODS)))
    for name, wanted in list(SETS.items())[:5]:
        print_row(name, recorded(folder, name), wanted)
    for name, lidar in LIDARS.items():
        print_row(name, [(*scene(seed, lidar), MATCH_DISTANCE) for seed in range(300)], Detection())
    real_rooms(folder)
    few, many = speed_ms(666), speed_ms(6660)
    print(f"\n{few:.2f} ms for 666 beams, {many:.2f} ms for 6660: {many / few:.1f} times")
    short, long = (peak_mib(folder / "clutter.bag", repeats) for repeats in (5, 100))
    print(f"reading a bag takes {short:.1f} MiB for 1,000 scans, {long:.1f} MiB for 20,000")


if __name__ == "__main__":
    main()
