"""How one base answers its commands."""

from __future__ import annotations

import cmath
from typing import NamedTuple

from ..geometry import Velocity, clamp
from ..robot import Robot


class Motion(NamedTuple):
    """Where the base is, as x + iy, and how it moves. `turn_rate` is that of the wheels, before the turn gain."""

    place: complex = 0j
    heading: float = 0.0
    speed: float = 0.0
    turn_rate: float = 0.0


class Response(NamedTuple):
    """A command acts `delay` late, and not at all within `dead_band`. The wheels take it up within the robot's limits
    on acceleration or, on a `sudden` base, at once. The base then turns `turn_gain` times as fast as its wheels would
    have it, and slides to the left by `side_slip` metres for each radian.

    A base that slides may fail to turn because one side grips while the other spins. It then follows the side that
    grips, and so drives `lunge` metres further for each radian that it should have turned.
    """

    robot: Robot
    delay: float = 0.0
    sudden: bool = False
    dead_band: Velocity = Velocity()
    turn_gain: float = 1.0
    side_slip: float = 0.0
    lunge: float = 0.0

    def follow(self, start: Motion, command: Velocity, duration: float, steps: int = 1) -> list[Motion]:
        """The way that the base takes while `command` acts."""
        (place, heading, speed, turn_rate), (wanted_speed, wanted_rate) = start, command.outside(self.dead_band)
        wanted_speed += self.lunge * abs(command.angular - wanted_rate)
        if self.sudden:
            speed, turn_rate = wanted_speed, wanted_rate
        step, way = duration / steps, []
        most_faster, most_tighter = self.robot.acceleration * step, self.robot.turn_acceleration * step
        for _ in range(steps):
            faster = clamp(wanted_speed - speed, -most_faster, most_faster)
            tighter = clamp(wanted_rate - turn_rate, -most_tighter, most_tighter)
            turn = self.turn_gain * (turn_rate + tighter / 2) * step
            place += complex((speed + faster / 2) * step, self.side_slip * turn) * cmath.rect(1.0, heading + turn / 2)
            speed, turn_rate, heading = speed + faster, turn_rate + tighter, heading + turn
            way.append(Motion(place, heading, speed, turn_rate))
        return way

    def brake(self, start: Motion, steps: int) -> list[Motion]:
        """The way to a standstill. Even a sudden base is not trusted to brake harder than the limits."""
        robot = self.robot
        driving, turning = abs(start.speed) / robot.acceleration, abs(start.turn_rate) / robot.turn_acceleration
        duration = driving if self.turns_freely else max(driving, turning)
        return self._replace(sudden=False).follow(start, Velocity(), duration, steps)

    @property
    def turns_freely(self) -> bool:
        """Whether a turn on the spot leaves the outline where it is."""
        return self.robot.shape.is_round and not self.side_slip

    @property
    def swing(self) -> float:
        """The metres by which a radian of turn on the spot may move the outline beyond its flanks."""
        return self.robot.shape.radius - self.robot.half_width + abs(self.side_slip)
