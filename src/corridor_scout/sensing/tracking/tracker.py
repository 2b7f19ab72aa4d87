"""Multi-target tracking: it starts, updates and drops tracks, and reports those that may move.

Every cluster is tracked, also those that stand. So a pillar keeps its own cluster when somebody walks past it.
Out of view, a walker is dropped after about 1.5 s, as their place grows uncertain. Someone who stands is kept for 10 s.
"""

from __future__ import annotations

import itertools
import math

import numpy as np

from ...geometry import Pose, as_points
from ...scan import Scan
from ..free_space import MEMORY, FreeSpace
from ..sources.blind_zone import may_be_too_near
from .association import associate
from .clusters import PLACING_ERROR, WIDEST_PERSON, Cluster, find_clusters
from .dynamic_obstacle import BODY_RADIUS, DynamicObstacle
from .legs import SWING, beside_another_leg, limbs, looks_like_a_leg, new_pairs, shows_as_a_pair
from .motion_evidence import NEWCOMER_PRIOR, STATIC_PRIOR, Measurement
from .track import LEG_WIDTH, MAX_DROPOUT, Track

_LOST = 1.3  # metres: the standard deviation of a place that is no longer known
_GONE = 0.3  # the chance that it exists, below which a track is dropped
_POSSIBLE = 0.02  # the chance that it moves, from which the robot reckons with that
_LINGER = 4.0  # seconds for which someone may stay just outside the view
_JUST_COME = 0.5  # seconds for which the velocity of a new track is not known
_NEAR = 1.2  # metres from a laser, where the robot cannot wait for a thing to be confirmed
_COMPANY = 15.0  # seconds for which a place counts as busy, after anything has moved
_LONGEST_STAND = 600.0  # seconds after anything has moved, for which someone may still stand about


class Tracker:
    """In a fixed frame, for any number of lasers.

    In a busy place, `unsettled` are the beams of the last scan that end on small things which have not stood still yet.
    """

    def __init__(self) -> None:
        self._next_id = itertools.count(1)
        self.forget()

    def forget(self) -> None:
        self._tracks: list[Track] = []
        self._lasers: dict[str, tuple[float, complex]] = {}  # the time and the place of the last scan of each
        self._not_there: dict[str, set[Track]] = {}  # for each laser, what its last scan has neither shown nor hidden
        self._vanished: dict[int, tuple[float, DynamicObstacle]] = {}  # since when, and where they may have stopped
        self._time = self._busy_at = self._moved_at = -math.inf
        self.unsettled: tuple[slice, ...] = ()

    @property
    def _is_busy(self) -> bool:
        """Whether something has lately moved, or stood near. That raises the prior that a thing like a leg is one."""
        return self._time < self._busy_at + _COMPANY

    @property
    def moving(self) -> list[Track]:
        """Those that are kept out of the local map. A parked bed goes in, since it stays when it is out of view."""
        return [each for each in self._tracks if each.has_moved and not (each.is_wide and each.stands)]

    def dynamic_obstacles(self, time: float) -> list[DynamicObstacle]:
        tracked = (self._report(each, time) for each in self._tracks if self._may_move(each))
        return [*filter(None, tracked), *(obstacle for _, obstacle in self._vanished.values())]

    def _is_absent(self, track: Track) -> bool:
        return all(track in each for each in self._not_there.values())

    def _may_move(self, track: Track) -> bool:
        return track.p_moves > _POSSIBLE or self._is_suspected(track)

    def _is_suspected(self, track: Track) -> bool:
        return track.may_be_a_person or (track.is_a_leg and self._is_busy)

    def _report(self, track: Track, time: float) -> DynamicObstacle | None:
        """What is not confirmed counts by its chance if it seems to move. Close by, there is no time to make sure."""
        obstacle = track.as_obstacle(time, bool(track.id) and not self._is_absent(track))
        if track.id:
            return obstacle._replace(is_suspected=self._is_suspected(track))
        is_near = any(abs(track.state.place - laser) < _NEAR for _, laser in self._lasers.values())
        obstacle = obstacle._replace(is_suspected=is_near or self._is_suspected(track))
        if abs(track.state.velocity) > SWING and track.seen_at >= min(stamp for stamp, _ in self._lasers.values()):
            return obstacle
        if is_near and (track.may_be_a_person or (self._is_busy and (track.is_a_leg or not track.stands))):
            has_just_come = time < track.born + _JUST_COME and track.parts[0].is_fresh  # so it may be moving
            variances = obstacle.variances[0], obstacle.variances[1] if has_just_come else 0.0
            return obstacle._replace(place=track.state.place, velocity=0j, variances=variances)
        return None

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
        if self._is_busy:
            self._suspect_people(time, free_space)
        if time < self._moved_at + _LONGEST_STAND:
            self._note_standing_people(time, laser.place)
        self._note_vanished(free_space)
        self._pair_legs(scan.laser)
        for track in (*self._merge_limbs(time), *self.moving):
            moving += parts.get(track, [])
        if any(not each.stands for each in self.moving):
            self._busy_at = self._moved_at = time
        restless = [*left, *(cluster for track, own in parts.items() if not track.stands for cluster in own)]
        self.unsettled = tuple(each.beams for each in restless if each.width < WIDEST_PERSON) if self._is_busy else ()
        return moving

    def _is_held_by_someone(self, cluster: Cluster) -> bool:
        """Whether it is so near to someone that it must be an arm or a bag."""
        return any(abs(cluster.centre - each.state.place) < each.radius + BODY_RADIUS / 2 for each in self.moving)

    def _prior(self, cluster: Cluster) -> float:
        """In a busy place, anything small that has just turned up may be someone's leg or back."""
        return NEWCOMER_PRIOR if self._is_busy and cluster.width < WIDEST_PERSON and cluster.is_fresh else STATIC_PRIOR

    def _note_misses(self, missed: list[Track], scan: Scan, pose: Pose, free_space: FreeSpace) -> None:
        """A track goes once it probably does not exist, or once its place is no longer known."""
        time, self._not_there[scan.laser] = scan.stamp, set()
        places = np.array([each.state_at(time).place for each in missed], complex)
        distances, ranges = scan.ray_query(as_points(pose.inverse().carry(places)))
        ranges = np.nan_to_num(ranges) * (distances < scan.max_range - BODY_RADIUS)
        for track, is_free, measured, distance in zip(missed, free_space.last_free(places) >= time, ranges, distances):
            is_a_person = track.has_moved and not track.is_wide
            if is_a_person and may_be_too_near(scan, pose.inverse().carry(track.state.place), track.radius):
                track.stay(time)
                continue
            track.miss(time, bool(is_free))
            is_occluded = 0 < measured < distance - BODY_RADIUS
            is_dropout = 0 < measured < math.inf and time < track.seen_at + MAX_DROPOUT
            if not (is_occluded or is_dropout):
                self._not_there[scan.laser].add(track)
            state = track.state_at(time) if self._may_move(track) else track.state.predicted(abs(time - track.seen_at))
            if track.existence < _GONE or state.place_variance > _LOST**2:
                self._tracks.remove(track)

    def _suspect_people(self, time: float, free_space: FreeSpace) -> None:
        """In a group or at the edge of the view, legs do not show as pairs, and a walker's track may have been lost."""
        for track in (each for each in self._tracks if each.seen_at >= time and each.width < 2 * LEG_WIDTH):
            cluster = track.parts[0]
            track.is_a_leg |= looks_like_a_leg(track) and cluster.stands_out
            if track.born == time:
                track.may_be_a_person = bool(free_space.last_free(cluster.surface, PLACING_ERROR) > time - MEMORY)
                if track.may_be_a_person and (lost := self._vanished_at(cluster.centre)):
                    track.resume(lost)

    def _note_standing_people(self, time: float, laser: complex) -> None:
        """While one of them is near, the place stays busy: others may stand just out of view."""
        for track in beside_another_leg(self._tracks, time):
            track.may_be_a_person = True
            if abs(track.state.place - laser) < _NEAR:
                self._busy_at = time

    def _vanished_at(self, place: complex) -> DynamicObstacle | None:
        """Someone who may have stopped there, and has no track any more."""
        lost = (each for _, each in self._vanished.values() if all(each.id != track.id for track in self._tracks))
        return next((each for each in lost if np.abs(each.core - place).min() < each.thickness), None)

    def _note_vanished(self, free_space: FreeSpace) -> None:
        """Whoever has walked out of view may have stopped just outside it, until a sensor has looked there."""
        for track in (each for each in self._tracks if each.has_moved):
            if self._is_absent(track) and not track.stands:
                self._vanished[track.id] = track.seen_at, track.as_stopped()
            else:
                self._vanished.pop(track.id, None)
        self._vanished = {
            key: (since, obstacle)
            for key, (since, obstacle) in self._vanished.items()
            if self._time < since + _LINGER and free_space.last_watched(obstacle.core[1:]).min() <= since
        }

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

    def _pair_legs(self, name: str) -> None:
        """A pair lasts while it shows as one. Close by, legs often merge or hide each other, so there it stays."""
        time, laser = self._lasers[name]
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
                self._not_there[name].add(pair)
