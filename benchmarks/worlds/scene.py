"""A scene in which others move."""

from __future__ import annotations

import math
from typing import NamedTuple, Sequence

import numpy as np

from corridor_scout.geometry import Pose
from corridor_scout.settings import Settings
from corridor_scout.sim.movers import Roll, Swing
from corridor_scout.sim.people import Walk
from corridor_scout.sim.replay import Recording
from corridor_scout.sim.simulator import Simulator
from corridor_scout.sim.world import World

from ..common import starting_at
from ..faults import robot_with
from .rectangles import rectangle


class Scene(NamedTuple):
    """The robot is sent to each of `targets` in turn. The map's frame is the world's."""

    world: World
    settings: Settings
    targets: Sequence[Pose]
    walks: Sequence[Walk | Recording] = ()
    motions: Sequence[Roll | Swing] = ()

    def simulator(self) -> Simulator:
        return Simulator(self.world, self.settings, walks=self.walks, motions=self.motions)


def robot_at(start: Pose, seed: int, round_robot: bool) -> Settings:
    """Tiago or a rectangle, with all faults."""
    return starting_at(start, robot_with("all") if round_robot else rectangle(seed), seed=seed)


def askew(random: np.random.RandomState) -> Pose:
    """A frame for a building, so that its walls do not run along the map's cells."""
    return Pose.at(random.uniform(-1, 1, 2), random.uniform(-math.pi, math.pi))
