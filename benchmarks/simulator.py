"""The simulator's scans against Gazebo's."""

from __future__ import annotations

import json
import time
from pathlib import Path

import numpy as np

from corridor_scout.geometry import Pose
from corridor_scout.recordings.scans import read_scans
from corridor_scout.settings import Laser
from corridor_scout.sim.laser import SimulatedLaser
from corridor_scout.sim.sdf import load_world
from corridor_scout.sim.world import World

from .common import arguments


def share_like_gazebo(world: World, name: Path) -> float:
    """Of all beams, own-body returns included. Only Gazebo's have noise."""
    lines = map(json.loads, name.with_suffix(".truth.jsonl").read_text().splitlines())
    alike, laser = [], SimulatedLaser(Laser(noise=0.0), np.random.RandomState(0))
    for placed, line in zip(read_scans(name.with_suffix(".bag")), lines):
        if "world_pose" in line and placed.scan.raw is not None:
            ranges = laser.snapshot(world, Pose(*line["world_pose"]))
            alike.append(np.isclose(ranges, placed.scan.raw, rtol=0.0, atol=0.04))
    return float(np.mean(alike))


def main() -> None:
    data = arguments(__doc__, data=True).data
    for name, scans in (("ias_lab_room_full", "gazebo_lab_noisy"), ("robotics_library", "gazebo_library")):
        started = time.perf_counter()
        world, _ = load_world(data / "worlds" / "course" / f"{name}.world", Laser().height)
        took, share = time.perf_counter() - started, share_like_gazebo(world, data / "scans" / scans)
        print(f"{name}: loads in {took:.2f} s; {share:.2%} of the beams are within 4 cm of Gazebo's")


if __name__ == "__main__":
    main()
