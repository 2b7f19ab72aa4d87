"""The families of scenes. Each makes and runs one scene for any seed."""

from __future__ import annotations

import importlib
from functools import partial
from pathlib import Path
from typing import Callable, NamedTuple

from ..worlds.outside import LAB, LIBRARY
from . import buildings, outside, passages, people, reactive
from .score import CRASHED, Score
from .trials import Run


class Family(NamedTuple):
    """`runs` is the usual number of seeds. A scene that `needs` a folder of the outside data is handed the data."""

    scene: Callable[..., Run]
    runs: int
    needs: str = ""

    def run(self, data: Path, seed: int) -> Run:
        return self.scene(data, seed) if self.needs else self.scene(seed)


def _later(module: str, name: str) -> Callable[..., Run]:
    """A scene of that module, imported as it runs, so that only these fail on a commit that lacks a part."""
    return lambda *arguments: getattr(importlib.import_module(f".{module}", __package__), name)(*arguments)


FAMILIES = {
    "library_goals": Family(partial(outside.course_goal, LIBRARY), 12, "worlds/course"),
    "lab_goals": Family(partial(outside.course_goal, LAB), 12, "worlds/course"),
    "library_surveys": Family(partial(outside.course_survey, LIBRARY), 3, "worlds/course"),
    "lab_surveys": Family(partial(outside.course_survey, LAB), 2, "worlds/course"),
    "furnished_goals": Family(buildings.furnished_goal, 12),
    "furnished_surveys": Family(buildings.furnished_survey, 3),
    "furnished_mislocalised": Family(buildings.furnished_and_mislocalised, 12),
    "passages": Family(passages.ideal, 16),
    "faults": Family(passages.with_faults, 16),
    "late_base": Family(passages.late_base, 8),
    "skidding_base": Family(passages.skidding_base, 16),
    "busy_computer": Family(passages.busy_computer, 9),
    "laser_clock": Family(buildings.laser_clock, 8),
    "mislocalised": Family(passages.mislocalised, 18),
    "glass": Family(passages.past_glass, 12),
    "entrances": Family(passages.beside_the_entrance, 8),
    "rectangles": Family(passages.rectangle, 16),
    "polygon": Family(passages.disc_as_polygon, 4),
    "chair_legs": Family(buildings.chair_legs, 8),
    "overhangs": Family(buildings.past_overhangs, 8),
    "barn": Family(outside.barn, 12, "worlds/barn"),
    "real_buildings": Family(outside.real_building, 4, "worlds/maps"),
    "encounters": Family(people.encounter, 12),
    "pedestrians": Family(_later("dynamic", "pedestrians"), 8, "pedestrians"),
    "waiting_hall": Family(_later("dynamic", "waiting_hall"), 6),
    "wide_crossing": Family(_later("dynamic", "wide_crossing"), 6),
    "blind_side": Family(_later("dynamic", "blind_side"), 12),
    "swinging_door": Family(_later("dynamic", "swinging_door"), 8),
    "office_chairs": Family(_later("dynamic", "office_chairs"), 6),
    "surveys": Family(buildings.ideal_survey, 2),
    "drifting_surveys": Family(buildings.drifting_survey, 2),
    "exploration": Family(_later("surveys", "exploration"), 4),
    "two_rounds": Family(_later("surveys", "two_rounds"), 4),
    "teleoperation": Family(reactive.teleoperation, 77),
    "doorways": Family(reactive.doorway, 20),
    "follow_gap": Family(reactive.follow_gap, 7),
}


def score_of(data: Path, name: str, seed: int) -> Score:
    """A crash is a score too, so that it costs no other run."""
    try:
        return FAMILIES[name].run(data, seed).score
    except Exception as error:
        return Score(f"{CRASHED}: {error!r}", arrived=False)
