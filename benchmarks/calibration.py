"""Whether a confidence means what it says, on recordings that the score has not learnt from. Draws the curves."""

from __future__ import annotations

from pathlib import Path
from unittest import mock

from corridor_scout.detection import detect, score
from corridor_scout.geometry import Array
from corridor_scout.plot import BLUE, DARK, new_figure, save_figure
from training.calibration import calibrated, calibration
from training.score import examples_by_source, unseen_finds, without_each_fold
from training.sources import CALIBRATING, FOLDS

from .common import ROOT, arguments
from .recordings import HELD_OUT, SETS, recorded
from .scoring import BINS, Score


def networks_by_set(folder: Path) -> dict[str, list[Array]]:
    """For each set that serves the calibration, a score whose networks and calibration have not seen it."""
    networks = without_each_fold(examples_by_source(folder))
    found = unseen_finds(folder, networks)
    weights = [calibration([each for other in FOLDS if other != fold for each in found[other]]) for fold in FOLDS]
    return {
        source.name: calibrated(networks[source.fold], weights[source.fold])
        for source in CALIBRATING
        if source.fold is not None
    }


def judge(folder: Path, networks: dict[str, list[Array]]) -> Score:
    """Prints a line for each set, and returns the finds of all."""
    pooled = Score()
    for name, layers in networks.items():
        faint, usual = Score(), Score()
        with mock.patch.object(score, "layers", return_value=layers):
            for scan, truth, reach in recorded(folder, name):
                found = detect(scan, SETS[name].updated({"min_confidence": BINS[0]}))
                faint.add(truth, found, reach)
                usual.add(truth, [each for each in found if each.confidence >= SETS[name].min_confidence], reach)
        pooled.verdicts += faint.verdicts
        print(
            f"{name}: F1 {usual.f1:.3f}, recall {usual.recall:.3f}, precision {usual.precision:.3f}, "
            f"calibration error {faint.calibration_error:.3f}"
        )
    return pooled


def main() -> None:
    folder = arguments(__doc__, data=True).data / "scans"
    axes = new_figure(5.5, 5).subplots()
    axes.fill_between([0, 1], [-0.1, 0.9], [0.1, 1.1], color="#e8eaed", label="within 0.1")
    for label, colour, networks in (
        ("each set left out of training in turn", BLUE, networks_by_set(folder)),
        ("held-out sets, with the shipped score", DARK, dict.fromkeys(HELD_OUT, score.layers())),
    ):
        print(label)
        rows = judge(folder, networks).reliability
        axes.plot(rows[:, 0], rows[:, 1], "o-", color=colour, label=label)
        for said, was, count in rows:
            print(f"confidence {said:.2f}: {was:.2f} of {count:.0f} finds are named cylinders")
    axes.set(xlim=(0, 1.02), ylim=(0, 1.05), xlabel="confidence", ylabel="share that are named cylinders")
    axes.legend(loc="upper left", frameon=False)
    save_figure(axes.figure, ROOT / "docs" / "images" / "reliability.png")


if __name__ == "__main__":
    main()
