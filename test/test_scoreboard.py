"""The scoreboard's statistics, its judge and its command."""

import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.image import imread

from benchmarks.common import ROOT, TIAGO, room
from benchmarks.scoreboard import statistics, trials
from benchmarks.scoreboard.comparison import beyond_chance
from benchmarks.scoreboard.families import FAMILIES
from benchmarks.scoreboard.legend import SCENES
from benchmarks.scoreboard.score import Score
from benchmarks.scoreboard.table import HEADER, with_rows
from corridor_scout.detection import Obstacle
from corridor_scout.geometry import Pose
from corridor_scout.mission.scout import Sighting
from corridor_scout.settings import Settings
from corridor_scout.sim.world import World
from staging import platform_in

GOOD = Score("succeeded", True, 0, 20.0, 0.1)
BAD = Score("no_progress", False, 0, 50.0, 0.1)


def scoreboard(*arguments, folder=ROOT):
    command = [sys.executable, "-m", "benchmarks.scoreboard", *map(str, arguments)]
    environment = {**os.environ, "PYTHONPATH": f"{folder}/src:{os.environ.get('PYTHONPATH', '')}"}
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


def test_the_scenes_have_the_default_robot():
    assert Settings() == TIAGO


def test_intervals_have_their_textbook_values():
    assert statistics.rate_interval(81, 263) == pytest.approx((0.2553, 0.3662), abs=1e-4)
    assert statistics.rate_interval(0, 20) == pytest.approx((0.0, 0.1611), abs=1e-4)
    assert statistics.mean_interval([1, 2, 3, 4, 5]) == pytest.approx((3.0, 1.963), abs=1e-3)


def test_one_seed_is_chance_and_ten_are_not():
    assert not beyond_chance({"a": [GOOD] * 24}, {"a": [BAD] + [GOOD] * 23})
    (difference,) = beyond_chance({"a": [GOOD] * 24}, {"a": [BAD] * 10 + [GOOD] * 14})
    assert (difference.measure, difference.is_better) == ("arrivals", False)
    assert difference.p_value == pytest.approx(2 / 2**10, rel=0.4)


def test_noise_in_many_families_is_no_difference_and_a_steady_gain_is():
    random, names = np.random.RandomState(0), [*map(str, range(14)), "glass", *map(str, range(15, 28))]
    before, after = (
        {name: [GOOD._replace(time=random.normal(20, 1)) for _ in range(20)] for name in names} for _ in range(2)
    )
    assert not beyond_chance(before, after)
    after["glass"] = [each._replace(time=each.time - 3) for each in after["glass"]]
    assert [each[:3] for each in beyond_chance(before, after)] == [("glass", "time in s", True)]


def test_writing_one_family_keeps_the_rest_of_the_manual():
    page = with_rows(f"before\n\n{HEADER}\nafter\n", {"b": [GOOD], "a": [GOOD]}, ["a", "b"])
    lines = with_rows(page, {"a": [GOOD, BAD]}, ["a", "b"]).splitlines()
    assert lines[4].startswith("| `a` | 1/2 (9-91%) |") and lines[5].startswith("| `b` | 1/1")
    assert (lines[0], lines[6:]) == ("before", ["", "after"])


def test_every_family_has_a_description_and_a_row_in_the_manual():
    assert list(SCENES) == list(FAMILIES)
    page = (ROOT / "docs" / "benchmarks.md").read_text("utf-8")
    assert with_rows(page, {}, list(FAMILIES)) == page and all(f"\n| `{name}` | " in page for name in FAMILIES)


def test_the_judge_goes_by_the_truth_and_not_by_the_report(monkeypatch):
    world = World(tuple(room(-3, -2, 4, 2)), (), ((2, 1, 0.2), (2, -1, 0.2), (3, 0, 0.2), (-2, 0, 0.2)))
    reports = [Obstacle(2.01, 1, 0.2), Obstacle(2, 1.01, 0.2), Obstacle(2.05, -1, 0.2), Obstacle(1, 0, 0.2)]
    monkeypatch.setattr(trials, "scout", lambda *_: Sighting(reports, np.empty((0, 2))))
    score = trials.mission(platform_in(world), Pose()).score
    assert (score.arrived, score.cylinders, score.right, score.false) == (True, 3, 1, 2)
    assert trials.mission(platform_in(replace(world, circles=())), Pose(1.0)).score.outcome == "untrue success"


def test_it_compares_with_a_commit_and_skips_by_name_what_has_no_data(tmp_path):
    """In the commit, `avoid` only stands."""
    subprocess.run(["cp", "-r", *(ROOT / each for each in ("src", "benchmarks", "config")), tmp_path], check=True)
    module = tmp_path / "src" / "corridor_scout" / "control" / "avoidance.py"
    sound = module.read_text()
    module.write_text(f"{sound}\nAvoidance.step = lambda *_, **__: Velocity()\n")
    for step in ("init -q", "add src", "-c user.name=test -c user.email=test@example.org commit -qm stands"):
        subprocess.run(["git", *step.split()], cwd=tmp_path, check=True)
    module.write_text(sound)
    done = scoreboard("doorways", "barn", "--runs", 1, "--against", "HEAD", "--data", tmp_path, folder=tmp_path)
    assert done.returncode == 0 and "skipped barn" in done.stdout
    assert "| doorways | 1/1" in done.stdout and "| - at HEAD | 0/1" in done.stdout


def test_it_draws_a_run_and_refuses_what_it_does_not_know(tmp_path):
    assert scoreboard("doorways", "--draw", 0, tmp_path / "run.png").returncode == 0
    assert imread(str(tmp_path / "run.png")).std() > 0.05
    refused = scoreboard("doorway")
    assert refused.returncode == 2 and "there is no family doorway" in refused.stderr
