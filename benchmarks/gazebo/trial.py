"""Drives one scene in a Gazebo of its own, on loopback. It becomes a ROS node, so each call needs a new process."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import rospy
from corridor_scout.msg import ScoutAction, ScoutGoal
from move_base_msgs.msg import MoveBaseAction, MoveBaseGoal

from corridor_scout.geometry import Pose
from corridor_scout.ros.links.action_link import ActionLink
from corridor_scout.ros.links.messages import stamped

from ..common import ROOT
from .crowd import Crowd
from .judging import Trip
from .scenes import Scene
from .witness import Witness, gazebo, run_for, until

_SETTLING = 2.0  # simulated seconds before a goal, and after it: a robot that brakes may still touch
_APART = 1.0  # seconds between two contacts that count as two


def _trip(link: ActionLink, goal: Any, witness: Witness, time_limit: float) -> Trip:
    started, arrivals = rospy.get_time(), []

    def on_feedback(feedback: Any) -> None:
        if getattr(feedback, "phase", "") in ("settling", "detecting"):
            arrivals.append(rospy.get_time() - started)

    link.send(goal, on_feedback)
    while link.result() is None and rospy.get_time() < started + time_limit:
        link.status()
        run_for(0.05)
    took, result, status = rospy.get_time() - started, link.result(), link.status()
    if result is None or status is None:
        outcome, message = "timed_out", ""
        link.cancel(link.own_goals())
    elif isinstance(goal, ScoutGoal):
        outcome, message = result.outcome, result.message
    else:
        outcome, message = "succeeded" if status.status == status.SUCCEEDED else "aborted", status.text
    run_for(_SETTLING)
    touches = [-np.inf, *(when for when, *_ in witness.touches if when >= started)]
    track = np.array([row for row in witness.track if row[0] >= started]) - (started, 0, 0, 0)
    return Trip(outcome, message, took, min(arrivals, default=took), int((np.diff(touches) > _APART).sum()), track)


def drive(scene: Scene, driver: str, delay: float) -> list[Trip]:
    """`driver` is the server's navigator, `move_base` or `builtin`; or `alone`, for move_base without the server."""
    to_map = scene.map_pose.inverse()
    arguments = {
        "robot": scene.robot,
        "world": scene.world,
        "map": scene.map or "none",
        "navigator": "builtin" if driver == "builtin" else "move_base",
        "delay": delay,
        **{name: f"{value:.6f}" for name, value in scene.start._asdict().items()},
        **{f"map_{name}": f"{value:.6f}" for name, value in (to_map @ scene.start)._asdict().items()},
    }
    with tempfile.TemporaryDirectory() as folder, gazebo(ROOT / "launch/gazebo_stock.launch", arguments, Path(folder)):
        witness, navigator, server = (
            Witness("ground_truth"),
            ActionLink("move_base", MoveBaseAction),
            ActionLink("scout", ScoutAction),
        )
        crowd = Crowd(scene)
        until(lambda: witness.ready() and navigator.connected() and server.connected(), "the robot and its nodes")
        run_for(_SETTLING)

        def trip(goal: Pose) -> Trip:
            link, kind = (navigator, MoveBaseGoal) if driver == "alone" else (server, ScoutGoal)
            crowd.set_out()
            result = _trip(link, kind(target_pose=stamped(to_map @ goal, "map")), witness, scene.time_limit)
            bumped, nearest = crowd.figures()
            return result._replace(contacts=result.contacts + bumped, nearest=nearest, kept_for=crowd.kept_for)

        return list(map(trip, scene.goals))
