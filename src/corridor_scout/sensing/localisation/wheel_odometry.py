"""The base's own odometry messages. Each says how the base moves twice, by its pose and by its twist.

The two are checked against each other. The twist gives the velocity while they agree, since it has less noise and less
lag than a difference of poses. When they do not agree, tf decides which of them is wrong.
"""

from __future__ import annotations

import math
from collections import deque
from typing import Callable, NamedTuple

from ...geometry import Pose, Velocity, clamp
from ..sources.cadence import MAX_PERIOD
from .pose_history import AT_REST, pose_between, velocity_between

_KEPT = 6.0  # seconds of poses, which is more than the largest robot/sensor_timeout
_SPAN = 0.095  # seconds over which pose and twist are compared, at least; stamps jitter by a few milliseconds
_DIFFERENCE = 0.035  # seconds over which poses give a velocity, at least; half of it is that velocity's lag
_TOLERANCE = 0.15  # of the velocity, by which the two may differ
_SMOOTHING = 0.15  # seconds by which a right twist may lag, as diff_drive_controller's rolling mean does
_STRIKES = 3.0  # comparisons that must fail, so that a jump of the pose proves nothing
_FORGIVEN = 0.25  # of a strike, for each comparison that passes
_MOST_STRIKES = 20.0  # so that eight seconds of agreement always clear the record


class _Message(NamedTuple):
    stamp: float
    pose: Pose
    twist: Velocity


class _Suspicion:
    """A count of failed comparisons, with hysteresis."""

    def __init__(self) -> None:
        self._strikes, self.holds = 0.0, False

    def note(self, failed: bool) -> None:
        self._strikes = clamp(self._strikes + (1.0 if failed else -_FORGIVEN), 0.0, _MOST_STRIKES)
        self.holds = self._strikes > 0 if self.holds else self._strikes >= _STRIKES


class WheelOdometry:
    """`by_tf` gives the base's latest velocity by tf, if that is known. One thread may note while another reads."""

    def __init__(self, by_tf: Callable[[], Velocity | None] = lambda: None) -> None:
        self._by_tf = by_tf
        self.velocity = Velocity()
        self._unjudged: list[_Message] = []
        self._poses: deque[tuple[float, Pose]] = deque()  # as the messages give them
        self._trail: deque[tuple[float, Pose]] = deque()  # by whichever of pose and twist is right
        self._wrong_twist = _Suspicion(), _Suspicion()  # linear and angular
        self._wrong_pose = _Suspicion(), _Suspicion()

    @property
    def fault(self) -> str:
        """What is wrong with the messages, or nothing."""
        axes = [name for name, each in zip(("linear.x", "angular.z"), self._wrong_twist) if each.holds]
        if axes:
            return f"its twist ({' and '.join(axes)}) does not match the motion of its pose"
        return "its pose matches neither its twist nor tf" if any(each.holds for each in self._wrong_pose) else ""

    def motion(self, start: float, end: float) -> Pose:
        """From one recent time to another. Beyond the last message, the velocity is kept up."""
        trail, velocity = list(self._trail), self.velocity
        stamp, pose = trail[-1]
        first, second = (
            pose_between(trail, time) if time < stamp else pose @ velocity.travel(min(time - stamp, MAX_PERIOD))
            for time in (start, end)
        )
        return first.inverse() @ second

    def note(self, stamp: float, pose: Pose, twist: Velocity) -> bool:
        """Takes a message. Returns whether it said anything usable."""
        if self._poses and stamp == self._poses[-1][0]:
            return False
        if not self._poses or not 0 < stamp - self._poses[-1][0] < _KEPT:  # the first, or the clock has jumped
            self._poses, self._trail, self._unjudged = deque([(stamp, pose)]), deque([(stamp, Pose())]), []
        self._judge(_Message(stamp, pose, twist))
        velocity = self._velocity(stamp, pose, twist)
        if not all(map(math.isfinite, velocity)):
            return False
        then, last = self._poses[-1]
        if stamp > then:
            step = last.inverse() @ pose
            if any(each.holds for each in self._wrong_pose) or not math.isfinite(sum(step)):
                step = velocity.travel(stamp - then)
            self._poses.append((stamp, pose))
            self._trail.append((stamp, self._trail[-1][1] @ step))
            while stamp - self._poses[0][0] > _KEPT:
                self._poses.popleft()
                self._trail.popleft()
        self.velocity = velocity
        return True

    def _velocity(self, stamp: float, pose: Pose, twist: Velocity) -> Velocity:
        wrong = [each.holds or not math.isfinite(rate) for each, rate in zip(self._wrong_twist, twist)]
        if not any(wrong):
            return twist
        then, last = next((each for each in reversed(self._poses) if stamp - each[0] > _DIFFERENCE), self._poses[0])
        by_pose = velocity_between(last, pose, stamp - then) if stamp > then else Velocity()
        return Velocity(*(derived if each else said for each, derived, said in zip(wrong, by_pose, twist)))

    def _judge(self, message: _Message) -> None:
        """Compares the two on each axis that moves, once a span of messages has come."""
        self._unjudged.append(message)
        messages, duration = self._unjudged, message.stamp - self._unjudged[0].stamp
        if duration < _SPAN:
            return
        self._unjudged = [message]
        for axis, by_pose in enumerate(velocity_between(messages[0].pose, message.pose, duration)):
            rates = [each.twist[axis] for each in messages]
            by_twist, change = sum(rates[1:]) / len(rates[1:]), abs(rates[-1] - rates[0])
            if abs(by_pose) < AT_REST[axis] and abs(by_twist) < AT_REST[axis]:
                continue
            allowed = AT_REST[axis] + _TOLERANCE * abs(by_pose) + change * max(_SMOOTHING / duration, 0.5)
            differ = not abs(by_twist - by_pose) <= allowed  # NaN differs too
            by_tf = self._by_tf() if differ else None
            outvoted = by_tf is not None and abs(by_twist - by_tf[axis]) < abs(by_pose - by_tf[axis]) / 2
            pose_is_wrong = outvoted or not math.isfinite(by_pose)
            self._wrong_twist[axis].note(differ and not pose_is_wrong)
            self._wrong_pose[axis].note(pose_is_wrong)
