"""Patrols, their file of places, and what has changed between two rounds."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.common import room, wall
from corridor_scout.detection import Obstacle
from corridor_scout.detection.changes import Changes, Move, compare
from corridor_scout.errors import Failure, InputError, Outcome
from corridor_scout.geometry import Pose
from corridor_scout.maps.area import Area
from corridor_scout.maps.grid import OCCUPIED
from corridor_scout.mission.places import Place, load_places
from corridor_scout.mission.survey import Survey, SurveyGoal
from corridor_scout.reporting.survey_file import load_survey, seen_as_json
from corridor_scout.sim.maps import derive_map
from corridor_scout.sim.world import World, box
from staging import impatient, platform_in, started

# What the releases 0.1.0 and 0.2.0 print, which have the same keys.
RELEASED = {
    "outcome": "succeeded",
    "message": "found 1 obstacle, saw 100% of the reachable floor",
    "phases": ["looking_around", "navigation"],
    "frame_id": "map",
    "obstacles": [{"x": 1.5, "y": -2.0, "radius": 0.2, "confidence": 0.998, "methods": ["pole"], "views": 41}],
    "pairs": [],
    "coverage": None,
    "distance": 12.3,
}


def test_a_cylinder_of_another_size_at_the_same_place_is_a_change():
    thin, thick = (Obstacle(1.0, 2.0, radius, uncertainty=0.05) for radius in (0.1, 0.4))
    assert compare([thin], [thick], np.array([False]), []) == Changes([thick], [], [], [thin])


def test_an_area_whose_sides_cross_is_refused():
    assert Area([(0, 0), (4, 0), (1, 1), (0, 4)]).holds(np.array([0.5, 2.0]))
    with pytest.raises(InputError, match="sides cross"):
        Area([(0, 0), (4, 0), (0, 4), (5, 4)])


def saved(tmp_path, text):
    (tmp_path / "file").write_text(text)
    return tmp_path / "file"


@pytest.mark.parametrize("head", ["", "version: 1\n"])
def test_a_file_of_places(tmp_path, head):
    text = "places:\n- {name: lab, x: 7.2, y: 0, yaw: 90, stop: false}\n- {name: 101, x: 1e0, y: -2, yaw: }\n"
    lab, room_101 = Place("lab", 7.2, 0, math.pi / 2, False), Place("101", 1, -2)
    assert load_places(saved(tmp_path, f"{head}{text}- {{name: lab, x: 7.2, y: 0}}")) == [
        lab,
        room_101,
        Place("lab", 7.2, 0),
    ]


@pytest.mark.parametrize(
    "rest, message",
    [
        ("{name: lab, x: 1}]", r"place 2 \(lab\): y is missing"),
        ("{name: lab, x: .nan, y: 0}]", r"place 2 \(lab\): x must be a number"),
        ("{name: lab, x: 1, y: 0, stopp: no}]", r"place 2 \(lab\): .*did you mean stop"),
        ("{name: lab, x: 1, y: 0, stop: never}]", r"place 2 \(lab\): stop must be true or false"),
        ("{name: hall, x: 1, y: 0}]", r"place 2 \(hall\): an earlier place has the same name"),
        ("{name: 1.10, x: 1, y: 0}]", "place 2: .*put it in quotes"),
        ("{x: 1, y: 0}]", "place 2: it has no name"),
        ("lab]", "place 2: expected the form"),
        ("]\nversion: 2", "the version 2"),
        ("]\nframe: odom", "unknown key frame"),
    ],
)
def test_a_fault_names_its_place(tmp_path, rest, message):
    with pytest.raises(InputError, match=message):
        load_places(saved(tmp_path, "places: [{name: hall, x: 0, y: 0}, " + rest))


def test_leading_zeros_make_no_octal_number(tmp_path):
    assert load_places(saved(tmp_path, "places: [{name: 007, x: 010, y: 0, yaw: 045}]")) == [
        Place("007", 10, 0, math.pi / 4)
    ]


def test_the_result_of_an_earlier_release_opens_whole(tmp_path):
    assert load_survey(saved(tmp_path, json.dumps(RELEASED))) == (
        "map",
        [Obstacle(1.5, -2, 0.2, 0.998, ("pole",), 41)],
        None,
    )


@pytest.mark.parametrize(
    "text, message",
    [
        ("", "empty"),
        ("succeeded: found 1 obstacle", "line 1 is not JSON"),
        ("[]", "no survey's result"),
        (json.dumps({key: value for key, value in RELEASED.items() if key != "pairs"}), "no survey's result"),
        (json.dumps({**RELEASED, "outcome": "no_server", "obstacles": []}), "ended as no_server"),
        (json.dumps({**RELEASED, "obstacles": [{"x": math.nan, "y": 0, "radius": 0.1}]}), "obstacle 0: x must be"),
        *(
            (json.dumps({**RELEASED, "seen_floor": each}), "must be a list of polygons")
            for each in ([[1, 2]], {}, [[[0, 10**400]]])
        ),
        (json.dumps({**RELEASED, "seen_floor": [[[0, math.nan]]]}), "polygon of seen_floor"),
        (json.dumps({**RELEASED, "seen_floor": [[[0, 0], [1e6, 1e6]]]}), "cells"),
    ],
)
def test_what_is_no_survey_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        load_survey(saved(tmp_path, text))


def cylinders(*rows, uncertainty=0.05):
    return [Obstacle(*row, uncertainty=uncertainty) for row in rows]


@pytest.mark.parametrize("uncertainty, moves", [(0.05, 1), (0.12, 0)])
def test_what_counts_as_moved_follows_from_the_uncertainty(uncertainty, moves):
    old, new = cylinders((0, 0, 0.1), (0.4, 0, 0.1), uncertainty=uncertainty)
    assert compare([old], [new], np.array([True]), []) == Changes([], [], [Move(old, new)] * moves, [])


def test_a_shift_of_the_whole_round_is_no_change_and_hides_none():
    earlier = cylinders(*((x, 0, 0.15) for x in (0, 3, 6, 9)))
    now = [replace(each, y=y) for each, y in zip(earlier, (0.3, 0.28, 0.32, -0.1))]
    assert compare(earlier, now, np.ones(4, bool), []) == Changes([], [], [Move(earlier[3], now[3])], [])


def test_a_cylinder_has_not_left_while_its_place_is_hidden_or_something_round_is_there():
    old, new, unsure = cylinders((0, 0, 0.1), (1, 0, 0.1), (0.15, 0, 0.1))
    assert compare([old], [new], np.array([False]), []) == Changes([new], [], [], [old])
    assert compare([old], [], np.array([True]), [unsure]) == Changes([], [], [], [old])


def test_nothing_is_added_where_the_earlier_survey_did_not_look(tmp_path):
    """It saw one room, but for a shadow in its middle."""
    seen = derive_map(World(tuple(room(0, 0, 4, 4))), Pose(1, 1), 0.05)
    seen.cells[Area([(2, 2), (2.6, 2.6)]).layer(seen)] = OCCUPIED
    earlier = load_survey(saved(tmp_path, json.dumps({**RELEASED, "seen_floor": seen_as_json(seen)})))
    in_view, *others = cylinders((1, 3, 0.1), (2.3, 2.3, 0.1), (6, 1, 0.1))
    assert compare([], [in_view, *others], np.zeros(0, bool), [], earlier.seen).added == [in_view]


def test_a_patrol_skips_a_place_drives_through_another_and_says_what_has_changed():
    stays, moved, new = (0.9, 1.0, 0.15), (2.4, -1.0, 0.2), (3.6, 1.1, 0.26)
    went, moved_from, hidden, far = (1.0, -1.0, 0.12), (1.9, -1.0, 0.2), (2.3, 1.25, 0.12), (9.0, 0.0, 0.12)
    screen = wall((1.6, 0.85), (3.0, 0.85)), wall((1.6, 1.5), (1.6, 0.85)), wall((3.0, 0.85), (3.0, 1.5))
    world = World((*room(-1, -1.5, 10, 1.5), box(Pose(5.5, -1.2), 0.1, 0.6)), screen, (stays, moved, new))
    places = Place("door", 1.5, 0, stop=False), Place("wall", 5.5, -1.2), Place("desk", 3.0, 0, yaw=0.8)
    earlier = cylinders(stays, went, moved_from, hidden, far)
    survey, track = (
        Survey(SurveyGoal(places=places, earlier=tuple(earlier), earlier_seen=derive_map(world, Pose(), 0.05))),
        [],
    )
    platform = platform_in(world, impatient(), on_step=lambda each: track.append((each.pose.x, each.velocity.linear)))
    with pytest.raises(Failure, match="skipped 1 of 3 places: wall") as failure:
        survey.run(started(platform, survey.watch))

    assert failure.value.outcome is Outcome.PLACES_SKIPPED and platform.simulator.contacts == 0
    assert [each.outcome for each in survey.patrol.visits] == ["succeeded", "invalid_goal", "succeeded"]
    assert platform.simulator.pose == pytest.approx((3.0, 0, 0.8), abs=0.2)
    assert min(speed for x, speed in track if 0.8 < x < 2.2) > 0.25
    (added,), removed, ((before, after),), not_seen = survey.changes
    assert len(survey.obstacles) == 3 and (removed, before, not_seen) == ([earlier[1]], earlier[2], earlier[3:])
    assert (added.x, added.y, after.x, after.y) == pytest.approx((*new[:2], *moved[:2]), abs=0.03)
