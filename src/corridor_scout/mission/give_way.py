"""The recovery that makes room for someone who comes the other way."""

from __future__ import annotations

import cmath
import math
from enum import Enum
from typing import Callable

import numpy as np
from scipy.spatial import cKDTree

from ..geometry import Array, Pose, Velocity, norms
from ..maps.points import are_near
from ..planning.path import Path
from ..sensing.observation import Observation
from ..sensing.tracking.dynamic_obstacle import BODY_RADIUS, DynamicObstacle
from ..settings import Settings
from .goal import as_reported
from .meeting import Meeting, on_path, oncoming, room_for_both
from .recoveries import Recovery
from .retreats import forwards, side_step, turns_round, way_back
from .trip import Trip
from .trouble import Reason, Trouble

_GRACE = 2.0  # seconds that the robot waits at least, after it last moved or saw them come
_TURNING_ROUND = 2.5  # seconds before they would reach the robot, at which a disc turns round
_SIDE_TOLERANCE = 0.05  # metres by which they must be on the side of `keep_to`, for the robot to take the other
_BESIDE_THE_WAY = 0.25  # metres between the waiting robot and someone who passes
# Candidate waiting places, on a grid round the entrance:
_AROUND = np.stack(np.meshgrid(*[np.linspace(-2.5, 2.5, 51)] * 2), axis=-1).reshape(-1, 2)


class State(Enum):
    DONE = "nobody needs room"
    MOVING_OVER = "a disc turns to the wall, and drives up to it"
    DRIVING_OUT = "a disc turns round, and leaves the passage forwards"
    BACKING_OUT = "any other robot backs along its track, until there is room"
    STEPPING_ASIDE = "it drives to a place beside the entrance"
    WAITING = "it stands until they have passed, or have had the time to: from there it may not see in"


_RETREATING = State.MOVING_OVER, State.DRIVING_OUT, State.BACKING_OUT


class GiveWay(Recovery):
    """`_next_state` holds all transitions between its states.

    If it has not made room enough, it ends. The driver then reports the meeting anew, and the policy starts it again.
    """

    _retreat: Path  # in the odometry frame
    _aside: Trip | None = None
    _state, _is_held_up = State.DONE, False  # the last command in this state has met trouble
    _person, _until, _depth, _progress, _has_room_for_both = 0, 0.0, 0.0, 0.0, False

    def step(self, trouble: Trouble, seen: Observation) -> Velocity | None:
        follower, backs = self._follower, self._state is State.BACKING_OUT
        meeting = oncoming(self._trip, seen, self._settings, self._person if backs else None)
        if meeting:
            self._person, self._until = meeting.person, follower.time + meeting.distance / meeting.speed + _GRACE
        person = next((each for each in seen.dynamic_obstacles if each.id == self._person), None)
        if (state := self._next_state(meeting, person, seen)) is not self._state:
            self._state, self._is_held_up, self.running = state, False, state is not State.DONE
            follower.restart()
        advice = None if self._keeps_still(meeting, person) else self._steer(seen)
        if advice is None:
            return follower.stand(seen)
        if person or state is not State.BACKING_OUT:  # while it backs, it would see them if they were still there
            self._until = max(self._until, follower.time + _GRACE)
        self._is_held_up = isinstance(advice, Trouble) and not self._waits_for_someone_behind(advice)
        return advice.command if isinstance(advice, Trouble) else advice

    def _next_state(self, meeting: Meeting | None, person: DynamicObstacle | None, seen: Observation) -> State:
        state = self._state
        if state is State.DONE:
            return self._begin(meeting, seen) if meeting else state
        has_turned_away = state in (State.MOVING_OVER, State.DRIVING_OUT) and self._progress > 0
        has_gone = not meeting and person and not has_turned_away and self._is_out_of_the_way(person, seen)
        if has_gone or self._follower.time >= self._until:
            return State.DONE
        if state in _RETREATING and (self._is_held_up or self._has_retreated(meeting)):
            return State.WAITING if state is State.MOVING_OVER else State.STEPPING_ASIDE
        if state is State.STEPPING_ASIDE and (self._is_held_up or self._is_aside()):
            return State.WAITING
        if state is State.WAITING and meeting and meeting.halted:
            return State.DONE
        return state

    def _steer(self, seen: Observation) -> Velocity | Trouble | None:
        """None where the robot is to stand."""
        follower, aside = self._follower, self._aside
        if self._state in _RETREATING:
            self._progress = self._retreat.locate(seen.odometry, self._progress)
            return follower.steer(self._retreat, self._progress, seen.odometry, seen)
        if self._state is State.STEPPING_ASIDE and aside:
            aside.update(seen, follower.guard.base.response.side_slip)
            return follower.steer(aside.path, aside.progress, seen.pose, seen) if aside.path else None
        return None

    def _keeps_still(self, meeting: Meeting | None, person: DynamicObstacle | None) -> bool:
        has_room = self._has_room_for_both and meeting is None
        if self._state is State.BACKING_OUT:  # it would back along with someone who walks beside it
            beside = person and not person.stands and person.place.real < self._settings.robot.shape.front
            return has_room or bool(beside)
        if self._state is State.DRIVING_OUT and not self._progress:  # once turned, it cannot see them turn back
            return meeting is None or (meeting.distance > _TURNING_ROUND * meeting.speed and not meeting.halted)
        # Once it has turned aside, it may only have lost sight of them, so they must be seen to have room.
        return self._state is State.STEPPING_ASIDE and has_room and person is not None and person.present

    def _begin(self, meeting: Meeting, seen: Observation) -> State:
        """Chooses the retreat and the waiting place. Returns the first state."""
        path, robot, frame = self._trip.path, self._settings.robot, seen.odometry_frame
        assert path is not None
        self._began = self._follower.time
        is_inside, self._progress = meeting.passage.start <= self._trip.progress, 0.0
        self._has_room_for_both = meeting.passage.width >= room_for_both(robot)
        if turns_round(robot, seen) and self._has_room_for_both and (step := self._side_step(meeting, seen)):
            self._retreat, self._depth = step, step.length
            return State.MOVING_OVER
        planned = path.between(0.0, self._trip.progress) if self._has_room_for_both else None
        track, entrance = way_back(seen, planned, robot.lever), path.pose(meeting.passage.start)
        depth, room = -seen.pose.distance(entrance), _room_among(self._trip.obstacles(seen), seen)
        if is_inside:
            wide = max(meeting.passage.width, room_for_both(robot)) + robot.half_width / 2
            roomy = 2 * room(frame.apply(track.points)) > wide
            depth = float(track.stations[roomy.argmax() if roomy.any() else -1])
            entrance = frame @ track.pose(depth)
        way = np.vstack([entrance.apply(np.linspace((-2.5, 0), (0, 0))), path.between(self._trip.progress).points])
        place = _waiting_place(entrance, way, room, self._settings)
        self._aside = place and self._trip.aside_to(as_reported(place, seen))
        self._retreat, self._depth = track, min(depth + robot.shape.front + robot.shape.radius, track.length)
        if self._depth > robot.half_width and turns_round(robot, seen):
            self._retreat = forwards(track, seen.odometry)
            self._depth += self._retreat.length - track.length
            self._has_room_for_both = False  # a side step has not been enough
            return State.DRIVING_OUT
        return State.BACKING_OUT if self._depth > robot.half_width and robot.max_reverse_speed else State.STEPPING_ASIDE

    def _side_step(self, meeting: Meeting, seen: Observation) -> Path | None:
        """To the side that they leave free, or else to that of `keep_to`."""
        assert self._trip.path is not None
        usual = 1 if self._settings.navigation.keep_to == "left" else -1
        side, ahead = (
            math.copysign(1, usual * _SIDE_TOLERANCE - meeting.offset),
            self._trip.path.between(self._trip.progress),
        )
        facing = ahead.yaws[ahead.driven.searchsorted(0.0, "right") - 1] - seen.pose.yaw
        return side_step(1j * side * cmath.rect(1.0, facing), facing, self._settings.robot, seen)

    def _is_out_of_the_way(self, person: DynamicObstacle, seen: Observation) -> bool:
        """They have turned back, are behind the robot, or have left the view beside it."""
        if (path := self._trip.path) is None:
            return False
        where = on_path(path.between(self._trip.progress), person.seen_from(seen.pose))
        # While it backs, it faces along the passage, and its path may start behind it.
        ahead = min(where.station, person.place.real) if self._state is State.BACKING_OUT else where.station
        shape = self._settings.robot.shape
        return where.goes or ahead < (-shape.radius if person.present else shape.front)

    def _waits_for_someone_behind(self, trouble: Trouble) -> bool:
        """Someone who came in behind the robot has to leave first."""
        is_patient = self._age() < self._settings.navigation.person_patience
        return self._state is State.DRIVING_OUT and trouble.reason is Reason.PERSON and is_patient

    def _has_retreated(self, meeting: Meeting | None) -> bool:
        """A robot with corners cannot turn while someone is close in front, so it backs to the end of its track."""
        shape = self._settings.robot.shape
        hemmed_in = meeting is not None and meeting.distance < shape.radius + 2 * BODY_RADIUS and not shape.is_round
        end = self._retreat.length - shape.half_width / 6 if hemmed_in else self._depth - shape.half_width / 2
        return self._progress > end

    def _is_aside(self) -> bool:
        """Whether it is at its waiting place, or can reach none."""
        aside, size = self._aside, self._settings.robot.half_width
        return aside is None or (aside.is_planned and (aside.path is None or aside.remaining < size / 3))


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
