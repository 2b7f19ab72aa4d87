"""One goal from the command line: send it, show its progress, cancel it on Ctrl-C, and print how it ended."""

from __future__ import annotations

import argparse
import contextlib
import json
import sys
import threading
import time
from collections import deque
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Callable, Sequence

import numpy as np
import rospy
from nav_msgs.msg import OccupancyGrid
from rospy.numpy_msg import numpy_msg

from corridor_scout.msg import TrackArray

from ...errors import Failure, InputError, Outcome
from ...reporting.text import as_json, table_head, table_rows
from ...settings import Navigation
from ..links import node
from ..links.action_link import ActionLink
from ..links.goal_options import method_text
from ..links.messages import to_grid, to_obstacles, to_pose
from . import cli

if TYPE_CHECKING:
    from ...reporting.plot import PlanView

_MOST_TRACKS = 20_000  # messages that are kept for the picture: half an hour
_CANCEL_PATIENCE = 5.0 + Navigation().cancel_patience
_SERVER_SILENCE = 10.0
_POLL = 0.02


@dataclass(frozen=True)
class Command:
    """What differs between our clients. `details` gives further JSON keys, and further lines for people."""

    action: str
    spec: Any
    parser: cli.Parser
    goal: Callable[[argparse.Namespace], Any]
    progress: Callable[[Any], str]
    details: Callable[[Any], tuple[dict[str, Any], list[str]]]
    draw: Callable[[PlanView, Any], None]


def add_common_options(parser: cli.Parser, timeout: float) -> None:
    parser.add_detection_and_output()
    parser.add_argument("--include-mapped", action="store_true", help="report pillars that a static map shows, too")
    parser.add_argument("--no-passages", action="store_true", help="leave narrow passages to the navigator")
    parser.add_argument(
        "--timeout", type=cli.positive, default=timeout, metavar="S", help="wall time (default: %(default)g)"
    )
    parser.add_argument(
        "--wait", type=cli.positive, default=10.0, metavar="S", help="for the server (default: %(default)g)"
    )


def common_fields(options: argparse.Namespace) -> dict[str, Any]:
    """Of both goals."""
    fields = cli.detection_choices(options)
    fields["method"] = method_text(fields.get("method", ""), options.include_mapped, fields.pop("min_confidence", None))
    return {**fields, "skip_passages": options.no_passages}


class _Progress:
    """One line that is rewritten on a terminal; elsewhere a line for each phase and every few seconds."""

    def __init__(self, describe: Callable[[Any], str]) -> None:
        self._describe, self._terminal = describe, sys.stderr.isatty()
        self._phase, self._shown_at = "", 0.0

    def show(self, feedback: Any) -> None:
        new_phase, now = feedback.phase != self._phase, time.monotonic()
        if new_phase or now > self._shown_at + (0.1 if self._terminal else 3.0):
            pose = to_pose(feedback.pose.pose)
            place = f"x {pose.x:6.2f}  y {pose.y:6.2f}  yaw {round(np.degrees(pose.yaw)):4.0f}"
            line = f"{feedback.phase:<14} {place}  {self._describe(feedback)}"
            if new_phase:
                self.close()
            sys.stderr.write(f"\r{line}\x1b[K" if self._terminal else f"{line}\n")
            sys.stderr.flush()
            self._phase, self._shown_at = feedback.phase, now

    def close(self) -> None:
        if self._terminal and self._phase:
            sys.stderr.write("\n")


def _follow(command: Command, goal: Any, options: argparse.Namespace, stopping: threading.Event) -> Any:
    link, started = ActionLink(command.action, command.spec), time.monotonic()
    while not link.connected():
        if stopping.wait(_POLL):
            raise Failure(Outcome.CANCELLED, "interrupted before the goal was sent")
        if time.monotonic() > started + min(options.wait, options.timeout):
            name = rospy.resolve_name(command.action)
            raise Failure(Outcome.NO_SERVER, f"no action server at {name}; start sim.launch or tiago.launch")
    news: list[Any] = []
    progress, cancelled_at = _Progress(command.progress), None
    link.send(goal, news.append)
    with contextlib.closing(progress):
        while (result := link.result()) is None:
            now = time.monotonic()
            if cancelled_at is None and (stopping.is_set() or now > started + options.timeout):
                link.cancel(link.own_goals())
                cancelled_at = now
            link.status()
            if cancelled_at is not None and now > cancelled_at + _CANCEL_PATIENCE:
                raise Failure(
                    Outcome.SERVER_LOST, "the server did not confirm the cancel; the robot may still be moving"
                )
            if link.silence()[0] > (_SERVER_SILENCE if link.connected() else 1.0):
                raise Failure(Outcome.SERVER_LOST, "the server went silent during the goal")
            while news:
                progress.show(news.pop(0))
            time.sleep(_POLL)
    result.outcome = result.outcome or Outcome.CANCELLED.value  # actionlib itself answers a goal recalled unseen
    if result.outcome == Outcome.CANCELLED and cancelled_at is not None and not stopping.is_set():
        result.outcome, result.message = Outcome.TIMED_OUT.value, f"not done after {options.timeout:g} s"
    return result


def _plot(
    command: Command,
    result: Any,
    maps: Sequence[OccupancyGrid],
    tracks: Sequence[TrackArray],
    options: argparse.Namespace,
) -> None:
    from ...reporting.plot import PURPLE, PlanView  # Matplotlib takes a second to load

    view = PlanView(f"{result.outcome}: {result.message}"[:90], result.path.header.frame_id)
    if maps:
        with contextlib.suppress(InputError):
            view.map(to_grid(maps[-1]))
    people = [(each.position.x, each.position.y) for news in tracks for each in news.tracks if each.has_moved]
    if people and tracks[-1].header.frame_id == result.path.header.frame_id:
        view.points(np.array(people), "people", PURPLE)
    poses = [to_pose(each.pose) for each in result.path.poses]
    if poses:
        view.path(np.array(poses)[:, :2])
        view.robot(poses[-1])
        command.draw(view, result)
    view.save(options.plot)


def _print(command: Command, result: Any, as_data: bool) -> None:
    obstacles = to_obstacles(result.obstacles)
    keys, lines = command.details(result)
    if as_data:
        summary = {name: getattr(result, name) for name in ("outcome", "message", "phases")}
        print(json.dumps({**summary, "frame_id": result.header.frame_id, "obstacles": as_json(obstacles), **keys}))
    if result.outcome != Outcome.SUCCEEDED:
        cli.say(f"{result.outcome}: {result.message}")
    elif not as_data:
        print(f"{result.outcome}: {result.message}")
    if obstacles and not as_data:
        print(f"obstacles in {result.header.frame_id}:", table_head(), *table_rows(obstacles), *lines, sep="\n")


def run_command(command: Command) -> int:
    result, options, interrupted = command.spec().action_result.result, None, False
    maps: deque[OccupancyGrid] = deque(maxlen=1)
    tracks: deque[TrackArray] = deque(maxlen=_MOST_TRACKS)
    try:
        options = command.parser.read()
        goal = command.goal(options)
        # rospy prints to stdout, which is for the result alone.
        with contextlib.redirect_stdout(sys.stderr), node.running(
            f"{command.action}_client", anonymous=True
        ) as stopping:
            if options.plot:
                rospy.Subscriber("map", numpy_msg(OccupancyGrid), maps.append)
                rospy.Subscriber("tracks", TrackArray, tracks.append)
            try:
                result = _follow(command, goal, options, stopping)
            finally:
                interrupted = stopping.is_set()
    except InputError as error:
        result.outcome, result.message = Outcome.INVALID_INPUT.value, str(error)
    except Failure as failure:
        result.outcome, result.message = failure.outcome.value, failure.message
    except KeyboardInterrupt:
        result.outcome, result.message = Outcome.CANCELLED.value, "interrupted before the goal was sent"
        interrupted = True
    _print(command, result, "--json" in sys.argv)
    if options and options.plot and result.path.poses:
        _plot(command, result, maps, tracks, options)
    if interrupted:
        return cli.INTERRUPTED
    if result.outcome in (Outcome.INVALID_INPUT, Outcome.INVALID_GOAL):
        return cli.WRONG_INPUT
    return cli.DONE if result.outcome == Outcome.SUCCEEDED else cli.FAILED
