"""A goal's own limits, and its record from the server to `explain`."""

import json
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import rosbag
import rospy
from corridor_scout.msg import ScoutGoal
from nav_msgs.msg import Odometry
from support import DEMO, PATIENCE, ask, assert_cylinders, call, until

from corridor_scout.commands.explain import read_record
from corridor_scout.errors import InputError, Outcome
from corridor_scout.geometry import Pose
from corridor_scout.maps.grid import Grid
from corridor_scout.reporting.record import Record
from corridor_scout.ros.client import ScoutClient
from corridor_scout.ros.links import speed_limit
from corridor_scout.ros.links.goal_report import GoalReport
from corridor_scout.ros.links.message_buffer import MessageBuffer
from corridor_scout.ros.links.record_writer import STREAMS_SHARE, bag_of
from corridor_scout.ros.links.recorder import Recorder
from corridor_scout.settings import Settings
from corridor_scout.sim.world import box


def test_a_failure_leaves_a_record_that_explain_and_detect_read(rig, tmp_path):
    rig.simulator.world = replace(DEMO, furniture=(*DEMO.furniture, box(Pose(4.0), 0.2, 2.0)))
    rig.place(Pose(2.8))
    with rig.configured(blocked_patience=1.5):
        status, result = ask("client", 7, 0)
    assert (status, result["outcome"]) == (1, "passage_blocked")
    assert result["goal"] == {"x": 7, "y": 0, "yaw": None, "frame_id": "map"}
    status, out, _ = call("explain", result["record"], "--json", "--plot", tmp_path / "a.svg")
    told = json.loads(out)
    assert (status, told["message"], told["goal"]["x"]) == (0, result["message"], 7)
    assert any("for the way to open" in each["text"] and 3 < each["x"] < 3.7 for each in told["events"])
    assert all(
        name in (tmp_path / "a.svg").read_text() for name in ("planned route", "path driven", "blockage", "laser")
    )
    with rosbag.Bag(result["record"]) as bag:
        topics = set(bag.get_type_and_topic_info().topics)
    assert topics >= {"/scan", "/odom", "/tf", "/tf_static", "/map", "/tracks", "/record/cmd_vel", "/record/goal"}
    assert "/cmd_vel" not in topics  # or a replay would drive the robot
    scans = call("detect", result["record"], "--frame", "map", "--json")[1].splitlines()
    assert json.loads(scans[len(scans) // 2])["frame_id"] == "map"


def test_a_goals_speed_binds_the_navigator_and_is_put_back(rig):
    rig.place(Pose(10.4))
    with ScoutClient(wait=PATIENCE) as scout:
        result = scout.go(11, 0, -1.05, max_speed=0.15, tolerance=0.08, report_frame="map")
        assert "'moon'" in scout.go(11, 0, report_frame="moon").message
    assert result.succeeded and result.record is None and rig.simulator.pose.distance(Pose(11)) < 0.08
    assert 0 < max(velocity.linear for who, velocity in rig.commands if who == "/navigator") <= 0.15
    assert result.frame_id == "map" and rospy.get_param("/navigator/cruise_speed") == 0.5
    assert_cylinders(map(vars, result.obstacles), DEMO.circles[:4])


def test_the_speeds_of_move_bases_planner_are_lowered_and_put_back(rig_with):
    rig, planner = rig_with("has a planner"), "/bad_navigator/DWAPlannerROS"
    before = rospy.get_param(planner)
    goal = rig.send(Pose(0.5), skip_passages=True, max_speed=0.2)
    until(lambda: goal.phase() == "navigation", "the navigator to get its goal")
    speeds = rospy.get_param(planner)
    goal.cancel()
    assert [speeds[name] for name in ("max_vel_x", "min_vel_x", "max_vel_theta")] == [0.2, -0.2, 1.0]
    assert goal.outcome == "cancelled" and rospy.get_param(planner) == before


def test_a_navigator_that_cannot_be_slowed_gets_no_goal(rig_with):
    result = rig_with("lies").send(Pose(0.5), max_speed=0.2).result()
    assert result.outcome == "speed_not_limited" and "max_vel_x" in result.message and not result.phases


@pytest.mark.parametrize(
    "when, written", [("failure", [False, True]), ("always", [True, True]), ("never", [False] * 2)]
)
def test_when_a_record_is_written_and_what_a_bad_disk_costs(bench, monkeypatch, tmp_path, when, written):
    monkeypatch.setattr(rospy, "Subscriber", lambda *_: None)
    monkeypatch.setenv("ROS_HOME", str(tmp_path))
    recorder, report = Recorder(Settings().updated({"record/when": when})), GoalReport("scout", ScoutGoal(), "map")
    paths = [recorder.finish(report, outcome, "words")[0] for outcome in (Outcome.SUCCEEDED, Outcome.NO_ROUTE)]
    assert list(map(bool, paths)) == written and all(
        read_record(Path(each)).message == "words" for each in paths if each
    )
    monkeypatch.setenv("ROS_HOME", os.devnull)
    path, note = recorder.finish(report, Outcome.NO_ROUTE, "words")
    assert not path and note == "; no record was written: /dev/null/corridor_scout: Not a directory" * written[1]


def test_a_record_keeps_to_its_limits_and_one_that_is_cut_short_is_refused(tmp_path):
    limit, cloud = 10e6, rospy.AnyMsg()
    cloud._buff, cloud._connection_header = bytes(10**6), {"type": "sensor_msgs/PointCloud2"}
    buffer = MessageBuffer(20.0, STREAMS_SHARE * limit)
    buffer.start(0.0)
    for time in np.arange(0, 30, 0.1):
        buffer.add("/points", cloud, time)
        buffer.add("/odom", Odometry(), time)
    grid = Grid(np.zeros((4000, 4000), np.int8), 0.05, Pose())
    record = Record({}, "no_route", "", end=30.0, pose=Pose(100, 100), grid=grid)
    (path := tmp_path / "a.bag").write_bytes(content := bag_of(record, buffer.stop(), 20.0, limit))
    with rosbag.Bag(str(path)) as bag:
        assert len(content) < limit and bag.get_message_count("/odom") == pytest.approx(200, abs=1)
        assert bag.get_message_count("/points") == 5
    assert read_record(path).grid.index(np.array([100, 100]))[2]
    for damaged, words in (
        (content[: len(content) // 2], "cut short"),
        (content[:-30], "cut short"),
        (b"", "no record"),
    ):
        path.write_bytes(damaged)
        with pytest.raises(InputError, match=words):
            read_record(path)


def test_explain_needs_no_ros():
    program = "import sys; sys.modules.update(rosbag=None, rospy=None); import corridor_scout.commands.explain"
    subprocess.run([sys.executable, "-c", program], check=True)


def test_a_speed_that_could_not_be_put_back_is_tried_once_more(bench, monkeypatch):
    speeds, answers = {"max_vel_x": 0.2}, [False, True]

    def call(_, values):
        if not values and not answers.pop(0):
            raise rospy.ServiceException("no answer")
        speeds.update(values)
        return speeds

    monkeypatch.setattr(speed_limit, "_set", call)
    limit = speed_limit.SpeedLimit()
    limit._changes.append(("planner", {"max_vel_x": 0.5}, {"max_vel_x": 0.2}))
    assert "no answer" in limit.lift(os.sched_yield) and speeds == {"max_vel_x": 0.2}
    assert not limit.lift(os.sched_yield, is_last_try=True) and speeds == {"max_vel_x": 0.5}
