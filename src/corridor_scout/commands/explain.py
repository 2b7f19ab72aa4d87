"""Tells what happened in a recorded goal. It needs no ROS master."""

from __future__ import annotations

import json
from collections import defaultdict
from pathlib import Path

from ..errors import InputError
from ..files import as_typed
from ..recordings.bag import Bag, NoRecording
from ..reporting.explanation import explanation, explanation_as_json
from ..reporting.record import TOPICS, Record, record_from
from ..reporting.record_folder import newest_record, record_folder
from . import cli


def _parser() -> cli.Parser:
    parser = cli.Parser(__doc__)
    parser.add_argument(
        "record",
        nargs="?",
        metavar="RECORD",
        help="the goal's record (default: the newest in $ROS_HOME/corridor_scout)",
    )
    parser.add_argument("--json", action="store_true", help="print only JSON on stdout")
    parser.add_argument("--plot", type=cli.picture_file, metavar="FILE", help="save a picture (.png, .svg or .pdf)")
    return parser


def read_record(path: Path) -> Record:
    try:
        bag = Bag(path)
    except NoRecording:
        raise InputError(f"{path}: this is no record of a goal: it is not a bag") from None
    messages = defaultdict(list)
    for topic, message, _ in bag.messages([topic for topic in bag.counts if f"/{topic.name}" in TOPICS]):
        messages[f"/{topic.name}"].append(message)
    try:
        return record_from(messages)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _plot(record: Record, path: Path) -> None:
    from ..plot import PlanView  # Matplotlib takes a second to load
    from ..reporting.goal_picture import draw_goal

    view = PlanView(f"{record.outcome}: {record.message}", record.frame_id)
    if record.grid is not None:
        view.map(record.grid)
    draw_goal(view, record.target, record.layers)
    if record.pose is not None:
        view.robot(record.pose)
    view.save(path)


def main() -> None:
    options = _parser().read()
    path = newest_record(record_folder()) if options.record is None else as_typed(options.record)
    record = read_record(path)
    if options.json:
        print(json.dumps({**explanation_as_json(record), "record": str(path)}))
    else:
        print(f"Record: {path}", *explanation(record), sep="\n")
    if options.plot:
        _plot(record, options.plot)
