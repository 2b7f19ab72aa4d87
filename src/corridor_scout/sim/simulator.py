"""One robot in a world: a base with its limits, a noisy laser, odometry and localisation."""

from __future__ import annotations

import math
from collections import deque
from functools import lru_cache

import numpy as np

from ..geometry import Pose, Velocity, wrap
from ..scan import Mounting, Scan, clean_scan
from ..settings import Settings
from .laser import SimulatedLaser, Sweep
from .world import Vicinity, World

COMMAND_TIMEOUT = 0.25
STEP = 0.02
_GRIP_TIME = 0.5  # seconds for which the wheels' slip stays the same
_DRIFT_WAVELENGTHS = (17.0, 23.0, 13.0)  # metres driven; unequal, so that the error takes every direction


@lru_cache(maxsize=4)
def _jump(seed: int, number: int) -> list[float]:
    return np.random.RandomState([seed, number]).uniform(-1, 1, 3).tolist()


class Simulator:
    """`pose` is the truth, in the world frame. `map_pose` is where the map frame lies in the world.

    `velocity` is that of the wheels, as odometry reports it.
    """

    def __init__(self, world: World, settings: Settings, map_pose: Pose = Pose()) -> None:
        self.world, self.settings, self.map_pose = world, settings, map_pose
        self.start = Pose(settings.sim.x, settings.sim.y, settings.sim.yaw)
        self._random = np.random.RandomState(settings.sim.seed)
        self.laser = SimulatedLaser(settings.laser, self._random)
        self._vicinity = Vicinity(4 * settings.robot.shape.radius)
        self.reset()

    def reset(self) -> None:
        self.time = 0.0
        self.pose = self.start
        self.velocity = Velocity()
        self.distance = 0.0
        self.contacts = 0
        self._touching = False
        self._measured = self.world, self.pose, 0.0  # the last clearance that was worked out
        self._commands = deque([(0.0, Velocity())])  # with the time from which each acts
        self._grip, self._grip_until = (1.0, 1.0), 0.0
        self._odometry_frame = self.start  # in the world; it wanders as odometry errs
        self._sweeps: deque[Sweep] = deque(maxlen=256)
        self.laser.reset()

    def command(self, velocity: Velocity) -> None:
        wheels, (linear, angular) = self.settings.wheels, self.settings.robot.within_limits(velocity)
        heeded = Velocity(linear * (abs(linear) >= wheels.min_speed), angular * (abs(angular) >= wheels.min_turn_rate))
        self._commands.append((self.time + wheels.delay, heeded))

    def _acting_command(self) -> Velocity:
        while len(self._commands) > 1 and self._commands[1][0] < self.time + STEP / 2:
            self._commands.popleft()
        since, command = self._commands[0]
        return command if self.time - since < COMMAND_TIMEOUT else Velocity()

    def _over_ground(self) -> Velocity:
        wheels, (linear, angular) = self.settings.wheels, self.velocity
        if wheels.slip and self.time >= self._grip_until:
            first, second = 1 - self._random.uniform(0, 2 * wheels.slip, 2)
            self._grip, self._grip_until = (float(first), float(second)), self.time + _GRIP_TIME
        return Velocity(linear * self._grip[0], angular * self._grip[1] + wheels.drift * linear)

    def step(self) -> None:
        """Advances by STEP. The base stops dead at a contact, and counts it."""
        robot, odometry = self.settings.robot, self.odometry
        self.velocity = robot.accelerate(self.velocity, self._acting_command(), STEP)
        self.time += STEP
        over_ground = self._over_ground()
        moved, exact = self.pose @ over_ground.travel(STEP), over_ground == self.velocity
        if (self.velocity.linear or (self.velocity.angular and not robot.shape.is_round)) and not self._surely_clear(
            moved
        ):
            clearance = self.clearance(moved)
            self._measured = self.world, moved, clearance
            touching = clearance < 0 and clearance < self.clearance(self.pose)
            self.contacts += touching and not self._touching
            self._touching = touching or (self._touching and clearance < robot.margin)
            if touching:
                turned = self.pose._replace(yaw=moved.yaw), self.velocity._replace(linear=0.0)
                moved, self.velocity = turned if robot.shape.is_round else (self.pose, Velocity())
        self.distance += self.pose.distance(moved)
        if not exact:
            self._odometry_frame = moved @ (odometry @ self.velocity.travel(STEP)).inverse()
        sweep = self.laser.advance(self.world, self.pose, moved, self.time, STEP)
        if sweep is not None:
            self._sweeps.append(sweep)
        self.pose = moved

    def clearance(self, pose: Pose) -> float:
        """Between the robot at `pose` and the nearest surface, up to three radii."""
        shape = self.settings.robot.shape
        return min(self._vicinity.of(self.world.solid, pose).gap_to(shape, pose), 3 * shape.radius)

    def _surely_clear(self, pose: Pose) -> bool:
        world, there, clearance = self._measured
        return (
            world is self.world
            and not self._touching
            and clearance > there.distance(pose) + self.settings.robot.shape.radius * abs(wrap(there.yaw - pose.yaw))
        )

    def delivered(self, delay: float = 0.0) -> list[Sweep]:
        """The sweeps that the driver has published since the last call, and at least `delay` ago."""
        sweeps = []
        while self._sweeps and self._sweeps[0].due + delay < self.time + 1e-6:
            sweeps.append(self._sweeps.popleft())
        return sweeps

    @property
    def odometry(self) -> Pose:
        """Counted from the start."""
        return self._odometry_frame.inverse() @ self.pose

    @property
    def localisation(self) -> Pose:
        """The truth in the map frame, plus the set error."""
        sim, truth = self.settings.sim, self.map_pose.inverse() @ self.pose
        waves = [math.sin(math.tau * self.distance / length) for length in _DRIFT_WAVELENGTHS]
        if sim.jump_period:
            waves = _jump(sim.seed, int(self.time / sim.jump_period))
        x, y, yaw = sim.drift / math.sqrt(2) * waves[0], sim.drift / math.sqrt(2) * waves[1], sim.drift_yaw * waves[2]
        return Pose(truth.x + sim.error_x + x, truth.y + sim.error_y + y, truth.yaw + sim.error_yaw + yaw)

    def scan(self, sweep: Sweep | None = None) -> Scan:
        """`sweep` as it enters a node; without one, a scan taken now and all at once."""
        laser, robot = self.laser, self.settings.robot
        return clean_scan(
            laser.snapshot(self.world, self.pose) if sweep is None else sweep.ranges,
            laser.angle_min,
            laser.angle_increment,
            laser.settings.min_range,
            laser.settings.max_range,
            mounting=Mounting(laser.settings.x),
            footprint_radius=robot.radius,
            stamp=self.time if sweep is None else sweep.stamp,
            time_increment=0.0 if sweep is None else laser.time_increment,
            mask=robot.mask,
            footprint=robot.footprint,
        )
