"""The recordings that the score learns from."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

from benchmarks.recordings import HELD_OUT, recorded
from benchmarks.scoring import Sample


class Source(NamedTuple):
    """`lessons` varied scans are made from it: more where the laser moves through many rooms.

    The recordings of one `fold` are left out together, to see how the score does on them. Those from one place or one
    laser share a fold. One with no fold has no labelled cylinders, and is always learnt from.
    """

    name: str
    lessons: int
    fold: int | None = None
    topics: tuple[str | None, ...] = (None,)
    exact: bool = True  # whether the labelled centres are good to half a radius

    def samples(self, folder: Path) -> list[Sample]:
        if self.name in HELD_OUT:
            raise ValueError(f"{self.name} is held out to judge the score, so nothing may be learnt from it")
        return [sample for topic in self.topics for sample in recorded(folder, self.name, topic)]


FOLDS = range(3)
SOURCES = (
    Source("planted_csail", 6000, 0),
    Source("tb3_ball", 1000, 0),
    Source("ball_and_box", 1000, 0),
    Source("planted_intel", 6000, 1),
    Source("pillars_and_people", 4000, 1, exact=False),
    Source("unlabelled/empty_rooms", 2000, 1, ("left_scan", "rear_scan", "right_scan")),
    Source("planted_freiburg_079", 6000, 2),
    Source("arena_hokuyo", 1000, 2, exact=False),
    Source("nav350_reflectors", 1500, 2, exact=False),
    Source("legs_walking", 600),
    Source("torso_circling", 400),
    Source("torsos_passing", 300),
    Source("crowd_passing", 400),
    Source("unlabelled/two_hokuyos", 400, None, ("front_scan", "rear_scan")),
)
# The labelled recordings that the kept network has not learnt from.
CALIBRATING = [each for each in SOURCES if each.name in ("tb3_ball", "pillars_and_people", "nav350_reflectors")]
