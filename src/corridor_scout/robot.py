"""The base: a disc or a polygon on a differential drive. The defaults are Tiago's."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

from .errors import InputError
from .geometry import Velocity, clamp
from .schema import Section, choice, number, rows
from .shape import Shape, shape_of

CONTROL_PERIOD = 0.1


@dataclass(frozen=True)
class Robot(Section):
    """The settings `robot/...`, in SI units.

    `min_speed`, `min_turn_rate`, `turn_gain` and `side_slip` are starting values, which the model of the base refines.
    """

    # The circle that encloses the robot. Tiago's tucked arm reaches beyond its base's 0.275 m.
    radius: float = number(0.287, 0.02, 2.0)
    margin: float = number(0.015, 0.001, 0.5)  # the least gap that the guard keeps; it grows with speed
    max_speed: float = number(1.0, 0.01, 5.0)
    max_reverse_speed: float = number(0.2, 0.0, 5.0)  # 0 forbids reversing
    cruise_speed: float = number(0.5, 0.01, 5.0)  # the top speed of the server, our navigator and follow_gap
    acceleration: float = number(1.0, 0.05, 20.0)  # also the braking that the guard counts on
    max_turn_rate: float = number(math.radians(120), 0.1, 20.0)
    turn_acceleration: float = number(math.radians(120), 0.1, 50.0)
    reaction_time: float = number(0.25, CONTROL_PERIOD, 2.0)  # how long the base may go on before it brakes
    # Older odometry stops the robot. So does an older scan or transform, if it is also later than usual.
    sensor_timeout: float = number(0.35, CONTROL_PERIOD, 5.0)
    min_speed: float = number(0.0, 0.0, 1.0)  # the base ignores slower commands
    min_turn_rate: float = number(0.0, 0.0, 2.0)  # the base ignores slower turns
    turn_gain: float = number(1.0, 0.5, 2.0)  # how many times as fast as commanded the base turns
    side_slip: float = number(0.0, -0.3, 0.3)  # metres that the base slides to the left for each radian
    # Discs in the base frame. Laser returns on them, or inside the outline, are the robot's own parts.
    mask: tuple[tuple[float, float, float], ...] = rows("x", "y", "radius")
    footprint: tuple[tuple[float, float], ...] = rows("x", "y")  # corners in the base frame; they replace radius
    height: float = number(1.45, 0.05, 5.0)  # with Tiago's torso fully lifted; what is higher is no obstacle
    # What the laser's driver gives for a beam with no return: "beyond" is over range_max, and "auto" learns it.
    no_return: str = choice("auto", "inf", "zero", "nan", "minus_inf", "beyond")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.cruise_speed > self.max_speed:
            raise InputError(f"cruise_speed ({self.cruise_speed:g}) exceeds max_speed ({self.max_speed:g})")
        shape_of(self.radius, self.footprint)

    @cached_property
    def shape(self) -> Shape:
        return shape_of(self.radius, self.footprint)

    @cached_property
    def half_width(self) -> float:
        """A disc's radius. Lengths that go with the robot's size are given in these."""
        return self.shape.half_width

    @property
    def lever(self) -> float:
        """The length that a radian of turn counts as."""
        return 0.8 * self.shape.radius

    @property
    def reach(self) -> float:
        """Nothing may come nearer than this to the line that the robot drives along."""
        return self.half_width + self.margin

    @property
    def comfort(self) -> float:
        """From that line: more clearance than this is worth no detour."""
        return 2.2 * self.half_width

    def within_limits(self, velocity: Velocity) -> Velocity:
        if not (math.isfinite(velocity.linear) and math.isfinite(velocity.angular)):
            return Velocity()
        return Velocity(
            clamp(velocity.linear, -self.max_reverse_speed, self.max_speed),
            clamp(velocity.angular, -self.max_turn_rate, self.max_turn_rate),
        )

    def accelerate(self, current: Velocity, command: Velocity, duration: float) -> Velocity:
        """The velocity after the base has pursued `command` for `duration`."""
        linear, angular = self.acceleration * duration, self.turn_acceleration * duration
        return Velocity(
            clamp(command.linear, current.linear - linear, current.linear + linear),
            clamp(command.angular, current.angular - angular, current.angular + angular),
        )

    def stopping_distance(self, speed: float) -> float:
        return abs(speed) * self.reaction_time + speed**2 / (2 * self.acceleration)

    def speed_to_stop_in(self, distance: float) -> float:
        """The inverse of `stopping_distance`."""
        return _rate_to_stop_in(distance, self.acceleration, self.reaction_time)

    def turn_rate_towards(self, angle: float) -> float:
        """The fastest turn that ends at `angle` without overshoot; proportional once it is near."""
        rate = _rate_to_stop_in(abs(angle), self.turn_acceleration, 1.2 * self.reaction_time)
        return math.copysign(min(rate, self.max_turn_rate), angle)


def _rate_to_stop_in(room: float, deceleration: float, delay: float) -> float:
    lag = deceleration * delay
    return math.sqrt(lag**2 + 2 * deceleration * max(room, 0.0)) - lag
