"""Faults injected through real nodes. After each, the next test's goal runs on the same server."""

import dataclasses
import itertools
import json
import math
import os
import random
import signal
import subprocess
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import rospy
from actionlib_msgs.msg import GoalStatusArray
from corridor_scout.msg import ScoutAction, ScoutActionResult, ScoutGoal, SurveyAction, SurveyGoal
from geometry_msgs.msg import Quaternion, Twist
from nav_msgs.msg import OccupancyGrid
from rig import FAULTS, IMPATIENT, Goal
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Bool
from support import DEMO, Latest, ask, start, stop, until
from trips import TRIPS, arrives, assert_ends_where_the_robot_stands, reach, step

from corridor_scout.geometry import Pose, Velocity, directions
from corridor_scout.ros.links.action_link import ActionLink
from corridor_scout.ros.links.messages import grid_message, stamped, twist_message
from corridor_scout.sim.maps import derive_map


@pytest.mark.parametrize("phase, fault", itertools.product(("corridor", "navigation", "detecting"), FAULTS))
def test_a_lost_sensor_stops_the_robot_within_half_a_second_and_the_goal_recovers(rig, phase, fault):
    goal = reach(rig, phase)
    rig.commands.clear()
    rig.inject(fault)
    for _ in range(5):  # in one go, the time could pass within a single control period of a slow computer
        step(rig, goal)
    until(lambda: rig.commands and rig.told_to_stop(), "a stop")
    rig.mend()
    arrives(rig, goal, TRIPS[phase][1])


@pytest.mark.parametrize("phase, fault", [*zip(itertools.cycle(TRIPS), FAULTS), ("corridor", "tf silent")])
def test_a_sensor_that_stays_lost_is_named(rig, phase, fault):
    goal = reach(rig, phase)
    rig.inject(fault)
    rig.hold_at = math.inf
    assert goal.outcome == FAULTS[fault][2] and not goal.result().obstacles
    assert rig.simulator.velocity == Velocity()
    assert_ends_where_the_robot_stands(rig, goal.result())


@pytest.mark.parametrize("phase", TRIPS)
def test_a_cancel_stops_the_robot_with_no_time_passing(rig, phase):
    goal = reach(rig, phase)
    goal.cancel()
    assert goal.outcome == "cancelled"
    until(rig.told_to_stop, "a stop")


@pytest.mark.parametrize("phase", TRIPS)
def test_a_second_client_takes_over_and_a_late_cancel_is_harmless(rig, phase):
    first = reach(rig, phase)
    rig.links[1:] = rig.links[1:] or [ActionLink("scout", ScoutAction)]
    old_id, target = rig.links[0].own_goals(), rig.simulator.pose @ Pose(0.4)
    second = rig.send(target, link=1)
    assert first.outcome == "replaced"
    rig.links[0].cancel(old_id)
    rig.mend()
    arrives(rig, second, target)


def test_the_server_takes_over_with_no_time_passing(rig):
    """A navigator's last command is a stop. If that lasted, a fast base would skid."""
    rig.place(Pose(-1.0, 1.2, -0.5))
    rig.run_for(0.0)
    goal = rig.send(Pose(4.2))
    until(lambda: rig.simulator.velocity.linear > 0.15, "the navigator to drive", lambda: step(rig, goal))
    first = len(rig.commands)

    def senders():
        return [who for who, velocity in rig.commands[first:] if (who == "/navigator") == (velocity == Velocity())]

    until(senders, "the navigator to let go", lambda: step(rig, goal))
    until(lambda: "/scout_server" in senders(), "the server to drive")
    assert senders()[:2] == ["/navigator", "/scout_server"]


def test_only_one_node_moves_the_base_at_a_time(rig):
    rig.place(Pose(4.0))
    goal = rig.send(Pose(11.2, 0.9))
    arrives(rig, goal, Pose(11.2, 0.9))
    drivers = [who for who, _ in itertools.groupby(who for who, velocity in rig.commands if velocity.linear)]
    expected = [{"corridor": "/scout_server", "navigation": "/navigator"}[phase] for phase in goal.result().phases[:-2]]
    assert drivers == expected and len(drivers) >= 4
    assert goal.feedback[1].distance_left > 6 > goal.feedback[len(goal.feedback) // 2].distance_left > 0


@pytest.mark.parametrize("lock, phase", [("pause_navigation", "corridor"), ("joy_priority", "navigation")])
def test_a_twist_mux_lock_pauses_the_goal(rig, lock, phase):
    goal, publisher = reach(rig, phase), rospy.Publisher(lock, Bool, queue_size=1, latch=True)
    try:
        until(lambda: publisher.get_num_connections() == 2, "both nodes to listen")
        publisher.publish(True)
        until(lambda: goal.phase() == "paused", "the pause", lambda: rig.run_for(0.1))
        rig.run_for(8.0)
        assert goal.phase() == "paused" and rig.told_to_stop()
    finally:
        publisher.publish(False)
        rig.mend()
    arrives(rig, goal, TRIPS[phase][1])
    publisher.unregister()


@pytest.mark.parametrize("start, target", [(Pose(2.0), Pose(4.8)), (Pose(-0.9, -1.2, 1.57), Pose(-0.9, 1.2, 1.57))])
def test_the_same_goal_five_times_a_second_does_not_stop_the_robot(rig, start, target):
    results = []
    listener = rospy.Subscriber("scout/result", ScoutActionResult, lambda message: results.append(message.result))
    until(listener.get_num_connections, "the results")
    rig.place(start)
    rig.run_for(0.0)
    for _ in range(20):
        goal = rig.send(target)
        until(goal.phase, "the goal to start")
        for _ in range(2):
            step(rig, goal)
    assert rig.simulator.pose.distance(start) > 1.2  # 1.9 m at the limits
    rig.mend()
    arrives(rig, goal, target)
    until(lambda: len(results) == 20, "every result")
    listener.unregister()
    assert Counter(each.outcome for each in results) == {"replaced": 19, "succeeded": 1}


def test_someone_steps_into_the_corridor_and_out_again(rig):
    goal = reach(rig, "corridor")
    rig.simulator.world = dataclasses.replace(DEMO, circles=((rig.simulator.pose.x + 0.9, 0.0, 0.2),))
    rig.run_for(3.0)
    assert rig.simulator.velocity.linear < 0.01 and rig.simulator.world.clearance(rig.simulator.pose.position) > 0.35
    rig.simulator.world = DEMO
    rig.mend()
    arrives(rig, goal, TRIPS["corridor"][1])


def test_a_pause_longer_than_every_timeout_is_no_fault(rig):
    goal = reach(rig, "navigation")
    heard = []
    listener = rospy.Subscriber("scout/status", GoalStatusArray, heard.append)
    until(lambda: len(heard) > 30, "six seconds of status messages")
    listener.unregister()
    rig.mend()
    arrives(rig, goal, TRIPS["navigation"][1])


@pytest.mark.parametrize("phase", ["corridor", "navigation", "detecting"])
def test_a_clock_reset_ends_the_goal_and_the_next_one_works(rig, phase):
    rig.run_for(max(15 - rig.simulator.time, 0.0))  # further back than tf's memory reaches
    goal = reach(rig, phase)
    with rig.node.lock:
        rig.node.reset()
    rig.mend()
    assert goal.outcome == "clock_reset"
    arrives(rig, rig.send(Pose(-0.5, 0.3)), Pose(-0.5, 0.3))


def test_a_clock_that_is_silent_at_the_start(rig):
    rig.place(Pose())
    rig.run_for(0.0)
    rig.end("server")
    until(lambda: not rig.links[0].connected(), "the server to go")
    rig.launch("server", *IMPATIENT)
    assert rig.send(Pose()).outcome == "no_clock"
    goal = rig.send(Pose(0.3))
    until(rig.links[0].status, "the goal to be taken")
    rig.mend()
    arrives(rig, goal, Pose(0.3))


def test_a_navigator_that_is_absent_and_then_late(rig):
    rig.place(Pose())
    rig.end("navigator")
    assert rig.send(Pose(-0.5)).outcome == "navigator_unavailable"
    rig.run_for(0.0)
    goal = rig.send(Pose(-0.5))
    assert until(goal.phase) == "waiting"
    rig.launch("navigator", *IMPATIENT)
    until(rig.navigator_link.connected, "the navigator")
    rig.mend()
    arrives(rig, goal, Pose(-0.5))


@pytest.mark.parametrize(
    "how, outcome, words",
    [
        ("rejects", "navigator_rejected", "not today"),
        ("aborts", "navigator_aborted", "no plan"),
        ("lies", "goal_not_reached", "reported success"),
        ("never answers", "navigator_lost", "did not answer"),
        ("does nothing", "no_progress", "no further"),
    ],
)
def test_a_navigator_that_misbehaves(rig_with, how, outcome, words):
    rig = rig_with(how)
    rig.place(TRIPS["navigation"][0])
    result = rig.send(TRIPS["navigation"][1]).result()
    assert result.outcome == outcome and words in result.message


def test_a_cancel_waits_for_a_navigator_that_is_alive_and_slow_to_stop(rig_with):
    rig = rig_with("recovers")
    rig.place(TRIPS["navigation"][0])
    goal = rig.send(TRIPS["navigation"][1])
    until(lambda: goal.phase() == "navigation" and rig.navigator_link.other_goals(), "the navigator's goal")
    goal.cancel()
    assert goal.outcome == "cancelled" and rospy.get_param("/bad_navigator/stopped")


@pytest.mark.parametrize(
    "how, outcome, words",
    [("ignores cancels", "navigator_not_stopping", "may still be moving"), ("relays", "timed_out", "")],
)
def test_a_navigator_that_ignores_a_cancel_is_named_unless_move_base_flex_takes_it(rig_with, how, outcome, words):
    rig = rig_with(how)
    with rig.configured(cancel_patience=3, progress_patience=3000):
        rig.place(TRIPS["navigation"][0])
        status, result = ask("client", -0.9, 0.6, 90, "--timeout", 3)
        assert (status, result["outcome"]) == (1, outcome) and words in result["message"]


def test_a_live_map_that_grows_and_whose_origin_has_a_yaw(rig):
    """Its cylinders are reported, a goal beyond its edge is driven to, and the yaw is ignored."""
    rig.place(Pose(9.7))
    whole = derive_map(DEMO, Pose(), 0.05)
    rims = [(x, y) + radius * directions(np.arange(99)) for x, y, radius in DEMO.circles]
    whole, maps = whole.marked(np.concatenate(rims)), rospy.Publisher("slam_map", OccupancyGrid, queue_size=1)
    for program in ("server", "navigator"):
        rig.end(program)
        rig.launch(program, *IMPATIENT, "map:=slam_map")

    def publish(_=None):
        grid = whole.window(rig.simulator.pose.position[None], 1.0 if rig.simulator.pose.x < 9.9 else 6.0)
        maps.publish(grid_message(dataclasses.replace(grid, origin=grid.origin._replace(yaw=0.6)), "map"))

    timer, target = rospy.Timer(rospy.Duration(1.0), publish), Pose(11, 0, math.radians(-60))
    try:
        until(lambda: maps.get_num_connections() == 2 and rig.navigator_link.connected(), "both nodes")
        goal = rig.send(target)
        arrives(rig, goal, target)
        assert len(goal.result().obstacles) == 4
    finally:
        timer.shutdown()
        rig.end("server")
        rig.end("navigator")


def test_a_navigator_that_dies_mid_goal(rig):
    goal = reach(rig, "navigation")
    rig.end("navigator", signal.SIGKILL).wait()
    rig.mend()
    assert goal.outcome == "navigator_lost"
    rig.ready()
    arrives(rig, rig.send(TRIPS["navigation"][1]), TRIPS["navigation"][1])


@pytest.mark.parametrize("phase", ["corridor", "navigation"])
def test_sigterm_on_the_server(rig, phase):
    goal = reach(rig, phase)
    server = rig.end("server", signal.SIGTERM)
    assert goal.outcome == "shutdown" and server.wait(30) == 0
    until(rig.told_to_stop, "a stop")


def test_ctrl_c_on_the_client(rig):
    rig.place(Pose(2.0))
    with start("client", 11, 0, 0, "--json", "--wait", 100, stdout=subprocess.PIPE) as client:
        until(lambda: rig.simulator.velocity.linear > 0.2, "the robot to move")
        rig.run_for(0.0)
        client.send_signal(signal.SIGINT)
        assert client.wait(30) == 130 and json.load(client.stdout)["outcome"] == "cancelled"
    until(rig.told_to_stop, "a stop")


def test_the_client_notices_a_server_that_dies(rig):
    rig.place(Pose(2.0))
    with start("client", 11, 0, 0, "--json", "--wait", 100, stdout=subprocess.PIPE) as client:
        until(lambda: rig.simulator.velocity.linear > 0.2, "the robot to move")
        rig.end("server", signal.SIGKILL).wait()
        assert client.wait(60) == 1 and json.load(client.stdout)["outcome"] == "server_lost"


def test_a_cancelled_survey_returns_what_it_has(rig):
    rig.place(Pose(11.0))
    link = ActionLink("survey", SurveyAction)
    until(link.connected)
    goal = Goal(link, SurveyGoal())
    until(lambda: goal.phase() and goal.feedback[-1].obstacles, "a find")
    goal.cancel()
    assert goal.outcome == "cancelled" and goal.result().obstacles and 0 < goal.result().coverage < 1


def pose_with(frame="map", x=0.3, orientation=None):
    pose = stamped(Pose(x), frame)
    pose.pose.orientation = orientation or pose.pose.orientation
    return pose


@pytest.mark.parametrize(
    "pose, fields, words",
    [
        ({"x": math.nan}, {}, "NaN"),
        ({"orientation": Quaternion()}, {}, "all zero"),
        ({"orientation": Quaternion(1, 0, 0, 0)}, {}, "about z"),
        ({"frame": "moon"}, {}, "'moon'"),
        ({"x": -1.5}, {}, "in a wall"),
        ({"x": 900.0}, {}, "off the map"),
        ({"x": 5_334_567.8}, {}, "off the map"),  # as in a UTM frame: not too large in itself
        ({}, {"method": "magic"}, "method must be"),
        ({}, {"min_radius": 0.5}, "exceeds max_radius"),
    ],
)
def test_goals_that_cannot_be_meant(rig, pose, fields, words):
    result = rig.send(pose_with(**pose), **fields).result()
    assert result.outcome == "invalid_goal" and words in result.message
    assert all(velocity == Velocity() for _, velocity in rig.commands)


@pytest.mark.parametrize(
    "pose, target",
    [
        ({"orientation": Quaternion(0, 0, 3, 3)}, Pose(0.3, 0, math.pi / 2)),
        ({"frame": ""}, Pose(0.3)),
        ({"frame": "/map"}, Pose(0.3)),
        ({"frame": "odom"}, Pose(0.3)),
        ({"frame": "base_link"}, Pose(0.0, 0.8, math.pi / 2)),
    ],
)
def test_goals_as_people_give_them(rig, pose, target):
    rig.place(Pose(0.0, 0.5, math.pi / 2))
    arrives(rig, rig.send(pose_with(**pose)), target)


def test_the_client_with_a_remapping_and_a_timeout(rig):
    rig.place(Pose())
    assert ask("client", "-0,4", "-.2", 270, "__name:=mine")[0] == 0
    assert rig.simulator.pose == pytest.approx((-0.4, -0.2, -math.pi / 2), abs=0.1)
    rig.run_for(0.0)
    status, result = ask("client", 11, 0, 0, "--timeout", 3)
    assert (status, result["outcome"]) == (1, "timed_out")


def usage(process):
    """Threads, and resident memory in MiB."""
    pages = int(Path(f"/proc/{process.pid}/statm").read_text().split()[1])
    return len(os.listdir(f"/proc/{process.pid}/task")), pages * os.sysconf("SC_PAGE_SIZE") / 2**20


def test_200_goals_cancelled_and_replaced_at_random(rig):
    rig.place(Pose(-0.3))
    chance, link, ends, sent = random.Random(0), rig.links[0], Counter(), []
    listener = rospy.Subscriber("scout/result", ScoutActionResult, lambda m: ends.update([m.status.goal_id.id]))
    for number in range(200):
        target = Pose(chance.uniform(-0.8, 3.0), 0.0, chance.uniform(-3, 3))
        goal = Goal(link, ScoutGoal(target_pose=stamped(target, "map")))
        sent += link.own_goals()
        ticks = chance.choice([0, 0, 1, 2, 5])
        until(lambda goal=goal, ticks=ticks: link.result() or len(goal.feedback) >= ticks, "feedback", link.status)
        if chance.random() < 0.5:
            goal.cancel()
        if number == 50:
            before = usage(rig.processes["server"])
    arrives(rig, rig.send(Pose()), Pose())
    until(lambda: all(ends[goal_id] for goal_id in sent), "every goal to end")
    listener.unregister()
    threads, memory = usage(rig.processes["server"])
    assert len(sent) == 200 and {ends[goal_id] for goal_id in sent} == {1}
    assert threads <= before[0] + 2 and memory < before[1] + 20


@pytest.mark.parametrize("program", ["avoid", "follow_gap"])
def test_the_reactive_drivers_stop_on_stale_scans_and_run_on_stages_names(rig, program):
    rig.place(Pose(2.0))
    base_scan = rospy.Publisher("base_scan", LaserScan, queue_size=1)
    relay = rospy.Subscriber("scan", LaserScan, base_scan.publish)
    process = start(program, "_avoid/hold:=60", "scan:=base_scan")
    keys, output = rospy.Publisher("avoid_cmd_vel", Twist, queue_size=1), Latest("cmd_vel", Twist)
    try:
        until(lambda: rig.simulator.velocity.linear > 0.1, "motion", lambda: keys.publish(twist_message(Velocity(0.3))))
        rig.run_for(0.0)
        rig.inject("laser silent")
        rig.run_for(0.5)
        until(lambda: output.get().linear.x == 0, "a stop")
    finally:
        stop(process)
        relay.unregister()
    assert process.returncode == 0
