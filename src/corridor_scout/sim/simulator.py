"""One robot in a world: a base with its limits, a noisy laser and other sensors, odometry and localisation."""

from __future__ import annotations

import cmath
import math
from collections import deque
from functools import lru_cache
from typing import Sequence

import numpy as np

from ..geometry import Array, Pose, Velocity, wrap
from ..robot import CONTROL_PERIOD
from ..scan import Mounting, Scan, clean_scan
from ..settings import Settings
from . import depth
from .laser import SimulatedLaser, Sweep
from .motors import Motors
from .movers import Mover, Roll, Swing
from .people import Person, Robot, Walk, as_outline
from .replay import Recording, ReplayedPerson
from .sources import Measurement, sources_of
from .world import Vicinity, World

STEP = 0.02
_OVERDUE = 1.3 * CONTROL_PERIOD, 5 * CONTROL_PERIOD  # since the last command; after that, nobody drives
_GRIP_TIME = 0.5  # seconds for which the wheels' slip stays the same
_DRIFT_WAVELENGTHS = (17.0, 23.0, 13.0)  # metres driven; unequal, so that the error takes every direction
_TWIST_GAINS = {"right": 1.0, "zero": 0.0, "doubled": 2.0, "flipped": -1.0, "nan": math.nan}


@lru_cache(maxsize=4)
def _jump(seed: int, number: int) -> list[float]:
    return np.random.RandomState([seed, number]).uniform(-1, 1, 3).tolist()


class Simulator:
    """`pose` is the truth, in the world frame. `map_pose` is where the map frame lies in the world.

    `velocity` is that of the wheels. Each of `walks` gives one of `people`, and each of `motions` one of `movers`.
    """

    def __init__(
        self,
        world: World,
        settings: Settings,
        map_pose: Pose = Pose(),
        walks: Sequence[Walk | Recording] = (),
        motions: Sequence[Roll | Swing] = (),
    ) -> None:
        self.world, self.settings, self.map_pose, self.walks, self.motions = world, settings, map_pose, walks, motions
        self.start = Pose(settings.sim.x, settings.sim.y, settings.sim.yaw)
        self._random = np.random.RandomState(settings.sim.seed)
        self.laser = SimulatedLaser(settings.laser, self._random)
        self.lasers = [self.laser]
        if settings.laser.twin:
            self.lasers.append(SimulatedLaser(settings.laser, self._random, rear=True))
        self._vicinity = Vicinity(4 * settings.robot.shape.radius)
        self.sources, self._in_view = sources_of(settings), Vicinity(2 * settings.camera.max_range)
        self.reset()

    def reset(self) -> None:
        self.time, self._commanded_at = 0.0, -math.inf
        self.pose = self.start
        self._motors, self.velocity = Motors(self.settings), Velocity()
        self.distance = self._gyro = 0.0
        self.contacts = 0
        self._touching = False
        self._measured = self.world, self.pose, 0.0  # the last clearance that was worked out
        self._grip, self._grip_until = (1.0, 1.0), 0.0
        self._odometry_frame = self.start  # in the world; it wanders as odometry errs
        self._sweeps: deque[Sweep] = deque(maxlen=256)
        self._sources_due = dict.fromkeys(self.sources, 0.0)
        for laser in self.lasers:
            laser.reset()
        random = np.random.RandomState([self.settings.sim.seed, len(self.walks)])
        self.people = [
            Person(each, random) if isinstance(each, Walk) else ReplayedPerson(each, random) for each in self.walks
        ]
        self.movers, self._bumped = [Mover(motion) for motion in self.motions], False
        self._move_others(self.pose)

    def command(self, velocity: Velocity) -> None:
        self._motors.command(self.time, velocity)
        self._commanded_at = self.time

    @property
    def pace(self) -> float:
        """`sim/speed`; but real time while a command is overdue, or a busy computer would act as a very late base."""
        overdue = _OVERDUE[0] < self.time - self._commanded_at < _OVERDUE[1]
        return min(self.settings.sim.speed, 1.0) if overdue else self.settings.sim.speed

    def _over_ground(self) -> Velocity:
        wheels, (linear, angular) = self.settings.wheels, self.velocity
        if wheels.slip and self.time >= self._grip_until:
            first, second = 1 - self._random.uniform(0, 2 * wheels.slip, 2)
            self._grip, self._grip_until = (float(first), float(second)), self.time + _GRIP_TIME
        if abs(angular) < wheels.stiction:  # the faster side grips, and the other is dragged along
            linear, angular = linear + math.copysign(self.settings.robot.half_width * angular, linear), 0.0
        return Velocity(linear * self._grip[0], angular * wheels.turn_gain * self._grip[1] + wheels.drift * linear)

    def step(self) -> None:
        """Advances by STEP. The base stops dead at a contact, and counts it."""
        robot, wheels, odometry = self.settings.robot, self.settings.wheels, self.odometry
        self.velocity = self._motors.follow(self.velocity, self.time, STEP)
        self.time += STEP
        over_ground = self._over_ground()
        moved = self.pose @ over_ground.travel(STEP, wheels.side_slip)
        exact = over_ground == self.velocity and not wheels.side_slip
        turns_freely = robot.shape.is_round and not wheels.side_slip
        if (over_ground.linear or (over_ground.angular and not turns_freely)) and not self._surely_clear(moved):
            clearance = self._gap(moved)
            self._measured = self.world, moved, clearance
            touching = clearance < 0 and clearance < self._gap(self.pose)
            self.contacts += touching and not self._touching
            self._touching = touching or (self._touching and clearance < robot.margin)
            if touching:
                moved = self.pose._replace(yaw=moved.yaw) if turns_freely else self.pose
                self.velocity = Velocity(0.0, self.velocity.angular * turns_freely)
        self._move_others(moved)
        self.distance += self.pose.distance(moved)
        self._gyro = wrap(moved.yaw - self.pose.yaw) / STEP
        if not exact:
            self._odometry_frame = moved @ (odometry @ self.odometry_velocity.travel(STEP)).inverse()
        self._sweeps.extend(
            filter(None, (each.advance(self.world, self.pose, moved, self.time, STEP) for each in self.lasers))
        )
        self.pose = moved

    def _move_others(self, moved: Pose) -> None:
        robot = Robot(self.settings.robot.shape, moved, cmath.rect(self.velocity.linear, moved.yaw))
        for mover in self.movers:
            mover.step(self.time, STEP, robot)
        moving = [mover.outline for mover in self.movers]
        if self.people:
            self._move_people(robot)
            moving.append(as_outline(self.people, self.settings.laser.height))
        for laser in self.lasers:
            laser.moving = moving

    def _move_people(self, robot: Robot) -> None:
        """They never walk into the robot. If it drives into one of them, that is a contact."""
        before, places = Robot(robot.shape, self.pose, 0j), np.array([person.place for person in self.people])
        gaps = robot.gap(places)
        bumped = bool((gaps < np.minimum(before.gap(places) - 1e-9, 0.0)).any())
        self.contacts += bumped and not self._bumped
        self._bumped = bumped or (self._bumped and gaps.min() < 0)
        for index, person in enumerate(self.people):
            if self.distance or not person.walk.on_cue:
                person.step(self.time, STEP, self.world, robot, np.delete(places, index))

    def clearance(self, pose: Pose) -> float:
        """Between the robot at `pose` and the nearest surface of the world, up to three radii."""
        shape, solid = self.settings.robot.shape, self.world.solid_below(self.settings.robot.height)
        return min(self._vicinity.of(solid, pose).gap_to(shape, pose), 3 * shape.radius)

    def _gap(self, pose: Pose) -> float:
        """To all that stops the base: the world, and the movers where they are now."""
        return min([self.clearance(pose), *(each.gap_to(self.settings.robot.shape, pose) for each in self.movers)])

    def _surely_clear(self, pose: Pose) -> bool:
        world, there, clearance = self._measured
        return (
            world is self.world
            and not self._touching
            and not self.movers
            and clearance > there.distance(pose) + self.settings.robot.shape.radius * abs(wrap(there.yaw - pose.yaw))
        )

    def delivered(self, delay: float = 0.0) -> list[Sweep]:
        """The sweeps that the driver has published since the last call, and at least `delay` ago."""
        sweeps = []
        while self._sweeps and self._sweeps[0].due + delay < self.time + 1e-6:
            sweeps.append(self._sweeps.popleft())
        return sweeps

    def measurements(self) -> list[Measurement]:
        """One of each obstacle source that is due, taken now."""
        due = [source for source, time in self._sources_due.items() if time < self.time + 1e-6]
        for source in due:
            self._sources_due[source] = max(self._sources_due[source] + 1 / source.rate, self.time)
        return [Measurement(self.time, source.measure(self._cast), source) for source in due]

    def _cast(self, origin: Array, rays: Array) -> Array:
        """Both are in the base frame."""
        pose, world = self.pose, self.world
        origin = np.append(pose.apply(origin[:2]), origin[2])
        rays = np.column_stack([Pose(yaw=pose.yaw).apply(rays[:, :2]), rays[:, 2]])
        overhangs = world.overhangs_near(pose.position, self.settings.camera.max_range)
        upright = self._in_view.of(world.visible, pose).joined(*(mover.outline for mover in self.movers))
        return depth.cast(origin, rays, upright, overhangs, self.people)

    @property
    def odometry(self) -> Pose:
        """Counted from the start."""
        return self._odometry_frame.inverse() @ self.pose

    @property
    def odometry_velocity(self) -> Velocity:
        return self.velocity._replace(angular=self._gyro) if self.settings.wheels.gyro else self.velocity

    @property
    def twist(self) -> Velocity:
        """What the odometry's messages say of `odometry_velocity`."""
        (linear, angular), fault = self.odometry_velocity, self.settings.wheels.twist
        if fault == "odom_frame":
            return Velocity(linear * math.cos(self.odometry.yaw), angular)
        return Velocity(linear * _TWIST_GAINS[fault], angular * _TWIST_GAINS[fault])

    @property
    def localisation(self) -> Pose:
        """The truth in the map frame, plus the set error."""
        sim, truth = self.settings.sim, self.map_pose.inverse() @ self.pose
        waves = [math.sin(math.tau * self.distance / length) for length in _DRIFT_WAVELENGTHS]
        if sim.jump_period:
            waves = _jump(sim.seed, int(self.time / sim.jump_period))
        x, y, yaw = sim.drift / math.sqrt(2) * waves[0], sim.drift / math.sqrt(2) * waves[1], sim.drift_yaw * waves[2]
        return Pose(truth.x + sim.error_x + x, truth.y + sim.error_y + y, truth.yaw + sim.error_yaw + yaw)

    def scan(self, sweep: Sweep | None = None, laser: SimulatedLaser | None = None) -> Scan:
        """`sweep` as it enters a node; without one, a scan that `laser`, or the first, takes now and all at once."""
        laser, robot = sweep.laser if sweep else laser or self.laser, self.settings.robot
        return clean_scan(
            laser.snapshot(self.world, self.pose) if sweep is None else sweep.ranges,
            laser.angle_min,
            laser.angle_increment,
            laser.settings.min_range,
            laser.settings.max_range,
            mounting=Mounting(*laser.mounting),
            footprint_radius=robot.radius,
            stamp=self.time if sweep is None else sweep.stamp,
            time_increment=0.0 if sweep is None else laser.time_increment,
            mask=robot.mask,
            footprint=robot.footprint,
            laser=laser.frame,
            height=laser.settings.height,
        )
