"""Multi-target tracking by the global nearest neighbour, with gates that follow from each track's covariance.

Every cluster is tracked, also those that stand. So a pillar keeps its own cluster when somebody walks past it.
"""

from __future__ import annotations

import itertools
import math
from typing import Iterator

import numpy as np
from scipy.optimize import linear_sum_assignment

from ...geometry import Pose, as_points
from ...scan import Scan
from ..free_space import FreeSpace
from ..sources.blind_zone import may_be_too_near
from .clusters import COMPACT, Cluster, find_clusters
from .leg_pairs import STRIDE, is_a_pair, looks_like_a_leg, standing_pairs
from .motion_evidence import FURNITURE, NEWCOMER, Measurement
from .mover import BODY_RADIUS, Mover
from .track import LEG_ERROR, LEG_WIDTH, Track

_CLUTTER = 0.05  # clusters of other things in a square metre; a track takes none that it explains less well
_LOST = 1.3  # metres: the standard deviation of a place that is no longer known
_GONE = 0.3  # the chance that it exists, below which a track is dropped
_POSSIBLE = 0.02  # the chance that it moves, from which the robot reckons with that
_NEAR = 1.2  # metres from a laser, where the robot cannot wait for a thing to be confirmed
_COMPANY = 15.0  # seconds for which the robot counts as among people, after anything has moved
_BLINK = 0.25  # seconds for which a leg may give no echo
_SWING = 0.4  # m/s: something that is this fast beside a leg is the other leg


class Tracker:
    """In a fixed frame, for any number of lasers.

    Among people, `unsettled` are the beams of the last scan that end on small things which have not stood still yet.
    """

    def __init__(self) -> None:
        self._next_id = itertools.count(1)
        self.forget()

    def forget(self) -> None:
        self._tracks: list[Track] = []
        self._lasers: dict[str, tuple[float, complex]] = {}  # the time and the place of the last scan of each
        self._not_there: set[Track] = set()  # the last scan has neither shown nor hidden them
        self._time = self._company_at = -math.inf
        self.unsettled: tuple[slice, ...] = ()

    @property
    def has_company(self) -> bool:
        return self._time < self._company_at + _COMPANY

    @property
    def moving(self) -> list[Track]:
        return [each for each in self._tracks if each.has_moved]

    def movers(self, time: float) -> list[Mover]:
        return [each for track in self._tracks if self._may_move(track) for each in self._report(track, time)]

    def _may_move(self, track: Track) -> bool:
        """In a group of people, legs do not show as pairs. So among people, each counts however long it has stood."""
        is_a_leg = self.has_company and looks_like_a_leg(track) and track.parts[0].stands_out
        return is_a_leg or track.chance_moves > _POSSIBLE

    def _report(self, track: Track, time: float) -> Iterator[Mover]:
        """Whoever has left the view may have walked on, or stopped just outside it."""
        if track.id:
            obstacle = track.as_obstacle(time, track not in self._not_there)
            yield obstacle
            if not (obstacle.present or obstacle.stands):
                yield obstacle._replace(place=track.state.place, velocity=0j)
        elif any(abs(track.state.place - laser) < _NEAR for _, laser in self._lasers.values()):
            obstacle, is_fast = track.as_obstacle(time, False), abs(track.state.velocity) > _SWING
            if is_fast and track.seen_at >= self._time:
                yield obstacle
            elif self.has_company and (looks_like_a_leg(track) or not track.stands):
                yield obstacle._replace(place=track.state.place, velocity=0j)

    def update(self, scan: Scan, pose: Pose, free_space: FreeSpace) -> list[Cluster]:
        """Returns the clusters that move. `pose` is the base's, and `free_space` already holds this scan."""
        time, laser = scan.stamp, pose @ Pose(*scan.origin)
        if time < self._lasers.get(scan.laser, (time, 0j))[0]:  # the laser's clock was set back
            self.forget()
        self._time, self._lasers[scan.laser] = time, (time, laser.place)
        parts, left = self._associate(find_clusters(scan, pose, free_space), time)
        for track, own in parts.items():
            track.update(own, laser, time, free_space)
        self._note_misses([each for each in self._tracks if each not in parts], scan, pose, free_space)
        absorbed = self._merge_legs(time)
        movers = self.moving
        if any(not each.stands for each in movers):
            self._company_at = time
        moving = [cluster for track in (*movers, *absorbed) for cluster in parts.get(track, ())]
        for cluster in left:
            if any(abs(cluster.centre - each.state.place) < each.radius + BODY_RADIUS / 2 for each in movers):
                moving.append(cluster)  # an arm, or a bag
            else:
                self._tracks.append(Track(Measurement(cluster, laser, time), self._prior(cluster)))
        self._pair_standing_legs(laser.place, time)
        restless = [*left, *(cluster for track, own in parts.items() if not track.stands for cluster in own)]
        self.unsettled = tuple(each.beams for each in restless if each.width < COMPACT) if self.has_company else ()
        return moving

    def _prior(self, cluster: Cluster) -> float:
        """Among people, anything small that has just turned up may be someone's leg or back."""
        return NEWCOMER if self.has_company and cluster.width < COMPACT and cluster.is_fresh else FURNITURE

    def _associate(self, clusters: list[Cluster], time: float) -> tuple[dict[Track, list[Cluster]], list[Cluster]]:
        """Each track's clusters, and those that are left. A person has a second claim, for their other leg."""
        claims = self._tracks + [each for each in self._tracks if each.id and each.width < LEG_WIDTH]
        if not claims or not clusters:
            return {}, clusters
        expected, variances, widths, moves = np.array([_expectation(each, time) for each in claims]).T[..., None]
        centres, sizes, is_fresh, is_part = np.array(
            [(each.centre, each.width, each.is_fresh, each.is_part) for each in clusters]
        ).T
        distances = np.abs(expected - centres)
        squares = (distances**2 + np.abs(widths - sizes) ** 2) / variances.real
        likelihoods = np.exp(-squares / 2) / (math.tau * variances.real)
        # From afar, something that moves cannot have become what has always stood there.
        allowed = (moves == 0) | (is_fresh != 0) | (distances < 2 * BODY_RADIUS + widths.real / 2)
        allowed &= likelihoods > _CLUTTER
        allowed &= (is_part == 0) | ((moves != 0) & (widths.real < COMPACT))
        allowed[len(self._tracks) :] &= sizes.real < LEG_WIDTH
        likelihoods *= allowed
        likelihoods[len(self._tracks) :] /= 2
        parts: dict[Track, list[Cluster]] = {}
        taken = {column: row for row, column in zip(*linear_sum_assignment(-likelihoods)) if allowed[row, column]}
        for column, row in taken.items():
            parts.setdefault(claims[row], []).append(clusters[column])
        return parts, [each for column, each in enumerate(clusters) if column not in taken and not each.is_part]

    def _note_misses(self, missed: list[Track], scan: Scan, pose: Pose, free_space: FreeSpace) -> None:
        """A track goes once it probably does not exist, or once its place is no longer known."""
        time, self._not_there = scan.stamp, set()
        places = np.array([each.state_at(time).place for each in missed], complex)
        distances, ranges = scan.sight(as_points(pose.inverse().carry(places)))
        ranges = np.nan_to_num(ranges) * (distances < scan.max_range - BODY_RADIUS)
        for track, is_free, measured, distance in zip(missed, free_space.last_free(places) >= time, ranges, distances):
            if track.has_moved and may_be_too_near(scan, pose.inverse().carry(track.state.place), track.radius):
                track.stay(time)
                continue
            track.miss(time, bool(is_free))
            if not 0 < measured < (math.inf if time < track.seen_at + _BLINK else distance - BODY_RADIUS):
                self._not_there.add(track)
            state = track.state_at(time) if self._may_move(track) else track.state.predicted(time - track.seen_at)
            if track.existence < _GONE or state.place_variance > _LOST**2:
                self._tracks.remove(track)

    def _merge_legs(self, time: float) -> list[Track]:
        """A walker's legs begin as two tracks. Returns those that are dropped as parts of another."""
        movers: list[Track] = []
        absorbed: list[Track] = []
        swinging = (each for each in self._tracks if each.has_moved or abs(each.state.velocity) > _SWING)
        places = {each: each.state_at(time).place for each in swinging}
        for track in sorted(places, key=lambda each: (not each.has_moved, each.id or math.inf)):
            is_new_leg = track.is_one_leg and not track.id
            reaches = (
                (STRIDE if each.is_one_leg else each.radius + LEG_WIDTH) if is_new_leg else 1.4 * each.radius
                for each in movers
            )
            owners = [each for each, reach in zip(movers, reaches) if abs(places[track] - places[each]) < reach]
            if owners:
                owners[0].trail.extend(track.trail)
                absorbed.append(track)
                self._tracks.remove(track)
            elif track.has_moved:
                movers.append(track)
                track.id, track.stance = track.id or next(self._next_id), 0j
        for track in self._tracks:
            if track.id and not (track.has_moved or track.stance):
                track.id = 0
        return absorbed

    def _pair_standing_legs(self, laser: complex, time: float) -> None:
        """A pair lasts while it shows as one. Close by, legs often merge or hide each other, so there it stays."""
        for one, other in standing_pairs([each for each in self._tracks if time < each.seen_at + 2 * _BLINK]):
            one.pair_with(other, next(self._next_id))
            self._tracks.remove(other)
        for track in self._tracks:
            if track.stance and (
                is_a_pair(track, self._tracks, time) or abs(track.state.place - laser) < _NEAR + BODY_RADIUS
            ):
                track.paired_at = time
            elif track.stance and time > track.paired_at + 2 * _BLINK:
                track.unpair()
            elif track.stance and not track.parts[0].novelty:
                self._not_there.add(track)


def _expectation(track: Track, time: float) -> tuple[complex, float, float, bool]:
    """Where its next cluster is expected, with what variance and width; and whether it has moved."""
    error = LEG_ERROR * max(2 * track.width / COMPACT, 1.0)
    unseen_for = time - track.seen_at
    if track.has_moved:
        state = track.state_at(time)
        return state.place, state.place_variance + error**2, track.width, True
    place = track.state.place if track.stance else track.parts[0].centre
    return place, track.state.predicted(min(unseen_for, _BLINK)).place_variance + error**2, track.width, False
