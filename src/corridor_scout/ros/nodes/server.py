"""The action server."""

from __future__ import annotations

import contextlib
import math
import threading
import time
from concurrent.futures import Executor
from typing import Any, Callable, Iterator

import rospy
from geometry_msgs.msg import Point32
from std_msgs.msg import Float64

from corridor_scout.msg import PolePair, ScoutAction, ScoutActionGoal, ScoutFeedback, SurveyAction, SurveyFeedback

from ...errors import Failure, InputError, Outcome
from ...geometry import Pose, Velocity
from ...mission.driver import Driver
from ...mission.goal import localiser_warning
from ...mission.loop import ControlLoop, not_stopping
from ...mission.scout import ScoutGoal, scout
from ...mission.survey import Survey, SurveyGoal
from ...reporting.text import counted
from ...robot import CONTROL_PERIOD
from ...settings import Detection, LiveSettings
from ..links import node, reconfigure
from ..links.arm import Arm
from ..links.clock import Patience
from ..links.diagnostics import publish_diagnostics
from ..links.goal_fields import settings_for
from ..links.goals import Action, GoalServer, Job, accept_clicks, outcome_of
from ..links.graph import KEEP_OUT_PARAMETER, SPEED_LIMIT
from ..links.markers import MissionPublisher, ObstaclePublisher, TrackPublisher
from ..links.messages import grid_message, header, obstacle_messages, path_message, stamped, to_goal_pose
from ..links.move_base import MoveBase
from ..links.planner import PlanningProcess
from ..links.platform import Base, JobPace, RosPlatform
from ..links.pose_monitor import PoseMonitor
from ..links.sensors import Sensors
from ..links.watchdog import watched

_SURVEY_NEWS = 0.5  # seconds between feedback messages, which carry every find
_STOP_PATIENCE = 1.0  # seconds for the navigator to confirm a cancel when another goal or a shutdown is waiting
_POLL = 0.005  # wall seconds between two looks at a robot that is stopping
_WAITING_FOR_ARM = "waiting_for_arm"
_NOT_BUILT = (
    *("tolerance", "yaw_tolerance", "max_speed", "any_heading", "report_frame"),
    *("place_names", "place_positions", "place_yaws", "place_stops", "area", "return_map"),
    *("compare", "earlier", "earlier_uncertainties"),
)


class Server:
    def __init__(self, settings: LiveSettings, worker: Executor, stopping: threading.Event) -> None:
        self._settings, self._driver = settings, Driver(settings, worker)
        self._sensors, self._base = Sensors(settings), Base()
        self._frame = self._sensors.map_frame
        self._navigator = MoveBase(self._frame)
        self._arm, self._pose_monitor = Arm(settings), PoseMonitor(self._sensors.transforms, settings)
        self._publisher, self._tracks = ObstaclePublisher(latch=True), TrackPublisher()
        self._view = MissionPublisher(self._frame, settings)
        rospy.set_param(KEEP_OUT_PARAMETER, self._sensors.keep_out.topic)
        speed = rospy.Publisher(SPEED_LIMIT, Float64, queue_size=1, latch=True)
        reconfigure.offer(
            settings, "robot", "navigation", "detection", on_change=lambda: speed.publish(settings.robot.cruise_speed)
        )
        publish_diagnostics(settings, self._sensors, self._driver.follower.guard.period, stopping)
        self.goals = GoalServer(
            self._stop,
            Action("scout", ScoutAction, self._scout, self._check_scout),
            Action("survey", SurveyAction, self._survey, self._survey_goal),
        )
        accept_clicks("scout_simple/goal", "scout", ScoutActionGoal)

    def _detection(self, goal: Any) -> Detection:
        for name in _NOT_BUILT:
            value = getattr(goal, name, None)
            if getattr(value, "obstacles", value):
                raise InputError(f"this server cannot yet do what the goal's field {name} asks for")
        return settings_for(goal, self._settings).detection

    @contextlib.contextmanager
    def _in_control(self, job: Job, on_tick: Callable[[ControlLoop], None], blank: Any) -> Iterator[ControlLoop]:
        """A loop that is ready to go. Unless a newer goal ends the block, the robot is stopped at its end.

        `blank` is the feedback to fill in while the loop has not started.
        """

        def tick(loop: ControlLoop) -> None:
            self._view.publish(loop.phase, loop.seen.reported, loop.route)
            present = [each.seen_from(loop.seen.reported) for each in loop.seen.dynamic_obstacles if each.is_reported]
            self._tracks.publish(header(self._frame, loop.seen.time), present)
            on_tick(loop)

        pace, ending = JobPace(job), Outcome.SUCCEEDED
        platform = RosPlatform(pace, self._sensors, self._base, self._driver, self._navigator)
        loop = ControlLoop(platform, self._settings, tick)
        try:
            pace.await_clock(self._settings.navigation.clock_patience)
            self._await_arm(job, loop, blank)
            loop.start()
            self._sensors.await_map(loop.tick, getattr(job.goal, "target_pose", None))
            yield loop
        except Exception as error:
            ending = outcome_of(error)
            raise
        finally:
            failure = None if ending is Outcome.REPLACED else self._bring_to_rest(job, ending)
            end = self._pose_monitor.pose() or (loop.seen.reported if loop.path else None)
            if end:
                self._view.publish((failure.outcome if failure else ending).value, end, None)
            job.result.phases = loop.phases
            job.result.path = path_message([*loop.path, end] if end else [], self._frame)
            if failure:
                raise failure

    def _await_arm(self, job: Job, loop: ControlLoop, feedback: Any) -> None:
        """This comes before the wait for the sensors, which in Gazebo start with the arm's controllers."""
        phase = loop.phase

        def tick() -> None:
            if loop.phase != _WAITING_FOR_ARM:
                self._stop()  # the goal that this one replaced has left the robot moving
                loop.enter(_WAITING_FOR_ARM)
            pose = self._pose_monitor.pose()
            feedback.phase, feedback.pose = loop.phase, stamped(pose or Pose(), self._frame if pose else "")
            job.handle.publish_feedback(feedback)
            loop.platform.wait()

        self._arm.await_tucked(tick)
        loop.phase = phase

    def _stop(self) -> None:
        self._driver.finish()
        self._navigator.cancel()
        self._base.drive(Velocity())

    def _bring_to_rest(self, job: Job, ending: Outcome) -> Failure | None:
        """A result says that the robot stands, and where. Returns the failure if the navigator does not let go."""
        self._stop()
        failure = None if ending is Outcome.NAVIGATOR_NOT_STOPPING else self._await_navigator(job)
        self._navigator.forget()
        self._base.drive(Velocity())  # in case the navigator got a last command in
        robot = self._settings.robot
        braking = max(robot.max_speed / robot.acceleration, robot.max_turn_rate / robot.turn_acceleration)
        patience = Patience(2 * (robot.reaction_time + braking))  # after that, someone else is driving
        while self._pose_monitor.moves() and not patience.is_over() and not patience.is_paused():
            time.sleep(_POLL)
        return failure

    def _await_navigator(self, job: Job) -> Failure | None:
        """move_base sees a cancel only after its recovery."""
        usual, hurried = Patience(self._settings.navigation.cancel_patience), Patience(_STOP_PATIENCE)
        asked = time.monotonic()
        while self._navigator.busy():
            patience = hurried if job.superseded else usual
            if patience.is_over():
                return not_stopping(patience.seconds)
            if time.monotonic() > asked + CONTROL_PERIOD:  # a relay may have passed the goal on only since
                self._navigator.cancel()
                asked = time.monotonic()
            time.sleep(_POLL)
        return None

    def _check_scout(self, goal: Any) -> None:
        to_goal_pose(goal.target_pose.pose)
        self._detection(goal)

    def _scout(self, job: Job) -> str:
        def report(loop: ControlLoop) -> None:
            job.handle.publish_feedback(
                ScoutFeedback(loop.phase, stamped(loop.seen.reported, self._frame), loop.distance_left, "")
            )

        goal, result = job.goal, job.result
        result.header = header(self._sensors.base_frame)
        with self._in_control(job, report, ScoutFeedback()) as loop:
            target = self._sensors.in_map_frame(goal.target_pose)
            sighting = scout(loop, ScoutGoal(target, self._detection(goal), not goal.skip_passages, goal.look_around))
        result.header = header(self._sensors.base_frame, max(look.scan.stamp for look in loop.seen.looks))
        result.obstacles = obstacle_messages(sighting.obstacles)
        result.scan = [Point32(x, y, 0.0) for x, y in sighting.points]
        self._publisher.publish(result.header, sighting.obstacles)
        found = counted(len(sighting.obstacles), "obstacle")
        return f"reached the goal and found {found}{localiser_warning(loop.seen, self._settings)}"

    def _survey_goal(self, goal: Any) -> SurveyGoal:
        named = {name: getattr(goal, name) for name in ("strategy", "pair_distance", "stop_after", "timeout", "seed")}
        usual = SurveyGoal(use_passages=not goal.skip_passages, detection=self._detection(goal))
        return usual.updated({name: value for name, value in named.items() if value})

    def _survey(self, job: Job) -> str:
        survey, result, due = Survey(self._survey_goal(job.goal)), job.result, -math.inf

        def describe(message: Any) -> None:
            message.obstacles = obstacle_messages(survey.obstacles)
            message.pairs = [PolePair(*pair) for pair in survey.pairs]
            message.coverage = survey.coverage.share if survey.coverage else math.nan
            self._publisher.publish(header(self._frame), survey.obstacles, survey.pairs)

        def report(loop: ControlLoop) -> None:
            nonlocal due
            survey.watch(loop)
            result.distance = loop.distance_driven
            if loop.seen.time >= due:
                due = loop.seen.time + _SURVEY_NEWS
                feedback = SurveyFeedback(phase=loop.phase, pose=stamped(loop.seen.reported, self._frame))
                describe(feedback)
                job.handle.publish_feedback(feedback)

        try:
            with self._in_control(job, report, SurveyFeedback(coverage=math.nan)) as loop:
                survey.run(loop)
        finally:  # one that ends early still returns what it has
            result.header = header(self._frame)
            describe(result)
            if survey.coverage:
                result.seen = grid_message(survey.coverage.as_grid(), self._frame)
        covered = f", saw {result.coverage:.0%} of the reachable floor" if survey.coverage else ""
        skipped = f", skipped {counted(survey.skipped, 'unreachable viewpoint')}" if survey.skipped else ""
        return f"found {counted(len(survey.obstacles), 'obstacle')}{covered}{skipped}"


def main() -> None:
    with PlanningProcess() as worker, node.running("scout_server") as stopping:
        settings = LiveSettings.starting_as(node.read_settings())
        with watched(navigator="move_base"):
            Server(settings, worker, stopping).goals.serve(stopping)
