"""Our own odometry: the wheels say how the base has moved, and the scans correct that.

Each scan is matched to a key scan, from the wheels' step and from its rivals: the base has kept its velocity, or it
stands. A rival wins if it explains clearly more of the scan. So our pose follows neither odometry that jumps nor wheels
that spin. If no hypothesis explains the scan, the robot has been kidnapped. Each new key scan is also
matched to a window of older ones.

Wheels also miss the slide of a skid-steer base, misjudge its turns without a gyro, and veer if their sizes differ.
These errors are learnt from the corrections, and taken out of the motion since the last scan too.
"""

from __future__ import annotations

import math

import numpy as np

from ...errors import Failure, Outcome
from ...geometry import Array, Pose, Velocity, as_points, clamp
from ...robot import Robot
from ..sources.cadence import MAX_PERIOD
from ..sources.laser_model import View
from .pose_history import WHEEL_ERROR, Fix, Trail, along_arc, chord_of, velocity_between
from .scan_matcher import (
    LOOSE_PRIOR,
    MAX_PAIR_DISTANCE,
    MIN_STATIC_LENGTH,
    Match,
    ScanTarget,
    best_match,
    match,
    sample_surfaces,
)
from .scan_window import ScanWindow
from .side_slip import USUAL_SLIP, SideSlip
from .stall import StallCheck
from .tilt import TiltCheck

_KEY_TURN = 0.3  # radians from the key scan, or a quarter of the width, after which the next one takes its place
_LEAST_ERROR = 0.0005  # metres or radians by which the wheels' step may be off, even at rest
_TURN_ERROR = 0.4  # of a turn, by which the wheels may misjudge it before that is learnt
_REMEMBERED_WAY = 1.5  # metres over which the veer is averaged
_DRIFT = 0.08  # of a motion, by which our pose may be off
_DRIFT_WITHOUT_WHEELS = 0.4  # the same by scans alone, which miss whatever the walls leave open
_LASTING_DRIFT = 0.02  # of a long way, on which the scans have measured the advance
_JUMP = 0.1  # metres or radians in one step, beyond what the base's acceleration explains
_CARRIED = 0.25  # seconds for which scans must contradict the key scan; a break in the scans counts


class _Laser:
    """What is kept of one laser. Its scans are matched to a key scan, so that a robot that stands does not drift."""

    def __init__(self, view: View, fix: Fix) -> None:
        self.stall, self.tilt, self.window = StallCheck(), TiltCheck(), ScanWindow()
        self.last, self.fitted_at = fix, fix.time
        self.set_key(view, fix.pose)

    def set_key(self, view: View, pose: Pose) -> None:
        self.key, self.key_pose, self.target = view, pose, ScanTarget.of(view)


class LaserOdometry:
    """In a frame of its own. `wheels` is the base's odometry or, if `measured` is false, what its commands predict.

    `was_kidnapped` says that the last `correct` has found the robot in another place.
    """

    def __init__(self, robot: Robot) -> None:
        self._robot, self.measured, self.was_kidnapped = robot, True, False
        self._fix: Fix | None = None
        self._lasers: dict[str, _Laser] = {}
        self._velocity, self._wheels_agree = Velocity(), False  # both in the last step
        self._measures_advance = False  # the last scan does; along a bare corridor, only the wheels do
        self.stall = 0  # 1 while the wheels drive forwards and the body does not; -1 backwards
        self._unlearn()

    def _unlearn(self) -> None:
        self.side_slip, self._turn_scale = SideSlip(self._robot.side_slip), 1.0
        self._veer = 0.0  # radians in a metre

    @property
    def drift(self) -> float:
        """The share of a motion by which it may be off."""
        return _DRIFT if self.measured else _DRIFT_WITHOUT_WHEELS

    @property
    def lasting_drift(self) -> float:
        """The same over several metres, on which the errors of single matches cancel."""
        return _LASTING_DRIFT if self._measures_advance else WHEEL_ERROR

    def check(self) -> None:
        """Raises `Failure` while a laser is tilted."""
        for laser in self._lasers.values():
            if laser.tilt.fault:
                raise Failure(Outcome.LASER_LOST, laser.tilt.fault)

    def trail(self, wheels: Trail) -> Trail:
        return lambda time: self.at(time, wheels(time))

    def velocity(self, wheels: Velocity) -> Velocity:
        return wheels._replace(angular=self._turn_scale * wheels.angular)

    def at(self, time: float, wheels: Pose) -> Pose:
        """Where the base is when the wheels have it at `wheels`."""
        if self._fix is None:
            return wheels
        step, duration = self._wheels_step(self._fix, time, wheels), time - self._fix.time
        is_unknown = not self.measured and wheels == self._fix.wheels and abs(duration) <= MAX_PERIOD
        if is_unknown or self._is_jump(step, duration):
            step = self._velocity.travel(duration, self.side_slip.mean)
        return self._fix.pose @ (Pose(yaw=step.yaw) if step.x * self.stall > 0 else step)

    def _wheels_step(self, fix: Fix, time: float, wheels: Pose) -> Pose:
        step = fix.wheels.inverse() @ wheels
        if abs(time - fix.time) > MAX_PERIOD or not self.measured:  # no longer one arc; or the model has counted it all
            return step
        turn = self._turn_scale * step.yaw + self._veer * step.x
        return along_arc(chord_of(step) + 1j * self.side_slip.mean * turn, turn)

    def _is_jump(self, step: Pose, duration: float) -> bool:
        """Whether no base could have made this step from its last velocity."""
        if not (self._wheels_agree and 0 < duration <= MAX_PERIOD and math.hypot(*step) > _JUMP):
            return False
        robot, steady = self._robot, self._velocity.travel(duration, self.side_slip.mean)
        return (
            step.distance(steady) > _JUMP + robot.acceleration * duration**2
            or abs(step.yaw - steady.yaw) > _JUMP + robot.turn_acceleration * duration**2
        )

    def retime(self, shift: float, view: View, wheels: Trail) -> None:
        """The scans before `view` turn out to have been taken `shift` seconds later than was thought.

        What they taught was the clock's error, not the wheels'.
        """
        self._unlearn()
        self._wheels_agree, laser = False, self._lasers.get(view.scan.laser)
        if laser is not None:
            time = laser.last.time + shift
            self._fix = laser.last = Fix(time, laser.last.pose, wheels(time))
            laser.stall, laser.window = StallCheck(), ScanWindow()

    def correct(self, view: View, wheels: Trail) -> None:
        time, name, by_wheels = view.scan.stamp, view.scan.laser, wheels(view.scan.stamp)
        fix, laser, self.was_kidnapped = Fix(time, self.at(time, by_wheels), by_wheels), self._lasers.get(name), False
        if laser is not None and self._fix is not None:
            fix = self._follow(laser, view, self._fix, fix)
        if laser is None or self.was_kidnapped:
            laser = _Laser(view, fix)
        laser.tilt.note(view, by_wheels)
        self._fix = laser.last = fix
        others = {key: each for key, each in self._lasers.items() if abs(time - each.last.time) <= MAX_PERIOD}
        self._lasers = {name: laser} if self.was_kidnapped else {**others, name: laser}
        stalls = (each.stall.direction for each in self._lasers.values() if not each.tilt.suspects)
        self.stall = max(stalls, key=abs, default=0)

    def _follow(self, laser: _Laser, view: View, last: Fix, expected: Fix) -> Fix:
        """The `expected` fix, as the scan corrects it."""
        step, duration = self._wheels_step(last, expected.time, expected.wheels), expected.time - last.time
        trusts_wheels = self.measured and not laser.stall.since and not self._is_jump(step, duration)
        surfaces, to_key = sample_surfaces(view), laser.key_pose.inverse()
        stands = (
            not self.measured
            and expected.pose.distance(last.pose) + abs(expected.pose.yaw - last.pose.yaw) < _LEAST_ERROR
        )
        if trusts_wheels or stands:  # people who walk past a laser that stands must not drag it along
            favourite = match(surfaces, laser.target, to_key @ expected.pose, self._covariance(step), iterations=1)
        else:
            favourite = match(surfaces, laser.target, to_key @ expected.pose, LOOSE_PRIOR)
        rivals = step, self._velocity.travel(min(duration, MAX_PERIOD), self.side_slip.mean), Pose()
        best = best_match(surfaces, laser.target, favourite, (to_key @ last.pose @ each for each in rivals))
        if _contradicts(view, laser.key, best):
            self.was_kidnapped, self._wheels_agree = abs(expected.time - laser.fitted_at) > _CARRIED, False
            return expected

        is_followed = (best.is_trusted or not self.measured) and not (stands and best is favourite)
        fix = expected._replace(pose=laser.key_pose @ best.pose) if is_followed else expected
        overruled, period = best.is_trusted and best is not favourite, fix.time - laser.last.time
        if best.is_trusted and 0 < duration <= MAX_PERIOD:
            self._learn(step, last.pose.inverse() @ fix.pose)
        laser.stall.note(
            laser.last, fix, overruled, self.measured and best.is_trusted and best.facing > MIN_STATIC_LENGTH
        )
        is_known = 0 < period <= MAX_PERIOD and (self.measured or best.facing > MIN_STATIC_LENGTH / 2)
        self._velocity = velocity_between(laser.last.pose, fix.pose, period) if is_known else Velocity()
        self._wheels_agree, laser.fitted_at = is_known and trusts_wheels and not overruled, fix.time

        self._measures_advance = best.is_trusted and best.facing > MIN_STATIC_LENGTH / 2
        from_key = to_key @ fix.pose
        is_far = abs(from_key.yaw) > _KEY_TURN or from_key.distance(Pose()) > self._robot.half_width / 2
        if is_far or (surfaces.length > MIN_STATIC_LENGTH and not best.is_trusted):
            if best.is_trusted:
                fix = fix._replace(pose=laser.window.refined(view, fix.pose))
            laser.set_key(view, fix.pose)
        return fix

    def _covariance(self, step: Pose) -> Array:
        """Of a step by the wheels: the odometry motion model (Probabilistic Robotics, section 5.4)."""
        way, turn = step.distance(Pose()), abs(step.yaw)
        errors = _LEAST_ERROR + WHEEL_ERROR * np.array([way, way / 2 + self._robot.lever * turn, way + turn])
        errors += np.array([0.0, USUAL_SLIP, _TURN_ERROR]) * turn * math.sqrt(self.side_slip.unlearnt)
        return np.diag(errors**2)

    def _learn(self, by_wheels: Pose, step: Pose) -> None:
        """Regresses the heading's error on the turn, and averages it on straight stretches."""
        error = step.yaw - by_wheels.yaw
        if max(abs(error), step.distance(by_wheels)) > _JUMP:
            return
        self.side_slip.note(step)
        if self.measured:
            straight = by_wheels.x / (abs(by_wheels.x) + self._robot.lever * abs(by_wheels.yaw) + _LEAST_ERROR)
            self._veer = clamp(self._veer + straight * error / _REMEMBERED_WAY, -WHEEL_ERROR, WHEEL_ERROR)
            self._turn_scale = clamp(self._turn_scale + self.side_slip.gain(by_wheels.yaw) * error, 0.5, 2.0)


def _contradicts(view: View, key: View, best: Match) -> bool:
    """Whether more of one scan's surfaces stand where the other saw free space, than the two have in common.

    What a door or a crowd hides, and what is out of sight, counts for neither.
    """
    lengths = sample_surfaces(view).length, sample_surfaces(key).length
    if min(lengths) < MIN_STATIC_LENGTH or max(lengths) < 2 * best.support:
        return False
    conflict = max(_in_free_space(view, key, best.pose), _in_free_space(key, view, best.pose.inverse()))
    return conflict > MIN_STATIC_LENGTH + best.support


def _in_free_space(view: View, other: View, pose: Pose) -> float:
    """The metres of surface in `view`, taken at `pose` in the frame of `other`, that the beams of `other` pass."""
    surfaces = sample_surfaces(view)
    ranges, sights = other.scan.ray_query(pose.apply(as_points(surfaces.points)))
    passed = np.minimum(np.nan_to_num(sights), other.scan.max_range) > ranges + MAX_PAIR_DISTANCE
    return surfaces.spacing * np.count_nonzero(passed)
