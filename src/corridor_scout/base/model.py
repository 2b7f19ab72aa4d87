"""Where commands will take this base, counting those that are still on their way."""

from __future__ import annotations

import math

from ..geometry import Pose, Velocity, clamp
from ..robot import CONTROL_PERIOD, Robot
from ..sensing.localisation.side_slip import SideSlip
from .commands import TIMEOUT, Commands
from .learner import DELAY_STEP, LONGEST_DELAY, Learner, widest_dead_band
from .response import Motion, Response

_PULSE = 1.5  # times the dead band


class BaseModel:
    """Keep one for as long as the node runs. Tell it every command, and where the base went.

    `response` is the likeliest.
    """

    def __init__(self, robot: Robot) -> None:
        self._robot, self._commands = robot, Commands()
        self._learner = Learner(robot, self._commands)
        self._speed = 0.0  # the last that was commanded
        self._fastest_turn = 0.0  # of the wheels, when all commands have acted
        self._owed = [0.0, 0.0]  # of each axis: what was wanted and has not gone out as a pulse yet
        self.overrun = 0.0
        self.side_slip = SideSlip(robot.side_slip)
        self.response = self._likeliest()

    def expect_overrun(self, seconds: float) -> None:
        """On a busy computer, commands leave this much later, and follow each other at that much longer intervals."""
        self.overrun, self._commands.timeout = seconds, TIMEOUT + seconds

    def commanded(self, time: float, command: Velocity) -> None:
        """`time` is that of the observation which the command answers."""
        braked = self._fastest_turn - self._robot.turn_acceleration * (CONTROL_PERIOD + self.overrun)
        self._fastest_turn = max(abs(command.angular), braked)
        self._commands.add(time + self.overrun, command)
        self._speed = command.linear or self._speed

    def moved(self, time: float, pose: Pose, side_slip: SideSlip | None = None) -> None:
        """`side_slip` is the estimate of the laser odometry that has measured `pose`."""
        self._learner.moved(time, pose)
        self.side_slip = side_slip or self.side_slip
        self.response = self._likeliest()

    def _likeliest(self) -> Response:
        delay, sudden, min_speed, min_turn_rate, gain = (each.best for each in self._learner.beliefs)
        dead_band = Velocity(min_speed, min_turn_rate)
        return Response(self._robot, delay, bool(sudden), dead_band, gain, self.side_slip.value)

    @property
    def extremes(self) -> list[Response]:
        """The quickest and the slowest that are still plausible. The slowest also ignores the most turns."""
        likeliest, (delays, suddens, _, bands, *_) = self.response, (each.range for each in self._learner.beliefs)
        lunge = math.copysign(min(2 * abs(likeliest.side_slip), self._robot.half_width), self._speed)
        kinds = (
            likeliest._replace(
                delay=delay,
                sudden=bool(delay and sudden),  # with no command on its way, the kinds do not differ
                dead_band=likeliest.dead_band._replace(angular=band if delay else bands[1]),
                lunge=lunge,
            )
            for delay, band in zip(delays, bands)
            for sudden in ((False, suddens[1]) if likeliest.side_slip else suddens)  # sudden wheels may skid
        )
        return list({(each.delay, each.sudden, each.dead_band): each for each in kinds}.values())

    def _advance(self, response: Response, motion: Motion, start: float, end: float, otherwise: Velocity) -> Motion:
        """`motion` at `start`, carried on to `end` by the commands that were given; by `otherwise` where none was."""
        count = math.ceil((end - start) / DELAY_STEP - 1e-6)
        for number in range(count):
            step = (end - start) / count
            command = self._commands.at(start + (number + 0.5) * step - response.delay)
            motion = response.follow(motion, otherwise if command is None else command, step)[0]
        return motion

    def travel(self, start: float, end: float) -> Motion:
        """How the commands have moved the base from one time to another, for a robot that has no odometry."""
        (measured, wheels), response = self._learner.latest(), self.response
        since = max(measured, start - 2 * LONGEST_DELAY)
        motion = self._advance(response, Motion(0j, 0.0, *wheels), since, start, Velocity())
        return self._advance(response, motion._replace(place=0j, heading=0.0), start, end, Velocity())

    def when_obeyed(self, response: Response, now: float, velocity: Velocity) -> Motion:
        """Where the base will be when a command given now begins to act.

        `velocity` is the true one now. Commands that others gave are taken to keep it up.
        """
        wheels = velocity._replace(angular=velocity.angular / response.turn_gain)
        return self._advance(response, Motion(0j, 0.0, *wheels), now, now + self.overrun + response.delay, wheels)

    def to_steer_from(self, now: float, velocity: Velocity) -> Motion:
        """`when_obeyed`, but turning no faster than it was told to.

        A command is near the velocity that it starts from. If the turn gain is higher than we know yet, commands that
        follow the measured turn rate would drive it ever higher.
        """
        then = self.when_obeyed(self.response, now, velocity)
        fastest = math.inf if self._commands.at(now + self.overrun) is None else self._fastest_turn
        return then._replace(turn_rate=clamp(then.turn_rate, -fastest, fastest))

    @property
    def pulse(self) -> Velocity:
        """The commands that get the base over its dead band; 0 for an axis that has none."""
        sizes = zip(self.response.dead_band, widest_dead_band(self._robot))
        return Velocity(*(band and max(_PULSE * band, widest / 2) for band, widest in sizes))

    def over_dead_band(self, wanted: Velocity) -> Velocity:
        """A command that the base would ignore goes out in pulses, which add up to it over a few periods.

        Between the pulses it goes out as it is, so a dead band that is not there shows at once.
        """
        command = list(wanted)
        for axis, (rate, band, pulse) in enumerate(zip(wanted, self.response.dead_band, self.pulse)):
            self._owed[axis] = self._owed[axis] + rate if 0 < abs(rate) < band else 0.0
            if self._owed[axis] * math.copysign(2, rate) >= pulse > 0:
                command[axis] = math.copysign(pulse, rate)
                self._owed[axis] -= command[axis]
        return Velocity(*command)
