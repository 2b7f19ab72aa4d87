"""The local controllers: they follow a planner's route by what the laser sees, and notice when the robot cannot."""

from __future__ import annotations

import math

import numpy as np

from ..control.centre_line import CentreLine, centre_line, width_abreast
from ..control.line_follower import follow_line
from ..control.pose_follower import follow_poses, leads
from ..errors import Failure, Outcome
from ..geometry import Array, Pose, Velocity, as_complex, as_points, norms, wrap
from ..planning.manoeuvre import Manoeuvre
from ..robot import Robot
from ..settings import Settings
from .marks import Marks
from .planner import Planner
from .platform import Observation

# In half-widths of the robot:
_LOOK_AHEAD = 6.5
_ARRIVED = 0.12
_RETREAT = 4.0
_NEAREST_AFTER = 3.0  # seconds without advancing, after which the robot is as near to its goal as it will get
_BLIND_SPEED = 0.15  # m/s, backwards
_FRESH_PLANS, _HESITATION = 4, 2.0  # tries at one place, and seconds without advancing before each
_EASING_SPEED, _EASING_TIME = 0.07, 1.0


def _along(manoeuvre: Manoeuvre, progress: float, pose: Pose, seen: Observation, robot: Robot) -> Velocity:
    """`pose` is the robot's, in the manoeuvre's frame."""
    end = manoeuvre.leg_end(progress)
    stations = progress + leads(robot, seen.velocity.linear, seen.nearby.points)
    places, yaws = manoeuvre.poses(np.minimum(stations[: stations.searchsorted(end) + 1], end))
    to_drive, backwards = manoeuvre.driven_between(progress, end), robot.max_reverse_speed
    top_speed = (
        robot.max_speed
        if to_drive >= 0
        else backwards
        if seen.field_of_view.all_round
        else min(backwards, _BLIND_SPEED)
    )
    places, yaws = as_complex(pose.inverse().apply(as_points(places))), yaws - yaws[0] + wrap(yaws[0] - pose.yaw)
    return follow_poses(places, yaws, to_drive, seen.nearby.points, robot, seen.velocity, top_speed)


class _Controller:
    """Where the route leads on and the robot cannot follow, it has the planner close that place."""

    def __init__(self, settings: Settings, planner: Planner, marks: Marks) -> None:
        self._settings, self._planner, self._marks = settings, planner, marks
        self._anchor: tuple[Pose, float, int] | None = None  # where it last advanced, when, and on which route
        self.reversing = False

    def hand_over(self) -> None:
        """Someone else steers from here, so standing still says nothing about the way."""
        self._anchor = None

    def _standing_for(self, seen: Observation) -> float:
        return 0.0 if self._anchor is None else seen.time - self._anchor[1]

    def _note_advance(self, seen: Observation, lever: float) -> None:
        """A radian counts as `lever` metres."""
        anchor, detours = self._anchor, self._planner.detours
        moved = (
            math.inf
            if anchor is None or anchor[2] != detours
            else norms((seen.odometry.offset_from(anchor[0]))[:2])
            + lever * abs(wrap(seen.odometry.yaw - anchor[0].yaw))
        )
        if moved > self._settings.robot.half_width / 3:
            self._anchor = seen.odometry, seen.time, detours

    def _close(self, seen: Observation, pinch: Array | None) -> None:
        size, self._anchor = self._settings.robot.half_width, None
        if pinch is None:
            place, (x, y, _) = self._planner.ahead(self._settings.robot.shape.front + size)[-1], seen.reported
            cause = Failure(Outcome.NO_PROGRESS, f"the robot does not advance from ({x:.2f}, {y:.2f})")
        else:
            place, where = pinch, f"the passage at ({pinch[0]:.2f}, {pinch[1]:.2f})"
            if seen.grid is not None and (norms(self._marks.unmapped(seen.grid) - place) < 1.5 * size).any():
                cause = Failure(Outcome.PASSAGE_BLOCKED, f"{where} is blocked, and there is no other way")
            else:
                cause = Failure(Outcome.PASSAGE_TOO_NARROW, f"{where} is too narrow, and there is no other way")
        self._planner.close(place, cause)


class RoundController(_Controller):
    """For a disc: it holds the middle of the way, and leaves the last heading to its caller."""

    def __init__(self, settings: Settings, planner: Planner, marks: Marks) -> None:
        super().__init__(settings, planner, marks)
        self._line: tuple[Observation, CentreLine] | None = None
        self._retreat: tuple[Manoeuvre, float, float, Array | None] | None = None  # with progress, deadline and pinch
        self._may_retry = True

    def arrived(self, seen: Observation) -> bool:
        """At the route's end, or as near to it as obstacles allow."""
        stuck = self._standing_for(seen) > _NEAREST_AFTER
        near = self._settings.navigation.goal_tolerance if stuck else _ARRIVED * self._settings.robot.half_width
        return self._planner.near_end(seen, near)

    def in_passage(self, seen: Observation, at_mouth: bool, was_in: bool) -> bool:
        """Whether the laser shows the passage that the map has, or one that the robot has yet to leave."""
        line, narrow = self._look_ahead(seen), self._settings.narrow_width
        between_walls = width_abreast(seen.nearby.points, self._settings.robot) < narrow
        return (
            (at_mouth and line.width < narrow)
            or (was_in and between_walls)
            or ((at_mouth or was_in) and line.pinch is not None)
        )

    def _look_ahead(self, seen: Observation) -> CentreLine:
        if self._line is None or self._line[0] is not seen:
            robot, pinched = self._settings.robot, self._was_pinched()
            ahead = max(_LOOK_AHEAD * robot.half_width, 1.5 * robot.stopping_distance(robot.cruise_speed))
            hint, to_goal = seen.pose.inverse().apply(self._planner.ahead(ahead)), self._planner.remaining <= ahead
            self._line = (
                seen,
                centre_line(hint, seen.nearby.points, robot, self._settings.narrow_width, to_goal, pinched),
            )
        return self._line[1]

    def _was_pinched(self) -> bool:
        """A gap that the robot came in by gets the benefit of the doubt, or it could be shut in behind it."""
        if self._line is None:
            return False
        seen, line = self._line
        return line.pinch is not None and not seen.floor.came_by(seen.odometry @ Pose(*line.pinch))

    def steer(self, seen: Observation) -> Velocity:
        """The planner must have a route."""
        robot, line = self._settings.robot, self._look_ahead(seen)
        half_turn = math.pi / robot.max_turn_rate + robot.max_turn_rate / robot.turn_acceleration
        self._note_advance(seen, 0.0)
        if self._retreat is None and self._standing_for(seen) > self._settings.navigation.blocked_patience + half_turn:
            pinch, way_back = None if line.pinch is None else seen.pose.apply(line.pinch), self._way_back(seen)
            if way_back is None:
                self._close(seen, pinch)
            else:
                self._retreat = (
                    way_back,
                    0.0,
                    seen.time + 3 * way_back.length / min(robot.max_reverse_speed, _BLIND_SPEED),
                    pinch,
                )
        self.reversing = self._planner.on_hold = self._retreat is not None
        if self._retreat is None:
            return follow_line(line, seen.nearby.points, robot, seen.velocity)
        way_back, progress, deadline, pinch = self._retreat
        progress = way_back.locate(seen.odometry, progress, robot.half_width)
        self._retreat = way_back, progress, deadline, pinch
        if seen.time > deadline or progress > way_back.length - _ARRIVED * robot.half_width:
            self._retreat, self._planner.on_hold = None, False
            if line.pinch is None and self._may_retry:  # what held the robot lay too near for the laser to see it gone
                self._anchor, self._may_retry = None, False
                self._planner.start_afresh()
            else:
                self._close(seen, pinch)
            return Velocity()
        return _along(way_back, progress, seen.odometry, seen, robot)

    def _way_back(self, seen: Observation) -> Manoeuvre | None:
        """Along its own track, in the odometry frame: out from between two walls, or to see what holds it."""
        robot, points = self._settings.robot, seen.nearby.points
        wedged = width_abreast(points, robot) < 2 * (robot.reach + 2 * robot.margin)
        ahead = points[(points[:, 0] > 0) & (np.abs(points[:, 1]) < robot.reach) & (norms(points) < 2 * robot.reach)]
        in_sight = np.any([look.view.judge(ahead)[0] for look in seen.looks], axis=0).all()
        if not robot.max_reverse_speed or not (wedged or (self._may_retry and not in_sight)):
            return None
        poses = [seen.odometry]
        for stop in reversed(seen.floor.stops(seen.time)):
            behind = poses[-1].inverse() @ stop.pose
            if (
                abs(behind.yaw) > 1
                or behind.x < -2 * robot.half_width
                or poses[0].distance(stop.pose) > _RETREAT * robot.half_width
            ):
                break
            if behind.x < -robot.margin:
                poses.append(stop.pose)
        track = np.array(poses)
        points, yaws = track[:, :2].copy(), np.unwrap(track[:, 2])
        return Manoeuvre(points, np.zeros(len(poses)), points[-1], yaws, robot.lever) if len(poses) > 1 else None


class FootprintController(_Controller):
    """For any other shape: it follows a manoeuvre pose by pose, the last heading included."""

    _hesitations = 0
    _hesitated_at: Pose | None = None
    _came_by = 1.0  # the sense in which it last drove
    _easing_until = -math.inf

    def arrived(self, seen: Observation) -> bool:
        route, limits, robot = self._planner.route, self._settings.navigation, self._settings.robot
        if not isinstance(route, Manoeuvre) or route.scouting or route.leg_end(self._planner.progress) < route.length:
            return False
        if self._standing_for(seen) < _HESITATION:
            return self._planner.remaining < _ARRIVED * robot.half_width
        near = norms(route.goal - seen.pose.position) < limits.goal_tolerance or self._planner.near_end(
            seen, robot.half_width / 3
        )
        return bool(near) and abs(wrap(route.yaws[-1] - seen.pose.yaw)) < limits.yaw_tolerance / 2

    def in_passage(self, seen: Observation, at_mouth: bool, was_in: bool) -> bool:
        """The plan is made of the laser's points, so it needs no confirming."""
        robot = self._settings.robot
        return at_mouth or (
            was_in and norms(seen.nearby.points).min(initial=math.inf) < robot.shape.radius + 2 * robot.margin
        )

    def steer(self, seen: Observation) -> Velocity:
        planner, robot = self._planner, self._settings.robot
        assert isinstance(planner.route, Manoeuvre)
        self._note_advance(seen, robot.lever)
        if planner.obstruction is not None:
            self._anchor, self.reversing = None, False
            return Velocity()  # it must not drive on into a place that it may be unable to leave
        if self._standing_for(seen) > 1.2 * _HESITATION:
            again = self._hesitated_at is not None and self._hesitated_at.distance(seen.odometry) < robot.half_width
            self._hesitations, self._anchor = self._hesitations * again + 1, None
            self._hesitated_at = self._hesitated_at if again else seen.odometry
            if self._hesitations > _FRESH_PLANS:
                self._hesitations = 0
                self._close(seen, planner.ahead(robot.shape.front + robot.half_width)[-1])
            else:
                self._easing_until = seen.time + _EASING_TIME
        if self._easing_until > -math.inf:
            return self._ease_off(seen)
        if abs(seen.velocity.linear) > _EASING_SPEED / 2:
            self._came_by = math.copysign(1.0, seen.velocity.linear)
        command = _along(planner.route, planner.progress, seen.pose, seen, robot)
        end = planner.route.leg_end(planner.progress)
        self.reversing = planner.route.driven_between(planner.progress, min(planner.progress + robot.lever, end)) < 0
        return command

    def _ease_off(self, seen: Observation) -> Velocity:
        """A little way back as it came, so that the fresh plan starts with some room."""
        if seen.time > self._easing_until:
            self._easing_until, self._anchor = -math.inf, None
            self._planner.start_afresh()
            return Velocity()
        command = self._settings.robot.within_limits(Velocity(-self._came_by * _EASING_SPEED))
        self.reversing = command.linear < 0
        return command


def controller_for(settings: Settings, planner: Planner, marks: Marks) -> RoundController | FootprintController:
    return (RoundController if settings.robot.shape.is_round else FootprintController)(settings, planner, marks)
