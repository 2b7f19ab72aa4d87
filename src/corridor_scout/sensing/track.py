"""One thing that the lasers follow: where it is, how it moves, and whether it has really moved.

A wall's visible part can slide along too, so a change of place proves nothing by itself. The proof is that a laser now
looks through the place where the thing was, or has looked through the place where it is now.
"""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

from ..geometry import wrap
from .mover import BODY_RADIUS
from .segments import Segment
from .sight import Sight

LEG_WIDTH = 0.28  # at most
WHOLE = 0.7  # of the scans, in which nothing nearer adjoins what stands free
_AGILITY = 1.0  # m²/s³: how fast the variance of a velocity grows
_BODY_ERROR, _LEG_ERROR = 0.06, 0.15  # metres, of a position from a torso or both legs, and from one leg
_FIRST_SPEED = 1.0  # m/s, as a standard deviation
_ANCHOR_TIME = 1.5  # seconds between two anchors; the older one counts
_DRIFT = 0.06  # of the way that the laser has come, and of its turn
_DEPTH_ERROR = 0.1  # metres, between two scans of one surface
_SQUARE = 0.3  # radians from a pane's normal, within which it answers
_SWAY, _PAUSE = 0.15, 1.2  # someone stands who has stayed within so many metres for so many seconds
_LEASH = 0.8  # metres over which a course is taken
_PAST = 40  # segments that are kept
_AVERAGED = 6  # scans
_PROOF, _MOST_PROOF, _STEP = 2, 8, 0.05  # scans, and the metres between them


class _Anchor(NamedTuple):
    place: complex
    segment: Segment
    sight: Sight


class Track:
    """A Kalman filter with a constant velocity. Places are complex numbers.

    `parts` are the segments in which it was last seen, and `past` the earlier ones. `width` and `whole` are their
    running means. `came_to` is where it has stayed, and since when. `course` is the last stretch of its way, which a
    pause or a side step does not change. It has an `id` once it `moves`.
    """

    def __init__(self, segment: Segment, sight: Sight, time: float) -> None:
        self.place, self.velocity, self.seen_at, self.came_to = segment.centre, 0j, time, (segment.centre, time)
        self.parts, self.past = [segment], deque([segment], maxlen=_PAST)
        self.width, self.whole, self.sightings = segment.width, float(segment.whole), 1
        self.moves, self.id, self.course, self.born = False, 0, 0j, time
        self._covariance = _LEG_ERROR**2, 0.0, _FIRST_SPEED**2  # of place, place with velocity, and velocity
        self._anchors = deque([_Anchor(self.place, segment, sight)], maxlen=2)
        self._proof, self._proved_at, self._proved_from = 0.0, self.place, sight.origin

    @property
    def radius(self) -> float:
        return max(BODY_RADIUS, self.width / 2)

    @property
    def is_one_leg(self) -> bool:
        return len(self.parts) == 1 and self.parts[0].width < LEG_WIDTH

    @property
    def stands(self) -> bool:
        return self.seen_at > self.came_to[1] + _PAUSE

    def place_at(self, time: float) -> complex:
        return self.place + self.velocity * (time - self.seen_at)

    def update(self, parts: list[Segment], sight: Sight, time: float) -> None:
        self.parts, widths, came_from = parts, [each.width for each in parts], self.place - self.course
        measured = sum(each.centre * each.width for each in parts) / sum(widths)
        self._filter(measured, _LEG_ERROR if self.is_one_leg else _BODY_ERROR, max(time, self.seen_at))
        self.course = (self.place - came_from) * _LEASH / max(abs(self.place - came_from), _LEASH)
        self.sightings += 1
        self.past.extend(parts)
        self.whole += (parts[0].whole - self.whole) / min(self.sightings, _AVERAGED)
        self.width += (max(widths) - self.width) / min(self.sightings, _AVERAGED)
        if abs(self.place - self.came_to[0]) > _SWAY or (not self.stands and abs(self.velocity) > 2 * _SWAY / _PAUSE):
            self.came_to = self.place, time
        self._weigh(min(parts, key=lambda each: abs(each.centre - self._anchors[0].segment.centre)), sight)
        if time > self._anchors[-1].sight.time + _ANCHOR_TIME:
            self._proof *= self.moves
            self._anchors.append(_Anchor(self.place, parts[0], sight))

    def stay(self, time: float) -> None:
        """It is still where it was last seen."""
        self.velocity, self.seen_at = 0j, time

    def was_free(self, place: complex) -> bool:
        """When it was elsewhere."""
        return self._anchors[0].sight.beyond(place) > _DEPTH_ERROR

    def may_be(self, segment: Segment) -> bool:
        """A mover is not what already stood there while it was elsewhere."""
        anchor = self._anchors[0]
        if not self.moves or abs(segment.centre - anchor.place) < 2 * self.radius:
            return True
        return not abs(anchor.sight.beyond(segment.surface)) < _DEPTH_ERROR

    def _filter(self, measured: complex, error: float, time: float) -> None:
        (places, both, velocities), period = self._covariance, time - self.seen_at
        places += period * (2 * both + period * (velocities + _AGILITY * period / 3))
        both += period * (velocities + _AGILITY * period / 2)
        velocities += _AGILITY * period
        total, expected = places + error**2, self.place_at(time)
        self.place = expected + places / total * (measured - expected)
        self.velocity += both / total * (measured - expected)
        self._covariance = places * error**2 / total, both * error**2 / total, velocities - both**2 / total
        self.seen_at = time

    def _weigh(self, now: Segment, sight: Sight) -> None:
        """Counts the scans that show it to have moved from its anchor, against those that show that it has not."""
        _, then, earlier = self._anchors[0]
        shift, way, ray = now.centre - then.centre, sight.origin - earlier.origin, now.centre - sight.origin
        error = _DEPTH_ERROR + _DRIFT * (abs(way) + abs(ray * wrap(sight.yaw - earlier.yaw)))
        in_depth = abs((shift * ray.conjugate()).real / abs(ray))
        if in_depth < 1.3 * error and abs(shift) < error + max(now.width, then.width) / 2:  # it still covers its place
            return
        onward = abs(now.centre - self._proved_at) > _STEP  # a track that has hopped to a neighbour stays there
        before, after = earlier.beyond(now.surface, _DRIFT * abs(way)), sight.beyond(then.surface, _DRIFT * abs(way))
        lately = now.centre - self._proved_at, sight.origin - self._proved_from
        if abs(before) < error or _is_a_glint(shift, way, ray) or (onward and _is_a_glint(*lately, ray)):
            self._proof = max(self._proof - 1, 0)
        elif onward and (before > error or after > error) and not abs(after) < error:
            echoed = error < before < math.inf or error < after < math.inf  # a dark wall is silent too
            in_clutter = math.isnan(before) and self.whole < WHOLE  # where a track may hop off a false return
            self._proof = min(self._proof + (1 if echoed and not in_clutter else 0.5), _MOST_PROOF)
            self._proved_at, self._proved_from = now.centre, sight.origin
        self.moves = self._proof >= (1 if self.moves else _PROOF)


def _is_a_glint(shift: complex, way: complex, ray: complex) -> bool:
    """Glass answers only the beams that meet it squarely, so that spot slides along with the laser."""
    return abs((ray / shift).real) < _SQUARE * abs(ray / shift) and abs((way / shift).real - 1) < 0.5
