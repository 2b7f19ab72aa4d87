"""Gathers what many scans say for and against each cylinder, in a fixed frame.

A find's place is a small Kalman filter whose uncertainty grows with the distance driven. Its confidence goes by
viewpoints, not by scans, since a lump that looks round from somewhere looks so every time. Round views count for it
less and less. Each viewpoint with a clear sight of something else there counts against it in full: a cylinder is round
from all sides.
"""

from __future__ import annotations

import cmath
import math
from collections import deque
from dataclasses import dataclass, field, replace
from enum import Enum, auto

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..geometry import Pose, clamp, norms, wrap
from ..scan import Scan
from ..sensing.sources.laser_model import View
from ..settings import Detection
from .obstacle import Obstacle, distinct, log_odds_of, probability

_FAINTEST = 0.1  # the confidence down to which a single scan's finds are worth adding
_DRIFT = 0.025  # metres of error in the pose per square root of a metre driven
_GATE, _WIDEST_GATE = 0.12, 0.5  # how far from a find its next detection may lie
_VIEW_ERROR = 0.004  # metres, and as much again for each metre of range
_SAME_PLACE = 0.85  # of the sum of two radii: solid things cannot stand nearer
_RADIUS_SLACK = 0.05
_SECTOR = math.radians(20)  # views within this, and within a factor of two in range, share a viewpoint
_CLEAR_BEAMS = 14  # a cylinder that so many beams can reach is hardly ever missed, even if its rims give no echo
_KEPT_SCANS, _KEY_MOTION = 1000, 0.4  # metres or radians apart, for finds that turn up later
_LONG = 30  # scans
_ABSENCES = 4  # scans in a row that see through a find, after which it has left
# Log-odds:
_MISS, _BEST_VIEW = -3.0, 6.0  # of one scan
_RARITY = -0.6  # of cylinders among arcs. Each scan's confidence holds it, but it must count only once, in `_CHANCE`
_FURTHER_VIEWS = 0.4  # of their own, after the best
_MOST_FOR, _PER_ROUND_VIEW, _PER_OTHER_VIEW = 6.0, 0.45, -3.0  # cylinders miss one viewpoint in 20, look-alikes 2 in 5
_CHANCE = -3.0  # for a find that was picked out of a whole building's candidates by its best views


def faintly(wanted: Detection) -> Detection:
    """The settings for the scans that are added: one that leans against a find says something too."""
    return replace(wanted, min_confidence=min(wanted.min_confidence, _FAINTEST))


def standing(finds: list[Obstacle], view: View, pose: Pose = Pose()) -> list[Obstacle]:
    """Those that are not where something moves. `pose` is the view's, in their frame."""
    if not finds or not len(view.vacated):
        return finds
    moved = view.has_moved(pose.inverse().apply(np.array([each.position for each in finds])))
    return [each for each, gone in zip(finds, moved) if not gone]


class _Sight(Enum):
    NONE = auto()
    SOMETHING_ELSE = auto()
    EMPTY = auto()


@dataclass(eq=False)
class _Track:
    obstacle: Obstacle
    variance: float
    weight: float  # of the views behind the radius, which does not drift
    nearest_view: float
    driven: float  # at the last view
    born: int  # how many key scans came before it
    viewpoints: dict[tuple[int, int], tuple[float, int]] = field(default_factory=dict)  # mean log-odds, and scans
    absences: int = 0

    def uncertainty(self, driven: float) -> float:
        """The variance of its position by now."""
        return self.variance + _DRIFT**2 * (driven - self.driven)

    def gate(self, driven: float) -> float:
        return min(_GATE + 4 * math.sqrt(self.uncertainty(driven)), _WIDEST_GATE)

    def vote(self, pose: Pose, log_odds: float, scans: int = 1) -> None:
        distance, bearing = cmath.polar(complex(pose.x - self.obstacle.x, pose.y - self.obstacle.y))
        key = round(bearing % math.tau / _SECTOR), round(math.log2(distance + 0.1))
        mean, count = self.viewpoints.get(key, (0.0, 0))
        share = scans / (min(count, 20) + scans)  # so that a long stay does not outweigh a change
        self.viewpoints[key] = mean + share * (clamp(log_odds, _MISS, _BEST_VIEW) - mean), count + scans

    @property
    def log_odds(self) -> float:
        best, *others = sorted((mean for mean, _ in self.viewpoints.values()), reverse=True)
        roundness = min(best + _FURTHER_VIEWS * sum(mean for mean in others if mean > 0), _MOST_FOR)
        return roundness + sum(_PER_ROUND_VIEW if mean > 0 else _PER_OTHER_VIEW * mean / _MISS for mean in others)


class Evidence:
    """A find must show in `fewest_scans`. The more scans are added, the more often a few look round by chance."""

    def __init__(self, wanted: Detection, fewest_scans: int = 2) -> None:
        self._wanted, self._least, self._fewest_scans = wanted, log_odds_of(wanted.min_confidence), fewest_scans
        self._tracks: list[_Track] = []
        self._key_scans: deque[tuple[int, Scan, Pose, list[Obstacle]]] = deque(maxlen=_KEPT_SCANS)
        self._last: Pose | None = None
        self._driven = 0.0

    def confirmed(self) -> list[Obstacle]:
        """Of those that several scans have shown, in the order that they were first seen."""
        tracks = [track for track in self._candidates() if track.obstacle.views >= self._fewest_scans]
        odds = {track: log_odds for track in tracks if (log_odds := track.log_odds + _CHANCE) >= self._least}
        kept = distinct(track.obstacle for track in sorted(odds, key=lambda track: -track.weight))
        return [
            replace(track.obstacle, confidence=probability(odds[track])) for track in odds if track.obstacle in kept
        ]

    def reconsidered(self, find: Obstacle) -> Obstacle:
        """A detection that was added, with the confidence and the views of all the evidence.

        A short arc places a circle poorly, so one that is partly hidden also takes its place from the other views.
        """
        track = min(self._tracks, key=lambda track: float(norms(track.obstacle.position - find.position)), default=None)
        if track is None or not track.obstacle.overlaps(find):
            return find
        if _is_partly_hidden(find):
            find = replace(track.obstacle, methods=find.methods)
        return replace(find, confidence=probability(track.log_odds + _RARITY), views=track.obstacle.views)

    def _in_range(self, find: Obstacle) -> bool:
        """One scan must allow for its error in the radius. Many fits agree closely, so the range can be held to."""
        low, high = (1 - _RADIUS_SLACK) * self._wanted.min_radius, (1 + _RADIUS_SLACK) * self._wanted.max_radius
        return low <= find.radius <= high or "circle_fit" not in find.methods

    def uncertain(self) -> list[Obstacle]:
        """More likely than not on their own showing, and not yet confirmed."""
        return [
            track.obstacle
            for track in self._candidates()
            if track.log_odds > 1
            and (track.log_odds + _CHANCE < self._least or track.obstacle.views < self._fewest_scans)
        ]

    def _candidates(self) -> list[_Track]:
        return [track for track in self._tracks if track.obstacle.views > 1 and self._in_range(track.obstacle)]

    def nearest_view(self, find: Obstacle) -> float:
        return min(track.nearest_view for track in self._tracks if track.obstacle.overlaps(find))

    def drop_moving(self, view: View, pose: Pose) -> None:
        """Forgets the new finds that have turned out to move. `pose` is the view's, in the fixed frame.

        Someone may also brush past a cylinder, so one that has long stood goes only when its place is seen empty.
        """
        kept = standing([track.obstacle for track in self._tracks], view, pose)
        if len(kept) < len(self._tracks):
            self._tracks = [track for track in self._tracks if track.obstacle in kept or track.obstacle.views > _LONG]

    def add(self, detections: list[Obstacle], scan: Scan, pose: Pose) -> None:
        """`detections` are in the base frame, as found with `faintly`. `pose` is the base in the fixed frame."""
        self._driven, self._last = self._driven + pose.distance(self._last or pose), pose
        placed = [detection.seen_from(pose) for detection in detections]
        matches = self._match(placed)
        for track in [track for index, track in enumerate(self._tracks) if index not in matches.values()]:
            self._note_miss(track, placed, scan, pose)
            if track.absences >= min(track.obstacle.views, _ABSENCES):
                track.obstacle = replace(track.obstacle, views=0)
        for index, detection in enumerate(placed):
            if index in matches:
                self._merge(self._tracks[matches[index]], detection, pose)
            else:
                self._tracks.append(self._track_of(detection, pose))
        self._tracks = [track for track in self._tracks if track.obstacle.views]
        number, _, key, _ = self._key_scans[-1] if self._key_scans else (0, scan, None, [])
        if key is None or max(key.distance(pose), abs(wrap(key.yaw - pose.yaw))) > _KEY_MOTION:
            self._key_scans.append((number + 1, replace(scan), pose, placed))

    def _track_of(self, detection: Obstacle, pose: Pose) -> _Track:
        distance = float(norms(detection.position - pose.position))
        variance = (
            _VIEW_ERROR * (1 + distance) * (4 if _is_partly_hidden(detection) else 1) / detection.confidence
        ) ** 2
        born = self._key_scans[-1][0] if self._key_scans else 0
        track = _Track(detection, variance, 1 / variance, distance, self._driven, born)
        track.vote(pose, log_odds_of(detection.confidence) - _RARITY, detection.views)
        return track

    def _match(self, detections: list[Obstacle]) -> dict[int, int]:
        """From detections to tracks, one to one, at the least total distance."""
        if not detections or not self._tracks:
            return {}
        new = np.array([(each.x, each.y, each.radius) for each in detections])[:, None]
        old = np.array([(t.obstacle.x, t.obstacle.y, t.obstacle.radius, t.gate(self._driven)) for t in self._tracks])
        distance, sizes = norms(new[..., :2] - old[:, :2]), new[..., 2] + old[:, 2]
        alike = np.abs(new[..., 2] - old[:, 2]) < 0.15 * sizes
        allowed = (distance < _SAME_PLACE * sizes) | (alike & (distance < old[:, 3]))
        pairs = zip(*linear_sum_assignment(np.where(allowed, distance, 2 * _WIDEST_GATE + sizes.max())))
        return {row: column for row, column in pairs if allowed[row, column]}

    def _note_miss(self, track: _Track, found: list[Obstacle], scan: Scan, pose: Pose) -> None:
        taken = any(each.overlaps(track.obstacle) for each in found)  # by a better track of the same thing
        sight = _Sight.EMPTY if taken else _sight_of(track.obstacle, scan, pose)
        if sight is not _Sight.NONE:
            track.vote(pose, _MISS)
            track.absences += sight is _Sight.EMPTY

    def _merge(self, track: _Track, new: Obstacle, pose: Pose) -> None:
        old, view = track.obstacle, self._track_of(new, pose)
        track.weight += view.weight
        radius = old.radius + (new.radius - old.radius) * view.weight / track.weight
        # The laser measures the surface, so a view that has the radius wrong has the centre at least as wrong.
        # The next few scans will repeat that error, so it counts for them too.
        variance, view_variance = track.uncertainty(view.driven), view.variance + (4 * (new.radius - radius)) ** 2
        miss = float(norms(new.position - old.position))
        if miss**2 > 16 * (variance + view_variance):  # the pose has jumped
            variance += miss**2 / 16
        gain = variance / (variance + view_variance)
        x, y = old.position + gain * (new.position - old.position)
        methods = tuple(sorted({*old.methods, *new.methods}))
        track.obstacle = Obstacle(float(x), float(y), radius, methods=methods, views=old.views + new.views)
        track.variance, track.driven, track.absences = (1 - gain) * variance, view.driven, 0
        track.nearest_view = min(track.nearest_view, view.nearest_view)
        track.vote(pose, log_odds_of(new.confidence) - _RARITY, new.views)
        # Now it is worth asking the earlier scans. Those that detected it, for a track since lost, are not against it.
        for number, scan, then, found in self._key_scans if track.born else ():
            is_a_miss = number <= track.born and not any(map(track.obstacle.overlaps, found))
            if is_a_miss and _sight_of(track.obstacle, scan, then) is _Sight.SOMETHING_ELSE:
                track.vote(then, _MISS)
        track.born = 0


def _is_partly_hidden(find: Obstacle) -> bool:
    """The other methods need to see both of its edges."""
    return find.methods == ("circle_fit",)


def _sight_of(find: Obstacle, scan: Scan, pose: Pose) -> _Sight:
    """What a scan that did not detect `find` shows in its place."""
    resolved = min(2 * find.radius / (_CLEAR_BEAMS * scan.step), 0.9 * scan.max_range)
    if math.hypot(find.x - pose.x, find.y - pose.y) > resolved:
        return _Sight.NONE
    centre = find.seen_from(pose.inverse()).position
    ray = centre - scan.origin
    across = np.array([-ray[1], ray[0]]) / max(float(norms(ray)), 1e-9) * find.radius
    distance, seen = scan.ray_query(centre + np.linspace(-1, 1, 7)[:, None] * across)
    if not (np.nan_to_num(seen) > np.maximum(distance - find.radius - _GATE, 0.0)).all():
        return _Sight.NONE
    return _Sight.EMPTY if (seen[2:5] > distance[2:5] + _GATE).all() else _Sight.SOMETHING_ELSE
