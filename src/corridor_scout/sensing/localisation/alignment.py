"""Our own alignment of scan to map: a local correction on top of the localiser's pose.

A Kalman filter carries the pose along and matches each scan to the walls that it lies on. It learns nothing in a
direction that the walls leave open, as along a bare corridor. Once a second the beam model judges the pose. If beams
pass through walls, a search round the localiser's pose looks for a better one. Beams that only fall short start no
search, or furniture would be dragged on to the wall behind it. Nothing is published, and the localiser is never told.
"""

from __future__ import annotations

import cmath
import math
from collections import deque

import numpy as np

from ...geometry import Array, Pose, as_complex, as_points, wrap
from ...maps.grid import UNKNOWN, Grid
from ..sources.view import View
from .beam_model import BeamModel, Fit
from .correlative_search import best_guesses
from .localiser_check import CLEAR_EVIDENCE, LocaliserCheck
from .matching import Surfaces, extent, robust_step, sample_surfaces, slopes_of

_YAW_PER_METRE = 0.35  # radians of a localiser's error that go with a metre of it
_SAMPLES = 70  # of a scan's points
_FEWEST = 8  # of those, for a match
_FEWEST_PAIRED = 12  # fewer that lie on walls may do so by chance
_LEAST_SURFACE = 1.0  # metres: a torso or a bin shows less, and would pass for any wall
_WHOLE_SCAN = 3.0  # metres of surface, from which a scan counts in full
_MATCH_PERIOD = 0.15  # seconds
_SEARCH_PERIOD = 1.0  # seconds
_BREAK = 1.0  # seconds without a scan, in which the robot may have been moved
_KEY_SCANS = 5  # earlier scans that a pose must explain too: one view alone often fits several
_KEY_MOTION = 0.7  # metres or radians between them
_ODOMETRY_ERROR = 0.08  # of a motion; as a variance, its square for each metre or radian
_BUDGET_MOTION = 1.0  # metres or radians of motion whose error the localiser may correct in one step
_PROCESS_NOISE = 0.003**2  # variance added by each match, since the map's errors are the same in all
_INDEPENDENT = 4.0  # of a scan's points, for the same reason
_DEGENERATE_SHARE = 0.03  # of the points: if no more face a direction, it is noise that does
_DISTANCE_PENALTY = 15.0  # log-odds against a pose that is a whole window further from the localiser's
_SAMPLE_SIZE = 25.0  # the effective one: log-odds for a scan that hits, against one that falls short
_MAX_JUMP_COST = 5.0  # log-odds against any jump
_PLAUSIBLE = 2.0  # log-odds against a jump of two standard deviations
_HYSTERESIS = 2.0  # log-odds for the pose that has been carried along: steps in a map's slanted walls change the fit
_POOR_FIT = 0.4  # of the beams hit
_FAIR_FIT = 0.6
_GOOD_FIT = 0.9
_CONTRADICTED = 0.3  # of the beams pass through walls


class Alignment:
    """`frame` is where we put the odometry frame in the map, and `uncertainty` the covariance of x, y and yaw.

    `fit` is that of the scan there, and `window` how far off the localiser may be, in metres.
    `was_lost` holds until a scan fits well, since one corner of a room fits many others fairly.
    """

    def __init__(self, window: float) -> None:
        self._window = np.array([window, window, _YAW_PER_METRE * window])
        self._prior = np.diag((self._window / 2) ** 2)
        self.frame, self.uncertainty = Pose(), self._prior
        self.fit, self.check = Fit(), LocaliserCheck(self._window)
        self._last: tuple[Pose, Pose] | None = None  # the localiser's frame, and the base by odometry
        self._budget = np.zeros(2)  # metres and radians by which the localiser may still correct the odometry
        self._key_scans: deque[tuple[BeamModel, Pose]] = deque(maxlen=_KEY_SCANS)  # with the base by odometry
        self._matched_at = self._searched_at = -math.inf
        self._anchored = self.was_lost = False
        self.was_relocated = False  # by the last update: the localiser has been given a pose far from its last one

    @property
    def contradicted(self) -> bool:
        """Much of the scan passes through mapped walls, and little ends on them."""
        return self.fit.through > _CONTRADICTED and self.fit.hit < _FAIR_FIT

    @property
    def lost(self) -> bool:
        """Glass contradicts the map too, but not all the way from the last place where the scan fitted."""
        return self.fit.far_through > _CONTRADICTED and self.fit.hit < _POOR_FIT and not self._anchored

    def update(self, view: View, odometry: Pose, reported_frame: Pose, grid: Grid | None) -> None:
        """`odometry` is the base at the view's time, and `reported_frame` the localiser's `frame`."""
        time, reported, self.was_relocated = view.scan.stamp, reported_frame @ odometry, False
        if grid is None or not self._window.any() or not len(grid.walls.points):
            self.frame, self._last, self.fit, self.check = reported_frame, None, Fit(), LocaliserCheck(self._window)
            return
        elapsed = time - self._matched_at
        if 0 <= elapsed < _MATCH_PERIOD and self._last is not None:
            return
        if self._last is not None and (np.abs(reported.offset_from(self._last[0] @ odometry)) > self._window).any():
            self.was_lost, self.check = False, LocaliserCheck(self._window)  # it has been told where the robot is
            self._key_scans.clear()
            self.was_relocated = True
        after_a_break = not 0 <= elapsed <= _BREAK
        pose = self._predict(odometry, reported_frame, after_a_break)
        if (np.abs(pose.offset_from(reported)) > 2 * self._window).any():  # one of the two has gone astray
            pose, self.uncertainty, self._anchored, self._searched_at = reported, self._prior, False, -math.inf
        surfaces, self._matched_at = sample_surfaces(view, _SAMPLES), time
        if grid.live:  # what it does not show yet would be dragged on to what it does
            drawn = grid.look_up(grid.cells, pose.apply(as_points(surfaces.points)), UNKNOWN) != UNKNOWN
            surfaces = Surfaces(surfaces.points[drawn], surfaces.normals[drawn])
        if len(surfaces.points) < _FEWEST or extent(view) < _LEAST_SURFACE:
            self.fit = Fit()
        else:
            model = BeamModel(surfaces, complex(*view.scan.origin), view.noise, grid)
            pose, self.uncertainty = _refine(pose, self.uncertainty, model, 1 if self._anchored else 3)
            if not 0 <= time - self._searched_at < _SEARCH_PERIOD:
                pose, self._searched_at = self._search(pose, reported, odometry, model, extent(view)), time
            self.check.weigh(model, pose, self.uncertainty, reported, 0.0 if after_a_break else elapsed)
        self.frame, self._last = pose @ odometry.inverse(), (reported_frame, odometry)

    def _predict(self, odometry: Pose, reported_frame: Pose, after_a_break: bool) -> Pose:
        """Follows the localiser as far as odometry can have erred. A larger step is the localiser's own jump."""
        reported = reported_frame @ odometry
        if self._last is None:
            self.uncertainty, self._searched_at = self._prior, -math.inf
            self._key_scans.clear()
            return reported
        last_frame, last_odometry = self._last
        motion = np.array([last_odometry.distance(odometry), abs(wrap(odometry.yaw - last_odometry.yaw))])
        if after_a_break and motion.max() > _BUDGET_MOTION / 4:
            self.uncertainty, self._searched_at = self._prior, -math.inf
            self._key_scans.clear()
            return reported.shifted((self.frame @ last_odometry).offset_from(last_frame @ last_odometry))
        motion[1] += motion[0] / 2
        self._budget = np.minimum(self._budget + _ODOMETRY_ERROR * motion, _ODOMETRY_ERROR * _BUDGET_MOTION)
        step = reported.offset_from(last_frame @ odometry)
        sizes = np.array([math.hypot(step[0], step[1]), abs(step[2])])
        followed = np.minimum(sizes, self._budget)
        self._budget -= followed
        growth = _ODOMETRY_ERROR**2 * motion / 2 + followed**2 + _PROCESS_NOISE
        self.uncertainty = self.uncertainty + np.diag(
            growth[[0, 0, 1]] * (np.diag(self.uncertainty) < np.diag(self._prior))
        )
        return (self.frame @ odometry).shifted(step * (followed / np.maximum(sizes, 1e-12))[[0, 0, 1]])

    def _search(self, pose: Pose, reported: Pose, odometry: Pose, model: BeamModel, surface: float) -> Pose:
        """`pose`, or a likelier one. `surface` is how many metres of it the scan shows."""
        information, sample_size = np.linalg.inv(self.uncertainty), _SAMPLE_SIZE * min(surface / _WHOLE_SCAN, 1.0)

        def jump_cost(place: Pose) -> float:
            jump = place.offset_from(pose)
            return float(jump @ information @ jump / 2)

        def distance_penalty(place: Pose) -> float:
            further = place.distance(reported) ** 2 - pose.distance(reported) ** 2
            return _DISTANCE_PENALTY * max(further, 0.0) / self._window[0] ** 2

        def fit_at(place: Pose) -> Fit:
            frame = place @ odometry.inverse()
            earlier = (each._replace(grid=model.grid).fit(frame @ then) for each, then in self._key_scans)
            return Fit(*np.mean([model.fit(place), *earlier], axis=0))

        best, carried = pose, fit_at(pose)
        best_odds, guesses = sample_size * carried.score + _HYSTERESIS, [reported]
        if carried.through > CLEAR_EVIDENCE or (self.check.overruled and carried.hit < _GOOD_FIT):
            guesses += best_guesses(model, reported, self._window)
        for guess in guesses:
            place, _ = _refine(guess, self._prior / 25, model, 2, 0.0 if guess is reported else self._window[0] / 2)
            fit = fit_at(place)
            odds = sample_size * fit.score - distance_penalty(place) - min(jump_cost(place), _MAX_JUMP_COST)
            clears_walls = carried.through - fit.through > CLEAR_EVIDENCE
            # Once the localiser is known to be wrong, it no longer decides what our own filter leaves open.
            is_open = self.check.overruled and jump_cost(place) < _PLAUSIBLE
            # Further off than the localiser may be, the side of a table would pass for the wall behind it.
            in_reach = not self._anchored or (np.abs(place.offset_from(reported)) < self._window).all()
            if odds > best_odds and in_reach and (guess is reported or clears_walls or is_open):
                best, best_odds = place, odds
        self.fit = model.fit(best)
        x, y, yaw = odometry.offset_from(self._key_scans[-1][1] if self._key_scans else Pose(math.inf))
        if math.hypot(x, y, yaw) > _KEY_MOTION:
            self._key_scans.append((model, odometry))
        if best is not pose:
            self.uncertainty = _refine(best, self._prior, model, 1)[1]
            # In a direction that the walls leave open, the coarse search has found nothing.
            best = best.shifted(self.uncertainty @ np.linalg.inv(self._prior) @ pose.offset_from(best))
        self._anchored = self._anchored or (self.fit.hit > _POOR_FIT and self.fit.far_through < _CONTRADICTED / 2)
        self.was_lost = self.lost or (self.was_lost and self.fit.hit < _GOOD_FIT)
        return best

    def margins(self, normals: Array, most: float) -> Array:
        """How far a wall that faces each way may be from where we put it."""
        ways = as_points(normals)
        return np.minimum(2 * np.sqrt(((ways @ self.uncertainty[:2, :2]) * ways).sum(axis=1)), most)


def _refine(pose: Pose, uncertainty: Array, model: BeamModel, passes: int, behind: float = 0.0) -> tuple[Pose, Array]:
    """The pose and its covariance after a match.

    Only points that already lie on a wall take part, or up to `behind` metres behind one: those cannot be furniture.
    """
    (points, facing), walls = model.surfaces, model.grid.walls
    points, facing = points[facing != 0], facing[facing != 0]
    if not len(points):
        return pose, uncertainty
    gate = 2 * (model.grid.resolution + model.noise)
    variance = (gate / 2 + 0.005 * np.abs(points)) ** 2
    for _ in range(passes):
        rotation = cmath.rect(1.0, pose.yaw)
        arms, normals = points * rotation, facing * rotation
        places = arms + complex(pose.x, pose.y)
        partners = walls.partners(places, normals)
        offsets = (walls.points[partners] - places) * normals.conj()  # across the wall, and along it
        is_behind = (offsets.real > 0) & (offsets.real < behind) & (np.abs(offsets.imag) < gate)
        paired = ((np.abs(offsets) < gate) | is_behind) & ((walls.normals[partners] * normals.conj()).real > 0.7)
        if np.count_nonzero(paired) < _FEWEST_PAIRED:
            return pose, uncertainty
        slopes = _decided(slopes_of(arms, normals * paired))
        change, weights = robust_step(slopes, offsets.real * paired, variance, uncertainty)
        weights *= paired
        information = (slopes * weights / variance) @ slopes.T * min(4 * _INDEPENDENT / max(weights.sum(), 1e-9), 1.0)
        pose = pose.shifted(change)
    return pose, np.linalg.inv(np.linalg.inv(uncertainty) + _without_noise(information))


def _decided(slopes: Array) -> Array:
    """Without their part along the direction that hardly any wall faces."""
    doubled = as_complex(slopes[:2].T) ** 2
    if abs(doubled.sum()) > (1 - 2 * _DEGENERATE_SHARE) * np.count_nonzero(doubled) > 0:
        across = as_points(np.sqrt(doubled.sum() / abs(doubled.sum())))
        slopes[:2] = across[:, None] * (across @ slopes[:2])
    return slopes


def _without_noise(information: Array) -> Array:
    """The same for what is left once outliers have lost their weight."""
    strengths, ways = np.linalg.eigh(information[:2, :2])
    if strengths[0] >= _DEGENERATE_SHARE * strengths.sum():
        return information
    keep = np.eye(3)
    keep[:2, :2] = np.outer(ways[:, 1], ways[:, 1])
    return keep @ information @ keep
