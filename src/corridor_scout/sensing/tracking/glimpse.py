"""Whether two glimpses of a thing show that it has moved.

A wall's visible part can slide along too, so a change of place proves nothing by itself. The proof is that a laser now
looks through the place where the thing was, or has looked through the place where it is now.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ...geometry import wrap
from .segments import Segment
from .sight import Sight

DEPTH_ERROR = 0.1  # metres, between two scans of one surface
_DRIFT = 0.06  # of the way that the laser has come, and of its turn
_SURE_BEAMS = 5  # fewer may be false returns between an edge and its background
_SQUARE = 0.3  # radians from a pane's normal, within which it answers
_FLAT = 0.04  # metres by which noise may make a pane bulge


class Glimpse(NamedTuple):
    """A track's `place`, its segment in one scan, and what else that scan saw."""

    place: complex
    segment: Segment
    sight: Sight

    @property
    def ray(self) -> complex:
        return self.segment.centre - self.sight.origin


def verdict(then: Glimpse, now: Glimpse, stands_free: bool) -> float:
    """1 if an echo from further away proves a move, -1 if the scans speak against one, and 0 if they say nothing.

    A weak proof counts half. A beam with no echo may have met a dark wall. And in clutter, a track may hop from one
    sliver or false return to the next.
    """
    if not has_left(then, now):
        return 0.0
    error, drift = _error(then, now), _DRIFT * abs(now.sight.origin - then.sight.origin)
    before, after = then.sight.beyond(now.segment.surface, drift), now.sight.beyond(then.segment.surface, drift)
    if abs(before) < error or is_a_glint(then, now):
        return -1.0
    if abs(after) < error or not (before > error or after > error):
        return 0.0
    echoed = error < before < math.inf or error < after < math.inf
    faint = any(each.segment.beams.stop - each.segment.beams.start < _SURE_BEAMS for each in (then, now))
    may_have_hopped = faint or (math.isnan(before) and not stands_free)
    return 1.0 if echoed and not may_have_hopped else 0.5


def has_left(then: Glimpse, now: Glimpse) -> bool:
    """Whether it no longer covers its old place."""
    shift, error, ray = now.segment.centre - then.segment.centre, _error(then, now), now.ray
    in_depth = abs((shift * ray.conjugate()).real / abs(ray))
    return in_depth > 1.3 * error or abs(shift) > error + max(now.segment.width, then.segment.width) / 2


def is_a_glint(then: Glimpse, now: Glimpse) -> bool:
    """Glass answers only the beams that meet it squarely, so that spot slides along with the laser.

    So does someone who walks beside the robot, but they are not flat.
    """
    if now.segment.bulge > _FLAT:
        return False
    shift, way = now.segment.centre - then.segment.centre, now.sight.origin - then.sight.origin
    aspect = now.ray / shift
    return abs(aspect.real) < _SQUARE * abs(aspect) and abs((way / shift).real - 1) < 0.5


def _error(then: Glimpse, now: Glimpse) -> float:
    turn = wrap(now.sight.yaw - then.sight.yaw)
    return DEPTH_ERROR + _DRIFT * (abs(now.sight.origin - then.sight.origin) + abs(now.ray * turn))
