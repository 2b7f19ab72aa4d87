"""Whether a confidence means what it says, on buildings that the score has not learnt from. Draws the curve."""

from __future__ import annotations

from unittest import mock

import numpy as np

from corridor_scout.detection import detect, score
from corridor_scout.reporting.plot import BLUE, DARK, new_figure, save_figure
from training.network import calibrated
from training.score import examples_by_source, without_each_building

from .common import ROOT, arguments
from .recordings import PLANTED, SETS, recorded
from .scoring import Score

BINS = np.linspace(0.1, 1.0, 10)


def main() -> None:
    """The shipped score has learnt from three buildings, so each of those is judged by one trained without it."""
    folder = arguments(__doc__, data=True).data / "scans"
    (networks, weights), pooled = without_each_building(examples_by_source(folder)), Score()
    for name in (*PLANTED, "freiburg_pillars"):
        layers, usual = calibrated(networks[name], weights) if name in networks else score.layers(), Score()
        with mock.patch.object(score, "layers", return_value=layers):
            for scan, truth, reach in recorded(folder, name):
                found = detect(scan, SETS[name].updated({"min_confidence": BINS[0]}))
                pooled.add(truth, found, reach)
                usual.add(truth, [each for each in found if each.confidence >= SETS[name].min_confidence], reach)
        print(f"{name}, unseen: F1 {usual.f1:.3f}, recall {usual.recall:.3f}")
    confidence, right = np.array(pooled.verdicts).T
    bins = np.digitize(confidence, BINS[1:-1])
    rows = np.array(
        [(confidence[bins == n].mean(), right[bins == n].mean(), (bins == n).sum()) for n in np.unique(bins)]
    )
    axes = new_figure(5.5, 5).subplots()
    axes.fill_between([0, 1], [-0.1, 0.9], [0.1, 1.1], color="#e8eaed", label="within 0.1")
    axes.plot(rows[:, 0], rows[:, 1], "o-", color=BLUE, label="finds, and how many")
    for said, was, count in rows:
        print(f"confidence {said:.2f}: {was:.2f} of {count:.0f} finds are named cylinders")
        axes.annotate(f"{count:.0f}", (said, was), xytext=(-6, 7), textcoords="offset points", color=DARK, ha="center")
    axes.set(xlim=(0, 1.02), ylim=(0, 1.05), xlabel="confidence", ylabel="share that are named cylinders")
    axes.legend(loc="upper left", frameon=False)
    save_figure(axes.figure, ROOT / "docs" / "images" / "reliability.png")


if __name__ == "__main__":
    main()
