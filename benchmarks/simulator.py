"""The simulator's scans against Gazebo's, and the processor time that idle nodes take beside it."""

from __future__ import annotations

import json
import os
import subprocess
import time
from pathlib import Path
from xmlrpc.client import ServerProxy

import numpy as np
import rosgraph

from corridor_scout.geometry import Pose
from corridor_scout.ros.links.bag import Bag
from corridor_scout.settings import Laser
from corridor_scout.sim.laser import SimulatedLaser
from corridor_scout.sim.sdf import load_world
from corridor_scout.sim.world import World

from .common import arguments
from .nodes import launched

IDLE_TIME = 30.0


def share_like_gazebo(world: World, name: Path) -> float:
    """Of all beams, own-body returns included. Only Gazebo's have noise."""
    lines = map(json.loads, name.with_suffix(".truth.jsonl").read_text().splitlines())
    alike, laser = [], SimulatedLaser(Laser(noise=0.0), np.random.RandomState(0))
    for (message, _), line in zip(Bag(name.with_suffix(".bag")).scans("scan"), lines):
        if "world_pose" in line:
            ranges = laser.snapshot(world, Pose(*line["world_pose"]))
            alike.append(np.isclose(ranges, message.ranges, rtol=0.0, atol=0.04))
    return float(np.mean(alike))


def _processor_time(master: rosgraph.Master, node: str) -> float:
    with ServerProxy(master.lookupNode(node)) as proxy:
        reply = proxy.getPid(master.caller_id)
    assert isinstance(reply, list)
    user, system = Path(f"/proc/{reply[2]}/stat").read_text().split()[13:15]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def idle_loads(*nodes: str) -> list[float]:
    """Shares of a core, after a mission, at real-time rates."""
    with launched("corridor_scout", "sim.launch"):
        subprocess.run(["rosrun", "corridor_scout", "client", "3", "0", "0"], capture_output=True, check=True)
        master = rosgraph.Master("/benchmark")
        before = [_processor_time(master, node) for node in nodes]
        time.sleep(IDLE_TIME)
        return [(_processor_time(master, node) - spent) / IDLE_TIME for node, spent in zip(nodes, before)]


def main() -> None:
    data = arguments(__doc__, data=True).data
    for name, scans in (("ias_lab_room_full", "gazebo_lab_noisy"), ("robotics_library", "gazebo_library")):
        started = time.perf_counter()
        world, _ = load_world(data / "worlds" / "course" / f"{name}.world", Laser().height)
        took, share = time.perf_counter() - started, share_like_gazebo(world, data / "scans" / scans)
        print(f"{name}: loads in {took:.2f} s; {share:.2%} of the beams are within 4 cm of Gazebo's")
    print("idle: server {:.1%} of a core, navigator {:.1%}".format(*idle_loads("/scout_server", "/navigator")))


if __name__ == "__main__":
    main()
