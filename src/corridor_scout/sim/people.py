"""People in the simulator. Each walks a route by sight: they imagine swerves and side steps, and take the one that gets
furthest. That has nothing in common with how the robot predicts them. Places are complex numbers in the world frame.
"""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple, Sequence

import numpy as np

from .. import polyline
from ..geometry import Array, Pose, as_complex
from ..shape import Shape, to_segments
from .outline import Outline
from .world import Vicinity, World

BODY = 0.22  # the radius by which contacts are judged
LEG = 0.06  # its radius
HIPS = 0.8  # metres above the floor: a lower laser meets legs
_SIGHT = np.append(0.0, 0.06 * 1.33 ** np.arange(14))  # metres along a way
_ASIDE = np.tile(np.sinh(np.linspace(-2.2, 2.2, 21)) / 4, 2)[:, None]
_ACROSS = np.repeat([0.4, 0.98], 21)[:, None]  # of each metre, until the way is that far aside
_SIDEWAYS = np.minimum(_ACROSS * _SIGHT, np.abs(_ASIDE))
_WAYS = _SIGHT - _SIDEWAYS / _ACROSS * (1 - np.sqrt(1 - _ACROSS**2)) + 1j * np.sign(_ASIDE) * _SIDEWAYS
_STRAIGHT_ON = 10
_THINKING, _RELAXING, _HEADWAY = 0.1, 0.25, 0.5  # seconds
_BRUSH, _BERTH = 0.03, 0.6  # metres that people keep from anything; and more for each m/s of the robot
_WHIM_TIME = 4.0  # seconds between changes of mind, on average
_STANDING = 0.1  # m/s
_JAMMED = 5.0  # seconds for which people or walls may block a walker, who then turns back
_WAITING_ROOM = 0.3  # metres of their way that someone who waits leaves free before the robot


class Walk(NamedTuple):
    """Who `gives_way` steers round the robot from afar; the others walk up to it first.

    `halts` are pairs of a distance along the route, and the seconds of a stop there. At the end of the route, someone
    who `returns` walks it back. Each few seconds a `whimsical` walker changes pace, veers or stops.

    Someone who `waits` never steps aside for the robot: they stand while it is in their way, and so they follow one
    that drives along their route. Whoever has stood for longer than their `patience` walks back, once.
    Someone who `returns` also walks back from a jam, as when two meet in a doorway, unless they wait.
    """

    route: Array
    pace: float = 1.2
    gives_way: bool = True
    halts: tuple[tuple[float, float], ...] = ()
    returns: bool = False
    whimsical: bool = True
    on_cue: bool = False  # sets out when the robot does
    waits: bool = False
    patience: float = math.inf  # seconds


class Robot(NamedTuple):
    """As people see it."""

    shape: Shape
    pose: Pose
    velocity: complex

    def gap(self, places: Array) -> Array:
        local = (places - complex(self.pose.x, self.pose.y)) * cmath.rect(1.0, -self.pose.yaw)
        return self.shape.distance(local) - BODY


class Person:
    """`kept_for` is how long the robot has now kept them standing."""

    def __init__(self, walk: Walk, random: np.random.RandomState) -> None:
        self.walk, self._random, self._route, self._halts = walk, random, walk.route, list(walk.halts)
        first, second = as_complex(walk.route[:2]).tolist()
        self.place, self.velocity, self._facing = first, 0j, cmath.rect(1.0, cmath.phase(second - first))
        self._along = self._gait = self._veer = self._halted_until = self._thinks_at = self.kept_for = 0.0
        self._jammed_for = 0.0
        self._pace, self._wish, self._vicinity = walk.pace, 0j, Vicinity(1.5)
        self._turns_back_at, self._patience = math.inf, walk.patience
        self._side = random.choice([-1, -1, 1])  # most keep to the right

    def step(self, time: float, period: float, world: World, robot: Robot, others: Array) -> None:
        if time >= self._thinks_at:
            self._thinks_at = time + _THINKING - period / 2
            aim = self._aim(time)
            self._wish = 0j if aim is None else self._steer(aim, world, robot, others)
            is_held = aim is not None and abs(self.velocity) < _STANDING
            kept = is_held and robot.gap(np.array([self.place]))[0] < 0.6
            self.kept_for = (self.kept_for + _THINKING) * kept
            if aim is not None:
                is_jammed = is_held and (not kept or bool((np.abs(others - self.place) < 3 * BODY).any()))
                self._jammed_for = (self._jammed_for + _THINKING) * (is_jammed and not self.walk.waits)
        self.velocity += (self._wish - self.velocity) * min(period / _RELAXING, 1.0)
        here, there = robot.gap(np.array([self.place, self.place + self.velocity * period]))
        if there < min(here, _BRUSH / 2):
            self.velocity = 0j
        self.place += self.velocity * period
        if (speed := abs(self.velocity)) > 0.05:
            self._facing *= cmath.rect(1.0, cmath.phase(self.velocity / self._facing) * min(6 * period, 1.0))
            self._gait += speed * period / self._swing

    @property
    def _swing(self) -> float:
        return 0.27 * math.sqrt(abs(self.velocity))

    def circles(self, height: float) -> list[tuple[complex, float]]:
        """Two legs, or a chest and two shoulders."""
        ahead = self._swing * math.sin(self._gait)
        parts = (
            [(ahead + 0.1j, LEG), (-ahead - 0.1j, LEG)] if height < HIPS else [(0, 0.14), (0.12j, 0.1), (-0.12j, 0.1)]
        )
        return [(self.place + self._facing * offset, radius) for offset, radius in parts]

    def _aim(self, time: float) -> complex | None:
        """None while they want to stand."""
        random, length = self._random, polyline.stations(self._route)[-1]
        ahead = polyline.sample(self._route, self._along + np.linspace(0.0, 1.0, 21))
        self._along = min(self._along + np.abs(as_complex(ahead) - self.place).argmin() / 20, length)
        if self._halts and self._along >= self._halts[0][0]:
            self._halted_until = time + self._halts.pop(0)[1]
        if self.walk.whimsical and time > self._halted_until and random.rand() < _THINKING / _WHIM_TIME:
            self._pace, self._veer = self.walk.pace * random.uniform(0.75, 1.15), random.uniform(-0.15, 0.15)
            self._halted_until = time + random.uniform(0.5, 2.0) * (random.rand() < 0.2)
        if abs(self.velocity) > _STANDING:
            self._turns_back_at = time + self._patience
        if time > self._turns_back_at:
            self._route, self._along = self._route[::-1], length - self._along
            self._turns_back_at = self._patience = math.inf
            return None
        if self._jammed_for > _JAMMED and self.walk.returns:
            self._route, self._along, self._jammed_for = self._route[::-1], length - self._along, 0.0
            return None
        if self._along > length - BODY and self.walk.returns:
            self._route, self._along = self._route[::-1], 0.0
        if time < self._halted_until or self._along > length - BODY:
            return None
        return complex(*ahead[-1]) + 1j * self._facing * self._veer

    def _steer(self, aim: complex, world: World, robot: Robot, others: Array) -> complex:
        places = self.place + _WAYS * cmath.rect(1.0, cmath.phase(aim - self.place))
        walls = self._vicinity.of(world.solid, Pose(self.place.real, self.place.imag))
        to_sides = to_segments(places[..., None], walls.starts, walls.ends - walls.starts)
        to_posts = np.abs(places[..., None] - walls.centres) - walls.radii
        gaps = np.concatenate([to_sides, to_posts], axis=-1).min(axis=-1, initial=math.inf) - BODY - _BRUSH
        to_others = np.abs(places[..., None] - others).min(axis=-1, initial=math.inf) - 2 * BODY - _BRUSH
        berth = _BRUSH + _BERTH * abs(robot.velocity)
        if self.walk.gives_way and not self.walk.waits:
            to_robot = robot.gap(places - robot.velocity * _SIGHT / self._pace) - berth
        else:
            to_robot = np.where(_SIGHT < 1.0, robot.gap(places) - berth, math.inf)
        shut = gaps < min(gaps[0, 0], 0.0) - 1e-6
        shut |= to_others < min(to_others[0, 0], 0.0) - _BRUSH  # or two who stand face to face would never get by
        shut &= abs(aim - self.place) > _SIGHT - 0.1
        taken = to_robot < min(to_robot[0, 0], 0.0) - 1e-6
        shut |= taken & (not self.walk.waits)
        reached = np.where(shut.any(axis=1), shut.argmax(axis=1), len(_SIGHT)) - 1
        ends = _WAYS[np.arange(len(_WAYS)), reached]
        through = np.where(ends.real > ends.real[_STRAIGHT_ON] + BODY, np.minimum(ends.real, 2.0), 0.0)
        best = (through - np.abs(_ASIDE[:, 0]) / 2 - _ACROSS[:, 0] / 10 + self._side * _ASIDE[:, 0] / 10).argmax()
        best = best if through[best] else _STRAIGHT_ON
        step = complex(places[best, 1] - self.place)
        to_the_turn = max(abs(_ASIDE[best, 0]), BODY) / _ACROSS[best, 0] if best != _STRAIGHT_ON else math.inf
        room = min(_SIGHT[reached[best]], to_the_turn)
        if self.walk.waits and taken[best].any():
            room = min(room, max(_SIGHT[taken[best].argmax() - 1] - _WAITING_ROOM, 0.0))
        return step / abs(step) * min(self._pace, room / _HEADWAY)


def as_outline(people: Sequence[Person], height: float) -> Outline:
    """What a laser at that height meets."""
    centres, radii = zip(*(circle for person in people for circle in person.circles(height)))
    return Outline(np.empty(0, complex), np.empty(0, complex), np.array(centres), np.array(radii))
