"""The built-in navigator: a `move_base` action server for machines that have no move_base."""

from __future__ import annotations

import math
import threading
from concurrent.futures import Executor
from typing import Any

import numpy as np
import rospy
from geometry_msgs.msg import PoseStamped
from move_base_msgs.msg import MoveBaseAction, MoveBaseActionGoal, MoveBaseFeedback
from nav_msgs import msg as nav_msgs
from nav_msgs.srv import GetPlan
from std_msgs.msg import Float64
from std_srvs.srv import Empty, EmptyResponse

from ...errors import Failure, InputError, Outcome
from ...geometry import Velocity
from ...mission.driver import Driver
from ...mission.goal import localiser_warning
from ...mission.loop import await_sensors
from ...planning.path import Path
from ...sensing.observation import Observation
from ...settings import LiveSettings
from ..links import node, reconfigure
from ..links.diagnostics import publish_diagnostics
from ..links.goals import Action, GoalServer, Job, accept_clicks, outcome_of
from ..links.graph import SPEED_LIMIT
from ..links.messages import path_message, stamped, to_goal_pose
from ..links.planner import PlanningProcess
from ..links.platform import Base, JobPace
from ..links.sensors import Sensors
from ..links.server_activity import WhileTheServerRuns
from ..links.watchdog import watched

_LOCK_TIMEOUT = 2.0  # wall seconds that one observation may take on a busy computer


def _beside_the_action(name: str) -> str:
    return f"{rospy.remap_name('move_base')}/{name}"


class NavigatorNode:
    """`own` are its own settings. It drives by those, but no faster than a server that is running."""

    def __init__(self, own: LiveSettings, worker: Executor, stopping: threading.Event) -> None:
        self._own, self._settings = own, LiveSettings.starting_as(own)
        self._driver, self._base = Driver(self._settings, worker), Base()
        self._sensors = Sensors(own, _beside_the_action("local_map"))
        self._in_use, self._to_clear = threading.Lock(), threading.Event()
        self._paths = rospy.Publisher("path", nav_msgs.Path, queue_size=1, latch=True)
        self._current_goal = rospy.Publisher(_beside_the_action("current_goal"), PoseStamped, queue_size=1)
        self._limit = math.inf
        self._limits = rospy.Subscriber(SPEED_LIMIT, Float64, self._on_limit, tcp_nodelay=True)
        reconfigure.offer(own, "robot", "navigation")
        publish_diagnostics(own, self._sensors, self._driver.follower.guard.period, stopping)
        rospy.Service(_beside_the_action("make_plan"), GetPlan, self._make_plan)
        rospy.Service(_beside_the_action("clear_costmaps"), Empty, self._clear_costmaps)
        self.goals = GoalServer(
            self._stop,
            Action("move_base", MoveBaseAction, self._take_goal, lambda goal: to_goal_pose(goal.target_pose.pose)),
        )
        accept_clicks("move_base_simple/goal", "move_base", MoveBaseActionGoal)
        WhileTheServerRuns(self._observe_if_idle, stopping)

    def _observe_if_idle(self) -> None:
        """When the server hands the base over, the navigator must already know who is near the robot."""
        if self._in_use.acquire(blocking=False):
            try:
                self._observe()
            finally:
                self._in_use.release()

    def _on_limit(self, message: Float64) -> None:
        self._limit = message.data if message.data > 0 else math.inf

    def _clear_costmaps(self, _: object) -> EmptyResponse:
        """Plans forget what the laser added to the map. The guard keeps what is close by: it may be out of sight."""
        self._to_clear.set()
        return EmptyResponse()

    def _observe(self) -> Observation:
        """Also applies what other threads have asked for."""
        robot, limit = self._own.robot, self._limit if self._limits.get_num_connections() else math.inf
        speed = min(robot.cruise_speed, max(limit, 0.01))
        if (speed, self._own.navigation) != (self._settings.robot.cruise_speed, self._settings.navigation):
            self._settings.change({"robot/cruise_speed": speed, "navigation": vars(self._own.navigation)})
        seen = self._sensors.observe()
        if self._to_clear.is_set():
            self._to_clear.clear()
            self._driver.obstacles.ignore_before(min(look.scan.stamp for look in seen.looks), seen)
        return seen

    def _make_plan(self, request: Any) -> nav_msgs.Path:
        """As in move_base: from the robot if the start has no frame, empty if there is no way, not during a goal."""
        if not self._in_use.acquire(timeout=_LOCK_TIMEOUT):
            raise rospy.ServiceException("the navigator makes no plan while it drives to a goal")
        try:
            seen, in_map = self._observe(), self._sensors.in_map_frame
            start = in_map(request.start) if request.start.header.frame_id else None
            poses = self._driver.preview(start, in_map(request.goal), request.tolerance, seen)
        except (Failure, InputError) as error:
            raise rospy.ServiceException(str(error)) from None
        finally:
            self._in_use.release()
        return path_message(poses, self._sensors.map_frame)

    def _take_goal(self, job: Job) -> str:
        with self._in_use:
            return self._navigate(job)

    def _navigate(self, job: Job) -> str:
        pace, settings, frame = JobPace(job), self._settings, self._sensors.map_frame

        def observe() -> Observation:
            return await_sensors(
                self._observe,
                lambda _: self._stand(),
                pace.tick,
                lambda: pace.waited,
                settings.navigation.sensor_patience,
            )

        try:
            pace.await_clock(settings.navigation.clock_patience)
            observe()
            self._sensors.await_map(pace.tick, job.goal.target_pose)
            seen, shown, target = observe(), None, self._sensors.in_map_frame(job.goal.target_pose)
            self._current_goal.publish(stamped(target, frame))
            while (command := self._driver.step(target, seen)) is not None:
                self._base.drive(command)
                job.handle.publish_feedback(MoveBaseFeedback(stamped(seen.reported, frame)))
                if self._driver.trip.path is not shown:
                    self._show(shown := self._driver.trip.path)
                pace.tick()
                seen = observe()
        except Exception as error:
            if outcome_of(error) is not Outcome.REPLACED:
                self._stop()
            raise
        self._stop()
        return f"reached the goal{localiser_warning(seen, self._settings)}"

    def _stand(self) -> None:
        self._base.drive(Velocity())

    def _stop(self) -> None:
        self._stand()
        self._driver.finish()
        self._show(None)

    def _show(self, path: Path | None) -> None:
        # Building a message for each pose of a long path takes too long.
        poses = [] if path is None else map(path.pose, np.linspace(0.0, path.length, min(len(path.places), 100)))
        self._paths.publish(path_message(list(poses), self._sensors.map_frame))


def main() -> None:
    with PlanningProcess() as worker, node.running("navigator") as stopping:
        settings = LiveSettings.starting_as(node.read_settings())
        with watched():
            NavigatorNode(settings, worker, stopping).goals.serve(stopping)
