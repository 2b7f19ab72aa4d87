"""The built-in navigator: a `move_base` action server for machines that have no move_base."""

from __future__ import annotations

from concurrent.futures import Executor

import numpy as np
import rospy
from move_base_msgs.msg import MoveBaseAction, MoveBaseActionGoal, MoveBaseFeedback
from nav_msgs.msg import Path

from ...geometry import Pose, Velocity
from ...mission.goal import localiser_warning
from ...mission.loop import await_sensors
from ...mission.navigator import Navigator
from ...mission.platform import Observation
from ...planning.planner import Route
from ...polyline import tangents
from ...settings import Settings
from ..links import node
from ..links.goals import Action, GoalServer, Job, accept_clicks
from ..links.messages import path_message, stamped, to_goal_pose
from ..links.platform import Base, JobPace
from ..links.sensors import Sensors


class NavigatorNode:
    def __init__(self, settings: Settings, worker: Executor) -> None:
        self._settings, self._navigator = settings, Navigator(settings, worker)
        self._sensors, self._base = Sensors(settings), Base()
        self._paths = rospy.Publisher("path", Path, queue_size=1, latch=True)
        self.goals = GoalServer(
            Action("move_base", MoveBaseAction, self._navigate, lambda goal: to_goal_pose(goal.target_pose.pose))
        )
        accept_clicks("move_base_simple/goal", "move_base", MoveBaseActionGoal)

    def _navigate(self, job: Job) -> str:
        pace, limits, frame = JobPace(job), self._settings.navigation, self._sensors.map_frame

        def observe() -> Observation:
            return await_sensors(
                self._sensors.observe, self._stop, pace.tick, lambda: pace.waited, limits.sensor_patience
            )

        try:
            pace.await_clock(limits.clock_patience)
            observe()
            self._sensors.await_map(pace.tick, job.goal.target_pose)
            seen, route, navigator = observe(), None, self._navigator
            navigator.start(self._sensors.in_map_frame(job.goal.target_pose))
            while (command := navigator.step(seen)) is not None:
                self._base.drive(command)
                job.handle.publish_feedback(MoveBaseFeedback(stamped(seen.reported, frame)))
                if navigator.planner.route is not route:
                    route = navigator.planner.route
                    self._show(route)
                pace.tick()
                seen = observe()
        finally:
            self._stop()
            self._show(None)
        return f"reached the goal{localiser_warning(seen, self._settings)}"

    def _stop(self) -> None:
        self._base.drive(Velocity())

    def _show(self, route: Route | None) -> None:
        poses = []
        if route is not None:
            stride = 1 + len(route.points) // 200  # building a message for each point of a long route takes too long
            poses = [Pose(x, y, np.arctan2(dy, dx)) for x, y, dx, dy in np.c_[route.points, tangents(route.points)]]
            poses = [*poses[:-1:stride], poses[-1]]
        self._paths.publish(path_message(poses, self._sensors.map_frame))


def main() -> None:
    with node.planning_process() as worker, node.running("navigator") as stopping:
        NavigatorNode(node.read_settings(), worker).goals.serve(stopping)
