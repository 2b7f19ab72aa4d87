"""The cylinders that an observation shows."""

from __future__ import annotations

from ..detection import Obstacle, detect
from ..detection.mapped import not_on_map
from ..scan import Scan
from ..settings import Detection
from .platform import Observation


def cylinders_in(scan: Scan, seen: Observation, wanted: Detection) -> list[Obstacle]:
    """In the base frame. `scan` was taken where `seen.scan` was."""
    found = detect(scan, wanted)
    return found if wanted.include_mapped else not_on_map(found, scan, seen.scan_pose, seen.grid)
