"""Drives one scene in a Gazebo of its own, on loopback. It becomes a ROS node, so each call needs a new process."""

from __future__ import annotations

import contextlib
import os
import sys
import tempfile
import time
from typing import IO, Any, Callable, Iterator

import numpy as np
import rosgraph
import rospy
from corridor_scout.msg import ScoutAction, ScoutGoal
from gazebo_msgs.msg import ContactsState
from move_base_msgs.msg import MoveBaseAction, MoveBaseGoal
from nav_msgs.msg import Odometry

from corridor_scout.geometry import Pose
from corridor_scout.ros.links.action_link import ActionLink
from corridor_scout.ros.links.messages import stamped, to_pose

from ..nodes import free_port, launched
from .crowd import Crowd
from .judging import Trip
from .scenes import Scene

_START_UP = 180.0  # wall seconds
_SETTLING = 2.0  # simulated seconds before a goal, and after it: a robot that brakes may still touch
_APART = 1.0  # seconds between two contacts that count as two


class _Witness:
    """What Gazebo itself says of the robot."""

    def __init__(self) -> None:
        self.track: list[tuple[float, float, float, float]] = []
        self.touches: list[float] = []
        self._bumper = rospy.Subscriber("bumper", ContactsState, self._on_bumper)
        rospy.Subscriber("ground_truth", Odometry, self._on_pose)

    def _on_pose(self, message: Odometry) -> None:
        self.track.append((message.header.stamp.to_sec(), *to_pose(message.pose.pose)))

    def _on_bumper(self, message: ContactsState) -> None:
        if message.states:
            self.touches.append(rospy.get_time())

    def ready(self) -> bool:
        return bool(self.track) and self._bumper.get_num_connections() > 0


def _until(condition: Callable[[], object], what: str) -> None:
    deadline = time.monotonic() + _START_UP
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {_START_UP:g} s for {what}")
        time.sleep(0.05)


def _run_for(duration: float) -> None:
    end = rospy.get_time() + duration
    _until(lambda: rospy.get_time() >= end, "Gazebo's clock")


def _trip(link: ActionLink, goal: Any, witness: _Witness, time_limit: float) -> Trip:
    started, arrivals = rospy.get_time(), []

    def on_feedback(feedback: Any) -> None:
        if getattr(feedback, "phase", "") in ("settling", "detecting"):
            arrivals.append(rospy.get_time() - started)

    link.send(goal, on_feedback)
    while link.result() is None and rospy.get_time() < started + time_limit:
        link.status()
        _run_for(0.05)
    took, result, status = rospy.get_time() - started, link.result(), link.status()
    if result is None or status is None:
        outcome, message = "timed_out", ""
        link.cancel(link.own_goals())
    elif isinstance(goal, ScoutGoal):
        outcome, message = result.outcome, result.message
    else:
        outcome, message = "succeeded" if status.status == status.SUCCEEDED else "aborted", status.text
    _run_for(_SETTLING)
    touches = [-np.inf, *(when for when in witness.touches if when >= started)]
    track = np.array([row for row in witness.track if row[0] >= started]) - (started, 0, 0, 0)
    return Trip(outcome, message, took, min(arrivals, default=took), int((np.diff(touches) > _APART).sum()), track)


@contextlib.contextmanager
def _log_shown_on_failure() -> Iterator[IO[str]]:
    """Gazebo warns of much that does no harm."""
    with tempfile.TemporaryFile("w+", errors="replace") as log:
        try:
            yield log
        except Exception:
            log.seek(0)
            sys.stderr.write(log.read())
            raise


def drive(scene: Scene, driver: str, delay: float) -> list[Trip]:
    """`driver` is the server's navigator, `move_base` or `builtin`; or `alone`, for move_base without the server."""
    os.environ.update(
        GAZEBO_MASTER_URI=f"http://127.0.0.1:{free_port()}", GAZEBO_IP="127.0.0.1", GAZEBO_MODEL_DATABASE_URI="file:///"
    )
    to_map = scene.map_pose.inverse()
    arguments = {
        "robot": scene.robot,
        "world": scene.world,
        "map": scene.map or "none",
        "navigator": "builtin" if driver == "builtin" else "move_base",
        "delay": delay,
        "gui": "false",
        **{name: f"{value:.6f}" for name, value in scene.start._asdict().items()},
        **{f"map_{name}": f"{value:.6f}" for name, value in (to_map @ scene.start)._asdict().items()},
    }
    words = [f"{name}:={value}" for name, value in arguments.items()]
    with _log_shown_on_failure() as log, launched("corridor_scout", "gazebo_stock.launch", *words, log=log):
        _until(lambda: rosgraph.Master("/benchmark").hasParam("/use_sim_time"), "the launch")
        rospy.init_node("benchmark", argv=["benchmark"], disable_signals=True, disable_rosout=True)
        witness, navigator, server = (
            _Witness(),
            ActionLink("move_base", MoveBaseAction),
            ActionLink("scout", ScoutAction),
        )
        crowd = Crowd(scene)
        _until(lambda: witness.ready() and navigator.connected() and server.connected(), "the robot and its nodes")
        _run_for(_SETTLING)

        def trip(goal: Pose) -> Trip:
            link, kind = (navigator, MoveBaseGoal) if driver == "alone" else (server, ScoutGoal)
            crowd.set_out()
            result = _trip(link, kind(target_pose=stamped(to_map @ goal, "map")), witness, scene.time_limit)
            bumped, nearest = crowd.figures()
            return result._replace(contacts=result.contacts + bumped, nearest=nearest, kept_for=crowd.kept_for)

        trips = list(map(trip, scene.goals))
        rospy.signal_shutdown("done")
    return trips
