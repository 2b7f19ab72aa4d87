"""What the robot can do about trouble. Each knows nothing of the others; `policy` puts them in order."""

from __future__ import annotations

import math

import numpy as np

from ..control.courtesy import CREEP, room_for_both
from ..geometry import Velocity, as_complex
from ..planning.path import Path, turn_on_the_spot
from ..sensing.observation import Observation
from ..settings import Settings
from .follower import Follower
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


class WaitInTheOpen(Wait):
    """The same, where people can walk round the robot: one of them may have come behind it, unseen."""

    def step(self, trouble: Trouble, seen: Observation) -> Velocity | None:
        room = 0.0 if seen.grid is None else seen.grid.look_up(seen.grid.clearance, seen.pose.position, 0.0)
        return super().step(trouble, seen) if room > room_for_both(self._settings.robot) else None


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


class PullAhead(Recovery):
    """Creeps on by its own length, if it cannot turn for someone who stands beside it. It soon loses sight of them."""

    def step(self, trouble: Trouble, seen: Observation) -> Velocity | None:
        follower, shape = self._follower, self._settings.robot.shape
        held = any(each.stands and each.id == trouble.person for each in follower.tail.beside(seen))
        creeps = (held or self.running) and self._age() * CREEP < shape.front + shape.back
        command = follower.guard.limit(Velocity(CREEP), seen.velocity) if creeps else Velocity()
        self.running = command.linear > 0
        return command if self.running else None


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

    def _act(self, trouble: Trouble, seen: Observation) -> bool:
        self._path = self._plan(trouble, seen)
        self.running = self._path is not None
        return self.running

    def step(self, trouble: Trouble, seen: Observation) -> Velocity | None:
        if self._path is None or not self.running:
            return super().step(trouble, seen)
        robot, self._progress = self._settings.robot, self._path.locate(seen.odometry, self._progress)
        command = self._follower.steer(self._path, self._progress, seen.odometry, seen, robot.margin / 2)
        if isinstance(command, Velocity) and self._progress < self._path.length - robot.half_width / 6:
            return command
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
        if leg.end < robot.half_width / 3 or (leg.sense < 0 and not robot.max_reverse_speed):
            return None
        return way.between(leg.start, min(leg.end, self._LENGTH * robot.half_width))


class StepBack(BackOut):
    """If what shuts the way is too near for the laser, goes off a little to see whether it is still there.

    It backs along its track or, if it has none, turns and drives away.
    """

    _LENGTH = 3.0  # half-widths
    _IN_SIGHT = 1.0  # seconds since a sensor last met it

    def _plan(self, trouble: Trouble, seen: Observation) -> Path | None:
        place = seen.pose.inverse().apply(trouble.place)
        in_sight = seen.odometry.inverse().carry(seen.local_map.hit_since(seen.time - self._IN_SIGHT))
        if (np.abs(in_sight - complex(*place)) < self._settings.robot.reach).any():
            return None
        robot, back = self._settings.robot, super()._plan(trouble, seen)
        if back is not None and abs(back.places[-1] - back.places[0]) > robot.half_width:
            return back
        places, yaws = turn_on_the_spot(seen.odometry, math.atan2(-place[1], -place[0]), 0.0)
        away = places[-1] + robot.half_width * np.exp(1j * yaws[-1])
        return Path(np.append(places, away), np.append(yaws, yaws[-1]), robot.lever)


class MakeRoom(BackOut):
    """Backs away from someone who has come close and stopped, since they may be waiting for the robot to go."""

    _LENGTH, _CLOSE = 3.0, 0.5  # half-widths, and metres

    def step(self, trouble: Trouble, seen: Observation) -> Velocity | None:
        shape = self._settings.robot.shape
        close = [
            each
            for each in seen.dynamic_obstacles
            if shape.distance(np.array([each.place]))[0] < each.radius + self._CLOSE
        ]
        self.running &= bool(close)
        waits = any(each.stands and each.present for each in close)
        return super().step(trouble, seen) if self.running or waits else None


class Squeeze(_Move):
    """Drives on with half of the margin, if it has been there: a robot gets back through a gap that it passed."""

    def _plan(self, trouble: Trouble, seen: Observation) -> Path | None:
        assert self._trip.path is not None
        progress, frame = self._trip.progress, seen.odometry @ seen.pose.inverse()
        ahead = self._trip.path.between(progress, progress + 2 * self._settings.robot.shape.radius)
        places, yaws = as_complex(frame.apply(ahead.points)), ahead.yaws + frame.yaw
        return Path(places, yaws, ahead.lever) if seen.driven.passes(places).all() else None
