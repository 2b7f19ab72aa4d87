"""The simulator's depth camera, the scan that is flattened from it, and its sonars. Names and sizes are Tiago's."""

from __future__ import annotations

import math
from typing import Callable, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from ..geometry import Array, as_complex
from ..robot import Robot
from ..scan import clean_scan
from ..sensing.sources.flat_scan import FlatScan
from ..sensing.sources.point_cloud import PointCloud
from ..sensing.sources.rays import Rays
from ..sensing.sources.sensor_pose import SensorPose
from ..sensing.sources.sonar import Sonar
from ..settings import Camera, Settings

Cast = Callable[[Array, Array], Array]  # from an origin and rays in the base frame to their lengths, as `depth.cast`
_OPTICAL = Rotation.from_euler("xyz", (-90, 0, -90), degrees=True)  # z ahead, x to the right, y down
_SONAR_BEARINGS = (225, 180, 135)  # degrees


class SimulatedSource:
    """`pose` is where tf says that `frame` is."""

    topic: str
    frame: str
    pose: SensorPose
    rate: float

    def measure(self, cast: Cast) -> Array:
        """The values of one message."""
        raise NotImplementedError

    def rays(self, stamp: float, values: Array, robot: Robot) -> Rays:
        """That message as it enters a node."""
        raise NotImplementedError


class Measurement(NamedTuple):
    stamp: float
    values: Array
    source: SimulatedSource


class DepthCamera(SimulatedSource):
    """A pinhole camera with a picture of 4 by 3. It gives (rows, columns, 3) points, NaN where it has no depth."""

    topic, frame = "xtion/depth_registered/points", "xtion_rgb_optical_frame"

    def __init__(self, settings: Camera, random: np.random.RandomState) -> None:
        self._settings, self._random, self.rate = settings, random, settings.rate
        told, true = (
            Rotation.from_euler("y", pitch) * _OPTICAL
            for pitch in (settings.pitch, settings.pitch + settings.pitch_error)
        )
        self.pose = SensorPose(np.array([settings.x, 0.0, settings.height]), told)
        across = math.tan(settings.field_of_view / 2) * np.linspace(-1, 1, settings.columns)
        x, y = np.meshgrid(across, 0.75 * across[-1] * np.linspace(-1, 1, settings.columns * 3 // 4))
        self._pixels = np.dstack([x, y, np.ones_like(x)])
        self._rays = true.apply(self._pixels.reshape(-1, 3))

    def measure(self, cast: Cast) -> Array:
        camera, depths = self._settings, cast(self.pose.position, self._rays)
        depths[(depths < camera.min_range) | (depths > camera.max_range)] = math.nan
        depths += camera.noise * depths**2 * self._random.standard_normal(len(depths))
        return self._pixels * depths.reshape(*self._pixels.shape[:2], 1)

    def rays(self, stamp: float, values: Array, robot: Robot) -> Rays:
        return PointCloud(stamp, self.topic, values.reshape(-1, 3), self.pose, robot)


class FlattenedCloud(SimulatedSource):
    """In each direction from the base, the nearest of a camera's points between two heights; inf if there is none."""

    topic, frame, rate = "rgbd_scan", "base_footprint", 6.0
    pose = SensorPose(np.zeros(3), Rotation.from_euler("z", 0.0))
    heights = 0.15, 1.95  # metres
    limits = 0.3, 3.0  # metres
    angle_increment = math.radians(0.75)

    def __init__(self, camera: DepthCamera, field_of_view: float) -> None:
        self.camera, self._beams = camera, 2 * int(field_of_view / 2 / self.angle_increment) + 1
        self.angle_min = -(self._beams // 2) * self.angle_increment

    def measure(self, cast: Cast) -> Array:
        points, (position, rotation) = self.camera.measure(cast).reshape(-1, 3), self.camera.pose
        points = position + points[np.isfinite(points[:, 2])] @ rotation.apply(np.eye(3))
        places = as_complex(points[(points[:, 2] > self.heights[0]) & (points[:, 2] < self.heights[1]), :2])
        beams = np.rint((np.angle(places) - self.angle_min) / self.angle_increment).astype(int)
        kept = (beams >= 0) & (beams < self._beams) & (np.abs(places) > self.limits[0])
        ranges = np.full(self._beams, math.inf)
        np.minimum.at(ranges, beams[kept], np.abs(places[kept]))
        return np.where(ranges < self.limits[1], ranges, math.inf)

    def rays(self, stamp: float, values: Array, robot: Robot) -> Rays:
        scan = clean_scan(values, self.angle_min, self.angle_increment, *self.limits, stamp=stamp)
        return FlatScan(self.topic, scan, robot)


class SimulatedSonar(SimulatedSource):
    """The nearest thing in a cone. As in Gazebo, it reads its largest range if there is none."""

    topic, rate = "sonar_base", 5.0
    limits = 0.02, 1.0  # metres
    cone = 0.5  # radians
    _HEIGHT, _NOISE = 0.27, 0.005  # metres
    _INSET = 0.9  # of the way from the axle to the outline

    def __init__(self, number: int, bearing: float, robot: Robot, random: np.random.RandomState) -> None:
        self.frame, self._random = f"base_sonar_{number:02}_link", random
        way = np.exp(1j * np.array([bearing]))
        (place,) = self._INSET * robot.shape.exits(0j, way) * way
        self.pose = SensorPose(np.array([place.real, place.imag, self._HEIGHT]), Rotation.from_euler("z", bearing))
        yaw, pitch = (each.ravel() for each in np.meshgrid(*[np.linspace(-self.cone / 2, self.cone / 2, 9)] * 2))
        self._rays = Rotation.from_euler("ZY", np.column_stack([bearing + yaw, pitch])).apply([1.0, 0.0, 0.0])

    def measure(self, cast: Cast) -> Array:
        nearest = cast(self.pose.position, self._rays).min(keepdims=True)
        return np.clip(nearest + self._random.normal(0.0, self._NOISE), *self.limits)

    def rays(self, stamp: float, values: Array, robot: Robot) -> Rays:
        return Sonar(stamp, self.frame, float(values[0]), self.limits, self.cone, self.pose, robot)


def sources_of(settings: Settings) -> list[SimulatedSource]:
    """Their noise has a generator of its own, so that the laser's is the same with and without them."""
    sources: list[SimulatedSource] = []
    output, random = settings.camera.output, np.random.RandomState([settings.sim.seed, 0, 0])
    if output != "none":
        camera = DepthCamera(settings.camera, random)
        scan = FlattenedCloud(camera, settings.camera.field_of_view)
        sources += [camera, scan] if output == "both" else [camera if output == "cloud" else scan]
    for number, bearing in enumerate(_SONAR_BEARINGS if settings.sim.sonars else (), 1):
        sources.append(SimulatedSonar(number, math.radians(bearing), settings.robot, random))
    return sources
