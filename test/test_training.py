import numpy as np
import pytest

from corridor_scout.detection.score import log_odds
from training.examples import examples
from training.lessons import generated
from training.network import calibrated, calibration, train


def test_a_small_training_learns_and_its_calibration_undoes_overconfidence():
    table = np.concatenate([each for seed in range(300) if (each := examples(generated(seed))).size])
    learnt, unseen = np.array_split(table, 2)
    network, right = train(learnt, 300), unseen[:, -1]
    said = log_odds(unseen[:, :-1], network)
    assert ((said > 0) == right).mean() > max(0.82, 1 - right.mean())
    weights = calibration(said, unseen)
    assert calibration(3 * said, unseen) == pytest.approx(weights / (3, 1, 1), abs=0.01)
    chances = 1 / (1 + np.exp(-log_odds(unseen[:, :-1], calibrated(network, weights))))
    assert chances.mean() == pytest.approx(right.mean(), abs=0.005)
