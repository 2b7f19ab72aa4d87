"""The one controller, for every outline, forwards and backwards: model-predictive control along a path.

It starts from where the commands on their way will leave the base. Among things that move, `evasion` first chooses a
swerve and a speed. Then it seeks the velocities of the next two seconds that best meet its terms, by Gauss-Newton
iteration. The first of them is the command.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from ..base.model import BaseModel
from ..geometry import Array, Pose, Velocity, as_complex, as_points, clamp
from ..planning.path import Path
from ..robot import CONTROL_PERIOD
from ..sensing.observation import Observation
from ..settings import Settings
from . import terms
from .evasion import Evasion, risk_at_full_speed
from .lane import find_lane
from .lattice import CREEP
from .period import ControlPeriod
from .prediction import Prediction
from .risk import Forecast
from .timing import Limits, stations_at
from .unseen_floor import top_velocity

_PERIODS = CONTROL_PERIOD * np.array([1, 1, 1.5, 1.5, 2, 2, 2.5, 3, 3.5, 4])
# A turn away from a wall first swings the tail towards it, and gains clearance only a robot's length later.
_FORESIGHT = 3.0  # the least horizon, in robot radii
_YIELDING = 1.0  # seconds of risk
_NO_TURN = 0.01  # rad/s
_LINEARISATIONS = 2  # at most
_CONVERGED = 0.08  # m/s: after a smaller change of the velocities, another linearisation would find nothing new


class Blocked(NamedTuple):
    """The robot has driven up to something that shuts its path at `place`, in the path's frame."""

    place: Array


class Controller:
    def __init__(self, settings: Settings, base: BaseModel, period: ControlPeriod) -> None:
        self._settings, self._base, self._period = settings, base, period
        self._unknowns, self.sees_blockage = np.zeros(2 * len(_PERIODS)), False
        self.evasion, self.is_confined = Evasion(settings), False

    def command(self, path: Path, progress: float, pose: Pose, seen: Observation) -> Velocity | Blocked:
        """`pose` is the robot's in the frame of the path, and `progress` its station."""
        robot, response = self._settings.robot, self._base.response
        then = self._base.to_steer_from(seen.time, seen.velocity)
        moved = Pose(then.place.real, then.place.imag, then.heading)
        velocity = Velocity(then.speed, then.turn_rate * response.turn_gain)
        pose, odometry = pose @ moved, seen.odometry @ moved
        points, standing = (moved.inverse().carry(as_complex(each)) for each in (seen.nearby.points, seen.standing))
        progress = path.locate(pose, progress)
        sense = path.leg(progress).sense
        limits = self._limits(sense, seen)
        periods = _PERIODS * (self._period.value / CONTROL_PERIOD)
        periods[1:] *= max(_FORESIGHT * robot.shape.radius / (limits.speed * periods.sum()), 1.0)

        def min_width(places: Array) -> Array:
            """The margin doubles while the lane is blocked, as hysteresis. None is needed where it has driven."""
            margins = np.where(seen.driven.passes(odometry.carry(places)), 0, 1 + self.sees_blockage)
            return 2 * (robot.half_width + margins * robot.margin)

        length = limits.speed * periods.sum() + self._settings.narrow_width
        lane = find_lane(path, progress, pose, points, length, self._settings, min_width)
        self.sees_blockage = lane.blockage is not None
        if lane.blockage is not None and lane.path.length < robot.half_width / 3:
            return Blocked(pose.apply(as_points(lane.blockage)))
        moving = [each.after(self._base.response.delay).seen_from(moved.inverse()) for each in seen.dynamic_obstacles]
        self.is_confined = (lane.left + lane.right).min() < self._settings.narrow_width
        forecast = Forecast(moving, robot.shape, limits.speed, self.is_confined * lane.direction)
        goal = complex(pose.inverse().carry(path.places[-1:])[0])
        lane, top_speed, turn_rate = self.evasion.choose(lane, goal, forecast, abs(then.speed), limits, response.swing)
        if not top_speed and turn_rate < _NO_TURN:
            return Velocity()
        limits = limits._replace(speed=max(top_speed, min(CREEP, limits.speed)), turn_rate=turn_rate)
        places, yaws = lane.path.poses(stations_at(periods.cumsum(), lane, velocity, limits, robot))
        for _ in range(_LINEARISATIONS):
            prediction = Prediction(periods, velocity, response.side_slip if path.slides else 0.0, self._unknowns)
            change = _least_squares(
                [
                    *terms.follow_path(prediction, places, yaws, robot),
                    *terms.move_smoothly(prediction, robot),
                    *terms.keep_limits(prediction, limits, sense, robot),
                    *terms.keep_clear(prediction, np.append(points, standing), robot),
                ]
            )
            self._unknowns = self._unknowns + change
            speeds, turn_rates = np.abs(change).reshape(2, -1)
            if (speeds + robot.lever * turn_rates).max() < _CONVERGED:
                break
        speed, turn_rate = self._unknowns[:: len(periods)].tolist()
        return Velocity(sense * clamp(sense * speed, 0.0, top_speed), turn_rate)

    def must_yield(self, path: Path, progress: float, seen: Observation) -> bool:
        """Whether someone is worth slowing down or moving over for, on a `path` in the map frame."""
        robot, leg = self._settings.robot, path.leg(progress)
        known = [each for each in seen.dynamic_obstacles if each.id or not each.velocity]  # the rest may be noise
        forecast = Forecast(known, robot.shape, robot.cruise_speed)
        if not forecast:
            return False
        ahead = path.between(progress, leg.end).seen_from(seen.pose.inverse())
        limits, swing = self._limits(leg.sense, seen), self._base.response.swing
        return risk_at_full_speed(ahead, forecast, abs(seen.velocity.linear), limits, swing) > _YIELDING

    def _limits(self, sense: float, seen: Observation) -> Limits:
        robot, gain = self._settings.robot, self._base.response.turn_gain
        (speed, turn_rate), share = top_velocity(robot.shape, sense, seen), self._period.speed_share
        speed = min(speed, share * robot.cruise_speed, robot.max_reverse_speed if sense < 0 else speed)
        turn_rate = min(turn_rate, share * robot.max_turn_rate * min(gain, 1.0))
        return Limits(speed, turn_rate, robot.acceleration, robot.turn_acceleration * gain)


def _least_squares(all_terms: list[terms.Term]) -> Array:
    """The change of the unknowns that is best if all errors are linear in it.

    Each bound that is exceeded corrects the solution without bounds. Their multipliers are never negative, and so
    they come exactly from non-negative least squares.
    """
    (errors, slopes), (excesses, bound_slopes) = (
        [np.concatenate(part) for part in zip(*(each[:2] for each in all_terms if each.bound == bound))]
        for bound in (False, True)
    )
    root = np.linalg.inv(np.linalg.cholesky(slopes.T @ slopes))
    change = free = -(errors @ slopes) @ root.T @ root
    counted = np.zeros(len(bound_slopes), bool)  # most bounds are never reached, and would only slow the solver
    while ((exceeded := excesses + bound_slopes @ change > 0) & ~counted).any():
        counted |= exceeded
        whitened = root @ bound_slopes[counted].T
        targets = np.append(0 * free, (excesses + bound_slopes @ free)[counted])
        multipliers, _ = nnls(np.vstack([whitened, np.eye(counted.sum())]), targets, maxiter=len(bound_slopes) ** 2)
        change = free - root.T @ (whitened @ multipliers)
    return change
