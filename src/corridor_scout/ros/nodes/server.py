"""The action server."""

from __future__ import annotations

import contextlib
import math
import threading
import time
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any, Callable, Iterator

import rospy
from std_msgs.msg import Float64

from corridor_scout.msg import PolePair, ScoutAction, ScoutActionGoal, ScoutFeedback, SurveyAction, SurveyFeedback

from ...errors import Failure, InputError, Outcome
from ...geometry import Pose, Velocity
from ...mission.driver import Driver
from ...mission.goal import Arrival, localiser_warning
from ...mission.loop import ControlLoop, not_stopping
from ...mission.passing import Passing
from ...mission.scout import ScoutGoal, scout
from ...mission.survey import Survey, SurveyGoal
from ...reporting.survey_text import summary
from ...reporting.text import counted
from ...robot import CONTROL_PERIOD
from ...settings import LiveSettings
from ..links import node, reconfigure
from ..links.arm import Arm
from ..links.clock import Patience
from ..links.diagnostics import publish_diagnostics
from ..links.goal_fields import settings_for
from ..links.goal_report import GoalReport
from ..links.goals import Action, GoalServer, Job, accept_clicks, outcome_of
from ..links.graph import KEEP_OUT_PARAMETER, SPEED_LIMIT
from ..links.markers import MissionPublisher, ObstaclePublisher, TrackPublisher, tracks_message
from ..links.messages import header, obstacle_messages, path_message, quaternion, stamped, to_goal_pose
from ..links.move_base import MoveBase
from ..links.planner import PlanningProcess
from ..links.platform import Base, JobPace, RosPlatform
from ..links.pose_monitor import PoseMonitor
from ..links.recorder import Recorder
from ..links.scout_result import ReportFrame, fill_in
from ..links.sensors import Sensors
from ..links.speed_limit import SpeedLimit
from ..links.survey_fields import complete, to_survey_goal
from ..links.watchdog import watched

_SURVEY_NEWS = 0.5  # seconds between feedback messages, which carry every find
_STOP_PATIENCE = 1.0  # seconds for the navigator to confirm a cancel when another goal or a shutdown is waiting
_POLL = 0.005  # wall seconds between two looks at a robot that is stopping
_WAITING_FOR_ARM = "waiting_for_arm"


class Server:
    """`own` are its own settings. It drives by those, with what the running goal changes."""

    _report: GoalReport  # of the running goal

    def __init__(self, own: LiveSettings, worker: Executor, stopping: threading.Event) -> None:
        self._own, self._goal, self._changing = own, ScoutActionGoal().goal, threading.Lock()
        self._settings = settings = LiveSettings.starting_as(own)
        self._driver, self._sensors, self._base = Driver(settings, worker), Sensors(settings), Base()
        self._frame = self._sensors.map_frame
        self._navigator, self._speed_limit = MoveBase(self._frame), SpeedLimit()
        self._arm, self._pose_monitor = Arm(settings), PoseMonitor(self._sensors.transforms, settings)
        self._publisher, self._tracks = ObstaclePublisher(latch=True), TrackPublisher()
        self._view, self._recorder = MissionPublisher(self._frame, settings), Recorder(settings)
        rospy.set_param(KEEP_OUT_PARAMETER, self._sensors.keep_out.topic)
        self._speed = rospy.Publisher(SPEED_LIMIT, Float64, queue_size=1, latch=True)
        reconfigure.offer(own, "robot", "navigation", "detection", on_change=self._on_reconfigure)
        publish_diagnostics(own, self._sensors, self._driver.follower.guard.period, stopping)
        self.goals = GoalServer(
            self._stop,
            Action("scout", ScoutAction, self._scout, self._check_scout, self._conclude),
            Action("survey", SurveyAction, self._survey, self._survey_goal, self._conclude),
        )
        accept_clicks("scout_simple/goal", "scout", ScoutActionGoal)

    def _on_reconfigure(self) -> None:
        """New radii may contradict those of the running goal, which has taken its own for good."""
        self._speed.publish(self._own.robot.cruise_speed)
        with self._changing:
            self._settings.become(settings_for(self._goal, replace(self._own, detection=self._settings.detection)))

    def _begin(self, job: Job) -> GoalReport:
        self._report = GoalReport(job.action.name, job.goal, self._frame)
        self._recorder.messages.start(self._report.start)
        with self._changing:
            self._settings.become(settings_for(job.goal, self._own))
            self._goal = job.goal
        return self._report

    def _conclude(self, job: Job, outcome: Outcome, message: str) -> str:
        message += self._report.notes
        job.result.record, problem = self._recorder.finish(self._report, outcome, message)
        return message + problem

    @contextlib.contextmanager
    def _in_control(self, job: Job, on_tick: Callable[[ControlLoop], None], feedback: Any) -> Iterator[ControlLoop]:
        """A loop that is ready to go. Unless a newer goal ends the block, the robot is stopped at its end.

        `feedback` is the goal's last, which is sent again while there is no observation. A goal with a top speed of its
        own begins and ends at rest.
        """
        report, speed = self._report, job.goal.max_speed
        is_slowed = 0 < speed < self._settings.robot.max_speed

        def tick(loop: ControlLoop) -> None:
            report.watch(loop)
            self._show(loop)
            on_tick(loop)

        def wait(loop: ControlLoop) -> None:
            report.watch(loop)
            pose = self._pose_monitor.pose()
            feedback.pose = stamped(pose or Pose(), self._frame if pose else "")
            feedback.phase, feedback.waiting_for = loop.phase, loop.waiting_for
            job.handle.publish_feedback(feedback)

        pace, ending, cause = JobPace(job), Outcome.SUCCEEDED, ""
        platform = RosPlatform(pace, self._sensors, self._base, self._driver, self._navigator)
        loop = ControlLoop(platform, self._settings, tick, wait)
        try:
            if is_slowed:
                self._stop()
            with loop.waiting("/clock"):
                pace.await_clock(self._settings.navigation.clock_patience, lambda: wait(loop))
            self._await_arm(loop, wait)
            loop.start()
            with loop.waiting("the map"):
                self._sensors.await_map(loop.tick, getattr(job.goal, "target_pose", None))
            report.notes += self._speed_limit.lift(loop.tick, is_last_try=True)  # an earlier goal's
            if is_slowed:
                with loop.waiting("the navigator to lower its speed"):
                    self._speed_limit.impose(speed, self._navigator.nodes, loop.tick)
            yield loop
        except Exception as error:
            ending, cause = outcome_of(error), str(error)
            report.journal.end(error)
            raise
        finally:
            failure = None if ending is Outcome.REPLACED and not is_slowed else self._bring_to_rest(job, ending)
            if is_slowed and (failure or ending is Outcome.NAVIGATOR_NOT_STOPPING):
                report.notes += "; the navigator's speed stays limited until the next goal"
            elif is_slowed:
                report.notes += self._speed_limit.lift(lambda: time.sleep(_POLL))
            if ending is Outcome.REPLACED:  # the newer goal deals with a navigator that still drives
                failure = None
            report.pose = self._pose_monitor.pose() or (loop.seen.reported if loop.path else None)
            if report.pose:
                self._view.publish((failure.outcome if failure else ending).value, report.pose, None)
            job.result.phases, job.result.path = loop.phases, path_message(report.path, self._frame)
            if failure:
                report.notes += f"; before that, {cause}" * bool(cause)
                raise failure

    def _show(self, loop: ControlLoop) -> None:
        seen, frame = loop.seen, header(self._frame, loop.seen.time)
        self._view.publish(loop.phase, seen.reported, loop.route)
        present = [each.seen_from(seen.reported) for each in seen.dynamic_obstacles if each.is_reported]
        self._tracks.publish(frame, present)
        self._recorder.messages.add(rospy.resolve_name("tracks"), tracks_message(frame, present), seen.time)

    def _await_arm(self, loop: ControlLoop, wait: Callable[[ControlLoop], None]) -> None:
        """This comes before the wait for the sensors, which in Gazebo start with the arm's controllers."""
        before = loop.phase, loop.waiting_for

        def tick() -> None:
            if loop.phase != _WAITING_FOR_ARM:
                self._stop()  # the goal that this one replaced has left the robot moving
                loop.enter(_WAITING_FOR_ARM, "its arm to be tucked")
            wait(loop)
            loop.platform.wait()

        self._arm.await_tucked(tick)
        loop.phase, loop.waiting_for = before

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
        if goal.any_heading:  # so that the orientation may be left blank
            goal.target_pose.pose.orientation = quaternion(0.0)
        to_goal_pose(goal.target_pose.pose)
        settings_for(goal, self._own)

    def _scout(self, job: Job) -> str:
        report, goal, feedback, sighting = self._begin(job), job.goal, ScoutFeedback(), None
        detection = self._settings.detection
        frame, passing = ReportFrame(self._sensors), Passing(detection)
        arrival = Arrival(goal.any_heading, own_tolerances=bool(goal.tolerance or goal.yaw_tolerance))

        def on_tick(loop: ControlLoop) -> None:
            feedback.phase, feedback.waiting_for = loop.phase, loop.waiting_for
            feedback.pose, feedback.distance_left = stamped(loop.seen.reported, self._frame), loop.distance_left
            job.handle.publish_feedback(feedback)
            passing.watch(loop.seen)

        try:
            with self._in_control(job, on_tick, feedback) as loop:
                frame.choose(goal.report_frame)
                report.target = target = self._sensors.in_map_frame(goal.target_pose)
                sighting = scout(loop, ScoutGoal(target, detection, not goal.skip_passages, goal.look_around, arrival))
        finally:
            if report.target is None:  # it has failed before it chose
                with contextlib.suppress(InputError):
                    frame.choose(goal.report_frame)
            reported = fill_in(job.result, report, frame, passing, sighting, self._frame)
        self._publisher.publish(job.result.header, reported.obstacles)
        off, found = loop.seen.reported.distance(target), counted(len(reported.obstacles), "obstacle")
        where = "reached the goal"
        if 0 < goal.tolerance < off:
            where = f"reached the goal, from which the localiser has since put the robot {off:.2f} m away,"
        elif goal.tolerance and off > self._own.navigation.goal_tolerance:
            where = f"stopped {off:.2f} m from the goal, within its tolerance,"
        return f"{where} and found {found}{localiser_warning(loop.seen, self._settings)}"

    def _survey_goal(self, goal: Any) -> SurveyGoal:
        return to_survey_goal(goal, settings_for(goal, self._own).detection, self._frame)

    def _survey(self, job: Job) -> str:
        self._begin(job)
        survey, result, due = Survey(self._survey_goal(job.goal)), job.result, -math.inf
        feedback = SurveyFeedback(coverage=math.nan)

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
                feedback.phase, feedback.waiting_for = loop.phase, loop.waiting_for
                feedback.pose = stamped(loop.seen.reported, self._frame)
                feedback.place = survey.patrol.current
                describe(feedback)
                job.handle.publish_feedback(feedback)

        try:
            with self._in_control(job, report, feedback) as loop:
                survey.run(loop)
        finally:  # one that ends early still returns what it has
            result.header = header(self._frame)
            describe(result)
            complete(result, job.goal, survey, self._frame)
        return summary(survey, job.goal.compare)


def main() -> None:
    with PlanningProcess() as worker, node.running("scout_server") as stopping:
        settings = LiveSettings.starting_as(node.read_settings())
        with watched(navigator="move_base"):
            Server(settings, worker, stopping).goals.serve(stopping)
