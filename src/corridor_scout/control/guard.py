"""The last stage of every velocity that we publish: the base's limits, and room to brake.

A command is safe if the robot can follow it for one reaction time, then brake, and stay clear of every point. That
includes what its corners sweep as it turns. An unsafe command loses speed until it is safe.
"""

from __future__ import annotations

import cmath

import numpy as np

from ..geometry import Array, Velocity, as_complex, clamp, norms
from ..robot import CONTROL_PERIOD, Robot
from ..sensing.surroundings import Nearby
from .dead_band import DeadBand

_MARGIN_PER_SPEED = 0.025  # seconds: the margin grows with speed, as tracking errors do
_STEPS = 5  # of the reaction, and again of the braking
_BISECTIONS = 4
_WEDGED = 0.5  # of the margin: what a robot keeps on its way out of a squeeze
_CREEP, _WEDGED_AFTER = 0.08, 6.0  # m/s, and the seconds below that after which it counts as wedged
_WAY_OUT = 1.0  # seconds within which a command must gain it room


class Guard:
    """Keep one for as long as the node runs: it learns the base's dead band."""

    def __init__(self, robot: Robot) -> None:
        self._robot, self.dead_band = robot, DeadBand(robot)
        self._nearby, self._time, self._turn_rate = Nearby(), 0.0, 0.0
        self._free_at = 0.0

    @property
    def points(self) -> Array:
        return self._nearby.points

    def observe(self, nearby: Nearby, now: float) -> None:
        self._nearby, self._time = nearby, now

    def limit(self, wanted: Velocity, current: Velocity, asked: Velocity | None = None) -> Velocity:
        """What a person has `asked` is never exceeded in speed, and passes as it is if that is what we want."""
        wanted, margin = self._robot.within_limits(wanted), self._robot.margin
        if not any(wanted) or abs(current.linear) + self._robot.shape.radius * abs(current.angular) > _CREEP:
            self._free_at = self._time
        if asked is None and self._time > self._free_at + _WEDGED_AFTER and self._leads_out(wanted):
            margin *= _WEDGED
        if wanted != asked:
            wanted = self.dead_band.pulses(wanted)
        if asked is not None:
            wanted = wanted._replace(linear=clamp(wanted.linear, -abs(asked.linear), abs(asked.linear)))
        command = wanted if self._robot.shape.is_round and not wanted.linear else self._safe(wanted, current, margin)
        self.dead_band.commanded(self._time, command)
        self._turn_rate = command.angular
        return command

    def _leads_out(self, wanted: Velocity) -> bool:
        """Whether a robot that stands wedged would gain room. A corner cannot leave a wall without scraping by it."""
        shape, margin = self._robot.shape, self._robot.margin
        if shape.is_round:
            return False
        near = self.points[norms(self.points) < 2 * shape.radius]
        now, then = (
            shape.distance(as_complex(points)).min(initial=np.inf)
            for points in (near, wanted.travel(_WAY_OUT).inverse().apply(near))
        )
        return bool(now < 2 * margin and then > now)

    def _safe(self, wanted: Velocity, current: Velocity, margin: float) -> Velocity:
        robot, shape = self._robot, self._robot.shape
        swing = 0.0 if shape.is_round else shape.radius
        speed, turn_rate = (max(abs(one), abs(other)) for one, other in zip(wanted, current))
        # The older the scans, the further a fast robot has gone by odometry alone, and the earlier it brakes.
        reaction = max(robot.reaction_time, self._nearby.lag * min(speed / robot.cruise_speed, 1.0))
        run = speed * (_MARGIN_PER_SPEED + reaction + speed / (2 * robot.acceleration))
        run += swing * turn_rate * (_MARGIN_PER_SPEED + reaction + turn_rate / (2 * robot.turn_acceleration))
        points = as_complex(np.concatenate([self._nearby.points, self._nearby.suspects]))
        points = points[np.abs(points) < shape.radius + robot.margin + run]
        distances = shape.distance(points)
        near = distances < robot.margin + run
        points, distances = points[near], distances[near] - 1e-9

        def spare(command: Velocity) -> float:
            # Once as the base really accelerates, and once as if it took up the command at a stroke.
            path = [*self._stopping(current, command, reaction), *self._stopping(command, command, reaction)]
            if command.linear and self.dead_band.may_ignore(command.angular):
                path += self._stopping(current, Velocity(command.linear), reaction)
            places, turns = np.array(path, complex).reshape(-1, 2).T
            nearest = shape.distance((points - places[:, None]) * turns[:, None]).min(axis=0)
            # A point that is too near already only forbids coming nearer.
            needed = margin + _MARGIN_PER_SPEED * (abs(command.linear) + swing * abs(command.angular))
            return float((nearest - np.minimum(needed, distances)).min())

        def safe(command: Velocity) -> bool:
            return spare(command) >= 0

        if not len(points) or safe(wanted):
            return wanted

        def part(share: float) -> Velocity:
            """A disc turns for nothing, so it keeps its turn. Any other shape keeps its arc, if the base can."""
            if shape.is_round:
                return Velocity(share * wanted.linear, wanted.angular)
            return self.dead_band.heeded(Velocity(share * wanted.linear, share * wanted.angular))

        low, high = 0.0, 1.0
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            low, high = (middle, high) if safe(part(middle)) else (low, middle)
        if low and (shape.is_round or part(low).angular or not wanted.angular):
            return part(low)
        others = [Velocity(0.0, wanted.angular), *([part(low), Velocity(wanted.linear / 2)] * (not shape.is_round))]
        found = next((each for each in (*filter(any, others), Velocity()) if safe(each)), None)
        # The last command may have been safe only with its turn, which must then go on while the base brakes.
        return found or max(Velocity(), Velocity(0.0, self._turn_rate * bool(current.linear)), key=spare)

    def _stopping(self, velocity: Velocity, command: Velocity, reaction: float) -> list[complex]:
        """Places on the way to a stop, each followed by the rotation into the robot's frame there."""
        robot = self._robot
        (speed, turn_rate), (wanted_speed, wanted_rate) = velocity, command
        place, heading, step = 0j, 0.0, reaction / _STEPS
        path: list[complex] = []
        pulse = not robot.shape.is_round and self.dead_band.is_pulse(wanted_rate)  # it is over in one period
        for braking in (False, True):
            if braking:
                turning = 0.0 if robot.shape.is_round else abs(turn_rate) / robot.turn_acceleration
                wanted_speed, wanted_rate, step = 0.0, 0.0, max(abs(speed) / robot.acceleration, turning) / _STEPS
            most_faster, most_tighter = robot.acceleration * step, robot.turn_acceleration * step
            for index in range(_STEPS):
                if pulse and index * step > CONTROL_PERIOD - 1e-6:
                    # A base that takes it up at a stroke drops it as quickly.
                    turn_rate, wanted_rate, pulse = turn_rate * (turn_rate != wanted_rate), 0.0, False
                faster = clamp(wanted_speed - speed, -most_faster, most_faster)
                tighter = clamp(wanted_rate - turn_rate, -most_tighter, most_tighter)
                turn = (turn_rate + tighter / 2) * step
                place += cmath.rect((speed + faster / 2) * step, heading + turn / 2)
                speed, turn_rate, heading = speed + faster, turn_rate + tighter, heading + turn
                path += place, cmath.rect(1.0, -heading)
        return path
