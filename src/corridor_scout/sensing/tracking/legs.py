"""Makes one person of two legs, each of which begins as a track of its own."""

from __future__ import annotations

import math
from typing import Sequence

import numpy as np

from .motion_evidence import NEWCOMER_PRIOR
from .track import LEG_WIDTH, MAX_DROPOUT, THICKEST_LEG, Track

SWING = 0.4  # m/s: a leg that is this fast is in the air
_STRIDE = 0.75  # metres between the legs of someone who walks, at most
_STANCE = 0.48  # the same for someone who stands
_THINNEST_LEG = 0.065  # metres, of a leg
_ROUND = 0.06  # widths by which a leg bulges at least; a piece of a wall does so only by noise
_WHOLE = 0.7  # of the scans, in which both edges of a leg that has only stood must show


def looks_like_a_leg(track: Track) -> bool:
    return _THINNEST_LEG < track.width < THICKEST_LEG and (track.scans > 1 or track.parts[0].novelty > 0)


def beside_another_leg(tracks: Sequence[Track], time: float) -> list[Track]:
    """Those that look like a leg and are round, with a second leg a stance away.

    Unlike `new_pairs`, this finds someone whose legs hide each other, or who leans on furniture.
    """
    legs = [each for each in tracks if each.seen_at >= time and _THINNEST_LEG < each.parts[0].width < THICKEST_LEG]
    round_legs = (each for each in legs if looks_like_a_leg(each) and each.bulge > _ROUND * each.width)
    return [
        each
        for each in round_legs
        if any(2 * _THINNEST_LEG < abs(other.parts[0].centre - each.parts[0].centre) < _STANCE for other in legs)
    ]


def limbs(tracks: Sequence[Track], time: float) -> dict[Track, Track]:
    """The tracks that are the other leg or an arm of someone who has moved, each with its owner."""
    places = {each: each.state_at(time).place for each in tracks if each.has_moved or abs(each.state.velocity) > SWING}
    bodies: list[Track] = []
    owners: dict[Track, Track] = {}
    for track in sorted(places, key=lambda each: (not each.has_moved, each.id or math.inf)):
        owner = next((each for each in bodies if abs(places[track] - places[each]) < _reach(each, track)), None)
        if owner:
            owners[track] = owner
        elif track.has_moved:
            bodies.append(track)
    return owners


def _reach(body: Track, other: Track) -> float:
    """Two bodies do not overlap, but a new thin track may be a limb that is stretched out."""
    if other.id or not other.is_one_leg:
        return body.radius + LEG_WIDTH / 3
    return _STRIDE if body.is_one_leg else body.radius + LEG_WIDTH


def new_pairs(tracks: Sequence[Track], time: float) -> list[tuple[Track, Track]]:
    """Returns the pairs of leg-sized tracks with no id that are close together, and have no third nearby.

    Two that have just come on to free floor, or have made a step, may be in mid-stride.
    """
    tracks = [each for each in tracks if time < each.seen_at + 2 * MAX_DROPOUT and each.width > _THINNEST_LEG]
    may_walk = np.array([each.parts[0].novelty > 0 or each.motion.log_odds > NEWCOMER_PRIOR for each in tracks], bool)
    is_whole = np.array([each.whole > _WHOLE or each.motion.log_odds > NEWCOMER_PRIOR / 2 for each in tracks], bool)
    legs = is_whole & np.array([not each.id and looks_like_a_leg(each) for each in tracks], bool)
    if legs.sum() < 2:
        return []
    places = np.array([each.state.place for each in tracks])
    distances = np.abs(places[:, None] - places)
    near = distances < np.where(may_walk & may_walk[:, None], _STRIDE, _STANCE)
    legs &= near.sum(axis=1) == 2
    first, second = np.triu(near & legs & legs[:, None] & (distances > 2 * _THINNEST_LEG)).nonzero()
    return [(tracks[one], tracks[other]) for one, other in zip(first, second)]


def shows_as_a_pair(pair: Track, tracks: Sequence[Track], time: float) -> bool:
    """Whether the last scan has shown both of its legs, and no third."""
    if pair.seen_at < time or len(pair.parts) < 2 or not looks_like_a_leg(pair):
        return False
    others = (each.state.place for each in tracks if each is not pair and each.width > _THINNEST_LEG)
    return not any(abs(place - leg.centre) < _STANCE for place in others for leg in pair.parts)
