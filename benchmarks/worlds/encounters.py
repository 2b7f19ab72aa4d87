"""Missions on which the robot meets people. Every fifth has a laser at chest height."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from corridor_scout.geometry import Array, Pose
from corridor_scout.sim.people import Walk
from corridor_scout.sim.world import World

from ..common import room, starting_at
from ..faults import robot_with
from . import passages
from .rectangles import rectangle

KINDS = ("slow walker", "standing", "room for one", "room for both", "crossing", "hall")
_CORRIDOR = 5.0  # metres


def generate(kind: str, seed: int, round_robot: bool) -> tuple[passages.Mission, list[Walk]]:
    random = np.random.RandomState([seed, KINDS.index(kind)])
    settings = robot_with("all") if round_robot else rectangle(seed)
    if seed % 5 == 0 and kind != "standing":  # a torso that has never moved is a box to the robot
        settings = settings.updated({"laser": {"height": 1.2}})
    width = random.uniform(1.2, 1.4) if kind == "room for both" else random.uniform(0.75, 1.1)
    mission = passages.generate(seed, "straight", width)
    start = Pose(random.uniform(-2.4, -1.2), random.uniform(-0.8, 0.8), random.uniform(-0.8, 0.8))
    target = Pose(_CORRIDOR + random.uniform(1.0, 1.6), random.uniform(-0.3, 0.3), random.uniform(-math.pi, math.pi))
    gives_way, side = bool(random.randint(2)), random.choice([-1, 1])
    lane = random.uniform(-0.5, 0.5) * (width - 0.55)
    through = np.array([(-2.8, 1.2 * side), (-0.8, lane), (_CORRIDOR + 0.8, lane), (_CORRIDOR + 2.8, 1.2 * side)])
    if kind == "slow walker":
        walks = [Walk(np.vstack([(random.uniform(0.3, 1.5), lane), through[2:]]), random.uniform(0.2, 0.4), gives_way)]
    elif kind == "standing":  # from the start, and then leaves ahead or comes out
        route = np.vstack([(random.uniform(1.0, 4.0), lane), through[2:] if seed % 4 < 2 else through[1::-1]])
        walks = [Walk(route, random.uniform(0.7, 1.3), gives_way, ((0.0, random.uniform(25, 35)),))]
    elif kind.startswith("room"):
        walks = [Walk(through[::-1], random.uniform(0.6, 1.4), gives_way, ((0.0, random.uniform(0, 5)),))]
    else:
        hall = World(tuple(map(mission.mouth.apply, room(-3.2, -4, 8.2, 4))))
        mission, target = replace(mission, world=hall), target._replace(x=target.x + 0.5)
        walks = [_crossing(start, target, random)] if kind == "crossing" else [_stroll(start, random) for _ in range(6)]
    errors = {name: getattr(mission.settings.sim, name) for name in ("error_x", "error_y")}
    settings = starting_at(mission.mouth @ start, settings, seed=seed, **errors)
    mission = replace(mission, kind=kind, settings=settings, target=mission.mouth @ target)
    return mission, [walk._replace(route=mission.mouth.apply(walk.route)) for walk in walks]


def _crossing(start: Pose, target: Pose, random: np.random.RandomState) -> Walk:
    """Timed to be on the robot's line when the robot is."""
    share, pace = random.uniform(0.4, 0.7), random.uniform(0.7, 1.5)
    meeting = start.position + share * (target.position - start.position)
    across = random.choice([-1, 1]) * np.array([random.uniform(-2, 2), 3.0])
    wait = share * start.distance(target) / 0.5 + random.uniform(0, 2) - math.hypot(*across) / pace
    return Walk(np.array([meeting - across, meeting + across]), pace, bool(random.randint(2)), ((0.0, wait),))


def _stroll(start: Pose, random: np.random.RandomState) -> Walk:
    route: Array = random.uniform((-2.6, -3.4), (7.6, 3.4), (6, 2))
    if math.hypot(*(route[0] - start.position)) < 1.5:
        return _stroll(start, random)
    return Walk(route, random.uniform(0.5, 1.4), bool(random.randint(2)), returns=True)
