"""People who have only stood so far: two leg-sized things a stance apart, with no third beside them."""

from __future__ import annotations

from typing import Iterator, NamedTuple, Sequence

import numpy as np

from .mover import BODY_RADIUS
from .track import WHOLE, Track

_LEG, _STANCE = (0.065, 0.2), (0.12, 0.48)  # metres: its width, and the distance to the other
_BLINK = 0.5  # seconds for which a leg, or a pair, may go unseen
_NEAR = 1.5  # metres from the laser, where legs often merge or hide each other: a pair stays while anything does


class Pair(NamedTuple):
    """The circle holds a body, and both legs. At `time` they last showed as two."""

    place: complex
    stance: complex  # from there to either leg
    radius: float
    time: float


class StandingLegs:
    """`pairs` are kept by their ids."""

    def __init__(self, ids: Iterator[int]) -> None:
        self._ids = ids
        self.pairs: dict[int, Pair] = {}

    def update(self, tracks: Sequence[Track], laser: complex, time: float) -> None:
        still, moving = ([each.place for each in tracks if each.moves == kind] for kind in (False, True))
        self.pairs = {
            number: pair
            for number, pair in self.pairs.items()
            if (time < pair.time + _BLINK or abs(pair.place - laser) < _NEAR)
            and _any_within(_STANCE[1] / 2, pair.place, still)
            and not _any_within(_STANCE[1] / 2, pair.place, moving)
        }
        recent = [each for each in tracks if each.width > _LEG[0] and time < each.seen_at + _BLINK]
        for one, other in _pairs_among(recent):
            place, span = (one.place + other.place) / 2, abs(one.place - other.place) + max(one.width, other.width)
            if not _any_within(_STANCE[1], place, moving):
                self.pairs[self.take_id(place)] = Pair(place, one.place - place, max(span / 2, BODY_RADIUS), time)

    def take_id(self, place: complex) -> int:
        """Of the pair that stood near `place`, which is then none any more; or a new one."""
        number = next((number for number, pair in self.pairs.items() if abs(pair.place - place) < _STANCE[1]), 0)
        self.pairs.pop(number, None)
        return number or next(self._ids)


def is_leg(track: Track) -> bool:
    return _LEG[0] < track.width < _LEG[1] and track.sightings > 1


def _pairs_among(tracks: list[Track]) -> list[tuple[Track, Track]]:
    standing = [is_leg(each) and min(each.whole, 1 - each.cut) > WHOLE and not each.moves for each in tracks]
    if sum(standing) < 2:
        return []
    places = np.array([each.place for each in tracks])
    distances = np.abs(places[:, None] - places)
    near = distances < _STANCE[1]
    legs = np.array(standing) & (near.sum(axis=1) == 2)
    first, second = np.triu(near & legs & legs[:, None] & (distances > _STANCE[0])).nonzero()
    return [(tracks[one], tracks[other]) for one, other in zip(first, second)]


def _any_within(distance: float, place: complex, others: list[complex]) -> bool:
    return any(abs(other - place) < distance for other in others)
