"""Our own alignment of scan to map: a local correction on top of the localiser's pose.

A Kalman filter carries the pose along and matches each scan to the walls that it lies on. It learns nothing in a
direction that the walls leave open, as along a bare corridor. Once a second the beam model judges the pose. If beams
pass through walls, a search round the localiser's pose looks for a better one. Beams that only fall short start no
search, or furniture would be dragged on to the wall behind it. Nothing is published, and the localiser is never told.

Where furniture hides most walls and the localiser is wrong too, the scans may fit several poses, and ours may be the
wrong one.
"""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from ...geometry import Array, Pose, as_points, wrap
from ...maps.grid import UNKNOWN, Grid
from ..sources.cadence import MAX_PERIOD
from ..sources.laser_model import View
from .beam_model import CLEAR_EVIDENCE, POOR_FIT, BeamModel, Fit
from .correlative_search import best_guesses
from .localiser_check import LocaliserCheck
from .pose_history import WHEEL_ERROR
from .scan_matcher import MIN_STATIC_LENGTH, MappedWalls, match, sample_surfaces

_YAW_PER_METRE = 0.35  # radians of a localiser's error that go with a metre of it
_LEAST_RELOCATION = 0.5  # metres: a localiser makes smaller jumps by itself, however narrow the window
_MATCH_PERIOD = 0.15  # seconds; the laser odometry carries the pose in between
_SEARCH_PERIOD = 1.0  # seconds, since a search costs as much as ten matches
_KEY_SCANS = 5  # earlier scans that a pose must explain too: one view alone often fits several
_KEY_MOTION = 0.7  # metres or radians between them, and between a localiser's updates at most
_PROCESS_NOISE = 0.003**2  # variance added by each match, since the map's errors are the same in all
_SAMPLE_SIZE = 20.0  # the effective one of a scan, for the same reason
_DISTANCE_PENALTY = 15.0  # log-odds against a pose that is a whole window further from the localiser's
_MAX_JUMP_COST = 5.0  # log-odds against any jump
_HYSTERESIS = 2.0  # log-odds for the pose that has been carried along: steps in a map's slanted walls change the fit
_GOOD_FIT = 0.9  # of the beams hit
_CONTRADICTED = 0.3  # of the beams pass through walls


class Alignment:
    """`frame` is where we put the odometry frame in the map, and `uncertainty` the covariance of x, y and yaw.

    `fit` is that of the scan there, and `window` how far off the localiser may be, in metres.
    `was_lost` holds until a scan fits well, since one corner of a room fits many others fairly.
    `was_relocated` says that at the last update the localiser had been given a pose far from its last one.
    """

    def __init__(self, window: float) -> None:
        self._window = np.array([window, window, _YAW_PER_METRE * window])
        self._prior = np.diag((self._window / 2) ** 2)
        self.frame, self.fit, self.check = Pose(), Fit(), LocaliserCheck(self._window)
        self._reported_frame: Pose | None = None  # at the last update
        self._last: tuple[Pose, Pose] | None = None  # at the last match: the localiser's frame, and the odometry
        self._budget = np.zeros(2)  # metres and radians by which the localiser may still correct the odometry
        self._matched_at = -math.inf
        self._anchored = self.was_lost = self.was_relocated = False
        self._doubt()

    def _doubt(self) -> None:
        """The pose may be anywhere in the window."""
        self.uncertainty, self._searched_at = self._prior, -math.inf
        self._key_scans: deque[tuple[BeamModel, Pose]] = deque(maxlen=_KEY_SCANS)  # with the base by odometry

    @property
    def contradicted(self) -> bool:
        """Much of the scan passes through mapped walls, and little ends on them."""
        return self.fit.through > _CONTRADICTED and self.fit.hit < 1 - POOR_FIT

    @property
    def lost(self) -> bool:
        """Whether the scan contradicts the map. It is false once a scan has fitted, since glass may be the cause."""
        return self.fit.far_through > _CONTRADICTED and self.fit.hit < POOR_FIT and not self._anchored

    def margins(self, normals: Array, most: float) -> Array:
        """How far a wall that faces each way may be from where we put it."""
        ways = as_points(normals)
        return np.minimum(2 * np.sqrt(((ways @ self.uncertainty[:2, :2]) * ways).sum(axis=1)), most)

    def update(
        self, view: View, odometry: Pose, reported_frame: Pose, grid: Grid | None, drift: float = WHEEL_ERROR
    ) -> None:
        """`odometry` is the base at the view's time, and `reported_frame` the localiser's `frame`.

        `drift` is the share of its motion by which the odometry may be off.
        """
        time, reported = view.scan.stamp, reported_frame @ odometry
        self._note_relocation(reported, (self._reported_frame or reported_frame) @ odometry)
        self._reported_frame, elapsed = reported_frame, time - self._matched_at
        if grid is None or not self._window.any() or not len(grid.walls.points):
            self.frame, self._last, self.fit, self.check = reported_frame, None, Fit(), LocaliserCheck(self._window)
            return
        if 0 <= elapsed < _MATCH_PERIOD and self._last is not None and not self.was_relocated:
            return
        after_a_break = not 0 <= elapsed <= MAX_PERIOD
        pose, self._matched_at = self._predict(odometry, reported_frame, after_a_break, drift), time
        if (np.abs(pose.offset_from(reported)) > 2 * self._window).any():  # one of the two has gone astray
            pose, self._anchored = reported, False
            self._doubt()
        surfaces = sample_surfaces(view)
        if grid.live:  # what it does not show yet would be dragged on to what it does
            drawn = grid.look_up(grid.cells, pose.apply(as_points(surfaces.points)), UNKNOWN) != UNKNOWN
            surfaces = surfaces.where(drawn)
        if surfaces.length < MIN_STATIC_LENGTH:
            self.fit = Fit()
        else:
            model = BeamModel(surfaces, complex(*view.scan.origin), grid)
            pose, self.uncertainty = _corrected(pose, self.uncertainty, model, 1 if self._anchored else 3)
            if not 0 <= time - self._searched_at < _SEARCH_PERIOD:
                pose, self._searched_at = self._search(pose, reported, odometry, model), time
                self._judge(model, pose, odometry)
            self.check.weigh(model, pose, self.uncertainty, reported, 0.0 if after_a_break else elapsed)
        self.frame, self._last = pose @ odometry.inverse(), (reported_frame, odometry)

    def _note_relocation(self, reported: Pose, expected: Pose) -> None:
        """A jump of the heading alone may be the odometry's, which the localiser has yet to undo. It needs more."""
        window, turn = max(self._window[0], _LEAST_RELOCATION), abs(wrap(reported.yaw - expected.yaw))
        self.was_relocated = bool(reported.distance(expected) > window or turn > 2 * _YAW_PER_METRE * window)
        if self.was_relocated:
            self.was_lost, self.check = False, LocaliserCheck(self._window)
            self._key_scans.clear()

    def _predict(self, odometry: Pose, reported_frame: Pose, after_a_break: bool, drift: float) -> Pose:
        """Follows the localiser as far as odometry can have erred. A larger step is the localiser's own jump.

        One that is overruled is not followed at all.
        """
        reported = reported_frame @ odometry
        if self._last is None:
            self._doubt()
            return reported
        last_frame, last_odometry = self._last
        way, turn = last_odometry.distance(odometry), abs(wrap(odometry.yaw - last_odometry.yaw))
        if after_a_break and max(way, turn) > _KEY_MOTION / 3:
            self._doubt()
            return reported.shifted((self.frame @ last_odometry).offset_from(last_frame @ last_odometry))
        motion = np.array([way, turn + way / 2])
        self._budget = np.minimum(self._budget + drift * motion, drift * _KEY_MOTION)
        step = reported.offset_from(last_frame @ odometry)
        sizes = np.array([math.hypot(step[0], step[1]), abs(step[2])])
        followed = np.minimum(sizes, self._budget) * (not self.check.overruled)
        self._budget -= followed
        growth = (drift / 2) ** 2 * motion + followed**2 + _PROCESS_NOISE
        may_grow = self.uncertainty.diagonal() < self._prior.diagonal()
        self.uncertainty = self.uncertainty + np.diag(growth[[0, 0, 1]] * may_grow)
        return (self.frame @ odometry).shifted(step * (followed / np.maximum(sizes, 1e-12))[[0, 0, 1]])

    def _search(self, pose: Pose, reported: Pose, odometry: Pose, model: BeamModel) -> Pose:
        """`pose`, or a likelier one: the localiser's, or one at which fewer beams pass through walls."""
        carried, near = self._fit_at(pose, odometry, model), self._prior / 25
        best, best_odds = pose, _SAMPLE_SIZE * carried.score + _HYSTERESIS
        places = [_corrected(reported, near, model, 2)[0]]
        if carried.through > CLEAR_EVIDENCE:
            guesses = [pose, *best_guesses(model, reported, self._window)]
            places += [_corrected(each, near, model, 2, behind=self._window[0] / 2)[0] for each in guesses]
        for place in places:
            fit = self._fit_at(place, odometry, model)
            odds = _SAMPLE_SIZE * fit.score - self._cost(place, pose, reported)
            if odds > best_odds and (place is places[0] or carried.through - fit.through > CLEAR_EVIDENCE):
                best, best_odds = place, odds
        if best is pose:
            return pose
        self.uncertainty = _corrected(best, self._prior, model, 1)[1]
        self.check.note_jump()
        # In a direction that the walls leave open, the coarse search has found nothing.
        return best.shifted(self.uncertainty @ np.linalg.inv(self._prior) @ pose.offset_from(best))

    def _fit_at(self, place: Pose, odometry: Pose, model: BeamModel) -> Fit:
        """The mean of this scan's fit and of the key scans'."""
        frame = place @ odometry.inverse()
        earlier = (each._replace(grid=model.grid).fit(frame @ then) for each, then in self._key_scans)
        return Fit(*np.mean([model.fit(place), *earlier], axis=0))

    def _cost(self, place: Pose, pose: Pose, reported: Pose) -> float:
        """The log-odds against a jump from `pose` to `place`, before the scan is asked."""
        if self._anchored and (np.abs(place.offset_from(reported)) > self._window).any():
            return math.inf  # there, the side of a table would pass for the wall behind it
        jump, further = place.offset_from(pose), place.distance(reported) ** 2 - pose.distance(reported) ** 2
        jump_cost = min(float(jump @ np.linalg.solve(self.uncertainty, jump)) / 2, _MAX_JUMP_COST)
        return jump_cost + _DISTANCE_PENALTY * max(further, 0.0) / self._window[0] ** 2

    def _judge(self, model: BeamModel, pose: Pose, odometry: Pose) -> None:
        self.fit = model.fit(pose)
        if not self._key_scans or math.hypot(*odometry.offset_from(self._key_scans[-1][1])) > _KEY_MOTION:
            self._key_scans.append((model, odometry))
        self._anchored = self._anchored or (self.fit.hit > POOR_FIT and self.fit.far_through < _CONTRADICTED / 2)
        self.was_lost = self.lost or (self.was_lost and self.fit.hit < _GOOD_FIT)


def _corrected(pose: Pose, prior: Array, model: BeamModel, iterations: int, behind: float = 0.0) -> tuple[Pose, Array]:
    """The Kalman filter's measurement update: the pose and its covariance after a match."""
    surfaces = model.surfaces
    found = match(surfaces, MappedWalls(model.grid, surfaces.noise, behind), pose, prior, iterations)
    if found.paired < MIN_STATIC_LENGTH / 2:  # so little may lie on walls by chance
        return pose, prior
    information = found.information * min(_SAMPLE_SIZE * surfaces.spacing / found.paired, 1.0)
    return found.pose, np.linalg.inv(np.linalg.inv(prior) + information)
