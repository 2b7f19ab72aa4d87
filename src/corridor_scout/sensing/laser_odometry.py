"""Odometry for drivers that are given none: the commands predict the motion, and the scans correct it."""

from __future__ import annotations

import cmath
import math
from collections import deque

import cv2
import numpy as np

from ..geometry import Array, Pose, Velocity, as_complex, clamp
from ..robot import Robot
from .view import View

_TRAIL = 32  # control periods that are kept
_SAMPLES, _FEWEST = 60, 5  # of a scan's points
_BASELINE = 0.08  # metres to each side of a point, over which its wall's direction is taken
_DOUBT = np.array([0.01, 0.004, 0.02])  # of the prediction from one scan to the next, at rest: x, y, yaw
_DOUBT_SHARE = 0.5  # of the commanded motion, on top: a base may lag, slip, or ignore a small command
_WALL_ERROR = 0.01  # metres, beside the laser's noise
_KEY_FIT = 0.7  # of a scan; if less fits the key scan, the scene has changed
_KEY_TURN = 0.3  # radians from the key scan, or half a robot radius, after which the next one takes its place


class LaserOdometry:
    """Scans are matched to a key scan rather than to each other, so that a robot that stands does not drift."""

    def __init__(self, robot: Robot) -> None:
        self._robot = robot
        self.velocity = Velocity()
        self._trail: deque[tuple[float, Pose, Velocity]] = deque(maxlen=_TRAIL)  # as commanded
        self._correction = self._matched = Pose()
        self._key: tuple[Pose, _Walls] | None = None

    def advance(self, now: float, command: Velocity) -> None:
        """`command` was given at the last call. The base stops by itself if no other follows."""
        then, pose, _ = self._trail[-1] if self._trail else (now, Pose(), command)
        if now < then:
            self._trail.clear()
        held = clamp(now - then, 0.0, self._robot.reaction_time)
        braking = clamp(now - then - held, 0.0, self._robot.max_speed / self._robot.acceleration)
        for wanted, duration in ((command, held), (Velocity(), braking)):
            before, self.velocity = self.velocity, self._robot.accelerate(self.velocity, wanted, duration)
            pose = pose @ before.travel(duration / 2) @ self.velocity.travel(duration / 2)
        self._trail.append((now, pose, self.velocity))

    def _commanded(self, time: float) -> Pose:
        then, pose, velocity = self._trail[-1]
        for entry in reversed(self._trail):
            if abs(entry[0] - time) > abs(then - time):
                break
            then, pose, velocity = entry
        return pose @ velocity.travel(clamp(time - then, -self._robot.reaction_time, self._robot.reaction_time))

    def at(self, time: float) -> Pose:
        return self._correction @ self._commanded(time)

    def correct(self, view: View) -> float:
        """Returns the share of the scan that fits the ones before it."""
        commanded = self._commanded(view.scan.stamp)
        pose, fit, outdated = self._correction @ commanded, 1.0, True
        if self._key is not None:
            motion, (key, walls) = self._matched.inverse() @ pose, self._key
            doubt = _DOUBT + _DOUBT_SHARE * np.abs(motion)
            change, fit = walls.match(view, key.inverse() @ pose, doubt)
            pose = pose @ change
            self._correction = pose @ commanded.inverse()
            moved = key.inverse() @ pose
            outdated = fit < _KEY_FIT or abs(moved.yaw) > _KEY_TURN or key.distance(pose) > self._robot.radius / 2
        if outdated:
            self._key = pose, _Walls(view)
        self._matched = pose
        return fit


class _Walls:
    """A scan's points as complex numbers, each with the normal of the wall that it lies on."""

    def __init__(self, view: View) -> None:
        scan = self._scan = view.scan
        beams, points = np.flatnonzero(scan.hits), as_complex(view.points)
        reach = (_BASELINE / scan.step / scan.ranges[beams]).astype(int) + 1
        index = np.arange(len(beams))
        before, after = points[np.maximum(index - reach, 0)], points[np.minimum(index + reach, len(beams) - 1)]
        chord = after - before
        normals = 1j * chord / (np.abs(chord) + 1e-9)
        flat = np.abs(((points - before) * normals.conj()).real) < 2 * view.noise + _WALL_ERROR
        flat &= np.abs(chord) < 8 * (_BASELINE + scan.step * scan.ranges[beams])
        self._points, self._normals = np.zeros((2, len(scan.ranges) + 1), complex)
        self._points[beams], self._normals[beams] = points, normals * flat

    def match(self, view: View, guess: Pose, doubt: Array) -> tuple[Pose, float]:
        """The small motion that lays `view`, taken near `guess`, on these walls; and the share of it that then fits."""
        scan, rotation = self._scan, cmath.rect(1.0, guess.yaw)
        points = as_complex(view.points)[:: len(view.points) // _SAMPLES + 1]
        placed = points * rotation + complex(guess.x, guess.y)
        turn = np.angle((complex(*scan.origin) - placed) * scan.rays[0].conjugate()) + math.pi
        beams = np.minimum(turn / scan.step + 0.5, len(scan.ranges)).astype(int)
        normals = self._normals[beams]  # 0 where there is no wall to pair with, which leaves the point out
        paired = np.count_nonzero(normals)
        if paired < _FEWEST:
            return Pose(), float(len(points) < _FEWEST)
        errors, normals = ((self._points[beams] - placed) * normals.conj()).real, normals / rotation
        slopes = np.array([normals.real, normals.imag, (points.conj() * normals).imag])
        variance = (view.noise + _WALL_ERROR + _WALL_ERROR / 2 * np.abs(points)) ** 2
        left, band, prior = errors, variance + doubt**2 @ slopes**2, np.diag(doubt**-2.0)
        for _ in range(2):  # what has moved, or was paired wrongly, counts less each time
            weighted = slopes / (variance * (1 + left * left / band) ** 2)
            change = cv2.solve(weighted @ slopes.T + prior, weighted @ errors)[1][:, 0]
            left, band = errors - change @ slopes, variance
        return Pose(*change.tolist()), 1 - np.count_nonzero(left * left > 4 * variance) / paired
