"""Sends the robot to a pose, and prints the cylindrical obstacles around it there."""

from __future__ import annotations

import argparse
import math
from typing import TYPE_CHECKING, Any

import numpy as np

from corridor_scout.msg import ScoutAction, ScoutGoal

from ...geometry import Pose, wrap
from ..links.messages import pose_message, to_obstacles, to_pose
from . import cli
from .session import Command, add_common_options, common_fields, run_command

if TYPE_CHECKING:
    from ...reporting.plot import PlanView


def _parser() -> cli.Parser:
    parser = cli.Parser(__doc__)
    parser.add_argument("x", type=cli.number, metavar="X", help="metres")
    parser.add_argument("y", type=cli.number, metavar="Y", help="metres")
    parser.add_argument("yaw", type=cli.number, metavar="YAW", help="degrees")
    parser.add_argument("--radians", action="store_true", help="YAW is in radians")
    parser.add_argument("--frame", default="", help="of the pose (default: the map frame)")
    parser.add_argument("--look-around", action="store_true", help="turn once at the goal, to see behind the robot too")
    add_common_options(parser, timeout=300.0)
    return parser


def _goal(options: argparse.Namespace) -> ScoutGoal:
    goal = ScoutGoal(look_around=options.look_around, **common_fields(options))
    yaw = wrap(options.yaw if options.radians else math.radians(options.yaw))
    goal.target_pose.header.frame_id = options.frame
    goal.target_pose.pose = pose_message(Pose(options.x, options.y, yaw))
    return goal


def _details(result: Any) -> tuple[dict[str, Any], list[str]]:
    return {"pose": to_pose(result.path.poses[-1].pose)._asdict() if result.path.poses else None}, []


def _draw(view: PlanView, result: Any) -> None:
    pose = to_pose(result.path.poses[-1].pose)
    if result.scan:
        view.points(pose.apply(np.array([(point.x, point.y) for point in result.scan])))
    view.obstacles([obstacle.seen_from(pose) for obstacle in to_obstacles(result.obstacles)])


def main() -> int:
    return run_command(
        Command(
            "scout", ScoutAction, _parser(), _goal, lambda news: f"{news.distance_left:5.2f} m to go", _details, _draw
        )
    )
