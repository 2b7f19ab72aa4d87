"""A patrol through the command line, the action's fields and the server."""

import json

import pytest
from support import DEMO, ask, assert_cylinders

from corridor_scout.geometry import Pose
from corridor_scout.planning.map_file import load_map

PLACES = (
    "places: [{name: door, x: 7.0, y: -0.2, stop: false}, {name: street, x: 90, y: 0}, {name: lab, x: 7.6, y: -0.6}]"
)


def in_the_first_rooms(cylinders):
    """One in the last room may be seen through its door."""
    return [each for each in cylinders if each["x"] < 9]


def test_a_patrol_compares_and_saves_its_map(rig, tmp_path):
    (x, y, radius), _ = DEMO.circles[5:]
    earlier = [
        {"x": x, "y": y, "radius": radius},
        {"x": 8.2, "y": 0.3, "radius": 0.25},
        {"x": 0, "y": 1, "radius": 0.2},
    ]
    result = {"outcome": "succeeded", "frame_id": "map", "obstacles": earlier, "pairs": []}
    places, old, other = (tmp_path / name for name in ("places.yaml", "old.json", "other.json"))
    places.write_text(PLACES)
    old.write_text(json.dumps(result))
    other.write_text(json.dumps({**result, "frame_id": "odom"}))
    rig.place(start := Pose(6.1, 0.0, -0.2))

    status, refused = ask("survey", "--compare", other)
    assert status == 2 and "frame 'odom'" in refused["message"] and rig.simulator.pose.distance(start) < 1e-3

    files = "--save-map", tmp_path / "seen", "--plot", tmp_path / "round.png"
    status, result = ask("survey", "--places", places, "--compare", old, *files)
    assert (status, result["outcome"]) == (1, "places_skipped"), result
    visits = [(each["name"], each["outcome"]) for each in result["places"]]
    assert visits == [("door", "succeeded"), ("street", "invalid_goal"), ("lab", "succeeded")]
    assert_cylinders(in_the_first_rooms(result["obstacles"]), DEMO.circles[5:])
    assert result["obstacles"][0]["uncertainty"] == pytest.approx(0.05, abs=0.02)
    changes = {
        name: [round(each["x"], 1) for each in in_the_first_rooms(listed)] for name, listed in result["changes"].items()
    }
    assert changes == {"added": [8.2], "removed": [8.2], "moved": [], "not_seen": [0]}
    seen = load_map(tmp_path / "seen.yaml")
    assert seen.look_up(seen.clearance, Pose(8.95, -0.5).position, 9) < 0.1 and (tmp_path / "round.png").exists()
