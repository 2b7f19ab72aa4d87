"""The beam model of a range finder (Probabilistic Robotics, section 6.3): how well a map explains a scan at a pose.

A beam hits a mapped wall, falls short of it, or passes through it. One that falls short has usually met furniture, and
says nothing against the pose. One that passes through a wall does.
"""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from ...geometry import Pose, as_points
from ...maps.grid import OCCUPIED, Grid
from .scan_matcher import Surfaces

HIT_CELLS = 2.4  # the tolerance of a hit, in map cells: a match is no finer than the map
CLEAR_EVIDENCE = 0.04  # of a scan's beams: fewer pass through walls by the map's own errors
POOR_FIT = 0.4  # of a scan's beams: so many hit walls at many a wrong pose
THROUGH_WEIGHT = 8.0  # the hits that one beam through a wall outweighs
_FAR = 0.2  # the share of a beam that must lie behind a wall, for it to go far through
_LONGEST_RAY = 10.0  # metres of each beam that are checked for walls


class Fit(NamedTuple):
    """The shares of a scan's beams that hit a mapped wall, and that pass through one. The rest fall short.

    Those that go `far_through` end further behind the wall than a flaw of the map explains.
    """

    hit: float = 1.0
    through: float = 0.0
    far_through: float = 0.0

    @property
    def score(self) -> float:
        """In proportion to the log-likelihood, with that of a scan which falls wholly short as zero."""
        return self.hit - THROUGH_WEIGHT * self.through


class BeamModel(NamedTuple):
    """One scan's `surfaces` and its `laser`, in the base frame."""

    surfaces: Surfaces
    laser: complex
    grid: Grid

    def fit(self, pose: Pose) -> Fit:
        grid, walls, beams = self.grid, self.grid.walls, self.surfaces.points - self.laser
        rotation, ranges = cmath.rect(1.0, pose.yaw), np.abs(beams)
        origin, rays = pose.place + self.laser * rotation, beams / ranges * rotation
        ends = origin + ranges * rays
        facing = np.where(self.surfaces.normals != 0, self.surfaces.normals * rotation, -rays)
        misses = np.abs(walls.points[walls.partners(ends, facing)] - ends)
        hits = np.maximum(1 - (misses / (HIT_CELLS * grid.resolution + 2 * self.surfaces.noise)) ** 2, 0.0)
        missed = hits < 1 / 3
        stride = grid.resolution / math.sqrt(2)  # so that a ray cannot step over a slanted wall
        along = np.arange(0.0, min(ranges.max(), _LONGEST_RAY), stride)[:, None]
        cells = grid.look_up(grid.cells, as_points(origin + along * rays[missed]), 0)
        to_wall = np.where(cells == OCCUPIED, along, np.inf).min(axis=0, initial=np.inf)
        through, far = to_wall < ranges[missed], to_wall < (1 - _FAR) * ranges[missed] - 3 * grid.resolution
        return Fit(float(hits.mean()), through.sum() / len(beams), far.sum() / len(beams))
