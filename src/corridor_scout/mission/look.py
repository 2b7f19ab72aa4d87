"""The cylinders that an observation shows."""

from __future__ import annotations

from dataclasses import replace

from ..detection import Obstacle, detect
from ..detection.evidence import faintly
from ..detection.mapped import not_on_map
from ..scan import Scan
from ..settings import Detection
from .platform import Observation


def cylinders_in(scan: Scan, seen: Observation, wanted: Detection, views: int = 1) -> list[Obstacle]:
    """In the base frame, down to the faintest that count as evidence. `scan` was taken where `seen.scan` was."""
    found = [replace(each, views=views) for each in detect(scan, faintly(wanted))]
    return found if wanted.include_mapped else not_on_map(found, scan, seen.scan_pose, seen.grid)
