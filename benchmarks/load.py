"""The processor time that server and navigator take in real time, with their planning processes."""

from __future__ import annotations

import contextlib
import os
import subprocess
import time
from pathlib import Path
from typing import Iterator
from xmlrpc.client import ServerProxy

import rosgraph

from .common import arguments
from .nodes import launched

NODES = ("/scout_server", "/navigator")
IDLE_TIME = 20.0
BUILDING, START, GOAL = "willow", (20.0, 20.0), (35.25, 42.75)


def process_of(node: str) -> int:
    master = rosgraph.Master("/benchmark")
    with ServerProxy(master.lookupNode(node)) as proxy:
        reply = proxy.getPid(master.caller_id)
    assert isinstance(reply, list)
    return int(reply[2])


def processor_time(process: int) -> float:
    """With that of its children."""
    ticks = 0
    for path in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError):  # it has ended
            fields = path.read_text().rpartition(")")[2].split()
            if process in (int(path.parent.name), int(fields[1])):
                ticks += int(fields[11]) + int(fields[12])
    return ticks / os.sysconf("SC_CLK_TCK")


@contextlib.contextmanager
def measured(name: str) -> Iterator[None]:
    processes = [process_of(node) for node in NODES]
    before, started = [processor_time(each) for each in processes], time.monotonic()
    yield
    took = time.monotonic() - started
    server, navigator = ((processor_time(each) - spent) / took for each, spent in zip(processes, before))
    print(f"{name}, {took:.0f} s: server {server:.1%} of a core, navigator {navigator:.1%}")


def _go_to(x: float, y: float) -> None:
    subprocess.run(["rosrun", "corridor_scout", "client", str(x), str(y), "0"], capture_output=True, check=True)


def main() -> None:
    building = arguments(__doc__, data=True).data / "worlds" / "maps" / f"{BUILDING}.yaml"
    with launched("corridor_scout", "sim.launch", f"map:={building}", f"x:={START[0]}", f"y:={START[1]}"):
        _go_to(*START)  # waits for the nodes
        with measured("a long trip"):
            _go_to(*GOAL)
        with measured("idle"):
            time.sleep(IDLE_TIME)


if __name__ == "__main__":
    main()
