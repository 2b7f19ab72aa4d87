"""Data association by the global nearest neighbour. The gate of a track follows from its covariance."""

from __future__ import annotations

import math
from typing import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from .clusters import WIDEST_PERSON, Cluster
from .dynamic_obstacle import BODY_RADIUS
from .track import LEG_ERROR, LEG_WIDTH, MAX_DROPOUT, Track

_CLUTTER = 0.05  # clusters of other things in a square metre; a track takes none that it explains less well


def associate(tracks: Sequence[Track], clusters: Sequence[Cluster], time: float) -> dict[Track, list[Cluster]]:
    """Each track's clusters. A person has a second claim, for their other leg."""
    if not tracks or not clusters:
        return {}
    people = [index for index, each in enumerate(tracks) if each.id and each.width < LEG_WIDTH]
    likelihoods = _likelihoods(tracks, clusters, time)
    is_leg = np.array([each.width < LEG_WIDTH for each in clusters])
    likelihoods, claims = np.vstack([likelihoods, likelihoods[people] * is_leg / 2]), [*range(len(tracks)), *people]
    parts: dict[Track, list[Cluster]] = {}
    for row, column in zip(*linear_sum_assignment(-likelihoods)):
        if likelihoods[row, column]:
            parts.setdefault(tracks[claims[row]], []).append(clusters[column])
    return parts


def _likelihoods(tracks: Sequence[Track], clusters: Sequence[Cluster], time: float) -> np.ndarray:
    """A row for each track and a column for each cluster, with 0 outside the gate."""
    expected, variances = (np.array(each)[:, None] for each in zip(*(_expectation(track, time) for track in tracks)))
    widths, has_moved = (np.array(each)[:, None] for each in zip(*((t.width, t.has_moved) for t in tracks)))
    centres, sizes, is_fresh, is_part, is_cut_off = map(
        np.array, zip(*((c.centre, c.width, c.is_fresh, c.is_part, not c.whole and not c.stands_out) for c in clusters))
    )
    distances = np.abs(expected - centres)
    likelihoods = np.exp(-(distances**2 + (widths - sizes) ** 2) / variances / 2) / (math.tau * variances)
    # From afar, something that moves cannot have become what has always stood there.
    # Nor can a leg have become a piece of wall that runs on out of view.
    may_continue = (distances < 2 * BODY_RADIUS + widths / 2) & ~(is_cut_off & (widths < LEG_WIDTH))
    allowed = ~has_moved | is_fresh | may_continue
    allowed &= ~is_part | (has_moved & (widths < WIDEST_PERSON))
    return likelihoods * (allowed & (likelihoods > _CLUTTER))


def _expectation(track: Track, time: float) -> tuple[complex, float]:
    """Where its next cluster is expected, and with what variance. What has not moved is expected where it was."""
    error = LEG_ERROR * max(2 * track.width / WIDEST_PERSON, 1.0)
    if track.has_moved:
        state = track.state_at(time)
        return state.place, state.place_variance + error**2
    place = track.state.place if track.stance else track.parts[0].centre
    return place, track.state.predicted(min(time - track.seen_at, MAX_DROPOUT)).place_variance + error**2
