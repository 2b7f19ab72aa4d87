"""Sends the robot to a pose, and prints the cylindrical obstacles around it there."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

import numpy as np

from ...commands import cli
from ...reporting.text import as_json, table_head, table_rows
from ..client import Feedback, Result, ScoutClient
from .goal_command import Command, add_common_options, in_radians, run_command

if TYPE_CHECKING:
    from ...plot import PlanView


def _parser() -> cli.Parser:
    parser = cli.Parser(__doc__)
    parser.add_argument("x", type=cli.number, metavar="X", help="metres")
    parser.add_argument("y", type=cli.number, metavar="Y", help="metres")
    # With nargs="?", argparse would refuse "X Y --radians YAW".
    parser.add_argument("yaw", type=cli.number, metavar="YAW", help="degrees (default: any heading)").required = False
    parser.usage = "%(prog)s X Y [YAW] [options]"
    parser.add_argument("--radians", action="store_true", help="YAW and its tolerance are in radians")
    parser.add_argument("--frame", default="", help="of the pose (default: the map frame)")
    parser.add_argument(
        "--report-frame", default="", metavar="FRAME", help="of the cylinders (default: the base frame)"
    )
    parser.add_argument("--look-around", action="store_true", help="turn once at the goal, to see behind the robot too")
    add_common_options(parser, timeout=300.0)
    return parser


def _send(scout: ScoutClient, options: argparse.Namespace, common: dict[str, Any]) -> Result:
    named = {name: getattr(options, name) for name in ("frame", "report_frame", "look_around")}
    return scout.go(options.x, options.y, in_radians(options.yaw, options), **named, **common)


def _asked(options: argparse.Namespace | None, result: Result) -> dict[str, Any]:
    if options is None:
        return {"goal": None}
    yaw, frame = in_radians(options.yaw, options), options.frame or result.map_frame
    return {"goal": {"x": options.x, "y": options.y, "yaw": yaw, "frame_id": frame}}


def _progress(feedback: Feedback) -> str:
    return f"{feedback.distance_left:5.2f} m to go"


def _details(result: Result) -> tuple[dict[str, Any], list[str]]:
    keys = {"pose": result.pose and result.pose._asdict(), "passed": as_json(result.passed)}
    lines = [f"seen only on the way, in {result.frame_id}:", table_head(), *table_rows(result.passed)]
    return keys, lines if result.passed else []


def _draw(view: PlanView, result: Result) -> None:
    from ...reporting.goal_picture import draw_goal  # Matplotlib takes a second to load

    layers = {
        "route": np.reshape(result.route, (-1, 3))[:, :2],
        "laser": result.origin.apply(np.reshape(result.scan, (-1, 2))),
        "blockage": np.reshape(result.blockage, (-1, 2)),
    }
    draw_goal(view, result.target, layers)
    view.obstacles([obstacle.seen_from(result.origin) for obstacle in result.obstacles])
    view.passed([obstacle.seen_from(result.origin) for obstacle in result.passed])


def main() -> int:
    return run_command(Command("scout", _parser(), _send, _progress, _details, _draw, _asked))
