"""The built-in navigator: a `move_base` action server for machines that have no move_base."""

from __future__ import annotations

from concurrent.futures import Executor

import numpy as np
import rospy
from move_base_msgs.msg import MoveBaseAction, MoveBaseActionGoal, MoveBaseFeedback
from nav_msgs import msg as nav_msgs

from ...errors import Outcome
from ...geometry import Velocity
from ...mission.driver import Driver
from ...mission.goal import localiser_warning
from ...mission.loop import await_sensors
from ...planning.path import Path
from ...sensing.observation import Observation
from ...settings import Settings
from ..links import node
from ..links.goals import Action, GoalServer, Job, accept_clicks, outcome_of
from ..links.messages import path_message, stamped, to_goal_pose
from ..links.platform import Base, JobPace
from ..links.sensors import Sensors


class NavigatorNode:
    def __init__(self, settings: Settings, worker: Executor) -> None:
        self._settings, self._driver = settings, Driver(settings, worker)
        self._sensors, self._base = Sensors(settings), Base()
        self._paths = rospy.Publisher("path", nav_msgs.Path, queue_size=1, latch=True)
        self.goals = GoalServer(
            self._stop,
            Action("move_base", MoveBaseAction, self._navigate, lambda goal: to_goal_pose(goal.target_pose.pose)),
        )
        accept_clicks("move_base_simple/goal", "move_base", MoveBaseActionGoal)

    def _navigate(self, job: Job) -> str:
        pace, limits, frame = JobPace(job), self._settings.navigation, self._sensors.map_frame

        def observe() -> Observation:
            return await_sensors(
                self._sensors.observe, self._stand, pace.tick, lambda: pace.waited, limits.sensor_patience
            )

        try:
            pace.await_clock(limits.clock_patience)
            observe()
            self._sensors.await_map(pace.tick, job.goal.target_pose)
            seen, shown, target = observe(), None, self._sensors.in_map_frame(job.goal.target_pose)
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
    with node.planning_process() as worker, node.running("navigator") as stopping:
        NavigatorNode(node.read_settings(), worker).goals.serve(stopping)
