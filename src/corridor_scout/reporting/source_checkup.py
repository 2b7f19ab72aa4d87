"""Says what an obstacle source covers, for the `check` command and the diagnostics."""

from __future__ import annotations

import math

import numpy as np

from ..geometry import Array, as_complex
from ..robot import Robot
from ..sensing.sources.flat_scan import FlatScan
from ..sensing.sources.point_cloud import PointCloud
from ..sensing.sources.rays import Rays
from ..sensing.sources.sensor_pose import SensorPose
from ..sensing.sources.sonar import Sonar
from .checkup import NOTE, OK, Finding

SOURCE = "source"
_LOW_THING = 0.45  # metres: a seat, or half the robot's height if that is less
_NEAR = 1.5  # metres from the base: a camera that loses a low thing further off misses much of what is in the way
_HALF_VIEW = math.radians(24)  # of Tiago's camera, up and down


def coverage(name: str, period: float, rays: Rays, robot: Robot) -> Finding:
    """`period` is 0 if it is not known."""
    rate = f"{1 / period:.1f} Hz" if period else "rate unknown"
    if isinstance(rays, PointCloud):
        kind, (covers, advice) = "point cloud", _of_cloud(rays, robot)
    elif isinstance(rays, FlatScan):
        kind, (covers, advice) = "scan", _of_scan(rays, robot)
    else:
        assert isinstance(rays, Sonar)
        kind, (covers, advice) = "range sensor", _of_sonar(rays, robot)
    return Finding(SOURCE, NOTE if advice else OK, f"{name}: {kind}, {rate}, {covers}", advice)


def head(camera: SensorPose, robot: Robot) -> Finding:
    """For a flattened cloud, which does not show where its camera looks. `camera` is an optical frame."""
    dip = -math.asin(float(np.clip(camera.rotation.apply([0.0, 0.0, 1.0])[2], -1, 1)))
    advice = _if_too_high(camera.position, dip + _HALF_VIEW, robot)
    value = f"the camera is {camera.position[2]:.2f} m up, and looks {round(math.degrees(dip))} degrees down"
    return Finding("head", NOTE if advice else OK, value, advice)


def _of_cloud(cloud: PointCloud, robot: Robot) -> tuple[str, str]:
    if not len(cloud.ranges):
        return "no valid point", "uncover the camera, or turn it to something within its range"
    flat, heights = as_complex(cloud.offsets[:, :2]), cloud.offsets[:, 2] + cloud.sensor.position[2]
    middle = float(np.angle((flat / cloud.ranges).sum()))
    turns = np.angle(flat * np.exp(-1j * middle))
    covers = (
        f"{_directions(middle + turns.min(), middle + turns.max())}, "
        f"points {cloud.ranges.min():.1f} to {cloud.ranges.max():.1f} m away "
        f"and {max(heights.min(), 0.0):.2f} to {heights.max():.2f} m up"
    )
    steepest = float(np.arctan2(-cloud.offsets[:, 2], np.abs(flat)).max())
    return covers, _if_too_high(cloud.sensor.position, steepest, robot)


def _of_scan(flat: FlatScan, robot: Robot) -> tuple[str, str]:
    scan = flat.scan
    covers = (
        f"{_directions(scan.bearings[0], scan.bearings[-1])}, {scan.min_range:.1f} to {scan.max_range:.1f} m "
        f"from ({scan.origin[0]:.2f}, {scan.origin[1]:.2f}), in a plane {scan.height:.2f} m up or flattened into it"
    )
    return covers, _if_above(scan.height, robot)


def _of_sonar(sonar: Sonar, robot: Robot) -> tuple[str, str]:
    (x, y, _), height = sonar.sensor.rotation.apply([1.0, 0.0, 0.0]), sonar.sensor.position[2]
    directions = _directions(math.atan2(y, x) - sonar.cone / 2, math.atan2(y, x) + sonar.cone / 2)
    return f"{directions}, {sonar.limits[0]:.2f} to {sonar.limits[1]:.2f} m, {height:.2f} m up", _if_above(
        height, robot
    )


def _directions(first: float, last: float) -> str:
    return f"bearings {round(math.degrees(first))} to {round(math.degrees(last))} degrees"


def _if_above(height: float, robot: Robot) -> str:
    return "it lies above robot/height, so it marks nothing" * bool(height >= robot.height)


def _if_too_high(camera: Array, steepest: float, robot: Robot) -> str:
    """`steepest` is the angle by which its lowest ray dips."""
    low, reach = min(_LOW_THING, robot.height / 2), math.hypot(*camera[:2])
    if camera[2] - (_NEAR - reach) * math.tan(min(steepest, math.pi / 2)) <= low:
        return ""
    where = f"nearer than {reach + (camera[2] - low) / math.tan(steepest):.1f} m" if steepest > 0 else "at all"
    return f"the head looks too high to help: it does not see a thing {low:.2f} m high {where}. Tilt it down"
