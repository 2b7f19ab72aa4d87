"""A LaserScan beside the laser as rays. It may be a flattened cloud, whose heights and vertical view are unknown.

A low thing drops out of a camera's view as the robot nears it, and the beam then reports what lies behind. So a beam
counts against a hit only at the depth from which that was made, or more. Depth is measured along the middle beam,
because a camera's view has flat sides: a turn away from a thing loses it too.

Such a scan shows only the front of a table, and the robot passes the rest unseen. So a return marks its shadow too.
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
_SHADOW = 0.4  # metres behind each return that count as solid; the side of a deeper thing comes into view
_MISS = 0.25  # of the evidence, from the depth of the hit itself: a robot that drives on has left before it adds up


class FlatScan:
    def __init__(self, layer: str, scan: Scan, robot: Robot) -> None:
        self.stamp, self.layer, self.scan = scan.stamp, layer, scan
        beams = np.flatnonzero(scan.hits & ~scan.too_near & (scan.height < robot.height))
        fronts, behind = np.tile(as_complex(scan.ends(beams)), 2), np.repeat([0.0, _SHADOW], len(beams))
        places = fronts + behind * np.tile(scan.rays[beams], 2)
        self.hits = Hits(places, np.full(len(places), scan.height), self._depths(fronts))
        self.tolerances = uncertainty(np.abs(fronts)) + behind  # what explains a front explains its shadow

    def misses(self, known: Hits) -> Array:
        distances, seen = self.scan.ray_query(as_points(known.places))
        in_range = (distances > self.scan.min_range) & (distances < self.scan.max_range)
        reached = np.fmax(seen, 0.0) > np.maximum(distances - uncertainty(distances), self.scan.min_range)
        further = self._depths(known.places) - known.ranges
        in_view = (further > uncertainty(distances)) | (np.abs(known.places) > _ALL_IN_VIEW)
        return (in_range & reached) * np.where(in_view, 1.0, _MISS * (further > -_DEPTH_SLACK))

    def _depths(self, places: Array) -> Array:
        """From the base, since the scan's own frame need not be where the camera is. Behind it, all is the same."""
        return np.maximum((places / self.scan.rays[len(self.scan.rays) // 2]).real, THINNEST)
