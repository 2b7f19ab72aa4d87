"""Our own odometry: the wheels say how the base has moved, and the scans correct that.

Wheels miss the slide of a skid-steer base, misjudge its turns without a gyro, and veer if their sizes differ. These
errors go with the motion, so they are learnt from the corrections, and taken out of the motion since the last scan too.
"""

from __future__ import annotations

import cmath
import math

import numpy as np

from ..geometry import Array, Pose, Velocity, as_complex, clamp
from ..robot import Robot
from .cadence import LONGEST
from .matching import robust_step, sample_surfaces, slopes_of
from .motion import Trail
from .view import View

_SAMPLES, _KEY_SAMPLES, _FEWEST = 60, 200, 5  # of a scan's points
_PAIRING = 0.3  # metres between a point and its partner
_OUTLIER = 0.04  # the weight of a point that is two standard deviations off
_WALL_ERROR = 0.01  # metres, beside the laser's noise
_KEY_FIT = 0.7  # of a scan; if less fits the key scan, the scene has changed
_SCENERY = 1.5  # metres of surface; less may be a few people, who walk
_GRAZING = 0.2  # the least cosine between a beam and a normal, when that surface is measured
_KEY_TURN = 0.3  # radians from the key scan, or half a robot radius, after which the next one takes its place
# The uncertainty of a step from one scan to the next, in x, y and yaw:
_SLIP, _LEAST_SLIP = 0.1, 0.0005  # by wheels: of the motion, and in metres or radians
_SKID = np.array([0.15, 0.03, 0.0])  # on top, of the side slip: wheels that slide sideways also spin, and lock
_GUESS, _LEAST_GUESS = 0.5, np.array([0.01, 0.004, 0.02])  # by commands: a base may lag, slip, or ignore them
_UNLEARNT = np.array([0.0, 0.15, 0.4])  # on top, for each radian of the first turns
_FIRST_TURNS, _REMEMBERED_TURNS = 0.002, 0.5  # sums of squares of the steps' turns
_REMEMBERED_WAY = 1.5  # metres


class Odometry:
    """In a frame of its own. Scans are matched to a key scan, not to each other, so a robot that stands does not drift.

    `wheels` is the base's own odometry or, if `measured` is false, what its commands predict.
    """

    def __init__(self, robot: Robot) -> None:
        self._robot, self.measured = robot, True
        self._fix: tuple[float, Pose, Pose] | None = None  # the last scan's time, our pose then, and the wheels'
        self._keys: dict[str, tuple[Pose, _KeyScan]] = {}  # of each laser
        self._turn_scale, self._side_slip, self._turns = 1.0, robot.side_slip, 0.0
        self._veer = 0.0  # radians in a metre

    def trail(self, wheels: Trail) -> Trail:
        return lambda time: self.at(time, wheels(time))

    def velocity(self, wheels: Velocity) -> Velocity:
        return wheels._replace(angular=self._turn_scale * wheels.angular)

    def at(self, time: float, wheels: Pose) -> Pose:
        """Where the base is when the wheels have it at `wheels`."""
        if self._fix is None:
            return wheels
        then, pose, last = self._fix
        step = last.inverse() @ wheels
        if abs(time - then) > LONGEST or not self.measured:  # no longer one arc; or the model has counted it all
            return pose @ step
        turn = self._turn_scale * step.yaw + self._veer * step.x
        chord = complex(step.x, step.y) * cmath.rect(1.0, -step.yaw / 2) + 1j * self._side_slip * turn
        chord *= cmath.rect(1.0, turn / 2)
        return pose @ Pose(chord.real, chord.imag, turn)

    def correct(self, view: View, wheels: Trail) -> float:
        """Returns the share of the scan that fits the ones before it."""
        time, laser = view.scan.stamp, view.scan.laser
        by_wheels = wheels(time)
        pose, fit, outdated = self.at(time, by_wheels), 1.0, True
        if self._fix is not None and laser in self._keys:
            step, (key, walls) = self._fix[2].inverse() @ by_wheels, self._keys[laser]
            from_key = key.inverse() @ pose
            turned = abs(from_key.yaw) > _KEY_TURN  # the last chance to mend what the whole turn has got wrong
            change, fit, length = walls.match(
                view, from_key, self._uncertainty(step._replace(yaw=from_key.yaw) if turned else step)
            )
            trusted = fit >= _KEY_FIT and length > _SCENERY
            if trusted or not self.measured:
                pose = pose @ change
            if trusted and self.measured and abs(time - self._fix[0]) <= LONGEST:
                self._learn(step, change)
            outdated = turned or from_key.distance(Pose()) > self._robot.half_width / 2 or fit < _KEY_FIT
        if outdated:
            self._keys[laser] = pose, _KeyScan(view)
        self._fix = time, pose, by_wheels
        return fit

    def _uncertainty(self, step: Pose) -> Array:
        way, turn = step.distance(Pose()), abs(step.yaw)
        unlearnt = _UNLEARNT * turn * math.sqrt(_FIRST_TURNS / (_FIRST_TURNS + self._turns))
        if self.measured:
            slip = _SLIP * np.array([way, way / 2 + self._robot.lever * turn, way + turn])
            return _LEAST_SLIP + slip + unlearnt + _SKID * abs(self._side_slip)
        return _LEAST_GUESS + _GUESS * np.abs(step) + unlearnt

    def _learn(self, step: Pose, change: Pose) -> None:
        """Running least squares of the corrections on the turn, and their running mean on straight stretches."""
        turn = step.yaw
        straight = step.x / (abs(step.x) + self._robot.lever * abs(turn) + _LEAST_SLIP)
        self._veer = clamp(self._veer + straight * change.yaw / _REMEMBERED_WAY, -0.1, 0.1)
        self._turns = min(self._turns + turn * turn, max(_REMEMBERED_TURNS, turn * turn))
        gain = turn / (_FIRST_TURNS + self._turns)
        self._turn_scale = clamp(self._turn_scale + gain * change.yaw, 0.5, 2.0)
        self._side_slip = clamp(self._side_slip + gain * change.y / self._turn_scale, -0.3, 0.3)


class _KeyScan:
    def __init__(self, view: View) -> None:
        self._points, self._normals = points, _ = sample_surfaces(view, _KEY_SAMPLES)
        self._table = np.array([-2 * points.real, -2 * points.imag, np.abs(points) ** 2], np.float32)

    def match(self, view: View, guess: Pose, uncertainty: Array) -> tuple[Pose, float, float]:
        """The small motion that lays `view`, taken near `guess`, on this scan.

        Also the share of it that then fits, and the metres of surface that both show.
        """
        rotation, stride = cmath.rect(1.0, guess.yaw), len(view.points) // _SAMPLES + 1
        points = as_complex(view.points)[::stride]
        placed = points * rotation + complex(guess.x, guess.y)
        if min(len(points), len(self._points)) < _FEWEST:
            return Pose(), float(len(points) < _FEWEST), 0.0
        nearest = (np.array([placed.real, placed.imag, np.ones(len(placed))], np.float32).T @ self._table).argmin(
            axis=1
        )
        offsets = self._points[nearest] - placed
        known = np.abs(offsets) < _PAIRING
        normals = self._normals[nearest] * known  # 0 leaves the point out
        paired = np.count_nonzero(normals)
        if paired < _FEWEST:
            return Pose(), 0.0, 0.0
        variance = (view.noise + _WALL_ERROR + _WALL_ERROR / 2 * np.abs(points)) ** 2
        slopes, errors = slopes_of(points, normals / rotation), (offsets * normals.conj()).real
        change, weights = robust_step(slopes, errors, variance, np.diag(uncertainty**2))
        beams = (points - complex(*view.scan.origin)) * rotation
        facing = np.where(normals, np.abs((beams * normals.conj()).real) / np.abs(beams), 1.0)
        length = float((np.abs(beams) / np.maximum(facing, _GRAZING))[known].sum()) * stride * view.scan.step
        return Pose(*change.tolist()), 1 - np.count_nonzero(weights < _OUTLIER) / paired, length
