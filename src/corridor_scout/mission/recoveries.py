"""What the robot can do about trouble. Each knows nothing of the others; `policy` puts them in order."""

from __future__ import annotations

import math

import numpy as np

from ..geometry import Array, Velocity, as_complex, as_points
from ..planning.path import Path, turn_on_the_spot
from ..sensing.observation import Observation
from ..sensing.tracking.clusters import PLACING_ERROR
from ..sensing.tracking.dynamic_obstacle import DynamicObstacle
from ..sensing.tracking.legs import SWING
from ..settings import Settings
from .follower import Follower
from .meeting import room_for_both
from .retreats import forwards, turns_round, way_back
from .trip import Trip
from .trouble import Trouble


class Recovery:
    """`step` gives a command, or None if it has no more to offer.

    It is called while the trouble lasts and, if it is `running`, in every control period until it ends.
    """

    running = False

    def __init__(self, settings: Settings, trip: Trip, follower: Follower) -> None:
        self._settings, self._trip, self._follower = settings, trip, follower
        self._began: float | None = None

    def step(self, trouble: Trouble, seen: Observation) -> Velocity | None:
        """By default it acts once, and the robot stands."""
        if self._began is not None:
            return None
        self._began = self._follower.time
        self._follower.restart()
        return self._follower.stand(seen) if self._act(trouble, seen) else None

    def _act(self, trouble: Trouble, seen: Observation) -> bool:
        """Whether there was anything to do."""
        raise NotImplementedError

    def _age(self) -> float:
        self._began = self._follower.time if self._began is None else self._began
        return self._follower.time - self._began


class Wait(Recovery):
    """Stands for `blocked_patience`: the way may open."""

    def step(self, trouble: Trouble, seen: Observation) -> Velocity | None:
        return trouble.command if self._age() < self._settings.navigation.blocked_patience else None


class WaitForBase(Recovery):
    """Keeps commanding the base for `progress_patience`."""

    def step(self, trouble: Trouble, seen: Observation) -> Velocity | None:
        return trouble.command if self._follower.stalled_for < self._settings.navigation.progress_patience else None


class WaitForPerson(Recovery):
    """Stands for `person_patience`; or only for `blocked_patience`, if there is another way."""

    def step(self, trouble: Trouble, seen: Observation) -> Velocity | None:
        limits = self._settings.navigation
        patience = limits.blocked_patience if self._trip.has_a_detour else limits.person_patience
        return trouble.command if self._age() < patience else None


class Replan(Recovery):
    """Plans anew from where the robot stands."""

    def _act(self, trouble: Trouble, seen: Observation) -> bool:
        self._trip.replan()
        return True


class GoRound(Recovery):
    """Closes this place for the rest of the goal, and plans another way."""

    def _act(self, trouble: Trouble, seen: Observation) -> bool:
        self._trip.close(trouble.place, trouble.failure)
        return True


class LookAgain(Recovery):
    """Once in a goal, tries again the ways that were shut and are now out of sight."""

    def _act(self, trouble: Trouble, seen: Observation) -> bool:
        return self._trip.reopen(seen)


class Rescue(Recovery):
    """With `rescue:=true`, the server drives a stretch itself; each is twice as long as the last."""

    def _act(self, trouble: Trouble, seen: Observation) -> bool:
        return self._settings.navigation.rescue


class _Move(Recovery):
    """Follows a short path of its own, in the odometry frame, with half of the guard's margin. Then it replans."""

    _path: Path | None = None
    _progress = 0.0

    def _plan(self, trouble: Trouble, seen: Observation) -> Path | None:
        raise NotImplementedError

    def _can_go_back(self, seen: Observation) -> bool:
        return bool(self._settings.robot.max_reverse_speed) or turns_round(self._settings.robot, seen)

    def _act(self, trouble: Trouble, seen: Observation) -> bool:
        self._path = path = self._plan(trouble, seen)
        if path is not None and path.strides.min() < 0 and turns_round(self._settings.robot, seen):
            self._path = forwards(path, seen.odometry)
        self.running = path is not None
        return self.running

    def step(self, trouble: Trouble, seen: Observation) -> Velocity | None:
        if self._path is None or not self.running:
            return super().step(trouble, seen)
        robot, self._progress = self._settings.robot, self._path.locate(seen.odometry, self._progress)
        command = self._follower.steer(self._path, self._progress, seen.odometry, seen, robot.margin / 2)
        if isinstance(command, Velocity) and self._progress < self._path.length - robot.half_width / 6:
            return command
        return self._finish(seen)

    def _finish(self, seen: Observation) -> Velocity:
        self.running = False
        self._trip.replan()
        self._follower.restart()
        return self._follower.stand(seen)


class BackOut(_Move):
    """Goes back a little along its own track."""

    _LENGTH = 1.5  # half-widths

    def _plan(self, trouble: Trouble, seen: Observation) -> Path | None:
        robot, poses = self._settings.robot, np.vstack([seen.odometry, seen.driven.poses[::-1]])
        way = Path(as_complex(poses[:, :2]), np.unwrap(poses[:, 2]), robot.lever)
        leg = way.leg(robot.half_width / 4)
        if leg.end < robot.half_width / 3 or (leg.sense < 0 and not self._can_go_back(seen)):
            return None
        return way.between(leg.start, min(leg.end, self._LENGTH * robot.half_width))


class _MoveOff(_Move):
    """Goes back along its track or, if it has none, turns and drives away from the place of the trouble."""

    _DISTANCE = 0.9  # metres

    def _plan(self, trouble: Trouble, seen: Observation) -> Path | None:
        robot = self._settings.robot
        back = way_back(seen, None, robot.lever).between(0.0, self._DISTANCE)
        if self._can_go_back(seen) and abs(back.places[-1] - back.places[0]) > robot.half_width:
            return back
        if not robot.shape.is_round:  # its corners would sweep where the laser is too near to measure
            return None
        x, y = seen.pose.inverse().apply(trouble.place)
        places, yaws = turn_on_the_spot(seen.odometry, math.atan2(-y, -x), 0.0)
        away = places[-1] + self._DISTANCE * np.exp(1j * yaws[-1])
        return Path(np.append(places, away), np.append(yaws, yaws[-1]), robot.lever)


class StepBack(_MoveOff):
    """If what shuts the way is too near for the laser, goes off a little to see whether it is still there."""

    _IN_SIGHT = 1.0  # seconds since a sensor last met it

    def _plan(self, trouble: Trouble, seen: Observation) -> Path | None:
        place = complex(*seen.pose.inverse().apply(trouble.place))
        in_sight = seen.odometry.inverse().carry(seen.local_map.hit_since(seen.time - self._IN_SIGHT))
        return None if (np.abs(in_sight - place) < self._settings.robot.reach).any() else super()._plan(trouble, seen)


class MakeRoom(_MoveOff):
    """Moves off from what has come close and stopped, such as a person or a door. It may be waiting for room.

    In the open the robot stays: others can get round it, and one of them may have come behind it unseen.
    """

    _DISTANCE = 1.3  # metres at most, which clears a wide door
    _CLOSE, _PRESSING = 0.5, 0.15  # metres: the room that it makes, and the gap at which a thing asks for that
    _LATELY = 10.0  # seconds since the floor under such a thing was free
    _has_made_room = False  # so it may do that again

    def step(self, trouble: Trouble, seen: Observation) -> Velocity | None:
        if self.running:
            assert self._path is not None
            has_turned_away = self._path.leg(0.0).sense > 0  # so it cannot tell
            goes_on = has_turned_away or self._has_come_within(self._CLOSE, seen)
            return super().step(trouble, seen) if goes_on else self._finish(seen)
        if self._has_made_room and self._has_come_within(self._PRESSING, seen):
            self._began, self._progress = None, 0.0
        waits = any(each.stands and each.present for each in self._dynamic_within(self._CLOSE, seen))
        if self._is_in_the_open(seen) or not (waits or self._has_come_within(self._PRESSING, seen)):
            return None
        nearest = min(self._come_within(self._CLOSE, seen), key=abs)
        return super().step(trouble._replace(place=seen.pose.apply(as_points(nearest))), seen)

    def _is_in_the_open(self, seen: Observation) -> bool:
        """Whether two could pass between the robot's middle and the nearest wall."""
        room = room_for_both(self._settings.robot)
        if seen.grid is not None:
            return bool(seen.grid.look_up(seen.grid.clearance, seen.pose.position, 0.0) > room)
        points = as_complex(seen.nearby.points)
        are_new = self._are_new(points[np.abs(points) < room], seen)
        return bool(2 * are_new.sum() >= len(are_new))  # a wall would outnumber what has come

    def _finish(self, seen: Observation) -> Velocity:
        self._has_made_room = not self._has_come_within(self._CLOSE, seen)
        self._trip.reopen_near(seen)
        return super()._finish(seen)

    def _dynamic_within(self, gap: float, seen: Observation) -> list[DynamicObstacle]:
        shape = self._settings.robot.shape
        staying = (each for each in seen.dynamic_obstacles if self.running or abs(each.velocity) < SWING)
        return [each for each in staying if shape.distance(each.core).min() < each.thickness + gap]

    def _has_come_within(self, gap: float, seen: Observation) -> bool:
        return bool(self._come_within(gap, seen))

    def _come_within(self, gap: float, seen: Observation) -> list[complex]:
        """The places of what has come that close, in the base frame."""
        points = as_complex(seen.nearby.points)
        points = points[self._settings.robot.shape.distance(points) < gap]
        tracked = (each.place for each in self._dynamic_within(gap, seen) if each.present or each.stands)
        return [*points[self._are_new(points, seen)], *tracked]

    def _are_new(self, points: Array, seen: Observation) -> Array:
        free_at = seen.local_map.free_space.last_free(seen.odometry.carry(points), PLACING_ERROR)
        return free_at > seen.time - self._LATELY


class Squeeze(_Move):
    """Drives on with half of the margin, if it has been there: a robot gets back through a gap that it passed."""

    def _plan(self, trouble: Trouble, seen: Observation) -> Path | None:
        assert self._trip.path is not None
        progress, frame = self._trip.progress, seen.odometry @ seen.pose.inverse()
        ahead = self._trip.path.between(progress, progress + 2 * self._settings.robot.shape.radius)
        places, yaws = as_complex(frame.apply(ahead.points)), ahead.yaws + frame.yaw
        return Path(places, yaws, ahead.lever) if seen.driven.passes(places).all() else None
