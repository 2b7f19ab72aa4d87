"""Tiago's arm: how far it reaches beyond the robot's outline, by forward kinematics."""

from __future__ import annotations

from typing import Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from .shape import Shape

JOINTS = tuple(f"arm_{number}_joint" for number in range(1, 8))

# Each joint in the frame of the one before it, as in PAL's tiago_description: x, y and z in metres, then roll, pitch
# and yaw in degrees. The first is in the base frame, at any height. Each joint turns about its own z axis.
_ORIGINS = (
    ((0.09305, 0.014, 0.0), (0, 0, -90)),
    ((0.125, 0.0195, -0.031), (90, 0, 0)),
    ((0.0895, 0.0, -0.0015), (-90, 0, 90)),
    ((-0.02, -0.027, -0.222), (-90, -90, 0)),
    ((-0.162, 0.02, 0.027), (90, -90, -90)),
    ((0.0, 0.0, 0.15), (0, -90, -90)),
    ((0.0, 0.0, 0.0), (90, 0, 90)),
)
_HAND_LENGTH = 0.25  # metres from the wrist to about the fingertips
_ALLOWANCE = 0.04  # metres: PAL's pose for carrying an object has the wrist at the base's rim, and joints sag


def overhang(angles: Sequence[float], outline: Shape) -> float:
    """Metres by which a joint or the hand lies outside the outline, seen from above. It is 0 for a tucked arm."""
    position, rotation, points = np.zeros(3), Rotation.from_rotvec(np.zeros(3)), []
    for (offset, turn), angle in zip(_ORIGINS, angles):
        position = position + rotation.apply(offset)
        rotation = rotation * Rotation.from_euler("xyz", turn, degrees=True) * Rotation.from_euler("z", angle)
        points.append(position)
    points.append(position + rotation.apply((0.0, 0.0, _HAND_LENGTH)))
    farthest = float(outline.distance(np.array([complex(x, y) for x, y, _ in points])).max())
    return farthest if farthest > _ALLOWANCE else 0.0
