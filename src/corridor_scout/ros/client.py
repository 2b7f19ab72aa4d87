"""The way to talk to the server from Python.

with ScoutClient() as scout:
    print(scout.go(11, 0, yaw=-1.05).obstacles)
"""

from __future__ import annotations

import contextlib
import math
import numbers
import signal
import sys
import threading
import time
from collections import deque
from typing import Any, Callable, Iterable, Sequence

import rospy
from actionlib_msgs.msg import GoalStatus

from corridor_scout.msg import ScoutAction, ScoutGoal, SurveyAction, SurveyGoal

from ..errors import Failure, InputError, Outcome
from ..files import AnyPath
from ..geometry import Pose
from ..mission.places import Place
from ..robot import CONTROL_PERIOD
from ..settings import Detection, Navigation, Settings
from .links import node
from .links.action_link import ActionLink
from .links.clock import Patience
from .links.goal_fields import SHARED_FIELDS, settings_for
from .links.graph import Graph
from .links.messages import pose_message
from .links.remote_goals import FLEX_ACTION, DelegatedGoals
from .links.results import Feedback, Result, to_feedback, to_result
from .links.survey_fields import goal_fields

__all__ = ["Feedback", "Place", "Result", "ScoutClient"]

_CANCEL_PATIENCE = 5.0 + Navigation().cancel_patience  # seconds: the server waits for the navigator, and for rest
_SERVER_SILENCE = 10.0  # wall seconds without a status, which the server sends by the wall clock
_DISCONNECTED_SILENCE = 1.0  # wall seconds, if its connections have closed too
_POLL = 0.02  # wall seconds


class ScoutClient:
    """Starts a node if the program has none. A `timeout` is in wall seconds, or simulated ones if those are slower.

    `wait` is the wall seconds for the server to appear. Setting `interrupt` cancels the running goal and all later
    ones. A goal that fails returns a `Result` that says why; `Failure` is raised only if the server cannot be reached.

    A node that it starts leaves the program's `logging` as it is, and writes no ROS log file. If the server is lost,
    the client cancels the goal that the server left with the navigator.
    """

    def __init__(self, namespace: str = "", wait: float = 10.0, interrupt: threading.Event | None = None) -> None:
        if not rospy.core.is_initialized():
            node.start_as_guest("scout_client")
        self._namespace, self._wait, self._interrupt = namespace, wait, interrupt or threading.Event()
        self._links: dict[str, ActionLink] = {}
        self._delegated: dict[str, DelegatedGoals] = {}  # by the server's node
        self._cancelled, self._leaving = threading.Event(), contextlib.ExitStack()
        rospy.on_shutdown(self._stop)

    def __enter__(self) -> ScoutClient:
        """Within the block, a signal that would end the program stops the robot first."""
        for number in (signal.SIGTERM, signal.SIGHUP):
            if threading.current_thread() is threading.main_thread() and signal.getsignal(number) is signal.SIG_DFL:
                signal.signal(number, lambda caught, _: sys.exit(128 + caught))
                self._leaving.callback(signal.signal, number, signal.SIG_DFL)
        return self

    def __exit__(self, *_: object) -> None:
        with self._leaving:
            self._stop()

    def go(
        self,
        x: float,
        y: float,
        yaw: float | None = 0.0,
        *,
        frame: str = "",
        report_frame: str = "",
        look_around: bool = False,
        feedback: Callable[[Feedback], object] | None = None,
        timeout: float | None = None,
        **options: Any,
    ) -> Result:
        """Drives to a pose (metres and radians, by default on the map), and returns the cylinders around it.

        A `yaw` of None leaves the heading open. The `options` are `tolerance`, `yaw_tolerance`, `max_speed`, `method`,
        `min_radius`, `max_radius`, `min_confidence`, `include_mapped` and `passages`. Scout.action describes them;
        `passages=False` is its `skip_passages`. `feedback` is called with each `Feedback`.
        """
        if not math.isfinite(x + y + (yaw or 0.0)):
            raise InputError(f"the goal ({x}, {y}, {yaw}) must hold three finite numbers")
        goal = ScoutGoal(
            look_around=look_around, any_heading=yaw is None, report_frame=report_frame, **_fields(**options)
        )
        goal.target_pose.header.frame_id, goal.target_pose.pose = frame, pose_message(Pose(x, y, yaw or 0.0))
        result = self._run("scout", ScoutAction, goal, feedback, timeout)
        return result._replace(target=result.target._replace(yaw=math.nan)) if yaw is None and result.target else result

    def survey(
        self,
        *,
        strategy: str | None = None,
        places: AnyPath | Iterable[Place] | None = None,
        area: Sequence[Sequence[float]] = (),
        compare: AnyPath | Result | None = None,
        return_map: bool = False,
        pair_distance: float | None = None,
        stop_after: int | None = None,
        seed: int | None = None,
        feedback: Callable[[Feedback], object] | None = None,
        timeout: float | None = None,
        **options: Any,
    ) -> Result:
        """Searches the building, or visits `places`. The `options` are those of `go`.

        `places` is a file, or a list of `Place(name, x, y, yaw=None, stop=True)` in radians. `area` holds two opposite
        corners, or those of a polygon. `compare` is an earlier survey's result, or its JSON file.
        """
        for name, value in (("stop_after", stop_after), ("seed", seed)):
            if value is not None and not (isinstance(value, int) and 0 <= value < 2**31):
                raise InputError(f"{name} must be a whole number, not {value!r}")
        named = {"strategy": strategy, "pair_distance": pair_distance, "stop_after": stop_after, "seed": seed}
        goal = SurveyGoal(return_map=return_map, **named, **goal_fields(places, area, compare), **_fields(**options))
        return self._run("survey", SurveyAction, goal, feedback, timeout)

    def cancel(self) -> None:
        """From the feedback callback, or from another thread. The goal's call returns when the robot has stopped."""
        self._cancelled.set()

    def _is_cancelled(self) -> bool:
        if rospy.is_shutdown():  # the program's own node has taken the Ctrl-C
            raise KeyboardInterrupt
        return self._cancelled.is_set() or self._interrupt.is_set()

    def _run(
        self, action: str, spec: Any, goal: Any, feedback: Callable[[Feedback], object] | None, timeout: float | None
    ) -> Result:
        self._cancelled.clear()
        name, patience = rospy.names.ns_join(self._namespace, action), Patience(timeout or math.inf)
        if timeout is not None and not timeout > 0:
            raise InputError(f"the timeout must be above 0, not {timeout!r}")
        link = self._links[name] = self._links.get(name) or ActionLink(name, spec)
        give_up = time.monotonic() + self._wait
        while not self._is_cancelled() and not link.connected():
            if time.monotonic() > give_up or patience.is_over():
                advice = "start sim.launch or tiago.launch"
                raise Failure(Outcome.NO_SERVER, f"no action server at {rospy.resolve_name(name)}; {advice}")
            time.sleep(_POLL)
        if self._is_cancelled():
            return Result(Outcome.CANCELLED.value, "interrupted before the goal was sent")
        self._watch_navigator_of(link.server)
        news: deque[Any] = deque()
        try:
            link.send(goal, news.append)
            while link.result() is None and not self._is_cancelled() and not patience.is_over():
                self._keep_in_touch(link)
                while news and feedback:
                    feedback(to_feedback(news.popleft()))
        except BaseException as error:
            if not isinstance(error, Failure) or error.outcome is not Outcome.SERVER_LOST:
                self._stop()
            raise
        late = link.result() is None and not self._is_cancelled()
        result = to_result(self._cancel(link))
        if late and result.outcome == Outcome.CANCELLED:
            notes = "".join(result.message.partition(";")[1:])
            return result._replace(outcome=Outcome.TIMED_OUT.value, message=f"not done after {timeout:g} s{notes}")
        return result

    def _stop(self) -> None:
        for link in list(self._links.values()):
            if link.own_goals() and not rospy.is_shutdown():
                try:
                    self._cancel(link)
                except Failure as failure:
                    rospy.logerr(failure.message)
                    link.forget()

    def _cancel(self, link: ActionLink) -> Any:
        """Unless the goal has ended. Returns its result."""
        patience = Patience(_CANCEL_PATIENCE)
        link.cancel(link.own_goals())
        while (result := link.result()) is None:
            if patience.is_over():
                raise self._give_up(link, "the server did not confirm the cancel, so the robot may still be moving")
            self._keep_in_touch(link)
        return result

    def _watch_navigator_of(self, server: str) -> None:
        """Before the goal is sent, so that the connections are there when they are needed."""
        if server not in self._delegated:
            action, flex = Graph().wiring_of(server, "").navigator, rospy.names.ns_join(self._namespace, FLEX_ACTION)
            self._delegated[server] = DelegatedGoals(server, action, flex)

    def _keep_in_touch(self, link: ActionLink) -> None:
        status = link.status()
        if status is not None and status.status == GoalStatus.LOST:
            raise self._give_up(link, "the server was restarted during the goal")
        if link.silence()[0] > (_SERVER_SILENCE if link.connected() else _DISCONNECTED_SILENCE):
            raise self._give_up(link, "the server went silent during the goal")
        time.sleep(_POLL)

    def _give_up(self, link: ActionLink, cause: str) -> Failure:
        """Cancels the goal that the lost server has left with the navigator, and its own in case it returns."""
        link.cancel(link.own_goals())
        link.forget()
        patience = Patience(Navigation().cancel_patience)
        for delegated in self._delegated.values():
            while delegated.unfinished() and not rospy.is_shutdown():
                if patience.is_over():
                    return Failure(Outcome.SERVER_LOST, f"{cause}; the navigator ignores a cancel, and may drive on")
                delegated.cancel()
                time.sleep(CONTROL_PERIOD)
        return Failure(Outcome.SERVER_LOST, cause)


def _fields(passages: bool = True, **options: Any) -> dict[str, Any]:
    """Of both goals. What is not given is left to the server's settings."""
    given = {name: value for name, value in options.items() if value is not None}
    if unknown := set(given) - set(SHARED_FIELDS):
        raise InputError(f"unknown option {min(unknown)}")
    blank = ScoutGoal()
    for name, value in given.items():
        # A zero would reach the server as a field that is not set.
        if isinstance(getattr(blank, name), float) and not (isinstance(value, numbers.Real) and float(value) > 0):
            raise InputError(f"{name} must be a number above 0, not {value!r}")
    settings_for(ScoutGoal(**given), Settings(detection=Detection(min_radius=0.005, max_radius=2.0)))
    return {**given, "skip_passages": not passages}
