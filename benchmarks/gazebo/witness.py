"""A launch with a Gazebo of its own, on loopback, and what that Gazebo itself says of the robot."""

from __future__ import annotations

import contextlib
import os
import sys
import time
from pathlib import Path
from typing import Callable, Iterator, Mapping

import rosgraph
import rospy
from gazebo_msgs.msg import ContactsState
from nav_msgs.msg import Odometry

from corridor_scout.ros.links.messages import to_pose

from ..nodes import free_port, launched

_PATIENCE = 600.0  # wall seconds: on a busy computer, Gazebo takes minutes to start
_FLOOR = 0.01  # metres: a contact that is no higher is with the floor


class Witness:
    """`track` has rows of time, x, y and yaw, in the world. `touches` has the time and the two links of each."""

    def __init__(self, pose_topic: str, bumpers: int = 1) -> None:
        self.track: list[tuple[float, float, float, float]] = []
        self.touches: list[tuple[float, str, str]] = []
        self._heard: set[str] = set()
        self._bumpers = bumpers
        rospy.Subscriber("bumper", ContactsState, self._on_bumper)
        rospy.Subscriber(pose_topic, Odometry, self._on_pose)

    def _on_pose(self, message: Odometry) -> None:
        self.track.append((message.header.stamp.to_sec(), *to_pose(message.pose.pose)))

    def _on_bumper(self, message: ContactsState) -> None:
        self._heard.add(message.header.frame_id)
        pairs = {
            (state.collision1_name.rpartition("::")[0], state.collision2_name.rpartition("::")[0])
            for state in message.states
            if any(point.z > _FLOOR for point in state.contact_positions)
        }
        for first, second in sorted(pairs):
            if first.partition("::")[0] != second.partition("::")[0]:  # or the robot touches itself
                self.touches.append((rospy.get_time(), first, second))

    def ready(self) -> bool:
        """Whether the pose and every bumper have been heard."""
        return bool(self.track) and len(self._heard) >= self._bumpers


def until(condition: Callable[[], object], what: str) -> None:
    deadline = time.monotonic() + _PATIENCE
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {_PATIENCE:g} s for {what}")
        time.sleep(0.05)


def run_for(duration: float) -> None:
    end = rospy.get_time() + duration
    until(lambda: rospy.get_time() >= end, "Gazebo's clock")


@contextlib.contextmanager
def gazebo(launch: Path, arguments: Mapping[str, object], folder: Path) -> Iterator[None]:
    """Makes this process a ROS node, so each call needs a new process. The logs go to `folder`.

    Gazebo warns of much that does no harm, so the launch's error output is shown only on a failure.
    """
    os.environ.update(
        GAZEBO_MASTER_URI=f"http://127.0.0.1:{free_port()}",
        GAZEBO_IP="127.0.0.1",
        GAZEBO_MODEL_DATABASE_URI="file:///",  # gazebo_ros would replace an empty one with the web's
        ROS_HOME=str(folder),
    )
    words = [f"{name}:={value}" for name, value in {**arguments, "gui": "false"}.items()]
    with (folder / "launch.log").open("w+", errors="replace") as log:
        try:
            with launched(str(launch), *words, log=log):
                until(lambda: rosgraph.Master("/benchmark").hasParam("/use_sim_time"), "the launch")
                rospy.init_node("benchmark", argv=["benchmark"], disable_signals=True, disable_rosout=True)
                yield
                rospy.signal_shutdown("done")
        except Exception:
            log.seek(0)
            sys.stderr.write(log.read())
            raise
