"""Listens to the running robot for a few seconds, and says whether it is ready for a mission. It never moves it."""

from __future__ import annotations

import argparse
import contextlib
import json
import os
import shlex
import sys
import threading

import rosgraph
import rospy
import yaml

from ...commands import cli
from ...errors import Failure
from ...profiles import profile_settings
from ...reporting.checkup import FAULT, OK, Finding, padded_outline
from ...settings import Settings
from ..links import node
from ..links.examination import Examination
from ..links.graph import MAP, ODOMETRY, SCAN, TWIST, Graph
from ..links.map_feed import KeepOutFeed, MapFeed
from ..links.sources import SourceFeed, source_topics
from ..links.transforms import Transforms

_SLOW_START = 0.2  # m/s


def _options() -> argparse.Namespace:
    parser = cli.Parser(__doc__)
    parser.add_argument("--listen", type=cli.positive, default=3.0, metavar="S", help="default: %(default)g")
    parser.add_argument("--profile", default="", help="name or file, to judge by (default: the running server's)")
    parser.add_argument("--print-profile", action="store_true", help="print only a profile to start from on stdout")
    parser.add_argument("--json", action="store_true", help="print only JSON on stdout")
    return parser.read()


def _outline_of_navigator(navigator: str) -> dict[str, object]:
    """What move_base or move_base_flex has been told of the robot's shape, if one runs."""
    outlines = (padded_outline(rospy.get_param(f"{name}/local_costmap", {})) for name in (navigator, "move_base_flex"))
    return next(filter(None, outlines), {})


def _saved_as() -> str:
    """The file that stdout goes to, or else the name that the manual uses."""
    target = os.path.realpath("/proc/self/fd/1")
    return target if os.path.isfile(target) else "my_robot.yaml"


def _profile(exam: Examination) -> str:
    """What differs from Tiago in the settings that were judged by, with what was found out and a slow first speed."""
    settings, profile = exam.settings, exam.settings.changes_from(Settings())
    robot = profile.setdefault("robot", {})
    known = {"radius", "footprint"} & set(robot)
    robot.update({} if known else _outline_of_navigator(exam.wiring.navigator))
    guessed = not {"radius", "footprint"} & set(robot)
    robot.update({"radius": settings.robot.radius} if guessed else {})
    robot["cruise_speed"] = min(settings.robot.cruise_speed, _SLOW_START)
    if exam.mask:
        robot["mask"] = [*robot.get("mask", []), *exam.mask]
    profile.setdefault("frames", {}).update(exam.better_frames)
    topics = " ".join(
        f"{name}:={exam.likely(kind)}"
        for name, kind in (("scan", SCAN), ("odom", ODOMETRY), ("cmd_vel", TWIST))
        if exam.likely(kind)
    )
    topics += "" if exam.has_another_navigator else " navigator:=builtin"
    return (
        f"# roslaunch corridor_scout tiago.launch profile:={shlex.quote(_saved_as())} {topics}\n"
        + "# The radius is Tiago's: measure your robot, from the middle of its axle to its furthest part.\n" * guessed
        + "# The outline is move_base's, with its footprint_padding. Compare it with the real body.\n"
        * (not known and not guessed)
        + "# Add max_speed, acceleration and max_turn_rate if your base has less than 1 m/s, 1 m/s^2 and 2.09 rad/s.\n"
        * ("max_speed" not in robot)
        + yaml.safe_dump({name: group for name, group in profile.items() if group}, default_flow_style=None, width=120)
    )


def _examine(options: argparse.Namespace, stopping: threading.Event) -> tuple[list[Finding], str]:
    server = Graph().wiring().server
    running = node.read_settings(server) if server else Settings()
    settings = profile_settings(options.profile) if options.profile else running
    topics = source_topics(running if server else settings)
    wiring, transforms = Graph(topics).wiring(), Transforms()
    frame = settings.frames.full(settings.frames.map)
    maps = MapFeed(frame, "static", wiring.topics[MAP] or "map"), KeepOutFeed(frame, wiring.keep_out)
    exam = Examination(settings, wiring, transforms, *maps, SourceFeed(transforms, settings, topics))
    if stopping.wait(options.listen):
        raise KeyboardInterrupt
    return [Finding("master", OK, rosgraph.get_master_uri()), *exam.findings()], _profile(exam)


def main() -> int:
    options = _options()
    try:
        # rospy prints to stdout, which is for the result alone.
        with contextlib.redirect_stdout(sys.stderr), node.running("check", anonymous=True) as stopping:
            findings, profile = _examine(options, stopping)
    except Failure as failure:
        findings, profile = (
            [Finding("master", FAULT, failure.message, "start the robot, or correct ROS_MASTER_URI")],
            "",
        )
    faults = sum(finding.status == FAULT for finding in findings)
    lines = [
        f"{each.status:<5}  {each.name:<14}  {each.value}" + f"\n{'':23}-> {each.advice}" * bool(each.advice)
        for each in findings
    ]
    report = "\n".join([*lines, f"not ready: {faults} to mend" if faults else "ready"])
    if options.json:
        print(json.dumps({"ready": not faults, "checks": [each._asdict() for each in findings], "profile": profile}))
    elif options.print_profile:
        cli.say(report)
        print(profile, end="")
    else:
        print(report)
    return cli.FAILED if faults else cli.DONE
