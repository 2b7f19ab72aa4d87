"""Lanes that lead from the robot to either side of its own, as far as there is room."""

from __future__ import annotations

import numpy as np

from ..geometry import Array, clip, first_of_each
from ..planning.path import Path
from ..robot import Robot
from .lane import Lane

_RETURN = 0.5  # metres aside in a metre, at which a swerve returns before something that stands beside the lane
_LEAST_DECAY = 2.0  # between walls, in units of the radius less the half-width
# What a swerve leaves between the robot and a wall. It is more in the open, where that may be the column of a chair.
_ROOM_ON_EACH_SIDE, _LEFT_FREE = (0.5, 0.8), (0.06, 0.4)  # metres


def swerves(lane: Lane, offsets: Array, decay_lengths: Array, robot: Robot) -> tuple[list[Lane], Array]:
    """Returns a lane for each of the `offsets` to the left, and the offsets for which there is room.

    Each closes in on its offset exponentially, so that 37% of the way is left after its decay length.
    Of those that come out alike, one is kept.
    """
    path, driven, lefts = lane.path, lane.path.driven, lane.lefts
    middle = (lane.left + lane.right) / 2
    least = np.minimum(middle, robot.half_width + np.interp(middle - robot.half_width, _ROOM_ON_EACH_SIDE, _LEFT_FREE))
    bounds = np.maximum([lane.left - least, lane.right - least], 0.0)
    if (sense := path.leg(0.0).sense) < 0:  # the nose comes last, so room that opens behind is of no use yet
        bounds = np.minimum.accumulate(bounds, axis=1)
    if lane.ends and lane.blockage is None:
        bounds[:, -1] = 0.0
    highest, lowest = (bounds[:, None] + _RETURN * np.abs(driven[:, None] - driven)).min(axis=2) * [[1], [-1]]
    offsets = clip(offsets, lowest.min(), highest.max())
    if (middle < robot.shape.radius + 2 * robot.half_width).any():  # between walls, its corners need room to swing
        decay_lengths = np.maximum(decay_lengths, _LEAST_DECAY * (robot.shape.radius - robot.half_width))
    kept = first_of_each(np.rint(100 * offsets + 1e4 * np.rint(100 * decay_lengths)).astype(np.int64))
    offsets, decay_lengths, now = offsets[kept, None], decay_lengths[kept, None], lane.offset
    targets = clip(offsets, lowest, highest)
    aside = targets + (now - targets[:, :1]) * np.exp(-driven / decay_lengths)
    slopes = np.diff(aside) / np.maximum(np.diff(driven), 1e-3)
    yaws = path.yaws + sense * np.arctan(np.column_stack([slopes, slopes[:, -1]]))
    return [
        lane._replace(
            path=Path(path.places + shift * lefts, yaw, path.lever), left=lane.left - shift, right=lane.right + shift
        )
        for shift, yaw in zip(aside, yaws)
    ], offsets[:, 0]
