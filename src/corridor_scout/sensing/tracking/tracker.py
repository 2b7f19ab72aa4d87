"""Finds what moves, from the lasers and odometry alone.

Every small segment is tracked, also those that stand. So a pillar keeps its own segment when somebody walks past it.
"""

from __future__ import annotations

import itertools
import math
from collections import deque

import numpy as np
from scipy.optimize import linear_sum_assignment

from ...geometry import Pose
from ...scan import Scan
from .legs import StandingLegs, is_leg
from .mover import BODY_RADIUS, Mover, Sign
from .segments import Segment, part_near, segments_of
from .sight import Sight
from .track import LEG_WIDTH, Track

_REACH = 10.0  # metres
_GATE, _GATE_SPEED = 0.45, 0.8  # metres from where a track is expected, and more for each second since it was seen
_STRIDE = 0.75  # metres between two legs, at most
_SWING = 0.4  # m/s: something that is this fast beside a leg is the other leg
_OUT_OF_SIGHT = 1.5  # seconds that a track survives
_OUT_OF_VIEW = 10.0  # the same, for someone who stands where no laser looks: long enough to creep past them
_COMPANY = 15.0  # seconds for which the robot counts as among people, after anything has moved
_NEW, _CLOSE = 1.5, 1.2  # seconds for which something is a newcomer; and metres from a laser
_BLINK = 0.25  # seconds for which a leg may give no echo


class Tracker:
    """In a fixed frame, for any number of lasers.

    Among people, `unsettled` are the segments of the last scan that have not stood still yet.
    """

    def __init__(self) -> None:
        self._next_id = itertools.count(1)
        self.forget()

    def forget(self) -> None:
        self._tracks: list[Track] = []
        self.unsettled: list[Segment] = []
        self._sights: dict[str, deque[Sight]] = {}  # each laser's, of the last `_NEW` seconds
        self._legs, self._time, self._company_at = StandingLegs(self._next_id), -math.inf, -math.inf

    @property
    def has_company(self) -> bool:
        return self._time < self._company_at + _COMPANY

    def movers(self, time: float) -> list[Mover]:
        legs = [
            Mover(number, Sign.LEGS_OR_POSTS, pair.place, radius=pair.radius, stands=True, stance=pair.stance)
            for number, pair in self._legs.pairs.items()
        ]
        unproved = filter(None, (self._unproved(track, time) for track in self._tracks))
        proved = (each for track in self._tracks if track.moves for each in self._whereabouts(track, time))
        return [*proved, *legs, *unproved]

    def _unproved(self, track: Track, time: float) -> Mover | None:
        """What is so close that the robot cannot wait for proof. It gets no id, and is not published.

        Among people, less will do: someone who comes from behind has only just turned up, and in a group, legs do not
        show as pairs.
        """
        lasers = self._sights.values()
        if track.moves or all(abs(track.place - each[-1].origin) > _CLOSE for each in lasers):
            return None
        suspect = Mover(0, Sign.LOOKS, track.place, present=False)
        if track.may_move and abs(track.velocity) > _SWING and track.seen_at >= self._time:
            return suspect._replace(place=track.place_at(time), velocity=track.velocity)
        if not self.has_company:
            return None
        stood_there = any(abs(each.beyond(track.parts[0].surface)) < BODY_RADIUS for each in track.before)
        if time < track.born + _NEW and not stood_there:
            return suspect
        is_a_leg = is_leg(track) and track.stands_out(each[-1] for each in lasers)
        return suspect._replace(stands=True) if is_a_leg else None

    def _whereabouts(self, track: Track, time: float) -> list[Mover]:
        """Whoever has left the view may have walked on, or stopped just outside it."""
        place, velocity = (track.place, 0j) if track.stands else (track.place_at(time), track.velocity)
        sight = math.inf if time < track.seen_at + _BLINK else -2 * track.radius  # how far beams may reach past it
        present = track.seen_at >= self._time or any(each[-1].beyond(place) <= sight for each in self._sights.values())
        mover = Mover(track.id, Sign.MOTION, place, velocity, track.radius, track.stands, present, track.course)
        return [mover] if present or track.stands else [mover, mover._replace(place=track.place, velocity=0j)]

    def update(self, scan: Scan, pose: Pose) -> tuple[list[Segment], list[Segment]]:
        """`pose` is the base's at the time of `scan`. Returns the segments that move; and earlier ones that did."""
        time, sight, segments = scan.stamp, Sight(scan, pose), segments_of(scan, pose, _REACH)
        self._tracks = [track for track in self._tracks if self._survives(track, time)]
        sights, self._time = self._sights.setdefault(scan.laser, deque()), time
        sights.append(sight)
        while abs(time - sights[0].time) > _NEW:
            sights.popleft()
        parts, left = self._assign(segments, time)
        for track in [each for each in self._tracks if each.moves and each not in parts]:
            if sight.is_too_near(track.place, track.radius):
                track.stay(time)
            elif piece := part_near(scan, pose, track.place_at(time), 1.5 * track.radius, track.was_free):
                parts[track] = [piece]  # it has merged with a wall, or with someone else
        for track, own in parts.items():
            track.update(own, sight, time)
        movers, others = self._one_track_each(time)
        self._company_at = time if any(not each.stands for each in movers) else self._company_at
        moving = [segment for track in (*movers, *others) for segment in parts.get(track, ())]
        earlier = [track.past.pop() for track in (*movers, *others) for _ in range(len(track.past))]
        before = [each[n] for each in self._sights.values() for n in (0, len(each) // 3)]  # a post may mask one
        for segment in left:
            if any(abs(segment.centre - track.place) < 1.5 * track.radius for track in movers):
                moving.append(segment)  # an arm, or a bag
            else:
                self._tracks.append(Track(segment, sight, time, before))
        self._legs.update(self._tracks, sight.origin, time)
        restless = [segment for track, own in parts.items() if not track.stands for segment in own]
        self.unsettled = restless + left if self.has_company else []
        return moving, earlier

    def _survives(self, track: Track, time: float) -> bool:
        unseen_for, sights = abs(time - track.seen_at), (each[-1] for each in self._sights.values())
        if unseen_for < _OUT_OF_SIGHT:
            return True
        is_someone = track.moves or self._unproved(track, time) is not None
        return is_someone and unseen_for < _OUT_OF_VIEW and all(map(track.stands_outside, sights))

    def _assign(self, segments: list[Segment], time: float) -> tuple[dict[Track, list[Segment]], list[Segment]]:
        """Each track's segments, and those that are left. A mover has a second claim, for its other leg."""
        claims = self._tracks + [track for track in self._tracks if track.moves and track.width < LEG_WIDTH]
        if not claims or not segments:
            return {}, segments
        expected = np.array([track.place_at(time) if track.moves else track.parts[0].centre for track in claims])
        gates = np.array([_gate(track, time) for track in claims])
        widths = np.array([each.width for each in segments])
        misfits = np.hypot(
            np.abs(expected[:, None] - np.array([each.centre for each in segments])),
            np.array([track.width for track in claims])[:, None] - widths,
        )
        gains = np.where(misfits < gates[:, None], np.exp(-2 * (misfits / _GATE) ** 2), 0.0)
        gains[len(self._tracks) :] *= (widths < LEG_WIDTH) / 2
        parts: dict[Track, list[Segment]] = {}
        pairs = zip(*linear_sum_assignment(-gains))
        taken = {column: row for row, column in pairs if gains[row, column] and claims[row].may_be(segments[column])}
        for column, row in taken.items():
            parts.setdefault(claims[row], []).append(segments[column])
        return parts, [each for column, each in enumerate(segments) if column not in taken]

    def _one_track_each(self, time: float) -> tuple[list[Track], list[Track]]:
        """The movers, and the tracks that were dropped as parts of them. Two legs begin as two tracks."""
        movers: list[Track] = []
        parts: list[Track] = []
        places = {each: each.place_at(time) for each in self._tracks if each.moves or abs(each.velocity) > _SWING}
        for track in sorted(places, key=lambda each: (not each.moves, each.id or math.inf)):
            place, new_leg = places[track], track.is_one_leg and not track.id
            if any(
                abs(place - places[other]) < (_STRIDE if new_leg and other.is_one_leg else 1.4 * other.radius)
                for other in movers
            ):
                parts.append(track)
                self._tracks.remove(track)
            elif track.moves:
                movers.append(track)
                track.id = track.id or self._legs.take_id(place)
        return movers, parts


def _gate(track: Track, time: float) -> float:
    """How far from its expected place it may turn up. One that is long unseen lives on only in case it still stands."""
    unseen_for = time - track.seen_at if track.moves else min(time - track.seen_at, _BLINK)
    return _GATE + _GATE_SPEED * unseen_for if unseen_for < _OUT_OF_SIGHT else _GATE
