"""Processes that are killed or hang. The simulated base has a timeout, so these tests look at the commands."""

import contextlib
import json
import os
import signal
import subprocess

import pytest
import rospy
from geometry_msgs.msg import Twist
from move_base_msgs.msg import MoveBaseGoal
from rig import IMPATIENT
from support import PATIENCE, Latest, start, until
from trips import TRIPS, arrives, reach, step

from corridor_scout.errors import Failure
from corridor_scout.geometry import Pose, Velocity
from corridor_scout.ros.links.messages import stamped, twist_message
from corridor_scout.ros.links.planner import PlanningProcess


@contextlib.contextmanager
def hanging(pid):
    os.kill(pid, signal.SIGSTOP)
    try:
        yield
    finally:
        os.kill(pid, signal.SIGCONT)


def await_stop(rig):
    """Our navigator has two watchdogs, its own and the server's. The quicker one stops the base."""
    until(lambda: any(who.endswith("_watchdog") and not any(command) for who, command in rig.commands), "a stop")


def test_the_base_is_stopped_at_once_when_the_server_is_killed(rig):
    """By a watchdog that has itself been killed before."""
    first = rig.helper("server", "watchdog")
    os.kill(first, signal.SIGKILL)
    until(lambda: rig.helper("server", "watchdog") not in (first, None), "another watchdog")
    until(lambda: "/scout_server_watchdog" in rig.commanders(), "it to connect")
    reach(rig, "corridor")
    rig.commands.clear()
    rig.end("server", signal.SIGKILL).wait()
    await_stop(rig)


@pytest.mark.parametrize("program, phase", [("server", "corridor"), ("navigator", "navigation")])
def test_the_base_is_stopped_within_half_a_second_when_a_node_hangs(rig, program, phase):
    goal = reach(rig, phase)
    with hanging(rig.processes[program].pid):
        rig.commands.clear()
        rig.run_for(0.46)
        await_stop(rig)
    rig.mend()
    arrives(rig, goal, TRIPS[phase][1])


def test_our_navigator_is_stopped_when_it_is_killed_on_a_goal_of_its_own(rig):
    rig.place(TRIPS["navigation"][0])
    rig.navigator_link.send(MoveBaseGoal(stamped(TRIPS["navigation"][1], "map")))
    until(lambda: rig.simulator.velocity.linear > 0.1, "the navigator to drive")
    rig.run_for(0.0)
    rig.commands.clear()
    rig.end("navigator", signal.SIGKILL).wait()
    rig.navigator_link.forget()
    await_stop(rig)


def test_another_navigator_that_hangs_is_stopped_on_its_own_topic(rig_with):
    rig = rig_with("spins")
    rig.place(TRIPS["navigation"][0])
    command, goal = Latest("nav_vel", Twist), rig.send(TRIPS["navigation"][1])
    until(lambda: command._subscriber.get_num_connections() >= 2, "the navigator and the watchdog to connect")
    until(lambda: rig.simulator.velocity.angular > 0.9, "the robot to turn")
    rig.run_for(0.0)
    with hanging(rig.processes["bad navigator"].pid):
        rig.run_for(0.46)
        until(lambda: command.get() == Twist(), "a stop")
    goal.cancel()
    rig.mend()
    assert goal.outcome == "cancelled"


def test_a_single_command_from_someone_else_is_left_alone(rig):
    """A keyboard sends one message for each key."""
    rig.place(Pose())
    keys = rospy.Publisher("cmd_vel", Twist, queue_size=1)
    try:
        until(lambda: keys.impl.has_connection("/scout_server_watchdog"), "the watchdog to listen")
        until(lambda: rig.commands, "the command", lambda: keys.publish(twist_message(Velocity(0.0, 0.1))))
        rig.run_for(2.0)
        assert {who for who, _ in rig.commands} == {"/rig"}
    finally:
        keys.unregister()


def test_the_navigators_goal_ends_with_a_killed_server_that_has_no_client_of_ours(rig):
    reach(rig, "navigation")
    rig.end("server", signal.SIGKILL).wait()
    until(lambda: not rig.navigator_link.other_goals() and rig.commands[-1][1] == Velocity(), "the navigator to stop")


@pytest.mark.parametrize("restarted", [False, True])
def test_the_client_cancels_the_navigators_goal_when_the_server_and_its_watchdog_die(rig, restarted):
    rig.place(Pose(-0.9, -1.2, 1.57))
    with start("client", -0.9, 1.2, 90, "--json", "--wait", PATIENCE, stdout=subprocess.PIPE) as client:
        until(lambda: rig.simulator.velocity.linear > 0.1, "the navigator to drive")
        rig.run_for(0.0)
        assert rig.navigator_link.other_goals()
        with hanging(client.pid) if restarted else contextlib.nullcontext():
            os.kill(rig.helper("server", "watchdog"), signal.SIGKILL)
            rig.end("server", signal.SIGKILL).wait()
            if restarted:
                until(lambda: not rig.links[0].connected(), "the server to go")
                rig.launch("server", *IMPATIENT)
                until(rig.links[0].connected, "the next server")
        assert client.wait(PATIENCE) == 1 and json.load(client.stdout)["outcome"] == "server_lost"
    until(lambda: not rig.navigator_link.other_goals(), "the navigator to stop")


@pytest.mark.parametrize("program, phase", [("server", "corridor"), ("navigator", "navigation")])
def test_a_planner_that_dies_in_a_plan_is_replaced_and_the_goal_goes_on(rig, program, phase):
    goal, planner = reach(rig, phase), rig.helper(program, "planner")
    os.kill(planner, signal.SIGSTOP)
    for _ in range(7):  # the next plan is due, and stays unanswered
        step(rig, goal)
    os.kill(planner, signal.SIGKILL)
    rig.mend()
    arrives(rig, goal, TRIPS[phase][1])
    target = rig.simulator.pose @ Pose(0.3)
    arrives(rig, rig.send(target), target)
    assert rig.helper(program, "planner") not in (planner, None)


def test_a_plan_that_kills_every_planner_fails_alone(bench):
    with PlanningProcess() as worker:
        with pytest.raises(Failure, match="died 5 times"):
            worker.submit(os._exit, 1).result()
        with pytest.raises(ValueError, match="north"):
            worker.submit(int, "north").result()
        assert worker.submit(eval, "__import__('cv2').getNumThreads()").result() == 1
