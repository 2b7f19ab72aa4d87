"""Scan to obstacles."""

from __future__ import annotations

from ..scan import Scan
from ..settings import Detection
from . import distance_map, fusion, pieces, pole
from .obstacle import Obstacle, log_odds_of
from .sweep import Sweep

__all__ = ["Obstacle", "detect"]

_METHODS = {
    "fusion": fusion.find,
    "circle_fit": fusion.find_by_fit,
    "distance_map": distance_map.find,
    "pole": pole.find,
}


def detect(scan: Scan, settings: Detection = Detection()) -> list[Obstacle]:
    """The cylinders in one scan, in the base frame, nearest first."""
    if len(scan.ranges) < pieces.MIN_BEAMS:
        return []
    sweep = Sweep(scan, settings.min_radius, settings.max_radius)
    least = log_odds_of(settings.min_confidence)
    found = [obstacle.seen_from(sweep.laser) for obstacle in _METHODS[settings.method](sweep, least)]
    return sorted(found, key=lambda obstacle: obstacle.x**2 + obstacle.y**2)
