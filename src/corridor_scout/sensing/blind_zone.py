"""What may stand too near for the laser to measure, where no earlier scan says."""

from __future__ import annotations

import numpy as np

from ..geometry import Array, as_complex, norms
from ..scan import Scan
from ..shape import Shape
from .view import View

BLIND_RADIUS = 1.6  # robot radii: a filter that blanks a square round the base reaches this far at its corners
BLIND_RANGE = 0.3  # metres within which a laser may fail without saying so in range_min
_WIDE = 0.1  # radians of failed beams side by side: no chance failure
_BASELINE = 0.25  # metres of a wall that give its direction


def touching(scan: Scan, shape: Shape) -> Array:
    """Where the beams that say "too near" leave the robot's outline: what they met may be as near as that."""
    return scan.ends(scan.too_near, np.maximum(shape.exits(complex(*scan.origin), scan.rays[scan.too_near]), 1e-3))


def hidden_walls(view: View, shape: Shape) -> Array:
    """Walls that run into the blind zone, carried straight on through it. For a robot that starts beside one."""
    scan, points = view.scan, view.points
    failed = np.concatenate([[0], np.cumsum(np.isnan(scan.ranges))])
    gaps = np.diff(failed[np.concatenate([[0], np.flatnonzero(scan.hits), [-1]])]) * scan.step > _WIDE

    def in_blind_zone(places: Array) -> Array:
        return (norms(places - scan.origin) < BLIND_RANGE) | (norms(places) < BLIND_RADIUS * shape.radius)

    near = in_blind_zone(points)
    steps = np.linspace(0.0, 2 * shape.radius, 29)[1:, None]
    walls = [np.empty((0, 2))]
    for onward, ends in ((-1, gaps[:-1] & near), (1, gaps[1:] & near)):
        for end in np.flatnonzero(ends):
            behind = points[end::-onward]
            apart = norms(behind - points[end]) > _BASELINE
            wall = behind[: apart.argmax()] if apart.any() else behind
            if len(wall) < 3:
                continue
            middle = wall.mean(axis=0)
            along = np.linalg.svd(wall - middle, full_matrices=False)[2][0]
            lead = (wall[0] - middle) @ along
            line = middle + (lead + np.sign(lead) * steps) * along
            sight = np.nan_to_num(scan.sight(line)[1])
            unseen = in_blind_zone(line) & (shape.distance(as_complex(line)) > 0) & (sight == 0)
            unseen[0] = True  # beside the last beam that hit
            walls.append(line[np.cumprod(unseen) > 0])
    return np.concatenate(walls)
