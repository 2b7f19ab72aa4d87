"""The folder of records, and a record's words. Neither needs ROS."""

import json
import math
from types import SimpleNamespace

import pytest

from corridor_scout.errors import InputError, Outcome
from corridor_scout.geometry import Pose
from corridor_scout.mission.journal import Event
from corridor_scout.plot import PlanView
from corridor_scout.reporting.advice import ADVICE
from corridor_scout.reporting.explanation import explanation, explanation_as_json
from corridor_scout.reporting.record import EVENTS, SUMMARY, Record, record_from, summary_of, text_of
from corridor_scout.reporting.record_folder import newest_record, records_in, store

GOAL = {"action": "scout", "x": 7.0, "y": 0.0, "yaw": None, "frame_id": "map", "tolerance": 0.5}
STORY = [
    Event(101.0, "the robot waited 5 s for the way to open", (3.7, 0.0)),
    *(Event(107.0 + each, "the navigator drove", (3.7, 0.0), routine=True) for each in range(30)),
]
RECORD = Record(
    GOAL, "passage_blocked", "it is shut", "map", "noon", 100.0, 140.0, Pose(7, 0, math.nan), Pose(3.7), STORY
)


def messages(summary):
    return {SUMMARY: [SimpleNamespace(data=summary)], EVENTS: [SimpleNamespace(data=text_of(each)) for each in STORY]}


def test_a_long_story_is_told_in_a_few_lines_that_keep_its_trouble():
    record = record_from(messages(summary_of(RECORD)))
    lines, data = explanation(record), json.loads(json.dumps(explanation_as_json(record), allow_nan=False))
    assert lines[0] == "Asked: drive to (7.00, 0.00) in map, in any heading, with tolerance 0.5 m."
    assert len(lines) == 15 and "waited 5 s for the way to open" in lines[2] and lines[-2] == "Why: it is shut."
    assert data["events"][0] == {"time": 1.0, "text": "the robot waited 5 s for the way to open", "x": 3.7, "y": 0.0}
    assert (data["goal"], data["outcome"], data["message"]) == (GOAL, "passage_blocked", "it is shut")
    assert len(data["events"]) == 32 and math.isnan(record.target.yaw)


@pytest.mark.parametrize(
    "content, words",
    [
        ({}, "no record"),
        (messages('{"format": 2}'), "format 2"),
        (messages("[]"), "damaged"),
        (messages("{"), "damaged"),
    ],
)
def test_what_is_no_record_is_refused(content, words):
    with pytest.raises(InputError, match=words):
        record_from(content)


def test_every_outcome_of_a_record_has_advice():
    without = {each.value for each in Outcome if each.value not in ADVICE}
    assert without == {"succeeded", "replaced", "no_master", "no_server", "server_lost"}


def test_the_oldest_records_go_first_and_nothing_else(tmp_path):
    first = store(tmp_path, "scout", bytes(100), 250)
    others = [tmp_path / name for name in ("notes.txt", "2001.bag", f"kept_{first.name}", f"{first.name}.bak")]
    for each in others:
        each.write_bytes(bytes(1000))
    later = [store(tmp_path, action, bytes(100), 250) for action in ("survey", "scout")]
    assert records_in(tmp_path) == later and newest_record(tmp_path) == later[-1]
    assert set(tmp_path.iterdir()) == {*others, *later}


def test_a_long_title_is_whole_and_no_wider_than_the_picture():
    title = "no_route: " + "something stands on the goal " * 8
    view = PlanView(title)
    view.axes.figure.canvas.draw()
    assert view.axes.get_title().split() == title.split()
    assert view.axes.title.get_window_extent().width < view.axes.figure.bbox.width
