"""The last stage of every velocity that we publish: the base's limits, and room to brake.

The commands that are still on their way cannot be taken back, so a new one is judged from where they will leave the
base. It is safe if the robot can follow it for the rest of a reaction time, then brake, and stay clear of every point.
That includes what its corners sweep as it turns. An unsafe command loses speed until it is safe.
"""

from __future__ import annotations

import cmath

import numpy as np

from ..base.model import BaseModel
from ..base.response import Motion, Response
from ..geometry import Array, Velocity, as_complex, clamp
from ..robot import CONTROL_PERIOD, Robot
from ..sensing.pipeline import Nearby
from .period import ControlPeriod

_MARGIN_PER_SPEED = 0.025  # seconds: the margin grows with speed, as tracking errors do
_SHORTEST_HOLD = 2 * CONTROL_PERIOD  # of a command, however long the delay: the next one may be a period late
_STEPS = 5  # of the reaction, and again of the braking
_BISECTIONS = 4
_STANDING = 0.01  # m/s


class Guard:
    """Keep one for as long as the node runs: it holds the model of the `base`, and measures the `period`."""

    def __init__(self, robot: Robot) -> None:
        self._robot, self.base, self.period = robot, BaseModel(robot), ControlPeriod()
        self._nearby, self._time, self._turn_rate = Nearby(), 0.0, 0.0
        self._rolling = 0.0  # the speed that the body may still have, if its wheels have stopped faster than it can

    @property
    def points(self) -> Array:
        return self._nearby.points

    def observe(self, nearby: Nearby, now: float) -> None:
        braked = self._robot.acceleration * abs(now - self._time)
        self._rolling -= clamp(self._rolling, -braked, braked)
        self._nearby, self._time = nearby, now
        self.period.note(now)
        self.base.expect_overrun(self.period.overrun)
        if nearby.fix is not None:
            self.base.moved(*nearby.fix, nearby.side_slip)

    def limit(
        self, wanted: Velocity, current: Velocity, asked: Velocity | None = None, margin: float | None = None
    ) -> Velocity:
        """The command for the velocity that is `wanted`.

        What a person has `asked` is a command already. It is never exceeded in speed, and passes as it is if that is
        what we want. `margin` replaces the robot's own.
        """
        robot, margin = self._robot, margin or self._robot.margin
        wanted = robot.within_limits(wanted)
        if asked is None:
            wanted = wanted._replace(angular=wanted.angular / self.base.response.turn_gain)
        if wanted != asked:
            wanted = robot.within_limits(self.base.over_dead_band(wanted))
        if asked is not None:
            wanted = wanted._replace(linear=clamp(wanted.linear, -abs(asked.linear), abs(asked.linear)))
        if self.base.response.side_slip:
            self._rolling = max(current.linear, self._rolling, key=abs)
            current = current._replace(linear=self._rolling)
        command = self._safe(wanted, current, margin) if len(self.points) + len(self._nearby.unconfirmed) else wanted
        self.base.commanded(self._time, command)
        self._turn_rate = command.angular
        return command

    def _safe(self, wanted: Velocity, current: Velocity, margin: float) -> Velocity:
        robot, likeliest = self._robot, self.base.response
        # The older the scans, the further a fast robot has gone by odometry alone, and the earlier it brakes.
        speed = max(abs(wanted.linear), abs(current.linear))
        reaction = max(robot.reaction_time, self._nearby.lag * min(speed / robot.cruise_speed, 1.0))
        points = as_complex(np.concatenate([self._nearby.points, self._nearby.unconfirmed]))
        outlooks = [
            _Outlook(
                self.base, each, self.base.when_obeyed(each, self._time, current), points, wanted, reaction, margin
            )
            for each in self.base.extremes
        ]

        def spare(command: Velocity) -> float:
            return min(each.spare(command) for each in outlooks)

        def safe(command: Velocity) -> bool:
            return all(each.spare(command) >= 0 for each in outlooks)

        def part(share: float) -> Velocity:
            """A robot that turns for nothing keeps its turn. Any other keeps its arc, if the base can."""
            if likeliest.turns_freely:
                return Velocity(share * wanted.linear, wanted.angular)
            return Velocity(share * wanted.linear, share * wanted.angular).outside(likeliest.dead_band)

        if safe(wanted):
            return wanted
        low, high = 0.0, 1.0
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            low, high = (middle, high) if safe(part(middle)) else (low, middle)
        if low and (part(low).angular or not wanted.angular):
            return part(low)
        others = [Velocity(0.0, wanted.angular)]
        if not likeliest.turns_freely:
            others += part(low), Velocity(wanted.linear / 2)
        found = next((each for each in (*filter(any, others), Velocity()) if safe(each)), None)
        # The last command may have been safe only with its turn, which must then go on while the base brakes.
        rolling = any(each.rolling for each in outlooks)
        return found or max(Velocity(), Velocity(0.0, self._turn_rate if rolling else 0.0), key=spare)


class _Outlook:
    """Judges commands, none faster than `wanted`, that begin to act when the base has got to `start`."""

    def __init__(
        self,
        base: BaseModel,
        response: Response,
        start: Motion,
        points: Array,
        wanted: Velocity,
        reaction: float,
        margin: float,
    ) -> None:
        robot, shape = response.robot, response.robot.shape
        self._base, self._response, self._margin = base, response._replace(dead_band=Velocity()), margin
        self._least_turn, self._turned = response.dead_band.angular, abs(start.heading)
        self._start, self.rolling = Motion(0j, 0.0, start.speed, start.turn_rate), abs(start.speed) > _STANDING
        # On a busy computer the next command is later by one overrun, and may be by another.
        self._hold = max(reaction - response.delay, _SHORTEST_HOLD) + 2 * base.overrun
        self._margin_per_speed = _MARGIN_PER_SPEED + base.overrun / 2  # and when it leaves is that uncertain
        # How fast a unit of the wheels' turn rate moves the outline.
        self._swing = response.turn_gain * (abs(response.side_slip) + (0.0 if shape.is_round else shape.radius))
        speed, turn_rate = max(abs(wanted.linear), abs(start.speed)), max(abs(wanted.angular), abs(start.turn_rate))
        speed += abs(response.lunge) * min(turn_rate, self._least_turn)
        run = speed * (self._margin_per_speed + self._hold + speed / (2 * robot.acceleration))
        run += (
            (self._swing + base.side_slip.error)
            * turn_rate
            * (self._margin_per_speed + self._hold + turn_rate / (2 * robot.turn_acceleration))
        )
        run += base.side_slip.error * self._turned
        points = points[np.abs(points - start.place) < shape.radius + robot.margin + run]
        points = (points - start.place) * cmath.rect(1.0, -start.heading)
        distances = shape.distance(points)
        near = distances < robot.margin + run
        self._points, self._distances = points[near], distances[near] - 1e-9

    def spare(self, command: Velocity) -> float:
        """The least room on the way to a stop, beyond what is needed."""
        response = self._response
        if not len(self._points) or (response.turns_freely and not command.linear and not self.rolling):
            return 0.0
        # As the limits let the base take it up, at a stroke, and without a turn that it may ignore.
        way = [*self._stopping(command, sudden=False), *self._stopping(command, sudden=True)]
        if 0 < abs(command.angular) < self._least_turn:
            way += self._stopping(Velocity(command.linear + response.lunge * abs(command.angular)), sudden=False)
        places, headings = np.array([motion[:2] for motion in way]).T
        nearest = response.robot.shape.distance((self._points - places[:, None]) * np.exp(-1j * headings)[:, None])
        # A point that is too near already only forbids coming nearer.
        needed = self._margin + self._margin_per_speed * (abs(command.linear) + self._swing * abs(command.angular))
        if not response.turns_freely:
            needed += self._base.side_slip.error * (self._turned + np.abs(headings).max())
        return float((nearest.min(axis=0) - np.minimum(needed, self._distances)).min())

    def _stopping(self, command: Velocity, sudden: bool) -> list[Motion]:
        response = self._response._replace(sudden=sudden)
        if not response.turns_freely and 0 < abs(command.angular) <= self._base.pulse.angular:  # over in one period
            period = CONTROL_PERIOD + self._base.overrun
            way = response.follow(self._start, command, period, 2)
            way += response.follow(way[-1], Velocity(command.linear), self._hold - period, _STEPS - 2)
        else:
            way = response.follow(self._start, command, self._hold, _STEPS)
        return way + response.brake(way[-1], _STEPS)
