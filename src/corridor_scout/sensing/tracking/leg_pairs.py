"""Finds people who have only stood so far: two leg-sized things a stance apart, with no third beside them."""

from __future__ import annotations

from typing import Sequence

import numpy as np

from .motion_evidence import NEWCOMER
from .track import Track

STRIDE = 0.75  # metres between the legs of someone who walks, at most
_STANCE = 0.48  # the same for someone who stands
_THINNEST = 0.065  # metres, of a leg
_THICKEST = 0.2
_WHOLE = 0.7  # of the scans, in which both edges of a leg must show


def looks_like_a_leg(track: Track) -> bool:
    return _THINNEST < track.width < _THICKEST and (track.scans > 1 or track.parts[0].novelty > 0)


def standing_pairs(tracks: Sequence[Track]) -> list[tuple[Track, Track]]:
    """Among the `tracks` that are nobody yet. Two that have just come, or have stepped, may be in mid-stride."""
    legs = np.array([not each.id and each.whole > _WHOLE and looks_like_a_leg(each) for each in tracks])
    if legs.sum() < 2:
        return []
    places = np.array([each.state.place for each in tracks])
    distances = np.abs(places[:, None] - places)
    has_come = np.array([each.parts[0].novelty > 0 or each.motion.log_odds > NEWCOMER for each in tracks])
    near = (distances < np.where(has_come & has_come[:, None], STRIDE, _STANCE)) & np.array(
        [each.width > _THINNEST for each in tracks]
    )
    legs &= near.sum(axis=1) == 2
    first, second = np.triu(near & legs & legs[:, None] & (distances > 2 * _THINNEST)).nonzero()
    return [(tracks[one], tracks[other]) for one, other in zip(first, second)]


def is_a_pair(pair: Track, tracks: Sequence[Track], time: float) -> bool:
    """Whether the last scan has shown both of its legs, and no third."""
    if pair.seen_at < time or len(pair.parts) < 2 or not looks_like_a_leg(pair):
        return False
    others = (each.state.place for each in tracks if each is not pair and each.width > _THINNEST)
    return not any(abs(place - leg.centre) < _STANCE for place in others for leg in pair.parts)
