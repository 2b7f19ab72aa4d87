"""Figures from what Gazebo recorded of a trip."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from corridor_scout.geometry import Array, Pose, norms
from corridor_scout.sim.sdf import load_world
from corridor_scout.sim.simulator import Simulator

from ..faults import robot_with
from ..worlds.outside import barn_score
from .scenes import Scene

PROFILES = {"disc": "tiago", "skid_steer": "jackal"}
_AT_GOAL = 0.6  # metres: the goal tolerance, and amcl's error on the course's map
_BARN_SET_OUT, _BARN_FINISH = 0.1, 1.0  # metres from start and goal, between which the challenge's clock runs


class Trip(NamedTuple):
    """`time` runs from the goal to its result, and `arrival` to the end of the driving.

    `track` has rows of time, x, y and yaw, in the world.
    """

    outcome: str
    message: str
    time: float
    arrival: float
    contacts: int
    track: Array
    nearest: float = math.inf  # to a person, while the robot closed on them
    kept_for: float = 0.0


class Verdict(NamedTuple):
    """`off` is the distance from the goal at the end. `score` is BARN's, and 0 elsewhere."""

    arrived: bool
    off: float
    clearance: float
    score: float


def judge(scene: Scene, goal: Pose, trip: Trip) -> Verdict:
    """In BARN its own rule counts: to come near the goal untouched. Elsewhere the trip must succeed, at the goal."""
    times, places, settings = trip.track[:, 0], trip.track[:, 1:3], robot_with(PROFILES[scene.robot])
    geometry = Simulator(load_world(scene.world, settings.laser.height)[0], settings)
    clearance = min(geometry.clearance(Pose(*row[1:])) for row in trip.track)
    to_goal = norms(places - goal.position)
    if scene.map is not None:
        return Verdict(trip.outcome == "succeeded" and bool(to_goal[-1] < _AT_GOAL), float(to_goal[-1]), clearance, 0.0)
    arrived = bool(((to_goal < _BARN_FINISH) & (times < scene.time_limit)).any()) and not trip.contacts
    set_out, finish = np.argmax(norms(places - places[0]) > _BARN_SET_OUT), np.argmax(to_goal < _BARN_FINISH)
    score = barn_score(scene.world, times[finish] - times[set_out]) if arrived else 0.0
    return Verdict(arrived, float(to_goal[-1]), clearance, score)
