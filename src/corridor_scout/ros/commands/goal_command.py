"""One goal from the command line: send it, show its progress, cancel it on Ctrl-C, and print how it ended."""

from __future__ import annotations

import argparse
import contextlib
import json
import math
import shutil
import sys
import time
from collections import deque
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Callable, Sequence

import numpy as np
import rospy
from nav_msgs.msg import OccupancyGrid
from rospy.numpy_msg import numpy_msg

from corridor_scout.msg import TrackArray

from ...commands import cli
from ...errors import Failure, InputError, Outcome
from ...reporting.text import as_json, table_head, table_rows
from ..client import Feedback, Result, ScoutClient
from ..links import node
from ..links.messages import to_grid

if TYPE_CHECKING:
    from ...plot import PlanView

_MOST_TRACKS = 20_000  # messages that are kept for the picture: half an hour


@dataclass(frozen=True)
class Command:
    """What differs between our clients. `send` gets the parsed options, and the arguments that both goals take.

    `details` gives further JSON keys, and further lines for people. `asked` gives the JSON keys that repeat the
    options, which are None if they were wrong.
    """

    name: str
    parser: cli.Parser
    send: Callable[[ScoutClient, argparse.Namespace, dict[str, Any]], Result]
    progress: Callable[[Feedback], str]
    details: Callable[[Result], tuple[dict[str, Any], list[str]]]
    draw: Callable[[PlanView, Result], None]
    asked: Callable[[argparse.Namespace | None, Result], dict[str, Any]] | None = None


def add_common_options(parser: cli.Parser, timeout: float) -> None:
    parser.add_argument("--tolerance", type=cli.positive, metavar="M", help="metres (default: the server's)")
    parser.add_argument("--yaw-tolerance", type=cli.positive, metavar="A", help="degrees (default: the server's)")
    parser.add_argument("--max-speed", type=cli.positive, metavar="V", help="m/s, whoever drives; at least 0.05")
    parser.set_defaults(radians=False)
    parser.add_detection_and_output()
    parser.add_argument("--include-mapped", action="store_true", help="report pillars that a static map shows, too")
    parser.add_argument("--no-passages", action="store_true", help="leave narrow passages to the navigator")
    parser.add_argument(
        "--timeout",
        type=cli.positive,
        default=timeout,
        metavar="S",
        help="wall time, or simulated time if that is slower (default: %(default)g)",
    )
    parser.add_argument(
        "--wait", type=cli.positive, default=10.0, metavar="S", help="for the server (default: %(default)g)"
    )


def in_radians(angle: float | None, options: argparse.Namespace) -> float | None:
    return angle if angle is None or options.radians else math.radians(angle)


class _Progress:
    """One line that is rewritten on a terminal; elsewhere a line for each phase and every few seconds."""

    def __init__(self, describe: Callable[[Feedback], str]) -> None:
        self._describe, self._terminal = describe, sys.stderr.isatty()
        self._phase, self._shown_at = "", 0.0

    def show(self, feedback: Feedback) -> None:
        phase = f"{feedback.phase} {feedback.waiting_for.partition(':')[0]}"
        new_phase, now = phase != self._phase, time.monotonic()
        if new_phase or now > self._shown_at + (0.1 if self._terminal else 3.0):
            pose = feedback.pose
            place = f"x {pose.x:6.2f}  y {pose.y:6.2f}  yaw {round(np.degrees(pose.yaw)):4.0f}"
            line = f"{feedback.phase:<14} {place}  {self._describe(feedback)}"
            if feedback.waiting_for:
                line = f"{feedback.phase:<14} {place}  waits for {feedback.waiting_for}"
            if self._terminal:  # or it would wrap, and could not be rewritten
                line = line[: shutil.get_terminal_size().columns - 1]
            if new_phase:
                self.close()
            sys.stderr.write(f"\r{line}\x1b[K" if self._terminal else f"{line}\n")
            sys.stderr.flush()
            self._phase, self._shown_at = phase, now

    def close(self) -> None:
        if self._terminal and self._phase:
            sys.stderr.write("\n")


def _plot(
    command: Command,
    result: Result,
    maps: Sequence[OccupancyGrid],
    tracks: Sequence[TrackArray],
    options: argparse.Namespace,
) -> None:
    from ...plot import PURPLE, PlanView  # Matplotlib takes a second to load

    view = PlanView(f"{result.outcome}: {result.message}", result.map_frame)
    if maps:
        with contextlib.suppress(InputError):
            view.map(to_grid(maps[-1]))
    people = [(each.position.x, each.position.y) for news in tracks for each in news.tracks if each.has_moved]
    if people and tracks[-1].header.frame_id == result.map_frame:
        view.points(np.array(people), "people", PURPLE)
    view.path(np.array(result.path)[:, :2], "path driven")
    view.robot(result.path[-1])
    command.draw(view, result)
    view.save(options.plot)


def _print(command: Command, options: argparse.Namespace | None, result: Result, as_data: bool) -> None:
    obstacles, (keys, lines) = result.obstacles, command.details(result)
    if as_data:
        summary = {name: getattr(result, name) for name in ("outcome", "message", "phases", "frame_id", "record")}
        keys.update(command.asked(options, result) if command.asked else {})
        print(json.dumps({**summary, "obstacles": as_json(obstacles), **keys}))
    if not result.succeeded:
        cli.say(f"{result.outcome}: {result.message}")
    elif not as_data:
        print(f"{result.outcome}: {result.message}")
    if obstacles and not as_data:
        print(f"obstacles in {result.frame_id}:", table_head(), *table_rows(obstacles), sep="\n")
    if lines and not as_data:
        print(*lines, sep="\n")
    if result.record:
        sys.stdout.flush()
        print(f"record: {result.record}", file=sys.stdout if result.succeeded and not as_data else sys.stderr)


def run_command(command: Command) -> int:
    options, interrupted = None, False
    maps: deque[OccupancyGrid] = deque(maxlen=1)
    tracks: deque[TrackArray] = deque(maxlen=_MOST_TRACKS)
    try:
        options = command.parser.read()
        progress, common = _Progress(command.progress), cli.detection_choices(options)
        common.update(include_mapped=options.include_mapped, passages=not options.no_passages)
        common.update(tolerance=options.tolerance, yaw_tolerance=in_radians(options.yaw_tolerance, options))
        common.update(max_speed=options.max_speed, timeout=options.timeout, feedback=progress.show)
        # rospy prints to stdout, which is for the result alone.
        with contextlib.redirect_stdout(sys.stderr), node.running(f"{command.name}_client", anonymous=True) as stopping:
            if options.plot:
                rospy.Subscriber("map", numpy_msg(OccupancyGrid), maps.append)
                rospy.Subscriber("tracks", TrackArray, tracks.append)
            try:
                result = command.send(ScoutClient(wait=options.wait, interrupt=stopping), options, common)
            finally:
                progress.close()
                interrupted = stopping.is_set()
    except InputError as error:
        result = Result(Outcome.INVALID_INPUT.value, str(error))
    except Failure as failure:
        result = Result(failure.outcome.value, failure.message)
    except KeyboardInterrupt:
        result, interrupted = Result(Outcome.CANCELLED.value, "interrupted before the goal was sent"), True
    _print(command, options, result, "--json" in sys.argv)
    if options and options.plot and result.path:
        _plot(command, result, maps, tracks, options)
    if interrupted:
        return cli.INTERRUPTED
    if result.outcome in (Outcome.INVALID_INPUT, Outcome.INVALID_GOAL):
        return cli.WRONG_INPUT
    return cli.DONE if result.succeeded else cli.FAILED
