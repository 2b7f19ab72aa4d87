"""One thing that the lasers follow: where it is, how it moves, and whether it has really moved."""

from __future__ import annotations

import math
from collections import deque
from typing import Iterable

from .glimpse import DEPTH_ERROR, Glimpse, has_left, is_a_glint, verdict
from .mover import BODY_RADIUS
from .segments import Segment
from .sight import Sight

LEG_WIDTH = 0.28  # at most
WHOLE = 0.7  # of the scans, in which nothing nearer adjoins what stands free
_AGILITY = 1.0  # m²/s³: how fast the variance of a velocity grows
_BODY_ERROR, _LEG_ERROR = 0.06, 0.15  # metres, of a position from a torso or both legs, and from one leg
_FIRST_SPEED = 1.0  # m/s, as a standard deviation
_ANCHOR_TIME = 1.5  # seconds between two anchors; the older one counts
_SWAY, _PAUSE = 0.15, 1.2  # someone stands who has stayed within so many metres for so many seconds
_LEASH = 0.8  # metres over which a course is taken
_PAST = 40  # segments that are kept
_AVERAGED = 6  # scans
_PROOF, _MOST_PROOF, _STEP = 2, 8, 0.05  # scans, and the metres between them


class Track:
    """A Kalman filter with a constant velocity. Places are complex numbers.

    `parts` are the segments in which it was last seen, and `past` the earlier ones. `width`, `whole` and `cut` are
    their running means. `came_to` is where it has stayed, and since when. `course` is the last stretch of its way,
    which a pause or a side step does not change. It has an `id` once it `moves`. `before` are scans from a while
    before it was `born`.
    """

    def __init__(self, segment: Segment, sight: Sight, time: float, before: list[Sight]) -> None:
        self.place, self.velocity, self.seen_at, self.came_to = segment.centre, 0j, time, (segment.centre, time)
        self.parts, self.past = [segment], deque([segment], maxlen=_PAST)
        self.width, self.whole, self.cut, self.sightings = segment.width, float(segment.whole), float(segment.cut), 1
        self.moves, self.id, self.course, self.born, self.before = False, 0, 0j, time, before
        self._covariance = _LEG_ERROR**2, 0.0, _FIRST_SPEED**2  # of place, place with velocity, and velocity
        self._step = self._counted = Glimpse(self.place, segment, sight)
        self._anchors, self._proof = deque([self._step], maxlen=2), 0.0

    @property
    def radius(self) -> float:
        return max(BODY_RADIUS, self.width / 2)

    @property
    def is_one_leg(self) -> bool:
        return len(self.parts) == 1 and self.parts[0].width < LEG_WIDTH

    @property
    def stands(self) -> bool:
        return self.seen_at > self.came_to[1] + _PAUSE

    @property
    def may_move(self) -> bool:
        """Some scans speak for it."""
        return self._proof > 0

    def place_at(self, time: float) -> complex:
        return self.place + self.velocity * (time - self.seen_at)

    def stands_outside(self, sight: Sight) -> bool:
        """Whether it stands, and `sight` misses some or all of it."""
        return self.stands and math.isnan(sight.beyond(self.place, self.radius if self.moves else self.width / 2))

    def stands_out(self, sights: Iterable[Sight]) -> bool:
        """Whether it is no piece of a wall, by one of `sights` or by those of its anchors."""
        return any(each.stands_out(self.place, self.width) for each in (*sights, *(a.sight for a in self._anchors)))

    def update(self, parts: list[Segment], sight: Sight, time: float) -> None:
        within = (abs(each.centre - self.place) < self.radius for each in parts)
        if self.moves and self.stands_outside(sight) and all(within):
            self.stay(time)  # the middle of what is left in view is not theirs
            return
        if self.moves and len(parts) == 1:
            parts = [parts[0].completed(self.width)]
        self.parts, widths, came_from = parts, [each.width for each in parts], self.place - self.course
        measured = sum(each.centre * each.width for each in parts) / sum(widths)
        self._filter(measured, _LEG_ERROR if self.is_one_leg else _BODY_ERROR, max(time, self.seen_at))
        self.course = (self.place - came_from) * _LEASH / max(abs(self.place - came_from), _LEASH)
        self.sightings += 1
        self.past.extend(parts)
        share = 1 / min(self.sightings, _AVERAGED)
        self.width += share * (max(widths) - self.width)
        self.whole += share * (parts[0].whole - self.whole)
        self.cut += share * (parts[0].cut - self.cut)
        if abs(self.place - self.came_to[0]) > _SWAY or (not self.stands and abs(self.velocity) > 2 * _SWAY / _PAUSE):
            self.came_to = self.place, time
        nearest = min(parts, key=lambda each: abs(each.centre - self._anchors[0].segment.centre))
        self._weigh(Glimpse(self.place, nearest, sight))
        if time > self._anchors[-1].sight.time + _ANCHOR_TIME:
            self._proof /= 1 if self.moves else 2
            # Seen from the hind leg, the front one would pass for something else that has stood there all along.
            leading = max(parts, key=lambda each: (each.centre * self.course.conjugate()).real)
            self._step = Glimpse(self.place, leading, sight)
            self._anchors.append(self._step)

    def stay(self, time: float) -> None:
        """It is still where it was last seen."""
        self.velocity, self.seen_at = 0j, time

    def was_free(self, place: complex) -> bool:
        """When it was elsewhere."""
        return self._anchors[0].sight.beyond(place) > DEPTH_ERROR

    def may_be(self, segment: Segment) -> bool:
        """A mover is not what already stood there while it was elsewhere."""
        anchor = self._anchors[0]
        if not self.moves or abs(segment.centre - anchor.place) < 2 * self.radius:
            return True
        return not abs(anchor.sight.beyond(segment.surface)) < DEPTH_ERROR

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

    def _weigh(self, now: Glimpse) -> None:
        """Counts the scans that show it to have moved, against those that show that it has not.

        The anchor is old enough to catch a slow walker. The last step catches someone who has come from where the
        laser saw nothing.
        """
        gained = verdict(self._anchors[0], now, self.whole > WHOLE)
        if 0 <= gained < 1:
            gained = max(gained, verdict(self._step, now, self.whole > WHOLE))
        onward = abs(now.segment.centre - self._counted.segment.centre) > _STEP  # a hop to a neighbour counts once
        if gained < 0 or (gained and onward and is_a_glint(self._counted, now)):
            self._proof = max(self._proof - 1, 0)
        elif gained and onward:
            self._proof, self._counted = min(self._proof + gained, _MOST_PROOF), now
        if has_left(self._step, now):
            self._step = now
        self.moves = self._proof >= (1 if self.moves else _PROOF)
