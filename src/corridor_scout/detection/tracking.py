"""Merges the detections of many scans into finds, in the map frame.

Each find is a small Kalman filter whose doubt grows with the distance driven, so it sharpens with more views and
still follows a drifting localisation. It also keeps a score: up for a detection, down when the laser has it in clear
view and detects nothing, and steeply down when the laser sees through it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..geometry import Array, Pose, clamp, norms
from ..scan import Scan
from ..settings import Detection
from .obstacle import Obstacle, distinct

_DRIFT = 0.025  # metres of localisation error per square root of a metre driven
_GATE, _WIDEST_GATE = 0.12, 0.5  # how far from a find its next detection may lie
_VIEW_ERROR = 0.004  # metres, and as much again for each metre of range
_SAME_PLACE = 0.85  # of the sum of two radii: solid things cannot stand nearer
_RADIUS_SLACK = 0.05
# Scores, in log-odds:
_BEST_VIEW, _DOUBTFUL, _CONFIRMED, _LOWEST, _HIGHEST = 3.0, 3.0, 10.0, -10.0, 60.0


@dataclass
class _Track:
    obstacle: Obstacle
    variance: float
    weight: float  # of the views behind the radius, which does not drift
    score: float
    nearest_view: float
    driven: float  # at the last view

    def doubt(self, driven: float) -> float:
        """The variance of its position by now."""
        return self.variance + _DRIFT**2 * (driven - self.driven)

    def gate(self, driven: float) -> float:
        return min(_GATE + 4 * math.sqrt(self.doubt(driven)), _WIDEST_GATE)


class Finds:
    """`reach` is how far the laser resolves the smallest wanted cylinder."""

    def __init__(self, reach: float, wanted: Detection) -> None:
        self._reach, self._wanted = reach, wanted
        self._tracks: list[_Track] = []

    def confirmed(self) -> list[Obstacle]:
        """In the order that they were first seen."""
        tracks = [track for track in self._tracks if track.score >= _CONFIRMED and self._in_range(track.obstacle)]
        kept = distinct(track.obstacle for track in sorted(tracks, key=lambda track: -track.weight))
        return [
            replace(track.obstacle, confidence=1 - 0.5 * math.exp(-track.score / _CONFIRMED))
            for track in tracks
            if track.obstacle in kept
        ]

    def _in_range(self, find: Obstacle) -> bool:
        """One scan must allow for its error in the radius. Many fits agree closely, so the range can be held to."""
        low, high = (1 - _RADIUS_SLACK) * self._wanted.min_radius, (1 + _RADIUS_SLACK) * self._wanted.max_radius
        return low <= find.radius <= high or "circle_fit" not in find.methods

    def doubtful(self) -> list[Obstacle]:
        return [track.obstacle for track in self._tracks if _DOUBTFUL <= track.score < _CONFIRMED]

    def nearest_view(self, find: Obstacle) -> float:
        return min(track.nearest_view for track in self._tracks if track.obstacle.overlaps(find))

    def update(self, detections: list[Obstacle], scan: Scan, pose: Pose, driven: float, unmapped: Array) -> None:
        """`detections` are in the base frame. `unmapped` are the laser's points that are not on the map."""
        placed = [detection.seen_from(pose) for detection in detections]
        matches = self._match(placed, driven)
        for detection in placed:
            unmapped = unmapped[norms(unmapped - detection.position) > 1.5 * detection.radius]
        missed = [track for index, track in enumerate(self._tracks) if index not in matches.values()]
        gone = [track for track in missed if self._is_gone(track, placed, scan, pose, driven, unmapped)]
        for index, detection in enumerate(placed):
            distance = float(norms(detection.position - pose.position))
            partly_hidden = detection.methods == ("circle_fit",)
            variance = (_VIEW_ERROR * (1 + distance) * (4 if partly_hidden else 1)) ** 2
            odds = min(math.log(detection.confidence / max(1 - detection.confidence, 1e-9)), _BEST_VIEW)
            view = _Track(detection, variance, 1 / variance, odds, distance, driven)
            if index in matches:
                _merge(self._tracks[matches[index]], view)
            else:
                self._tracks.append(view)
        self._tracks = [track for track in self._tracks if not any(track is other for other in gone)]

    def _match(self, detections: list[Obstacle], driven: float) -> dict[int, int]:
        """From detections to tracks, one to one, at the least total distance."""
        if not detections or not self._tracks:
            return {}
        new = np.array([(each.x, each.y, each.radius) for each in detections])[:, None]
        old = np.array([(t.obstacle.x, t.obstacle.y, t.obstacle.radius, t.gate(driven)) for t in self._tracks])
        distance, sizes = norms(new[..., :2] - old[:, :2]), new[..., 2] + old[:, 2]
        alike = np.abs(new[..., 2] - old[:, 2]) < 0.15 * sizes
        allowed = (distance < _SAME_PLACE * sizes) | (alike & (distance < old[:, 3]))
        pairs = zip(*linear_sum_assignment(np.where(allowed, distance, 2 * _WIDEST_GATE + sizes.max())))
        return {row: column for row, column in pairs if allowed[row, column]}

    def _is_gone(
        self, track: _Track, found: list[Obstacle], scan: Scan, pose: Pose, driven: float, others: Array
    ) -> bool:
        """Lowers the score of a track that this scan should have shown. `others` are the unexplained points."""
        find = track.obstacle
        if math.hypot(find.x - pose.x, find.y - pose.y) > self._reach:
            return False
        if not any(norms(find.position - each.position) < _SAME_PLACE * (find.radius + each.radius) for each in found):
            centre = find.seen_from(pose.inverse()).position
            ray = centre - scan.origin
            across = np.array([-ray[1], ray[0]]) / max(float(norms(ray)), 1e-9) * find.radius
            distance, seen = scan.sight(centre + np.array([[-0.8], [0.0], [0.8]]) * across)
            if not (np.nan_to_num(seen) > np.maximum(distance - find.radius - _GATE, 0.0)).all():
                return False  # hidden
            if seen[1] <= distance[1]:  # something is there, and it is no cylinder
                track.score = max(track.score - clamp((0.6 * self._reach / distance[1]) ** 2, 0.4, 3.0), _LOWEST)
                return False
            if (norms(others - find.position) < find.radius + track.gate(driven)).any():
                return False  # with localisation off, it may be that undetected thing beside its place
        track.score = track.score / 2 - 1
        return track.score < 0


def _merge(track: _Track, view: _Track) -> None:
    old, new = track.obstacle, view.obstacle
    track.weight += view.weight
    radius = old.radius + (new.radius - old.radius) * view.weight / track.weight
    # The laser measures the surface, so a view that has the radius wrong has the centre at least as wrong.
    variance, view_variance = track.doubt(view.driven), view.variance + (2 * (new.radius - radius)) ** 2
    miss = float(norms(new.position - old.position))
    if miss**2 > 16 * (variance + view_variance):  # the localisation has jumped
        variance += miss**2 / 16
    gain = variance / (variance + view_variance)
    x, y = old.position + gain * (new.position - old.position)
    methods = tuple(sorted({*old.methods, *new.methods}))
    track.obstacle = Obstacle(float(x), float(y), radius, methods=methods, views=old.views + 1)
    track.variance, track.driven = (1 - gain) * variance, view.driven
    track.score = min(track.score + view.score, _HIGHEST)
    track.nearest_view = min(track.nearest_view, view.nearest_view)
