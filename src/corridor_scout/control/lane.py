"""The next metres of a path, moved to the middle of what the laser sees, and cut off before what blocks them.

A path comes from a map and a localisation that may both be off. Where the laser shows a wall on each side, it is moved
to their middle. That shift is carried across side openings and bends, where the walls say nothing.
"""

from __future__ import annotations

import math
from typing import Callable, NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ..geometry import Array, Pose, as_complex, as_points, clip
from ..planning.path import Path
from ..planning.posts import keeps_wide_of_a_post
from ..settings import Settings

_AHEAD, _BEHIND = 30, 10  # samples
_FLARE = 0.2  # metres of width in a metre: a passage that widens faster than this has an opening there
# Radians by which a path may turn under the robot, for the middle to be the best place:
_STRAIGHT, _STRAIGHT_WITHOUT_CORNERS = 0.35, 1.0
_ASKEW = 0.35  # radians by which a wall may run askew to the path
_FURTHEST = 2.0  # metres to either side, within which a swerve needs to know the room
# In half-widths of the robot:
_ABREAST = 0.5  # how far along the path a point may lie from a sample that it is beside
_FREE_END = 2.0  # the stretch at each end of a leg, over which the shift fades
_SMOOTHING = 0.6
_IN_THE_WAY = 0.6  # from the path: a point that is further out can be steered round
_WAITING_GAP = 1.0  # between a blockage and the circle that the robot sweeps


class Lane(NamedTuple):
    """In the base frame, from the robot on. `left` and `right` are each pose's distances to the nearest points."""

    path: Path
    left: Array
    right: Array
    ends: bool  # the robot must stop at its end
    blockage: complex | None

    @property
    def lefts(self) -> Array:
        """The direction to the left of each pose. Where the lane turns on the spot, its heading afterwards counts."""
        driven = self.path.driven
        return 1j * np.exp(1j * np.interp(driven + 1e-3, driven + 1e-6 * np.arange(len(driven)), self.path.yaws))

    @property
    def offset(self) -> float:
        """How far to the left of the lane the robot is."""
        return float((-self.path.places[0] / self.lefts[0]).real)

    @property
    def direction(self) -> complex:
        """The mean of its headings."""
        return complex(np.exp(1j * self.path.yaws.mean()))

    def from_the_robot(self) -> Lane:
        """Without the poses behind the robot. Its station goes by the heading too, so it lags in a swerve in a bend."""
        path = self.path
        here = int(np.abs(path.places[:-1]).round(3).argmin())
        path = Path(path.places[here:], path.yaws[here:], path.lever)
        return self._replace(path=path, left=self.left[here:], right=self.right[here:])

    @property
    def room(self) -> Array:
        return np.minimum(self.left, self.right)


def find_lane(
    path: Path,
    progress: float,
    pose: Pose,
    points: Array,
    length: float,
    settings: Settings,
    needed: Callable[[Array], Array],
) -> Lane:
    """`pose` is the robot's on the path, and `points` are complex numbers in its own frame.

    `needed` gives the least width at places in that frame.
    """
    size, leg = settings.robot.half_width, path.leg(progress)
    overhang = settings.robot.shape.radius - size
    straight = _STRAIGHT_WITHOUT_CORNERS if overhang < settings.robot.margin else _STRAIGHT
    spacing = max(min(length, leg.end - progress), 1e-6) / _AHEAD
    stations = progress + spacing * np.arange(-min(_BEHIND, int((progress - leg.start) / spacing)), _AHEAD + 1)
    places, yaws = path.poses(stations)
    here, back = len(stations) - 1 - _AHEAD, pose.inverse()
    places, yaws = as_complex(back.apply(as_points(places))), yaws - pose.yaw
    yaws -= math.tau * round(yaws[here] / math.tau)
    left, right = _room_beside(places, yaws, points, _ABREAST * size, max(settings.narrow_width, _FURTHEST))

    widths = left + right
    turning = np.ptp([path.poses(stations + by * settings.robot.shape.radius)[1] for by in (-1, 0, 1)], axis=0)
    shut = widths < needed(places)
    between_walls = ~shut & (widths < settings.narrow_width) & (turning < straight)
    between_walls &= (stations > leg.start + _FREE_END * size) & (stations < leg.end - _FREE_END * size)
    narrowest = (np.where(shut, np.inf, widths) + _FLARE * np.abs(stations[:, None] - stations)).min(axis=1)
    between_walls &= widths < narrowest + settings.robot.margin
    lefts = 1j * np.exp(1j * yaws)
    knots = np.concatenate([[leg.start], stations[between_walls], [leg.end]])
    to_middle = (left - right) / 2 * ~keeps_wide_of_a_post(path, stations, widths, settings.robot)
    shifts = np.concatenate([[0], (to_middle * lefts)[between_walls], [0]])
    aside = (np.interp(stations, knots, shifts) * lefts.conj()).real
    driven = np.interp(stations, path.stations, path.driven)  # a turn on the spot takes the robot to no side
    if between_walls.any():
        least = np.minimum(widths / 2, settings.robot.reach)  # a shift must not lead into anything
        aside = clip(aside, np.minimum(least - right, 0), np.maximum(left - least, 0))
        aside = gaussian_filter1d(aside, _SMOOTHING * size / spacing, mode="nearest")
    slopes = np.gradient(aside, spacing) * np.gradient(driven, spacing)
    places, yaws = places + aside * lefts, yaws + leg.sense * np.arctan(slopes)
    places, yaws, left, right, shut = (part[here:] for part in (places, yaws, left - aside, right + aside, shut))
    driven = Path(places, yaws, path.lever).driven
    blocked = np.flatnonzero((shut | (np.minimum(left, right) < _IN_THE_WAY * size)) & (driven > size / 3))
    if not len(blocked):
        return Lane(Path(places, yaws, path.lever), left, right, stations[-1] > leg.end - 1e-6, None)
    stop = max(driven[blocked[0]] + _ABREAST * size - settings.robot.shape.radius - _WAITING_GAP * size, 0.0)
    count = max(int(driven.searchsorted(stop, "right")), 1)
    kept = np.minimum(np.arange(count + 1), count - 1)
    return Lane(Path(places[kept], yaws[kept], path.lever), left[kept], right[kept], True, complex(places[blocked[0]]))


def _room_beside(places: Array, yaws: Array, points: Array, abreast: float, most: float) -> tuple[Array, Array]:
    """From each pose to the nearest point on its left, and on its right; `most` if there is none so near."""
    local = (points - places[:, None]).astype(np.complex64) * np.exp(-1j * yaws[:, None]).astype(np.complex64)
    along = local.real * local.real
    squares, is_left = along + local.imag * local.imag, local.imag > 0
    np.putmask(squares, along > np.maximum(_ASKEW**2 * squares, abreast**2), most**2)
    left, right = (np.where(side, squares, most**2).min(axis=1, initial=most**2) for side in (is_left, ~is_left))
    return np.sqrt(left), np.sqrt(right)
