"""Runs the controller and the guard along paths, and notices when the robot does not get on."""

from __future__ import annotations

import math

from ..control.controller import Blocked, Controller
from ..control.guard import Guard
from ..errors import Failure, Outcome
from ..geometry import Array, Pose, Velocity, as_complex, as_points, clamp, norms
from ..planning.path import Path
from ..sensing.observation import Observation
from ..settings import Settings
from .trouble import Reason, Trouble

AT_REST = Velocity(0.01, 0.02)
_STALL = 1.5  # seconds without an advance, beside the time that one takes
_PERSON_NEAR = 1.0  # metres from where the robot is held up
_ADVANCE = 1 / 3  # half-widths


def at_rest(velocity: Velocity, limits: Velocity = AT_REST) -> bool:
    return all(abs(rate) < limit for rate, limit in zip(velocity, limits))


class Follower:
    """`time` is the clock of every patience. It stands still while the base is paused, or no observation comes."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self.guard = settings, Guard(settings.robot)
        self.controller = Controller(settings, self.guard.base, self.guard.period)
        self.time, self._observed_at, self._steered_at = 0.0, math.inf, -math.inf
        self._advanced = Pose(), 0.0  # where by odometry, and when
        self._ignored = 0.0  # metres that were commanded since the base last moved
        self._person: Trouble | None = None  # the last who has been in the way since the robot advanced

    def observe(self, seen: Observation) -> None:
        if not seen.paused:
            self.time += clamp(seen.time - self._observed_at, 0.0, 3 * self.guard.period.value)
            self.guard.observe(seen.nearby, seen.time)
        self._observed_at = seen.time

    @property
    def stalled_for(self) -> float:
        return self.time - self._advanced[1]

    @property
    def is_swerving(self) -> bool:
        """Whether the robot has left its path for someone. Once it stands in the open, it may as well plan anew."""
        return self.controller.evasion.is_aside and (self.controller.is_confined or self.stalled_for < _STALL / 2)

    def restart(self) -> None:
        """The robot gets new time to advance."""
        self._steered_at = -math.inf

    def steer(
        self, path: Path, progress: float, pose: Pose, seen: Observation, margin: float | None = None
    ) -> Velocity | Trouble:
        """A command that has passed the guard. `pose` is the robot's in the frame of the path."""
        robot, size, period = self._settings.robot, self._settings.robot.half_width, self.guard.period
        x, y, yaw = seen.odometry.offset_from(self._advanced[0])
        if math.hypot(x, y, robot.lever * yaw) > _ADVANCE * size or self.time > self._steered_at + 5 * period.value:
            self._advanced, self._ignored, self._person = (seen.odometry, self.time), 0.0, None
        self._steered_at = self.time
        wanted = self.controller.command(path, progress, pose, seen)
        if isinstance(wanted, Blocked):
            self.restart()
            reason = Reason.PERSON if _is_someone_behind(wanted.place, pose, seen) else Reason.BLOCKED
            blocked = Trouble(reason, _shut(wanted.place, pose, seen, size), wanted.place)
            return (person_near(wanted.place, pose, seen) or blocked)._replace(command=self.stand(seen))
        command = self.guard.limit(wanted, seen.velocity, margin=margin)
        commanded = math.hypot(command.linear, robot.lever * command.angular) * period.value
        self._ignored = self._ignored + commanded if at_rest(seen.velocity) else 0.0
        ahead = path.pose(progress + robot.shape.front + size).position
        self._person = person_near(ahead, pose, seen) or self._person
        if self.stalled_for * period.speed_share < _STALL + robot.reaction_time + size / robot.cruise_speed:
            return command
        if self._person:
            self.restart()
            return self._person._replace(command=command)
        where = "({:.2f}, {:.2f})".format(*seen.reported)
        if self._ignored > _ADVANCE * size / 2:
            message = (
                f"the base does not follow its commands at {where}: check its emergency stop and its cmd_vel topic"
            )
            return Trouble(Reason.HELD, Failure(Outcome.NO_PROGRESS, message), ahead, command)
        return Trouble(
            Reason.STUCK, Failure(Outcome.NO_PROGRESS, f"the robot does not advance from {where}"), ahead, command
        )

    def stand(self, seen: Observation) -> Velocity:
        return self.guard.limit(Velocity(), seen.velocity)


def person_near(place: Array, pose: Pose, seen: Observation) -> Trouble | None:
    """The trouble with whoever holds the robot up at `place`. `pose` is the robot's in the same frame."""
    dynamic_obstacles, there = (each.seen_from(pose) for each in seen.dynamic_obstacles), complex(*place)
    nearest = min(dynamic_obstacles, key=lambda each: abs(each.place - there), default=None)
    if nearest is None or abs(nearest.place - there) > _PERSON_NEAR:
        return None
    where, person = as_points(nearest.place), nearest.id if nearest.has_moved else 0
    message = "someone stands in the way at ({:.2f}, {:.2f}), and there is no other way".format(*where)
    return Trouble(Reason.PERSON, Failure(Outcome.PASSAGE_BLOCKED, message), where, person=person)


def _is_someone_behind(place: Array, pose: Pose, seen: Observation) -> bool:
    """Whether a blockage has come on to the track at the robot's blind back. Only a sonar shows it, and no legs."""
    local = pose.inverse().carry(as_complex(place[None]))
    is_unseen = local[0].real < 0 and not seen.field_of_view.all_round
    return is_unseen and bool(seen.driven.passes(seen.odometry.carry(local))[0])


def _shut(place: Array, pose: Pose, seen: Observation, size: float) -> Failure:
    """It is too narrow if the map shows all that is there, and otherwise blocked."""
    points, grid = pose.apply(seen.nearby.points), seen.grid
    there, where = points[norms(points - place) < 1.5 * size], f"the passage at ({place[0]:.2f}, {place[1]:.2f})"
    if grid is not None and (grid.look_up(grid.clearance, there, math.inf) > size / 2).any():
        return Failure(Outcome.PASSAGE_BLOCKED, f"{where} is blocked, and there is no other way")
    return Failure(Outcome.PASSAGE_TOO_NARROW, f"{where} is too narrow, and there is no other way")
