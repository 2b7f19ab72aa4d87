"""Distance map: the ranges as a grey image, in which a cylinder is a dark stripe on its blurred background.

It looks at width and isolation only, never at shape. That finds a post on a laser that cannot show curvature, and
takes a box of the same width for a cylinder.
"""

from __future__ import annotations

import cv2
import numpy as np

from ..geometry import Array, clip
from .obstacle import Obstacle
from .sweep import DISTORTION, SHAPELESS_BELOW, Sweep

MIN_PIXELS = 4
_PIXELS_PER_WIDTH = 8  # the blur's sigma is one width of the largest cylinder
_COLUMNS = np.linspace(-2, 2, 4 * _PIXELS_PER_WIDTH + 1)
_LOG_ODDS = 1.5


def find(sweep: Sweep, least: float) -> list[Obstacle]:
    """A stripe reaches from one leap in range to the next, and what lies beside it is further away."""
    if least > _LOG_ODDS:
        return []
    first, last = sweep.surfaces
    ranges, count = sweep.ranges, last - first + 1
    free_sides = 1 * (ranges[first - 1] > ranges[first]) + (ranges[last + 1] > ranges[last])
    surface = (ranges[first + count // 3] + ranges[last - count // 3]) / 2
    # The stripe's middle lies on the surface: sin(half its angle) = radius / (surface + radius).
    sine = np.sin(np.minimum(count * sweep.step / 2, 1.4))
    radius = surface * sine / (1 - sine)
    slack = ranges[first] * sweep.step / 2 + 0.1 * radius + DISTORTION / 3 * sweep.distorting
    depth = np.abs(ranges[last] - ranges[first])
    facing = (count >= MIN_PIXELS) & (depth < radius + slack + 2 * DISTORTION * sweep.distorting)
    whole = (free_sides == 2) & sweep.radius_fits(radius, slack)
    # Where the circle fit is of no use, a post that is partly hidden has only its one free edge to show.
    partial = sweep.distorting & (free_sides == 1) & (radius > sweep.min_radius / 2) & (radius < sweep.max_radius)
    partial &= radius < SHAPELESS_BELOW
    chosen = np.flatnonzero(facing & (whole | partial))
    if len(chosen):
        chosen = chosen[_stand_out(sweep, (first + last)[chosen] // 2, surface[chosen])]
    radius = np.where(partial, np.maximum(radius, sweep.min_radius), radius)
    centre = (surface + radius) * np.exp(0.5j * sweep.step * (first + last))
    return [Obstacle.from_odds(centre[each], radius[each], _LOG_ODDS, "distance_map") for each in chosen]


def _stand_out(sweep: Sweep, middle: Array, surface: Array) -> Array:
    """Which stripes are darker than their background. Each gets a row of the image, scaled to its distance."""
    width = 2 * sweep.max_radius / (surface * sweep.step)  # of the largest cylinder there, in beams
    beams = clip(np.rint(middle[:, None] + width[:, None] * _COLUMNS), 0, len(sweep.ranges) - 1).astype(int)
    # Grey runs from the stripe to a few cylinders behind it, or one near table or far doorway would drown the rest.
    image = clip(sweep.ranges[beams] - surface[:, None], 0.0, 6 * sweep.max_radius)
    background = cv2.GaussianBlur(image, (len(_COLUMNS), 1), _PIXELS_PER_WIDTH, sigmaY=0.1)[:, len(_COLUMNS) // 2]
    return background > 2 * sweep.noise + sweep.min_radius / 2
