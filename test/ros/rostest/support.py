"""For the tests that run real nodes. They wait on conditions; the time limits only bound a failure."""

import functools
import json
import os
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import rospy
from geometry_msgs.msg import PoseStamped
from std_msgs.msg import UInt32

from corridor_scout.geometry import Pose
from corridor_scout.ros.links.messages import to_pose
from corridor_scout.sim.sdf import load_world

ROOT = Path(__file__).resolve().parents[2]
DEMO_FILE = ROOT / "worlds" / "demo" / "demo.world"
DEMO = load_world(DEMO_FILE, 0.1)[0]
PATIENCE = 120.0


def until(condition, what="a condition", meanwhile=lambda: None):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        meanwhile()
        time.sleep(0.005)
    return value


def on_loopback(port, base=os.environ):
    environment = {name: value for name, value in base.items() if name != "ROS_HOSTNAME"}
    return {**environment, "ROS_MASTER_URI": f"http://127.0.0.1:{port}", "ROS_IP": "127.0.0.1"}


@functools.lru_cache(maxsize=None)
def _path_of(program):
    """What rosrun would start. It takes a third of a second to find that."""
    return subprocess.check_output(["rosrun", "--prefix", "echo", "corridor_scout", program], text=True).strip()


def start(program, *arguments, **options):
    return subprocess.Popen([_path_of(program), *map(str, arguments)], text=True, **options)


def stop(process):
    process.send_signal(signal.SIGINT)
    try:
        process.wait(30)
    finally:
        process.kill()


def call(program, *arguments, **options):
    """Exit status, stdout and stderr."""
    with start(program, *arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE, **options) as process:
        try:
            out, err = process.communicate(timeout=3 * PATIENCE)
        finally:
            process.kill()
    return process.returncode, out, err


def ask(program, *arguments):
    """Exit status and JSON of a client."""
    status, out, _ = call(program, *arguments, "--json", "--wait", PATIENCE)
    return status, json.loads(out)


class Latest:
    def __init__(self, topic, kind):
        self.message = None
        self._subscriber = rospy.Subscriber(topic, kind, lambda message: setattr(self, "message", message))

    def get(self):
        return until(lambda: self.message, self._subscriber.resolved_name)


class Truth:
    """What the simulator knows, in the demo world."""

    def __init__(self, namespace=""):
        self._pose, self._contacts = (
            Latest(f"{namespace}/ground_truth", PoseStamped),
            Latest(f"{namespace}/contacts", UInt32),
        )

    @property
    def pose(self):
        return to_pose(self._pose.get().pose)

    @property
    def contacts(self):
        return self._contacts.get().data


def assert_cylinders(obstacles, expected, frame=Pose()):
    """`obstacles` are JSON objects in `frame`: one for each expected cylinder, within 2 cm, and no others."""
    found = [(*(frame @ Pose(each["x"], each["y"]))[:2], each["radius"]) for each in obstacles]
    assert len(found) == len(expected), found
    for cylinder in expected:
        assert np.linalg.norm(np.subtract(found, cylinder), axis=1).min() < 0.02, (cylinder, found)
