"""Who goes first where there is room for one, and where the robot can wait for them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..control.courtesy import CREEP, on_path
from ..geometry import Array, Pose, as_complex
from ..planning.passages import widths_along
from ..sensing.observation import Observation
from ..sensing.track import BODY_RADIUS
from ..settings import Settings
from .trip import Trip

_SHOULDER_ROOM = 0.09  # metres beside the robot and a body, by a map whose walls are a little too thick
_APPROACH = 2.5  # metres before a passage, from which the robot or a person is about to enter it
_BESIDE_THE_WAY = 0.25  # metres between the waiting robot and someone who passes
_COMING = 0.2  # m/s
_LATTICE = np.stack(np.meshgrid(*[np.linspace(-3, 3, 61)] * 2), axis=-1).reshape(-1, 2)  # round the mouth


class Oncoming(NamedTuple):
    """Someone will walk along `way`, which ends in the open, and be out of the passage in `seconds`."""

    person: int
    way: Array
    mouth: Pose  # it looks into the passage
    seconds: float
    depth: float  # how far the robot must back, to be out of the passage


def oncoming(trip: Trip, seen: Observation, settings: Settings) -> Oncoming | None:
    """Whoever would meet the robot in the next passage that has room for only one."""
    robot, path, progress = settings.robot, trip.path, trip.progress
    if path is None or not seen.movers_on_map:
        return None
    for_both = 2 * (robot.half_width + BODY_RADIUS) + _SHOULDER_ROOM
    passage = next((each for each in path.passages if each.end > progress), None)
    if passage is None:
        return None
    to_start, to_end = (
        float(np.abs(path.between(progress, max(each, progress)).strides).sum()) for each in passage[:2]
    )
    ahead, through = path.between(progress), path.between(passage.start, passage.end)
    # By the map: what the planner took for an obstacle may have been this person.
    width = passage.width if seen.grid is None else float(widths_along(through, seen.grid, settings).min())
    here = ahead.pose(0.0).inverse().apply(seen.pose.position)[1]
    for mover in seen.movers_on_map if to_start < _APPROACH else ():
        station, offset, speed = on_path(ahead, mover)
        inside = width < math.inf and to_start - 2 * robot.half_width < station < to_end and abs(offset) < for_both / 2
        first_in = to_end <= station < to_end + _APPROACH and abs(offset) < for_both / 2 + (station - to_end) / 2
        first_in &= (
            passage.start + passage.end > 2 * progress and (station - to_end) * robot.cruise_speed < -speed * to_end
        )
        at_the_nose = station < robot.shape.front + mover.radius + _BESIDE_THE_WAY
        at_the_nose &= abs(offset - here) < robot.half_width + mover.radius / 2 and abs(seen.velocity.linear) < CREEP
        no_room = (inside or first_in) and width < for_both
        if station > 0 and ((speed < -_COMING and no_room) or (inside and at_the_nose and speed < _COMING)):
            speed = min(speed, -_COMING)
            mouth = path.pose(passage.start) if to_start > 0 else _way_in(seen, max(for_both, width + _SHOULDER_ROOM))
            way = np.concatenate([mouth.apply(np.linspace((-_APPROACH, 0), (0, 0))), through.points])
            inside_by = seen.pose.distance(mouth) * (1 if to_start == 0 else -1)
            return Oncoming(
                mover.id,
                way,
                mouth,
                (station + inside_by + 1.0) / -speed,
                inside_by + robot.shape.radius + robot.shape.front,
            )
    return None


def _way_in(seen: Observation, width: float) -> Pose:
    """The last place on the robot's own track that has room for two."""
    frame, track = seen.pose @ seen.odometry.inverse(), seen.floor.track[::-1]
    poses = [seen.pose, *(frame @ Pose(*row) for row in track)]
    if seen.grid is None:
        return poses[-1]
    roomy = seen.grid.look_up(seen.grid.clearance, np.array(poses)[:, :2], math.inf) > width / 2 + seen.grid.resolution
    return poses[int(roomy.argmax()) if roomy.any() else -1]


def waiting_place(meeting: Oncoming, obstacles: Array, seen: Observation, settings: Settings) -> Pose | None:
    """The nearest to the robot that is beside their way and in sight of the mouth."""
    robot, mouth = settings.robot, meeting.mouth
    places = mouth.apply(_LATTICE)
    walls = cKDTree(np.vstack([obstacles, (1e9, 0.0)]))

    def room(points: Array) -> Array:
        mapped = math.inf if seen.grid is None else seen.grid.look_up(seen.grid.clearance, points, 0.0)
        return np.minimum(mapped, walls.query(points)[0])

    clear = cKDTree(meeting.way).query(places)[0] > robot.half_width + BODY_RADIUS + _BESIDE_THE_WAY
    axis = mouth.apply(np.outer([robot.shape.front - robot.half_width, robot.half_width - robot.shape.back], (1, 0)))
    places = places[clear & (room(places + (axis - mouth.position)[:, None]) > 1.5 * robot.half_width).all(axis=0)]
    before = (mouth @ Pose(-2 * robot.half_width)).position
    places = places[(room(np.linspace(before, places, 30)) > robot.half_width / 2).all(axis=0)]
    if not len(places):
        return None
    wrong_side = (mouth.inverse().apply(places)[:, 1] > 0) != (settings.navigation.keep_to == "left")
    best = places[(np.abs(as_complex(places - seen.pose.position)) + robot.half_width * wrong_side).argmin()]
    return Pose.at(best, mouth.yaw)
