"""One reading of a sonar or an infrared ranger as rays: a cone that is free up to the arc of its echo."""

from __future__ import annotations

import math

import numpy as np

from ...geometry import Array
from ...robot import Robot
from ...scan import THINNEST
from .rays import Hits
from .sensor_pose import SensorPose, uncertainty


class Sonar:
    """As in REP 117, a `reading` of -inf is too near to measure, inf is no echo, and NaN says nothing.

    A ranger whose two `limits` are equal tells only whether something is within that distance.
    """

    def __init__(
        self,
        stamp: float,
        layer: str,
        reading: float,
        limits: tuple[float, float],
        cone: float,
        sensor: SensorPose,
        robot: Robot,
    ) -> None:
        self.stamp, self.layer, self.limits, self.cone, self.sensor = stamp, layer, limits, cone, sensor
        (nearest, furthest), (x, y, z) = limits, sensor.rotation.apply([1.0, 0.0, 0.0])
        self._origin, self._axis = complex(*sensor.position[:2]), np.exp(1j * math.atan2(y, x))
        self._blind = nearest if nearest < furthest else 0.0
        self._free = reading if reading >= nearest else -math.inf
        has_echo = reading == -math.inf or nearest <= reading < furthest
        echo = max(reading, nearest) if has_echo else 0.0
        height = sensor.position[2] + echo * z
        rays = self._axis * np.exp(1j * np.linspace(-cone / 2, cone / 2, 3 + int(echo * cone / THINNEST)))
        self.watched = self._origin + np.append(0.0, rays * min(max(self._free, 0.0), furthest))  # the cone's free part
        # An echo from within the outline is put just outside it, where it still stops the robot.
        ranges = np.maximum(echo * math.hypot(x, y), robot.shape.exits(self._origin, rays) + robot.margin)
        kept = np.full(len(rays), has_echo and uncertainty(ranges.max()) < height < robot.height)
        self.hits = Hits((self._origin + ranges * rays)[kept], np.full(kept.sum(), height), ranges[kept])
        self.tolerances = 2 * echo * math.sin(cone / 2) + uncertainty(self.hits.ranges)  # the first is the arc's chord

    def misses(self, known: Hits) -> Array:
        """Most of an arc is empty, so it is also given up once this sonar can no longer check it."""
        local = (known.places - self._origin) / self._axis
        distances, slack = np.abs(local), uncertainty(known.ranges)
        in_cone = (np.abs(np.angle(local)) - self.cone / 2) * distances < slack
        reached = (distances >= self._blind) & (distances < self._free + slack)
        left_behind = (distances > self.limits[1] + slack) | (local.real < 0)
        return ((in_cone & reached) | left_behind).astype(float)
