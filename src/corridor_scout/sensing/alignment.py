"""Our own alignment of scan to map: a local correction on top of the localiser's pose.

A Kalman filter carries the pose along and matches each scan to the map's walls. It learns nothing in a direction that
the walls leave open, as along a bare corridor. Once a second, a search round the localiser's pose looks for a better
match. Nothing is published, and the localiser is never told.
"""

from __future__ import annotations

import cmath
import math

import numpy as np

from ..geometry import Array, Pose, as_complex, as_points, clamp, wrap
from ..maps.grid import UNKNOWN, Grid
from .map_match import Match, best_guesses, fit_of, seen_through
from .matching import Surfaces, extent, robust_step, sample_surfaces, slopes_of
from .view import View

_YAW_PER_METRE = 0.35  # radians of a localiser's error that go with a metre of it
_SAMPLES, _FEWEST = 70, 8
_LEAST_SURFACE, _WHOLE_SCAN = 1.0, 3.0  # metres: a torso or a bin shows less, and would pass for any wall
_MATCH_PERIOD, _SEARCH_PERIOD, _BREAK = 0.15, 1.0, 1.0  # seconds
_ODOMETRY_ERROR = 0.08  # of a motion; as a variance, its square for each metre or radian
_OWED = 1.0  # metres or radians of motion whose error the localiser may correct in one step
_RESTLESS = 0.003**2  # variance added by each match, since the map's errors are the same in all
_INDEPENDENT = 4.0  # of a scan's points, for the same reason
_UNDECIDED = 0.03  # of the points: if no more face a direction, it is noise that does
_WITNESSES, _STRONGEST_PRIOR = 25.0, 5.0  # log-odds for a whole scan's fit, and against any leap
_LOYALTY = 2.0  # log-odds for the pose that has been carried along: the steps in a map's slanted walls change the fit
_POOR_FIT, _FAIR_FIT, _GOOD_FIT, _CONTRADICTED = 0.4, 0.6, 0.9, 0.3  # shares of the points


class Alignment:
    """`frame` is where we put the odometry frame in the map, and `uncertainty` the covariance of x, y and yaw.

    `fit` is the share of the scan on the map's walls, and `window` how far off the localiser may be, in metres.
    `was_lost` holds until a scan fits well, since one corner of a room fits many others fairly.
    """

    def __init__(self, window: float) -> None:
        self._window = np.array([window, window, _YAW_PER_METRE * window])
        self._prior = np.diag((self._window / 2) ** 2)
        self.frame, self.uncertainty = Pose(), self._prior
        self._last: tuple[Pose, Pose] | None = None  # the localiser's frame, and the base by odometry
        self._owed = np.zeros(2)
        self._matched_at = self._searched_at = -math.inf
        self._anchored, self.fit, self._through = False, 1.0, 0.0
        self.was_lost = self._drifts = False

    @property
    def contradicted(self) -> bool:
        """Much of the scan passes through mapped walls, and little ends on them."""
        return self._through > _CONTRADICTED and self.fit < _FAIR_FIT

    @property
    def lost(self) -> bool:
        """Glass contradicts the map too, but not all the way from the last place where the scan fitted."""
        return self.contradicted and self.fit < _POOR_FIT and not self._anchored

    def update(self, view: View, odometry: Pose, reported_frame: Pose, grid: Grid | None) -> None:
        """`odometry` is the base at the view's time, and `reported_frame` the localiser's `frame`."""
        time, reported = view.scan.stamp, reported_frame @ odometry
        if grid is None or not self._window.any() or not len(grid.walls.points):
            self.frame, self._last, self.fit, self._through = reported_frame, None, 1.0, 0.0
            return
        if 0 <= time - self._matched_at < _MATCH_PERIOD and self._last is not None:
            return
        after_a_break = not 0 <= time - self._matched_at <= _BREAK
        if self._last is not None and (np.abs(reported.offset_from(self._last[0] @ odometry)) > self._window).any():
            self.was_lost = False  # the localiser has been told where the robot is
        pose, self._drifts = self._predict(odometry, reported_frame, after_a_break), self._drifts and not after_a_break
        if (np.abs(pose.offset_from(reported)) > 2 * self._window).any():  # one of the two has gone astray
            pose, self.uncertainty, self._anchored, self._searched_at = reported, self._prior, False, -math.inf
        surfaces, self._matched_at = sample_surfaces(view, _SAMPLES), time
        if grid.live:  # what it does not show yet would be dragged on to what it does
            drawn = grid.look_up(grid.cells, pose.apply(as_points(surfaces.points)), UNKNOWN) != UNKNOWN
            surfaces = Surfaces(surfaces.points[drawn], surfaces.normals[drawn])
        if len(surfaces.points) < _FEWEST or extent(view) < _LEAST_SURFACE:
            self.fit, self._through = 1.0, 0.0
        elif 0 <= time - self._searched_at < _SEARCH_PERIOD:
            pose, self.uncertainty = _refine(pose, self.uncertainty, surfaces, grid, view.noise, 1)
        else:
            pose, self._searched_at = self._search(pose, reported, surfaces, view, grid), time
        self.frame, self._last = pose @ odometry.inverse(), (reported_frame, odometry)
        self._drifts |= _clearness(pose.offset_from(reported), grid.resolution) == 1.0

    def _predict(self, odometry: Pose, reported_frame: Pose, after_a_break: bool) -> Pose:
        """Follows the localiser as far as odometry can have erred. A larger step is the localiser's own jump."""
        reported = reported_frame @ odometry
        if self._last is None:
            self.uncertainty, self._searched_at = self._prior, -math.inf
            return reported
        last_frame, last_odometry = self._last
        motion = np.array([last_odometry.distance(odometry), abs(wrap(odometry.yaw - last_odometry.yaw))])
        if after_a_break and motion.max() > _OWED / 4:
            self.uncertainty, self._searched_at = self._prior, -math.inf
            return reported.shifted((self.frame @ last_odometry).offset_from(last_frame @ last_odometry))
        motion[1] += motion[0] / 2
        self._owed = np.minimum(self._owed + _ODOMETRY_ERROR * motion, _ODOMETRY_ERROR * _OWED)
        step = reported.offset_from(last_frame @ odometry)
        sizes = np.array([math.hypot(step[0], step[1]), abs(step[2])])
        followed = np.minimum(sizes, self._owed)
        self._owed -= followed
        growth = _ODOMETRY_ERROR**2 * motion / 2 + followed**2 + _RESTLESS
        self.uncertainty = self.uncertainty + np.diag(
            growth[[0, 0, 1]] * (np.diag(self.uncertainty) < np.diag(self._prior))
        )
        return (self.frame @ odometry).shifted(step * (followed / np.maximum(sizes, 1e-12))[[0, 0, 1]])

    def _search(self, pose: Pose, reported: Pose, surfaces: Surfaces, view: View, grid: Grid) -> Pose:
        match, noise = Match(surfaces.points, complex(*view.scan.origin), grid), view.noise
        expected, information = pose, np.linalg.inv(self.uncertainty)
        witnesses = _WITNESSES * min(extent(view) / _WHOLE_SCAN, 1.0)

        def log_odds(candidate: tuple[Pose, Array]) -> float:
            leap = candidate[0].offset_from(expected)
            return witnesses * fit_of(match, candidate[0], noise) - min(leap @ information @ leap / 2, _STRONGEST_PRIOR)

        candidates = [_refine(pose, self.uncertainty, surfaces, grid, noise, 1 if self._anchored else 3)]
        if fit_of(match, candidates[0][0], noise) < 1 - 1 / _WITNESSES:
            for guess in best_guesses(match, reported, self._window):
                placed, _ = _refine(guess, self._prior / 25, surfaces, grid, noise, 2)
                # Further off than the localiser may be, the side of a table would pass for the wall behind it.
                if not self._anchored or (np.abs(placed.offset_from(reported)) < self._window).all():
                    candidates.append((placed, self._prior))
        pose, uncertainty = max(candidates, key=lambda each: log_odds(each) + _LOYALTY * (each is candidates[0]))
        self.uncertainty = (
            _refine(pose, uncertainty, surfaces, grid, noise, 1)[1] if uncertainty is self._prior else uncertainty
        )
        self.fit, self._through = fit_of(match, pose, noise), seen_through(match, pose)
        self._anchored = self._anchored or (self.fit > _POOR_FIT and self._through < _CONTRADICTED / 2)
        self.was_lost = self.lost or (self.was_lost and self.fit < _GOOD_FIT)
        return pose

    def margins(self, normals: Array, most: float) -> Array:
        """How far a wall that faces each way may be from where we put it."""
        ways = as_points(normals)
        return np.minimum(2 * np.sqrt(((ways @ self.uncertainty[:2, :2]) * ways).sum(axis=1)), most)

    def trusted(self, reported: Pose, ours: Pose, resolution: float) -> Pose:
        """The better of two poses. A match is no finer than the map, so it overrules only a clear error.

        A localiser that has made one drifts, and its small errors are overruled too until the next break.
        """
        error = ours.offset_from(reported)
        return ours if self._drifts else reported.shifted(error * _clearness(error, resolution))


def _clearness(error: Array, resolution: float) -> float:
    """Of an error in x, y and yaw: 0 up to two cells of the map, and 1 from three."""
    return clamp(math.hypot(*error[:2], 2 * error[2]) / resolution - 2.0, 0.0, 1.0)


def _refine(
    pose: Pose, uncertainty: Array, surfaces: Surfaces, grid: Grid, noise: float, passes: int
) -> tuple[Pose, Array]:
    """The pose and its covariance after a match."""
    flat, walls = surfaces.normals != 0, grid.walls
    if np.count_nonzero(flat) < _FEWEST // 2:
        return pose, uncertainty
    variance = (grid.resolution + noise + 0.005 * np.abs(surfaces.points[flat])) ** 2
    for _ in range(passes):
        rotation = cmath.rect(1.0, pose.yaw)
        arms, normals = surfaces.points[flat] * rotation, surfaces.normals[flat] * rotation
        places = arms + complex(pose.x, pose.y)
        partners = walls.partners(places, normals)
        offsets = (walls.points[partners] - places) * normals.conj()  # across the wall, and along it
        sideways = slopes_of(arms, 1j * normals)
        paired = offsets.imag**2 < 4 * (variance + (sideways * (uncertainty @ sideways)).sum(axis=0))
        paired &= (walls.normals[partners] * normals.conj()).real > 0.7
        slopes = _decided(slopes_of(arms, normals * paired))
        change, weights = robust_step(slopes, offsets.real * paired, variance, uncertainty)
        weights *= paired
        information = (slopes * weights / variance) @ slopes.T * min(4 * _INDEPENDENT / max(weights.sum(), 1e-9), 1.0)
        pose = pose.shifted(change)
    return pose, np.linalg.inv(np.linalg.inv(uncertainty) + _without_noise(information))


def _decided(slopes: Array) -> Array:
    """Without their part along the direction that hardly any wall faces."""
    doubled = as_complex(slopes[:2].T) ** 2
    if abs(doubled.sum()) > (1 - 2 * _UNDECIDED) * np.count_nonzero(doubled) > 0:
        across = as_points(np.sqrt(doubled.sum() / abs(doubled.sum())))
        slopes[:2] = across[:, None] * (across @ slopes[:2])
    return slopes


def _without_noise(information: Array) -> Array:
    """The same for what is left once outliers have lost their weight."""
    strengths, ways = np.linalg.eigh(information[:2, :2])
    if strengths[0] >= _UNDECIDED * strengths.sum():
        return information
    keep = np.eye(3)
    keep[:2, :2] = np.outer(ways[:, 1], ways[:, 1])
    return keep @ information @ keep
