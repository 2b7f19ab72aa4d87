"""Scan to obstacles."""

from __future__ import annotations

from ..scan import Scan
from ..settings import Detection
from . import circle_fit, distance_map, fusion, pole
from .obstacle import Obstacle
from .sweep import Sweep

__all__ = ["Obstacle", "detect"]

_METHODS = {"fusion": fusion.find, "circle_fit": circle_fit.find, "distance_map": distance_map.find, "pole": pole.find}


def detect(scan: Scan, settings: Detection = Detection()) -> list[Obstacle]:
    """The cylinders in one scan, in the base frame, nearest first."""
    if scan.hits.sum() < circle_fit.MIN_BEAMS:
        return []
    sweep = Sweep(scan, settings.min_radius, settings.max_radius)
    found = [obstacle.seen_from(sweep.laser) for obstacle in _METHODS[settings.method](sweep)]
    return sorted(found, key=lambda obstacle: obstacle.x**2 + obstacle.y**2)
