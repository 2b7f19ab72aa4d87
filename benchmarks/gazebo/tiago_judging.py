"""Figures from what Gazebo recorded of Tiago's first goal."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from corridor_scout.geometry import Array, Pose, norms, wrap
from corridor_scout.settings import Settings
from corridor_scout.sim.world import World

_MATCH = 0.10  # metres from a true centre: a cylinder that is reported further off is false
_IN_VIEW = 8  # beams: a cylinder that fewer hit may be missed
_ON_SURFACE = 1e-3  # metres


class Record(NamedTuple):
    """Times are simulated seconds, and all poses but those in `cylinders` are in the world.

    `track` and `estimates` have rows of time, x, y and yaw: the truth and amcl's. `cylinders` has rows of x and y, in
    the base frame at `seen_at`. `phases` holds when each began, and `touches` when which two links met.
    """

    outcome: str
    message: str
    sent_at: float
    ended_at: float
    phases: list[tuple[float, str]]
    track: Array
    estimates: Array
    touches: list[tuple[float, str, str]]
    cylinders: Array
    seen_at: float


class Verdict(NamedTuple):
    """`off` and `turned` are from the goal, at the end. `errors` are those of the cylinders that are real."""

    off: float
    turned: float
    touched: list[str]
    amcl_error: float
    errors: list[float]
    missed: int
    false: int


def pose_at(track: Array, time: float) -> Pose:
    columns = (track[:, 1], track[:, 2], np.unwrap(track[:, 3]))
    return Pose(*(float(np.interp(time, track[:, 0], column)) for column in columns))


def judge(record: Record, goal: Pose, world: World) -> Verdict:
    end, viewpoint = Pose(*record.track[-1, 1:]), pose_at(record.track, record.seen_at)
    amcl_error = max((pose_at(record.track, row[0]).distance(Pose(*row[1:])) for row in record.estimates), default=0.0)
    found, errors, missed = list(viewpoint.apply(record.cylinders)), [], 0
    for disc, expected in zip(world.discs, _expected(world, viewpoint)):
        distances = norms(np.reshape(found, (-1, 2)) - disc[:2])
        if distances.min(initial=math.inf) <= _MATCH:
            found.pop(int(distances.argmin()))
            errors.append(float(distances.min()))
        else:
            missed += expected
    touched = list(dict.fromkeys(" and ".join(sorted(links)) for _, *links in record.touches))
    return Verdict(end.distance(goal), abs(wrap(end.yaw - goal.yaw)), touched, amcl_error, errors, missed, len(found))


def _expected(world: World, pose: Pose) -> list[bool]:
    """For each cylinder, whether it has a size that the server looks for, and enough beams hit it."""
    settings = Settings()
    laser, wanted = settings.laser, settings.detection
    origin, first = (pose @ Pose(laser.x)).position, pose.yaw - laser.field_of_view / 2
    step = laser.field_of_view / (laser.beams - 1)
    ranges, bearings = world.cast(origin, first, step, laser.beams), first + step * np.arange(laser.beams)
    hit = np.isfinite(ranges)
    points = origin + ranges[hit, None] * np.column_stack([np.cos(bearings[hit]), np.sin(bearings[hit])])
    return [
        bool(wanted.min_radius <= radius <= wanted.max_radius)
        and int((abs(norms(points - (x, y)) - radius) < _ON_SURFACE).sum()) >= _IN_VIEW
        for x, y, radius in world.discs
    ]
