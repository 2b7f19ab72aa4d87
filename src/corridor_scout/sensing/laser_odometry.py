"""Odometry for drivers that may have none: then the commands predict the motion, and the scans correct it."""

from __future__ import annotations

import cmath
from collections import deque

import numpy as np

from ..geometry import Array, Pose, Velocity, as_complex, clamp, wrap
from ..robot import Robot
from .matching import robust_step, sample_surfaces, slopes_of
from .view import View

_TRAIL = 32  # control periods that are kept
_SAMPLES, _KEY_SAMPLES, _FEWEST = 60, 200, 5  # of a scan's points
_PAIRING = 0.3  # metres between a point and its partner
_OUTLIER = 0.04  # the weight of a point that is two standard deviations off
_DOUBT = np.array([0.01, 0.004, 0.02])  # of the prediction from one scan to the next, at rest: x, y, yaw
_DOUBT_SHARE = 0.5  # of the commanded motion, on top: a base may lag, slip, or ignore a small command
_WALL_ERROR = 0.01  # metres, beside the laser's noise
_USUAL_DELAY = 0.05  # seconds
_TELLING_CHANGE = 0.3  # of the turn rate, from one scan to the next: a smaller one says little of the delay
_SLIP, _LEAST_SLIP = 0.1, 0.0005  # of the wheels' motion; and in metres or radians a scan
_KEY_FIT = 0.7  # of a scan; if less fits the key scan, the scene has changed
_KEY_TURN = 0.3  # radians from the key scan, or half a robot radius, after which the next one takes its place


class LaserOdometry:
    """Scans are matched to a key scan rather than to each other, so that a robot that stands does not drift."""

    def __init__(self, robot: Robot) -> None:
        self._robot = robot
        self.velocity = Velocity()
        self._trail: deque[tuple[float, Pose, Velocity]] = deque(maxlen=_TRAIL)  # as predicted
        self._wheels: Pose | None = None
        self._correction, self._matched = Pose(), (Pose(), 0.0)
        self._delay = _USUAL_DELAY  # from a command until the base follows it
        self._key: tuple[Pose, _KeyScan] | None = None

    def advance(self, now: float, command: Velocity, wheels: Pose | None) -> None:
        """`command` was given at the last call. The base stops by itself if no other follows."""
        then, pose, _ = self._trail[-1] if self._trail else (now, Pose(), command)
        if now < then:
            self._trail.clear()
        start, last_wheels, self._wheels = pose, self._wheels, wheels
        held = clamp(now - then, 0.0, self._robot.reaction_time)
        braking = clamp(now - then - held, 0.0, self._robot.max_speed / self._robot.acceleration)
        for wanted, duration in ((command, held), (Velocity(), braking)):
            before, self.velocity = self.velocity, self._robot.accelerate(self.velocity, wanted, duration)
            pose = pose @ before.travel(duration / 2) @ self.velocity.travel(duration / 2)
        if wheels and last_wheels:
            pose, self._delay = start @ last_wheels.inverse() @ wheels, 0.0
        self._trail.append((now, pose, self.velocity))

    def _predicted(self, time: float) -> tuple[Pose, Velocity]:
        time -= self._delay
        then, pose, velocity = self._trail[-1]
        for entry in reversed(self._trail):
            if abs(entry[0] - time) > abs(then - time):
                break
            then, pose, velocity = entry
        return pose @ velocity.travel(
            clamp(time - then, -self._robot.reaction_time, self._robot.reaction_time)
        ), velocity

    def at(self, time: float) -> Pose:
        return self._correction @ self._predicted(time)[0]

    def correct(self, view: View) -> float:
        """Returns the share of the scan that fits the ones before it."""
        if self._wheels is not None:
            self._key = None
            return 1.0
        time = view.scan.stamp
        pose, turn_rate, fit, outdated = self.at(time), self._predicted(time)[1].angular, 1.0, True
        if self._key is not None:
            (last, last_rate), (key, walls) = self._matched, self._key
            doubt = _DOUBT + _DOUBT_SHARE * np.abs(last.inverse() @ pose)
            change, fit = walls.match(view, key.inverse() @ pose, doubt)
            pose, quicker = pose @ change, turn_rate - last_rate
            # A base that is late falls behind whenever its turn speeds up.
            lateness = -change.yaw * quicker / (quicker**2 + _TELLING_CHANGE**2)
            self._delay = clamp(self._delay + lateness / 2, 0.0, self._robot.reaction_time)
            self._correction = pose @ self._predicted(time)[0].inverse()
            outdated = fit < _KEY_FIT or _far(key.inverse() @ pose, self._robot)
        if outdated:
            self._key = pose, _KeyScan(view)
        self._matched = pose, turn_rate
        return fit


class Slippage:
    """What the scans say against the wheels. A long robot swings its tail past walls that it saw a half turn ago."""

    def __init__(self, robot: Robot) -> None:
        self._robot, self._last = robot, Pose()
        self._key: tuple[Pose, _KeyScan] | None = None

    def shift(self, view: View, pose: Pose) -> Pose:
        """How all that stands still has moved in the odometry frame since the last call. `pose` is the base in it."""
        way, turn, self._last = self._last.distance(pose), abs(wrap(pose.yaw - self._last.yaw)), pose
        shift, outdated = Pose(), True
        if self._key is not None:
            key, walls = self._key
            moved = key.inverse() @ pose
            change, fit = walls.match(view, moved, _LEAST_SLIP + _SLIP * np.array([way, way / 2, turn + way]))
            if fit >= _KEY_FIT:
                shift, outdated = pose @ (pose @ change).inverse(), _far(moved, self._robot)
                self._key = shift @ key, walls
        if outdated:
            self._key = pose, _KeyScan(view)
        return shift


def _far(from_key: Pose, robot: Robot) -> bool:
    return abs(from_key.yaw) > _KEY_TURN or from_key.distance(Pose()) > robot.half_width / 2


class _KeyScan:
    def __init__(self, view: View) -> None:
        self._points, self._normals = points, _ = sample_surfaces(view, _KEY_SAMPLES)
        self._table = np.array([-2 * points.real, -2 * points.imag, np.abs(points) ** 2], np.float32)

    def match(self, view: View, guess: Pose, doubt: Array) -> tuple[Pose, float]:
        """The small motion that lays `view`, taken near `guess`, on this scan; and the share of it that then fits."""
        rotation = cmath.rect(1.0, guess.yaw)
        points = as_complex(view.points)[:: len(view.points) // _SAMPLES + 1]
        placed = points * rotation + complex(guess.x, guess.y)
        if min(len(points), len(self._points)) < _FEWEST:
            return Pose(), float(len(points) < _FEWEST)
        nearest = (np.array([placed.real, placed.imag, np.ones(len(placed))], np.float32).T @ self._table).argmin(
            axis=1
        )
        offsets = self._points[nearest] - placed
        normals = self._normals[nearest] * (np.abs(offsets) < _PAIRING)  # 0 leaves the point out
        paired = np.count_nonzero(normals)
        if paired < _FEWEST:
            return Pose(), 0.0
        variance = (view.noise + _WALL_ERROR + _WALL_ERROR / 2 * np.abs(points)) ** 2
        slopes, errors = slopes_of(points, normals / rotation), (offsets * normals.conj()).real
        change, weights = robust_step(slopes, errors, variance, np.diag(doubt**2))
        return Pose(*change.tolist()), 1 - np.count_nonzero(weights < _OUTLIER) / paired
