"""Families of trips among what moves or is partly hidden. Where both can, Tiago and a rectangle drive by turns."""

from __future__ import annotations

import math
from pathlib import Path

from corridor_scout.geometry import Pose
from corridor_scout.sim.world import World

from ..worlds import blind_sides, doors, halls, offices
from ..worlds.pedestrians import TIME_LIMIT, crossing
from ..worlds.scene import Scene
from .people import watched_trips
from .trials import Run

_HALL_TIME = 35.0  # seconds for about 10 m
_WAIT = 5.0  # seconds for which the robot may keep someone standing who waits for it
_FROM_ROLLING = 0.2  # metres
_FROM_COLUMNS = 0.4  # metres, which clears a chair's base


def play(scene: Scene, time_limit: float = 180.0, may_keep: float = math.inf) -> Run:
    """The run's clearance includes the gaps to what rolls or swings."""
    run = watched_trips(scene.simulator(), scene.targets, time_limit, may_keep)
    return run.judged(clearance=min([run.score.clearance, *(each.least_gap for each in run.simulator.movers)]))


def pedestrians(data: Path, seed: int) -> Run:
    return play(crossing(data, seed), TIME_LIMIT)


def waiting_hall(seed: int) -> Run:
    run = play(halls.waiting_hall(seed, seed % 2 == 0), may_keep=_WAIT)
    return run.flawed("slow", run.score.time > _HALL_TIME)


def wide_crossing(seed: int) -> Run:
    run = play(halls.wide_crossing(list(halls.ROLLING)[seed % len(halls.ROLLING)], seed, seed % 2 == 0))
    (mover,) = run.simulator.movers
    return run.flawed("close pass", mover.least_gap < _FROM_ROLLING).flawed("forced a stop", mover.held_for > 0)


def blind_side(seed: int) -> Run:
    """Four scenes by turns, of which the second is Tiago's. Every second four have sonars."""
    if seed % 2:
        scene = blind_sides.followed_and_met(seed, round_robot=seed % 4 == 1)
    else:
        scene = blind_sides.followed_into_a_dead_end(seed) if seed % 4 else blind_sides.beside_the_tail(seed)
    return play(scene._replace(settings=scene.settings.updated({"sim/sonars": seed // 4 % 2 == 1})))


def swinging_door(seed: int) -> Run:
    """In every second pair of runs, the robot starts at the door."""
    return play(doors.swinging_door(seed, seed % 2 == 0, starts_there=seed // 2 % 2 == 1))


def office_chairs(seed: int) -> Run:
    scene = offices.office_chairs(seed, seed % 2 == 0)
    run, columns = play(scene), World(circles=scene.world.circles).visible
    nearest = min(columns.gap_to(scene.settings.robot.shape, Pose(*pose)) for pose in run.track)
    return run.flawed("close pass", nearest < _FROM_COLUMNS)
