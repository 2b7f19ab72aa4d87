"""The cylinders that the lasers show."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import replace

from ..detection import Obstacle, detect
from ..detection.evidence import faintly, standing
from ..detection.mapped import not_on_map
from ..maps.grid import Grid
from ..sensing.observation import Look, Observation
from ..settings import Detection


class NewLooks:
    """Picks out of each observation the scans that it has not handed out yet."""

    def __init__(self, since: float = -math.inf) -> None:
        self._stamps: dict[str, float] = defaultdict(lambda: since)

    def of(self, seen: Observation) -> list[Look]:
        looks = [look for look in seen.looks if look.scan.stamp > self._stamps[look.scan.laser]]
        self._stamps.update((look.scan.laser, look.scan.stamp) for look in looks)
        return looks


def cylinders_in(look: Look, grid: Grid | None, wanted: Detection, views: int = 1) -> list[Obstacle]:
    """In the base frame, down to the faintest that count as evidence."""
    found = [replace(each, views=views) for each in standing(detect(look.scan, faintly(wanted)), look.view)]
    return found if wanted.include_mapped else not_on_map(found, look.scan, look.pose, grid)
