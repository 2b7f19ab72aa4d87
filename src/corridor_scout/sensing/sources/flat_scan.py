"""A LaserScan beside the laser as rays. It may be a flattened cloud, whose heights and vertical view are unknown.

A low thing drops out of a camera's view as the robot nears it, and the beam then reports what lies behind. So a beam
counts against a hit only at the depth from which that was made, or more. Depth is measured along the middle beam,
because a camera's view has flat sides: a turn away from a thing loses it too.
"""

from __future__ import annotations

import numpy as np

from ...geometry import Array, as_complex, as_points
from ...robot import Robot
from ...scan import THINNEST, Scan
from .rays import Hits
from .sensor_pose import uncertainty

_ALL_IN_VIEW = 2.5  # metres from the base, beyond which even a level camera sees low things
_DEPTH_SLACK = 0.01  # metres by which the odometry of a robot that stands may wander
_MISS = 0.25  # of the evidence that clears a hit: a robot that drives on has crossed the slack before it adds up


class FlatScan:
    def __init__(self, layer: str, scan: Scan, robot: Robot) -> None:
        self.stamp, self.layer, self.scan = scan.stamp, layer, scan
        beams = np.flatnonzero(scan.hits & ~scan.too_near & (scan.height < robot.height))
        places = as_complex(scan.ends(beams))
        self.hits = Hits(places, np.full(len(beams), scan.height), self._depths(places))
        self.tolerances = uncertainty(np.abs(places))

    def misses(self, known: Hits) -> Array:
        distances, seen = self.scan.sight(as_points(known.places))
        in_range = (distances > self.scan.min_range) & (distances < self.scan.max_range)
        reached = np.fmax(seen, 0.0) > np.maximum(distances - uncertainty(distances), self.scan.min_range)
        in_view = (self._depths(known.places) > known.ranges - _DEPTH_SLACK) | (np.abs(known.places) > _ALL_IN_VIEW)
        return _MISS * (in_range & reached & in_view)

    def _depths(self, places: Array) -> Array:
        """From the base, since the scan's own frame need not be where the camera is. Behind it, all is the same."""
        return np.maximum((places / self.scan.rays[len(self.scan.rays) // 2]).real, THINNEST)
