"""Serves actions one goal at a time, each to exactly one terminal state.

It uses actionlib's goal handles rather than SimpleActionServer, which lets a late cancel take the next goal and
refuses new goals after simulated time is reset.
"""

from __future__ import annotations

import threading
import traceback
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Callable

import actionlib
import rospy
from geometry_msgs.msg import PoseStamped

from ...errors import Failure, InputError, Outcome

_STATUS_PERIOD = 0.2


@dataclass(frozen=True)
class Action:
    """`run` fills in the job's result, and returns its closing message or raises. `check` refuses a goal unrun.

    `conclude` follows `run` however that ends, and may add to the message.
    """

    name: str
    spec: Any
    run: Callable[[Job], str]
    check: Callable[[Any], object]
    conclude: Callable[[Job, Outcome, str], str] | None = None


@dataclass
class Job:
    action: Action
    handle: Any
    goal_id: str
    result: Any
    interrupt: threading.Event = field(default_factory=threading.Event)
    cause: Failure | None = None
    superseded: bool = False

    @property
    def goal(self) -> Any:
        return self.handle.get_goal()

    def end(self, outcome: Outcome, message: str) -> None:
        """Asks the job to stop. The first cause stands."""
        self.cause = self.cause or Failure(outcome, message)
        self.superseded |= outcome is not Outcome.CANCELLED
        self.interrupt.set()


def accept_clicks(topic: str, action: str, action_goal: Any) -> None:
    """As in move_base, a pose on `topic`, from RViz's "2D Nav Goal" say, becomes an ordinary goal of the action."""
    goals = rospy.Publisher(f"{rospy.remap_name(action)}/goal", action_goal, queue_size=1)

    def on_click(pose: PoseStamped) -> None:
        message = action_goal()
        message.goal.target_pose = pose
        goals.publish(message)

    rospy.Subscriber(topic, PoseStamped, on_click)


class _ActionServer(actionlib.ActionServer):
    def publish_result(self, status: Any, result: Any) -> None:
        """actionlib itself ends a goal whose cancel came first, with an empty result."""
        if getattr(result, "outcome", None) == "":
            _label(result, Outcome.CANCELLED, "the goal was cancelled before it began")
        super().publish_result(status, result)


class GoalServer:
    """A goal that is replaced by a newer one may leave the robot moving. `stop` is called if that one never runs.

    actionlib calls us with its action's lock held, and a goal handle takes that lock for nearly everything, even for
    `==`. So no handle is touched while `_changed` is held.
    """

    def __init__(self, stop: Callable[[], None], *actions: Action) -> None:
        self._stop = stop
        self._changed = threading.Condition()
        self._waiting: list[Job] = []
        self._running: Job | None = None
        self._closed = False
        self._servers = [self._start(action) for action in actions]

    def _start(self, action: Action) -> actionlib.ActionServer:
        on_goal, on_cancel = partial(self._on_goal, action), partial(self._on_cancel, action)
        server = _ActionServer(action.name, action.spec, on_goal, on_cancel, auto_start=False)
        server.start()
        if server.status_timer:
            server.status_timer.shutdown()  # it stands still with /clock, and dies when that jumps back
        return server

    def _jobs(self) -> list[Job]:
        return [*filter(None, [self._running]), *self._waiting]

    def _on_goal(self, action: Action, handle: Any) -> None:
        job = Job(action, handle, handle.get_goal_id().id, handle.get_default_result())
        try:
            action.check(job.goal)
        except InputError as error:  # the running goal goes on
            handle.set_rejected(_label(job.result, Outcome.INVALID_GOAL, str(error)), str(error))
            return
        handle.set_accepted()
        with self._changed:
            for older in self._jobs():
                older.end(Outcome.REPLACED, "a newer goal took over")
            if self._closed:
                job.end(Outcome.SHUTDOWN, "the server is shutting down")
            self._waiting.append(job)
            self._changed.notify()

    def _on_cancel(self, action: Action, handle: Any) -> None:
        goal_id = handle.get_goal_id().id
        with self._changed:
            for job in self._jobs():
                if job.action is action and job.goal_id == goal_id:
                    job.end(Outcome.CANCELLED, "the goal was cancelled")

    def _keep_watch(self, stopping: threading.Event) -> None:
        while not stopping.wait(_STATUS_PERIOD):
            now = rospy.get_rostime()
            for server in self._servers:
                with server.lock:
                    # After a reset of the clock, times from before it lie in the future.
                    if server.last_cancel > now + rospy.Duration(1):
                        server.last_cancel = rospy.Time()
                    for tracker in server.status_list:
                        tracker.handle_destruction_time = min(tracker.handle_destruction_time, now)
                    server.publish_status()
        with self._changed:
            self._closed = True
            for job in self._jobs():
                job.end(Outcome.SHUTDOWN, "the server is shutting down")
            self._changed.notify()

    def serve(self, stopping: threading.Event) -> None:
        """Runs goals in this thread until `stopping` is set."""
        threading.Thread(target=self._keep_watch, args=[stopping], daemon=True).start()
        while True:
            with self._changed:
                self._running = None
                # With a timeout, since a signal that reaches another thread does not wake this one.
                if not self._changed.wait_for(lambda: self._waiting or self._closed, _STATUS_PERIOD):
                    continue
                if not self._waiting:
                    return
                job = self._running = self._waiting.pop(0)
            if (cause := job.cause) and cause.outcome is not Outcome.REPLACED:
                self._stop()
            _finish(job, *((cause.outcome, cause.message) if cause else _concluded(job)))


def outcome_of(error: Exception) -> Outcome:
    if isinstance(error, Failure):
        return error.outcome
    return Outcome.INVALID_GOAL if isinstance(error, InputError) else Outcome.INTERNAL_ERROR


def _attempt(job: Job) -> tuple[Outcome, str]:
    try:
        return Outcome.SUCCEEDED, job.action.run(job)
    except (Failure, InputError) as error:
        return outcome_of(error), str(error)
    except Exception as error:  # a fault of ours must end the goal, not the server
        rospy.logerr(traceback.format_exc())
        return Outcome.INTERNAL_ERROR, f"{type(error).__name__}: {error}"


def _concluded(job: Job) -> tuple[Outcome, str]:
    outcome, message = _attempt(job)
    return outcome, job.action.conclude(job, outcome, message) if job.action.conclude else message


def _label(result: Any, outcome: Outcome, message: str) -> Any:
    if hasattr(result, "outcome"):  # move_base's result has no fields
        result.outcome, result.message = outcome.value, message
    return result


def _finish(job: Job, outcome: Outcome, message: str) -> None:
    rospy.loginfo(f"{job.action.name}: {outcome.value}: {message}")
    result = _label(job.result, outcome, message)
    if outcome is Outcome.SUCCEEDED:
        job.handle.set_succeeded(result, message)
    elif outcome in (Outcome.CANCELLED, Outcome.REPLACED):
        job.handle.set_canceled(result, message)
    else:
        job.handle.set_aborted(result, message)
