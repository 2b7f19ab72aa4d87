"""One robot in a world: a base with its limits, a noisy laser, odometry and localisation."""

from __future__ import annotations

import math

import numpy as np

from ..geometry import Array, Pose, Velocity
from ..scan import Mounting, Scan, clean_scan
from ..settings import Settings
from .world import World

COMMAND_TIMEOUT = 0.25
STEP = 0.02
# Tiago's laser sits in a slot, whose back wall the outermost beams meet.
_SLOT_DEPTH, _SLOT_HALF_WIDTH = 0.02, 0.088
_DRIFT_WAVELENGTHS = (17.0, 23.0)  # metres driven; unequal, so that the error takes every direction


class Simulator:
    """`pose` is the truth, in the world frame. `map_pose` is where the map frame lies in the world."""

    def __init__(self, world: World, settings: Settings, map_pose: Pose = Pose()) -> None:
        self.world, self.settings, self.map_pose = world, settings, map_pose
        self.start = Pose(settings.sim.x, settings.sim.y, settings.sim.yaw)
        laser = settings.laser
        closed = laser.field_of_view > math.tau * (1 - 1 / laser.beams)
        self.angle_increment = math.tau / laser.beams if closed else laser.field_of_view / (laser.beams - 1)
        self.angle_min = -math.pi if closed else -laser.field_of_view / 2
        bearings = self.angle_min + self.angle_increment * np.arange(laser.beams)
        to_slot = _SLOT_DEPTH / np.maximum(-np.cos(bearings), 1e-9)
        in_slot = (np.cos(bearings) < 0) & (np.abs(to_slot * np.sin(bearings)) < _SLOT_HALF_WIDTH)
        self._body = np.where(in_slot & laser.sees_body, to_slot, math.inf)
        self._random = np.random.RandomState(settings.sim.seed)
        self.reset()

    def reset(self) -> None:
        self.time = 0.0
        self.pose = self.start
        self.velocity = Velocity()
        self.distance = 0.0
        self.contacts = 0
        self._touching = False
        self._command, self._command_time = Velocity(), 0.0

    def command(self, velocity: Velocity) -> None:
        self._command, self._command_time = self.settings.robot.within_limits(velocity), self.time

    def step(self) -> None:
        """Advances by STEP. The base stops dead at a contact, and counts it."""
        robot = self.settings.robot
        command = self._command if self.time - self._command_time < COMMAND_TIMEOUT else Velocity()
        self.velocity = robot.accelerate(self.velocity, command, STEP)
        self.time += STEP
        moved = self.pose @ self.velocity.travel(STEP)
        if self.velocity.linear:
            clearance = self.world.clearance(moved.position)
            touching = clearance < robot.radius and clearance < self.world.clearance(self.pose.position)
            self.contacts += touching and not self._touching
            self._touching = touching or (self._touching and clearance < robot.reach)
            if touching:
                moved, self.velocity = self.pose._replace(yaw=moved.yaw), self.velocity._replace(linear=0.0)
        self.distance += self.pose.distance(moved)
        self.pose = moved

    @property
    def odometry(self) -> Pose:
        """Exact, counted from the start."""
        return self.start.inverse() @ self.pose

    @property
    def localisation(self) -> Pose:
        """The truth in the map frame, plus the set error."""
        sim, truth = self.settings.sim, self.map_pose.inverse() @ self.pose
        x, y = (sim.drift / math.sqrt(2) * math.sin(math.tau * self.distance / length) for length in _DRIFT_WAVELENGTHS)
        return Pose(truth.x + sim.error_x + x, truth.y + sim.error_y + y, truth.yaw + sim.error_yaw)

    def ranges(self) -> Array:
        """A sweep as the laser's driver would publish it."""
        laser = self.settings.laser
        head = self.pose @ Pose(laser.x)
        ranges = self.world.cast(head.position, head.yaw + self.angle_min, self.angle_increment, laser.beams)
        ranges = np.minimum(ranges, self._body) + self._random.normal(0.0, laser.noise, laser.beams)
        return np.where(ranges > laser.max_range, math.inf, np.where(ranges < laser.min_range, -math.inf, ranges))

    def scan(self) -> Scan:
        laser = self.settings.laser
        return clean_scan(
            self.ranges(),
            self.angle_min,
            self.angle_increment,
            laser.min_range,
            laser.max_range,
            mounting=Mounting(laser.x),
            footprint_radius=self.settings.robot.radius,
            stamp=self.time,
        )
