"""Cancels, from whomever and whenever, and what the result then says."""

import threading

import pytest
import rospy
from actionlib_msgs.msg import GoalID
from corridor_scout.msg import ScoutAction, ScoutActionGoal, ScoutActionResult, SurveyAction, SurveyGoal
from rig import IMPATIENT, Goal
from support import PATIENCE, until
from trips import TRIPS, assert_ends_where_the_robot_stands, reach

from corridor_scout.geometry import Pose
from corridor_scout.ros.client import ScoutClient
from corridor_scout.ros.links.action_link import ActionLink
from corridor_scout.ros.links.goals import Action, GoalServer
from corridor_scout.ros.links.remote_goals import FLEX_ACTION, RemoteGoals


@pytest.mark.parametrize("phase", ["corridor", "navigation", "looking_around"])
def test_the_pose_of_a_cancelled_goal_is_where_the_robot_has_come_to_rest(rig, phase):
    goal = reach(rig, phase)
    rig.hold_at, rig.speed = float("inf"), 1.0
    goal.cancel()
    assert goal.outcome == "cancelled"
    assert_ends_where_the_robot_stands(rig, goal.result())


def test_a_slow_simulation_is_no_fault(rig_with):
    """The navigator needs 0.6 s to stop, which are 3 s on the wall."""
    rig = rig_with("spins")
    rig.place(TRIPS["navigation"][0])
    with rig.configured(cancel_patience=2):
        goal = rig.send(TRIPS["navigation"][1])
        until(lambda: rig.simulator.velocity.angular > 0.9, "the robot to turn")
        rig.speed = 0.2
        goal.cancel()
        assert goal.outcome == "cancelled"
    assert_ends_where_the_robot_stands(rig, goal.result())


def test_a_clients_timeout_goes_by_a_slow_simulation(rig):
    rig.place(Pose())
    rig.speed, began = 0.3, rig.simulator.time
    assert ScoutClient(wait=PATIENCE).go(0, 0, 3, timeout=1.0).outcome == "timed_out"
    assert rig.simulator.time > began + 1.0


def test_an_operators_cancel_on_move_base_flex_is_not_rescued_and_ends_a_survey_too(rig_with):
    rig = rig_with("relays")
    rig.end("server")
    rig.launch("server", *IMPATIENT, "_navigation/rescue:=true", "_navigation/progress_patience:=3000")
    flex, surveys = RemoteGoals(FLEX_ACTION), ActionLink("survey", SurveyAction)
    try:
        until(surveys.connected, "the server")
        rig.place(TRIPS["navigation"][0])
        rig.speed = 1.0  # a navigator that stands for 10 s is relieved
        for send in (lambda: rig.send(TRIPS["navigation"][1]), lambda: Goal(surveys, SurveyGoal(skip_passages=True))):
            goal = send()
            relayed = until(flex.unfinished, "the relayed goal", goal.phase)
            rig.commands.clear()
            flex.cancel(relayed)
            assert goal.outcome == "navigator_aborted" and FLEX_ACTION in goal.result().message
            assert not any(any(velocity) for _, velocity in rig.commands) and "rescue" not in goal.result().phases
            assert list(flex.statuses())[-1:] == relayed
    finally:
        rig.end("server")
        rospy.delete_param("/scout_server/navigation")


@pytest.mark.parametrize("by", ["id", "stamp"])
def test_a_goal_whose_cancel_came_first_is_cancelled(rig, by):
    results, goal_id = [], GoalID(rospy.get_rostime() + rospy.Duration(0.001), f"late-{by}")
    listener = rospy.Subscriber("scout/result", ScoutActionResult, results.append)
    goals, server = rospy.Publisher("scout/goal", ScoutActionGoal, queue_size=10), RemoteGoals("scout")
    cancels = rospy.Publisher("scout/cancel", GoalID, queue_size=10)
    cancels.publish(goal_id if by == "id" else GoalID(stamp=goal_id.stamp))
    server.cancel([f"marker-{by}"])
    until(lambda: f"marker-{by}" in server.statuses(), "the cancel to arrive")
    goals.publish(ScoutActionGoal(goal_id=goal_id))
    (ending,) = until(lambda: [each.result for each in results if each.status.goal_id.id == goal_id.id], "the result")
    listener.unregister()
    assert ending.outcome == "cancelled" and ending.message


def test_a_cancel_needs_no_lock_of_the_other_action(bench):
    """A new goal on that action holds its lock, and waits for what a cancel holds."""
    actions = [Action(f"lock_test/{name}", ScoutAction, lambda _: "", lambda _: None) for name in ("first", "second")]
    first, second = GoalServer(lambda: None, *actions)._servers
    for server, name in ((first, "one"), (second, "two")):
        server.internal_goal_callback(ScoutActionGoal(goal_id=GoalID(id=name)))
    cancel = threading.Thread(target=second.internal_cancel_callback, args=[GoalID(id="two")], daemon=True)
    with first.lock:
        cancel.start()
        cancel.join(PATIENCE)
        assert not cancel.is_alive()
