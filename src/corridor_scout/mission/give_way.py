"""The recovery that makes room for someone who comes the other way."""

from __future__ import annotations

import math
from typing import Callable

import numpy as np
from scipy.spatial import cKDTree

from ..control.courtesy import on_path, room_for_both
from ..geometry import Array, Pose, Velocity, as_complex, norms
from ..maps.points import are_near
from ..planning.path import Path
from ..sensing.observation import Observation
from ..sensing.tracking.dynamic_obstacle import BODY_RADIUS, DynamicObstacle
from ..settings import Settings
from .goal import as_reported
from .meeting import Meeting, oncoming
from .recoveries import Recovery
from .trip import Trip
from .trouble import Trouble

_GRACE = 2.0  # seconds that the robot waits at least, after it last moved or saw them come
_BESIDE_THE_WAY = 0.25  # metres between the waiting robot and someone who passes
_AROUND = np.stack(np.meshgrid(*[np.linspace(-2.5, 2.5, 51)] * 2), axis=-1).reshape(-1, 2)  # the entrance


class GiveWay(Recovery):
    """Backs out of the passage, and goes to a place beside its entrance.

    From there it cannot see in, so it waits until they have passed, or have had the time to.
    """

    _back: Path | None
    _aside: Trip | None
    _person, _until, _depth, _progress, _has_room_for_both = 0, 0.0, 0.0, 0.0, False

    def step(self, trouble: Trouble, seen: Observation) -> Velocity | None:
        follower, command = self._follower, None
        meeting = oncoming(self._trip, seen, self._settings, self._person if self.running and self._back else None)
        if meeting and not self.running:
            self._begin(meeting, seen)
        if meeting:
            self._person, self._until = meeting.person, follower.time + meeting.distance / meeting.speed + _GRACE
        person = next((each for each in seen.dynamic_obstacles if each.id == self._person), None)
        if not meeting and person and self._is_out_of_the_way(person, seen):
            self._until = follower.time
        elif not self._keeps_still(meeting, person):
            command = self._back_out(meeting, seen) or self._step_aside(seen)
            if command and (person or not self._back):  # while it backs, it would see them if they were still there
                self._until = max(self._until, follower.time + _GRACE)
            if not command and meeting and meeting.halted and (self._aside is None or self._aside.is_planned):
                self._begin(meeting, seen)  # that was not enough
        self.running = follower.time < self._until
        return command or follower.stand(seen)

    def _keeps_still(self, meeting: Meeting | None, person: DynamicObstacle | None) -> bool:
        """While they walk beside the robot, which would back along with them; or it has moved over far enough.

        Once it has turned aside, it may only have lost sight of them, so then they must be seen to have room.
        """
        beside = person is not None and not person.stands and person.place.real < self._settings.robot.shape.front
        has_room = self._has_room_for_both and meeting is None
        return (beside or has_room) if self._back else (has_room and person is not None and person.present)

    def _begin(self, meeting: Meeting, seen: Observation) -> None:
        path, robot, frame = self._trip.path, self._settings.robot, seen.odometry_frame
        assert path is not None
        self._has_room_for_both = meeting.passage.width >= room_for_both(robot)
        planned = path.between(0.0, self._trip.progress) if self._has_room_for_both else None
        track, entrance = _behind(seen, planned, robot.lever), path.pose(meeting.passage.start)
        depth = -seen.pose.distance(entrance)
        room = _room_among(self._trip.obstacles(seen), seen)
        if meeting.passage.start <= self._trip.progress:
            roomy = (
                2 * room(frame.apply(track.points))
                > max(meeting.passage.width, room_for_both(robot)) + robot.half_width / 2
            )
            depth = float(track.stations[roomy.argmax() if roomy.any() else -1])
            entrance = frame @ track.pose(depth)
        self._depth = min(depth + robot.shape.front + robot.shape.radius, track.length)
        self._back = track if self._depth > robot.half_width and robot.max_reverse_speed else None
        way = np.vstack([entrance.apply(np.linspace((-2.5, 0), (0, 0))), path.between(self._trip.progress).points])
        place = _waiting_place(entrance, way, room, self._settings)
        self._aside, self._progress = place and self._trip.aside_to(as_reported(place, seen)), 0.0
        self._follower.restart()

    def _is_out_of_the_way(self, person: DynamicObstacle, seen: Observation) -> bool:
        """They have turned back, are behind the robot, or have left the view beside it."""
        if (path := self._trip.path) is None:
            return False
        where = on_path(path.between(self._trip.progress), person.seen_from(seen.pose))
        # While it backs, it faces along the passage, and its path may start behind it.
        ahead = where.station if self._back is None else min(where.station, person.place.real)
        shape = self._settings.robot.shape
        return where.goes or ahead < (-shape.radius if person.present else shape.front)

    def _back_out(self, meeting: Meeting | None, seen: Observation) -> Velocity | None:
        """Corners cannot swing with someone at the nose, so then it backs on, to the very end of its track."""
        if self._back is None:
            return None
        shape = self._settings.robot.shape
        hemmed_in = meeting is not None and meeting.distance < shape.radius + 2 * BODY_RADIUS and not shape.is_round
        far_enough = self._back.length - shape.half_width / 6 if hemmed_in else self._depth - shape.half_width
        self._progress = self._back.locate(seen.odometry, self._progress)
        advice = self._follower.steer(self._back, self._progress, seen.odometry, seen)
        if isinstance(advice, Trouble) or self._progress > far_enough:
            self._back = None
            self._follower.restart()
        return advice.command if isinstance(advice, Trouble) else advice

    def _step_aside(self, seen: Observation) -> Velocity | None:
        aside, follower = self._aside, self._follower
        if aside is None:
            return None
        aside.update(seen, follower.guard.base.response.side_slip)
        if aside.path is None or aside.remaining < self._settings.robot.half_width / 3:
            return None
        advice = follower.steer(aside.path, aside.progress, seen.pose, seen)
        return advice if isinstance(advice, Velocity) else None


def _behind(seen: Observation, planned: Path | None, lever: float) -> Path:
    """The way that the robot has come, backwards and without its shunting, in the odometry frame.

    If it may have moved over, the last stretch is as it was `planned`: its own swerve would lead back to the middle.
    """
    lately = np.array([seen.odometry])
    if planned is not None:
        planned = planned.seen_from(seen.odometry @ seen.pose.inverse())
        lately = np.column_stack([planned.points, planned.yaws])
    poses = [Pose(*lately[-1])]
    for pose in map(Pose._make, np.vstack([seen.driven.poses, lately])[::-1].tolist()):
        x, y, yaw = pose.inverse() @ poses[-1]
        if x > max(2 * abs(y), lever / 2) and abs(yaw) < math.pi / 2:
            poses.append(pose)
    rows = np.array([*poses, poses[-1]])
    return Path(as_complex(rows[:, :2]), np.unwrap(rows[:, 2]), lever)


def _room_among(obstacles: Array, seen: Observation) -> Callable[[Array], Array]:
    """The distance from points to the nearest wall or obstacle."""
    things, grid = cKDTree(obstacles) if len(obstacles) else None, seen.grid

    def room(points: Array) -> Array:
        mapped = np.full(points.shape[:-1], math.inf) if grid is None else grid.look_up(grid.clearance, points, 0.0)
        return mapped if things is None else np.minimum(mapped, things.query(points)[0])

    return room


def _waiting_place(entrance: Pose, way: Array, room: Callable[[Array], Array], settings: Settings) -> Pose | None:
    """The nearest that is beside their `way` and in sight of the `entrance`, which looks into the passage."""
    robot, places = settings.robot, entrance.apply(_AROUND)
    places = places[~are_near(places, way, robot.half_width + BODY_RADIUS + _BESIDE_THE_WAY)]
    ends = np.outer([robot.shape.front - robot.half_width, robot.half_width - robot.shape.back], (1, 0))
    places = places[(room(places + Pose(yaw=entrance.yaw).apply(ends)[:, None]) > 1.5 * robot.half_width).all(axis=0)]
    before = (entrance @ Pose(-2 * robot.half_width)).position
    places = places[(room(np.linspace(before, places, 30)) > robot.half_width / 2).all(axis=0)]
    if not len(places):
        return None
    wrong_side = (entrance.inverse().apply(places)[:, 1] > 0) != (settings.navigation.keep_to == "left")
    return Pose.at(places[(norms(places - before) + robot.half_width * wrong_side).argmin()], entrance.yaw)
