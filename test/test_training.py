from pathlib import Path

import numpy as np
import pytest

from benchmarks.scoring import Score
from benchmarks.worlds.rooms import Lidar, scene
from corridor_scout.detection import detect
from corridor_scout.detection.score import layers, log_odds
from corridor_scout.settings import Detection
from training.calibration import LEAN, calibrated, calibration, ensemble, finds
from training.examples import examples
from training.lessons import Lesson, generated, varied
from training.sources import SOURCES, Source


def table(rooms):
    return np.concatenate([each for seed in range(rooms) if (each := examples(generated(seed))).size])


def test_a_small_training_learns():
    pytest.importorskip("torch")
    from training.network import train

    learnt, unseen = np.array_split(table(300), 2)
    said, right = log_odds(unseen[:, :-1], ensemble([train(learnt, 300)])), unseen[:, -1]
    assert ((said > 0) == right).mean() > max(0.82, 1 - right.mean())


def test_an_ensemble_gives_the_mean_of_its_networks():
    networks, rows = [[layer[n] for layer in layers()[:-1]] for n in (0, 1)], table(10)[:, :-1]
    alone = [log_odds(rows, ensemble([network])) for network in networks]
    assert log_odds(rows, ensemble(networks)) == pytest.approx(np.mean(alone, axis=0), abs=1e-4)


def test_the_calibration_undoes_overconfidence_and_the_effect_of_clutter():
    random = np.random.RandomState(0)
    true, clutter = random.normal(0, 2, 20_000), random.normal(0, 1, 20_000)
    right = random.rand(len(true)) < 1 / (1 + np.exp(-true))
    rows = np.column_stack([3 * (true + clutter + 1), clutter, np.ones(len(true)), right])
    assert calibration([rows], shrinkage=0.0) == pytest.approx([1 / 3, -1, -1], abs=0.05)


def test_the_calibration_is_applied_to_finds_as_it_was_fitted():
    samples, weights = [(*scene(seed, Lidar(noise=0.02)), 0.1) for seed in range(5)], np.array([0.5, -0.3, 0.2])
    said, judged = (finds(samples, Detection(), calibrated(layers(), each)) for each in (np.eye(3)[0], weights))
    expected = (said[:, :3] - (LEAN, 0, 0)) @ weights + LEAN
    assert len(said) > 5 and np.abs(expected[:, None] - judged[:, 0]).min(axis=1).max() < 0.01


def test_a_varied_scan_keeps_its_truth():
    scan, truth = scene(1, Lidar(noise=0.003))
    lesson, steps = Lesson(scan, [each[:3] for each in truth], 0.1, 0.3), set()
    for seed in range(20):
        changed = varied(lesson, seed)
        steps.add(changed.scan.step)
        for find in detect(changed.scan, Detection(min_confidence=0.99)):
            assert min(np.hypot(find.x - x, find.y - y) for x, y, _ in changed.circles) < 0.05
    assert len(steps) > 1


@pytest.mark.parametrize("name", ["mrl_ball", "s3000_drum"])
def test_nothing_is_learnt_from_a_held_out_set(name):
    assert name not in [source.name for source in SOURCES]
    with pytest.raises(ValueError, match="held out"):
        Source(name, 1).samples(Path())


def test_the_calibration_error_is_the_mean_gap_of_the_bins():
    score = Score()
    score.verdicts = [(0.95, True)] * 19 + [(0.95, False)] + [(0.75, True), (0.75, False)] * 10
    assert score.calibration_error == pytest.approx(0.125)
