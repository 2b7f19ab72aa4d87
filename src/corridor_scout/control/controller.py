"""The one controller, for every outline, forwards and backwards: model-predictive control along a path.

It starts from where the commands on their way will leave the base, and seeks the velocities of the next two seconds
that best meet its terms, by steps of Gauss and Newton. The first of them is the command.
"""

from __future__ import annotations

import cmath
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
from .courtesy import CREEP, Courtesy, setting_off
from .lane import find_lane
from .period import ControlPeriod
from .prediction import Prediction
from .timing import Limits, stations_at

_PERIODS = CONTROL_PERIOD * np.array([1, 1, 1.5, 1.5, 2, 2, 2.5, 3, 3.5, 4])
_FORESIGHT = 3.0  # robot radii at least: a turn away from a wall swings the tail towards it, and pays a length later
_BLIND_SPEED = 0.15  # m/s, backwards
_LINEARISATIONS = 2  # at most
_CONVERGED = 0.08  # m/s: after a smaller change of the velocities, another linearisation would find nothing new


class Blocked(NamedTuple):
    """The robot has driven up to something that shuts its path at `place`, in the path's frame."""

    place: Array


class Controller:
    def __init__(self, settings: Settings, base: BaseModel, period: ControlPeriod) -> None:
        self._settings, self._base, self._period = settings, base, period
        self._unknowns, self.sees_blockage = np.zeros(2 * len(_PERIODS)), False
        self._speed = 0.0  # of the last command, which the base may lag behind

    def command(self, path: Path, progress: float, pose: Pose, seen: Observation) -> Velocity | Blocked:
        """`pose` is the robot's in the frame of the path, and `progress` its station."""
        robot, response = self._settings.robot, self._base.response
        then = self._base.to_steer_from(seen.time, seen.velocity)
        moved = Pose(then.place.real, then.place.imag, then.heading)
        velocity = Velocity(then.speed, then.turn_rate * response.turn_gain)
        pose, odometry = pose @ moved, seen.odometry @ moved
        points = (as_complex(seen.nearby.points) - then.place) * cmath.rect(1.0, -then.heading)
        progress = path.locate(pose, progress)
        sense = path.leg(progress).sense
        limits = self._limits(sense, seen)
        periods = _PERIODS * (self._period.value / CONTROL_PERIOD)
        periods[1:] *= max(_FORESIGHT * robot.shape.radius / (limits.speed * periods.sum()), 1.0)

        def needed(places: Array) -> Array:
            """A gap that was shut must open clearly, or noise would lure the robot in. One that it came by is open."""
            margins = np.where(seen.driven.passes(odometry.carry(places)), 0, 1 + self.sees_blockage)
            return 2 * (robot.half_width + margins * robot.margin)

        length = limits.speed * periods.sum() + self._settings.narrow_width
        people = Courtesy(
            path, progress, pose, [each.seen_from(moved.inverse()) for each in seen.dynamic_obstacles], self._settings
        )
        stands = sense > 0 and people.must_stand(abs(then.speed))  # backwards, it is making room for them
        if stands and not response.turns_freely:
            return Velocity()
        walls = people.without_followers(points)
        lane = find_lane(path, progress, pose, walls, length, self._settings, needed, people.side_step)
        most = 0.0 if stands else people.top_speed(lane.path, abs(then.speed), limits.speed)
        turn_rate = people.top_turn_rate(limits.turn_rate, seen.among_people)
        limits = limits._replace(speed=max(most, min(CREEP, limits.speed)), turn_rate=turn_rate)
        self.sees_blockage = lane.blockage is not None
        if lane.blockage is not None and lane.path.length < robot.half_width / 3:
            return Blocked(pose.apply(as_points(lane.blockage)))
        places, yaws = lane.path.poses(stations_at(periods.cumsum(), lane, velocity, limits, robot))
        for _ in range(_LINEARISATIONS):
            prediction = Prediction(periods, velocity, response.side_slip if path.slides else 0.0, self._unknowns)
            change = _least_squares(
                [
                    *terms.follow_path(prediction, places, yaws, robot),
                    *terms.move_smoothly(prediction, robot),
                    *terms.keep_limits(prediction, limits, sense, robot),
                    *terms.keep_clear(prediction, points, robot),
                ]
            )
            self._unknowns = self._unknowns + change
            speeds, turn_rates = np.abs(change).reshape(2, -1)
            if (speeds + robot.lever * turn_rates).max() < _CONVERGED:
                break
        speed, turn_rate = self._unknowns[:: len(periods)].tolist()
        most = min(most, setting_off(max(self._speed, abs(then.speed)))) if seen.among_people else most
        self._speed = clamp(sense * speed, 0.0, most)
        return Velocity(sense * self._speed, turn_rate)

    def _limits(self, sense: float, seen: Observation) -> Limits:
        robot, gain = self._settings.robot, self._base.response.turn_gain
        speed = robot.cruise_speed
        if sense < 0:
            speed = min(speed, robot.max_reverse_speed, speed if seen.field_of_view.all_round else _BLIND_SPEED)
        share = self._period.speed_share
        turn_rate = share * robot.max_turn_rate * min(gain, 1.0)
        return Limits(
            min(speed, share * robot.cruise_speed), turn_rate, robot.acceleration, robot.turn_acceleration * gain
        )


def _least_squares(wishes: list[terms.Term]) -> Array:
    """The change of the unknowns that is best if all errors are linear in it.

    Each bound that is exceeded pushes back on the solution without bounds. Those pushes are never negative, and so
    they come exactly from non-negative least squares.
    """
    (errors, slopes), (excesses, rises) = (
        [np.concatenate(part) for part in zip(*(each[:2] for each in wishes if each.bound == bound))]
        for bound in (False, True)
    )
    root = np.linalg.inv(np.linalg.cholesky(slopes.T @ slopes))
    change = free = -(errors @ slopes) @ root.T @ root
    counted = np.zeros(len(rises), bool)  # most bounds are never reached, and would only slow the solver
    while ((exceeded := excesses + rises @ change > 0) & ~counted).any():
        counted |= exceeded
        yielding, targets = root @ rises[counted].T, np.append(0 * free, (excesses + rises @ free)[counted])
        pushes, _ = nnls(np.vstack([yielding, np.eye(counted.sum())]), targets, maxiter=len(rises) ** 2)
        change = free - root.T @ (yielding @ pushes)
    return change
