"""A simulated base's motor controller, for our simulator and for the robots in Gazebo."""

from __future__ import annotations

from ..base.commands import Commands
from ..geometry import Velocity
from ..settings import Settings


class Motors:
    """The wheels follow the commands late, within the limits, and not in the dead band."""

    def __init__(self, settings: Settings) -> None:
        self._robot, self._wheels = settings.robot, settings.wheels
        self._commands = Commands()

    def command(self, time: float, velocity: Velocity) -> None:
        dead_band = Velocity(self._wheels.min_speed, self._wheels.min_turn_rate)
        self._commands.add(time, self._robot.within_limits(velocity).outside(dead_band))

    def follow(self, velocity: Velocity, time: float, duration: float) -> Velocity:
        """What becomes of the wheels' `velocity` in the step that begins at `time`."""
        return self._robot.accelerate(velocity, self._commands.at(time - self._wheels.delay) or Velocity(), duration)
