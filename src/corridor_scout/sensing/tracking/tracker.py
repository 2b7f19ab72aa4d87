"""Multi-target tracking: it starts, updates and drops tracks, and reports those that may move.

Every cluster is tracked, also those that stand. So a pillar keeps its own cluster when somebody walks past it.
"""

from __future__ import annotations

import itertools
import math
from typing import Iterator

import numpy as np

from ...geometry import Pose, as_points
from ...scan import Scan
from ..free_space import FreeSpace
from ..sources.blind_zone import may_be_too_near
from .association import associate
from .clusters import WIDEST_PERSON, Cluster, find_clusters
from .dynamic_obstacle import BODY_RADIUS, DynamicObstacle
from .legs import SWING, limbs, looks_like_a_leg, new_pairs, shows_as_a_pair
from .motion_evidence import NEWCOMER_PRIOR, STATIC_PRIOR, Measurement
from .track import MAX_DROPOUT, Track

_LOST = 1.3  # metres: the standard deviation of a place that is no longer known
_GONE = 0.3  # the chance that it exists, below which a track is dropped
_POSSIBLE = 0.02  # the chance that it moves, from which the robot reckons with that
_NEAR = 1.2  # metres from a laser, where the robot cannot wait for a thing to be confirmed
_COMPANY = 15.0  # seconds for which the robot counts as among people, after anything has moved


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
    def among_people(self) -> bool:
        return self._time < self._company_at + _COMPANY

    @property
    def moving(self) -> list[Track]:
        """Those that are kept out of the local map. A parked bed goes in, since it stays when it is out of view."""
        return [each for each in self._tracks if each.has_moved and not (each.is_wide and each.stands)]

    def dynamic_obstacles(self, time: float) -> list[DynamicObstacle]:
        return [each for track in self._tracks if self._may_move(track) for each in self._report(track, time)]

    def _may_move(self, track: Track) -> bool:
        """In a group of people, legs do not show as pairs. So among people, each counts however long it has stood."""
        is_a_leg = self.among_people and looks_like_a_leg(track) and track.parts[0].stands_out
        return is_a_leg or track.p_moves > _POSSIBLE

    def _report(self, track: Track, time: float) -> Iterator[DynamicObstacle]:
        """Whoever has left the view may have walked on, or stopped just outside it."""
        if track.id:
            obstacle = track.as_obstacle(time, track not in self._not_there)
            yield obstacle
            if not (obstacle.present or obstacle.stands):
                yield obstacle._replace(place=track.state.place, velocity=0j)
        elif any(abs(track.state.place - laser) < _NEAR for _, laser in self._lasers.values()):
            obstacle, is_fast = track.as_obstacle(time, False), abs(track.state.velocity) > SWING
            if is_fast and track.seen_at >= self._time:
                yield obstacle
            elif self.among_people and (looks_like_a_leg(track) or not track.stands):
                yield obstacle._replace(place=track.state.place, velocity=0j)

    def update(self, scan: Scan, pose: Pose, drift: float, free_space: FreeSpace) -> list[Cluster]:
        """Returns the clusters that move. `pose` is the base's, and `free_space` already holds this scan."""
        time, laser = scan.stamp, pose @ Pose(*scan.origin)
        if time < self._lasers.get(scan.laser, (time, 0j))[0]:  # the laser's clock was set back
            self.forget()
        self._time, self._lasers[scan.laser] = time, (time, laser.place)
        clusters = find_clusters(scan, pose, free_space)
        parts = associate(self._tracks, clusters, time)
        taken = {cluster.centre for own in parts.values() for cluster in own}
        left = [each for each in clusters if not each.is_part and each.centre not in taken]
        for track, own in parts.items():
            track.update(own, laser, time, drift, free_space)
        self._note_misses([each for each in self._tracks if each not in parts], scan, pose, free_space)
        moving = [cluster for cluster in left if self._is_held_by_someone(cluster)]
        self._tracks += [
            Track(Measurement(each, laser, time, drift), self._prior(each)) for each in left if each not in moving
        ]
        self._pair_legs(laser.place, time)
        for track in (*self._merge_limbs(time), *self.moving):
            moving += parts.get(track, [])
        if any(not each.stands for each in self.moving):
            self._company_at = time
        restless = [*left, *(cluster for track, own in parts.items() if not track.stands for cluster in own)]
        self.unsettled = (
            tuple(each.beams for each in restless if each.width < WIDEST_PERSON) if self.among_people else ()
        )
        return moving

    def _is_held_by_someone(self, cluster: Cluster) -> bool:
        """Whether it is so near to someone that it must be an arm or a bag."""
        return any(abs(cluster.centre - each.state.place) < each.radius + BODY_RADIUS / 2 for each in self.moving)

    def _prior(self, cluster: Cluster) -> float:
        """Among people, anything small that has just turned up may be someone's leg or back."""
        return (
            NEWCOMER_PRIOR if self.among_people and cluster.width < WIDEST_PERSON and cluster.is_fresh else STATIC_PRIOR
        )

    def _note_misses(self, missed: list[Track], scan: Scan, pose: Pose, free_space: FreeSpace) -> None:
        """A track goes once it probably does not exist, or once its place is no longer known."""
        time, self._not_there = scan.stamp, set()
        places = np.array([each.state_at(time).place for each in missed], complex)
        distances, ranges = scan.ray_query(as_points(pose.inverse().carry(places)))
        ranges = np.nan_to_num(ranges) * (distances < scan.max_range - BODY_RADIUS)
        for track, is_free, measured, distance in zip(missed, free_space.last_free(places) >= time, ranges, distances):
            if track.has_moved and may_be_too_near(scan, pose.inverse().carry(track.state.place), track.radius):
                track.stay(time)
                continue
            track.miss(time, bool(is_free))
            is_occluded = 0 < measured < distance - BODY_RADIUS
            is_dropout = 0 < measured < math.inf and time < track.seen_at + MAX_DROPOUT
            if not (is_occluded or is_dropout):
                self._not_there.add(track)
            state = track.state_at(time) if self._may_move(track) else track.state.predicted(abs(time - track.seen_at))
            if track.existence < _GONE or state.place_variance > _LOST**2:
                self._tracks.remove(track)

    def _merge_limbs(self, time: float) -> list[Track]:
        """Returns the tracks that are dropped as parts of another. Of the rest, all that have moved get an id."""
        owners = limbs(self._tracks, time)
        for limb, owner in owners.items():
            owner.trail.extend(limb.trail)
            self._tracks.remove(limb)
        for track in self._tracks:
            if track.has_moved:
                track.id, track.stance = track.id or next(self._next_id), 0j
            elif not track.stance:
                track.id = 0
        return list(owners)

    def _pair_legs(self, laser: complex, time: float) -> None:
        """A pair lasts while it shows as one. Close by, legs often merge or hide each other, so there it stays."""
        for one, other in new_pairs(self._tracks, time):
            one.pair_with(other, next(self._next_id))
            self._tracks.remove(other)
        for pair in (each for each in self._tracks if each.stance):
            shows = shows_as_a_pair(pair, self._tracks, time)
            if shows or abs(pair.state.place - laser) < _NEAR + BODY_RADIUS:
                pair.paired_at = time
            if time > pair.paired_at + 2 * MAX_DROPOUT:
                pair.unpair()
            elif not (shows or pair.parts[0].novelty):
                self._not_there.add(pair)
