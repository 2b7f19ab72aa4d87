"""The action server."""

from __future__ import annotations

import contextlib
import time
from concurrent.futures import Executor
from typing import Any, Callable, Iterator

from geometry_msgs.msg import Point32

from corridor_scout.msg import ScoutAction, ScoutFeedback

from ..geometry import Velocity
from ..mission.pilot import Pilot
from ..mission.scout import ScoutGoal, scout
from ..settings import Detection, Settings
from . import node
from .goals import Action, GoalServer, Job
from .markers import ObstaclePublisher
from .messages import header, obstacle_messages, path_message, stamped, to_goal_pose
from .move_base import MoveBase
from .platform import Base, JobPace, RosPlatform
from .sensors import Sensors

_MAP_PATIENCE = 5.0  # wall seconds, for a map that is advertised and has not arrived
_STOP_PATIENCE = 1.0  # wall seconds, for the navigator to confirm a cancel


class Server:
    def __init__(self, settings: Settings, planner: Executor) -> None:
        self._settings, self._planner = settings, planner
        self._sensors, self._base = Sensors(settings), Base()
        self._frame = self._sensors.map_frame
        self._navigator = MoveBase(self._frame)
        self._publisher = ObstaclePublisher(latch=True)
        self.goals = GoalServer(Action("scout", ScoutAction, self._scout, self._check_scout))

    def _detection(self, goal: Any) -> Detection:
        """The server's settings, with whatever the goal names."""
        named = {name: getattr(goal, name) for name in ("method", "min_radius", "max_radius")}
        return self._settings.detection.updated({name: value for name, value in named.items() if value})

    @contextlib.contextmanager
    def _piloting(self, job: Job, on_tick: Callable[[Pilot], None]) -> Iterator[Pilot]:
        """A pilot that is ready to go. However the block ends, the robot is stopped and the result says what it did."""
        pace = JobPace(job)
        pilot = Pilot(RosPlatform(pace, self._sensors, self._base, self._navigator, self._planner), self._settings, on_tick)
        try:
            pace.await_clock(self._settings.navigation.clock_patience)
            pilot.start()
            deadline = time.monotonic() + _MAP_PATIENCE
            while pilot.seen.grid is None and self._sensors.has_map() and time.monotonic() < deadline:
                pilot.tick()
            yield pilot
        finally:
            pilot.stop()
            deadline = time.monotonic() + _STOP_PATIENCE
            while self._navigator.busy() and time.monotonic() < deadline:
                time.sleep(0.005)
            self._navigator.forget()
            self._base.drive(Velocity())  # in case the navigator got a last command in
            job.result.phases = pilot.phases
            job.result.path = path_message([*pilot.path, pilot.seen.pose] if pilot.path else [], self._frame)

    def _check_scout(self, goal: Any) -> None:
        to_goal_pose(goal.target_pose.pose)
        self._detection(goal)

    def _scout(self, job: Job) -> str:
        def report(pilot: Pilot) -> None:
            job.handle.publish_feedback(ScoutFeedback(pilot.phase, stamped(pilot.seen.pose, self._frame), pilot.distance_left))

        goal, result = job.goal, job.result
        result.header = header(self._sensors.base_frame)
        with self._piloting(job, report) as pilot:
            target = self._sensors.in_map_frame(goal.target_pose)
            sighting = scout(pilot, ScoutGoal(target, self._detection(goal), not goal.skip_passages, goal.look_around))
        result.header = header(self._sensors.base_frame, pilot.seen.scan.stamp)
        result.obstacles = obstacle_messages(sighting.obstacles)
        result.scan = [Point32(x, y, 0.0) for x, y in sighting.points]
        self._publisher.publish(result.header, sighting.obstacles)
        return f"reached the goal and found {len(sighting.obstacles)} obstacle{'s' * (len(sighting.obstacles) != 1)}"


def main() -> None:
    with node.planning_process() as planner, node.running("scout_server") as stopping:
        Server(node.read_settings(), planner).goals.serve(stopping)
