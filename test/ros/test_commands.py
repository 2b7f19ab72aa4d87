"""The command lines, where they need no robot."""

import json
import math
import os
import subprocess
import sys

import cv2
import numpy as np
import pytest
import rosbag
import rosgraph
import rospy
from corridor_scout.msg import ScoutGoal
from geometry_msgs.msg import Quaternion, Transform, TransformStamped, Vector3
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Header, String
from support import ROOT, assert_cylinders, call, on_loopback, stop, until
from tf2_msgs.msg import TFMessage

from benchmarks.common import room, starting_at, wall
from benchmarks.nodes import free_port
from benchmarks.worlds.rooms import Lidar, measure
from corridor_scout.commands import cli
from corridor_scout.errors import InputError
from corridor_scout.geometry import Pose
from corridor_scout.ros.links.goal_fields import settings_for
from corridor_scout.ros.links.messages import quaternion
from corridor_scout.settings import Detection, Settings
from corridor_scout.sim.people import Walk
from corridor_scout.sim.simulator import Simulator
from corridor_scout.sim.world import World

SCENE = World(tuple(room(-3, -3, 3, 3)), (), ((1.5, 0.5, 0.2),))
ODOM = Pose(3.0, -1.0, 0.8)


def record(path, topics=("/scan",), tf=True, compression="none"):
    """Three scans from a laser that hangs upside down, 0.2 m ahead of the base; its tf comes late."""
    with rosbag.Bag(str(path), "w", compression=compression, chunk_threshold=1000) as bag:
        bag.write("/chatter", String("hello"), rospy.Time(1))
        for second in (1, 2, 3):
            ranges, first, step, _ = measure(SCENE, Lidar(), second)
            header = Header(stamp=rospy.Time(second), frame_id="/laser")
            for topic in topics:
                bag.write(topic, LaserScan(header, first, 0.0, step, 0, 0, 0.05, 25, ranges[::-1], []), header.stamp)
        if tf:
            link = TransformStamped(
                Header(frame_id="/base_link"), "/laser", Transform(Vector3(0.2, 0, 0), Quaternion(1, 0, 0, 0))
            )
            bag.write("/tf", TFMessage([link]), rospy.Time(4))
    return path


def one_line(run, status, *words):
    assert run[0] == status and run[1] == "" and len(run[2].splitlines()) == 1, run
    assert all(str(word) in run[2] for word in words), run


@pytest.mark.parametrize("compression", ["none", "bz2", "lz4"])
def test_detect_reports_in_base_link(tmp_path, compression):
    status, out, err = call("detect", record(tmp_path / "é.bag", compression=compression), "--json")
    lines = [json.loads(line) for line in out.splitlines()]
    assert (status, err) == (0, "") and [(line["stamp"], line["frame_id"]) for line in lines] == [
        (n, "base_link") for n in (1, 2, 3)
    ]
    for line in lines:
        assert_cylinders(line["obstacles"], SCENE.circles, Pose(-0.2))


@pytest.mark.parametrize("no_return", ["inf", "nan", "zero"])
def test_detect_tracks_a_walker_and_takes_them_for_no_cylinder(tmp_path, no_return):
    """A torso stands for three seconds before open space, then walks off and stands again."""
    laser = {"height": 1.2, "x": 0.0, "sees_body": False, "max_range": 4.0, "no_return": no_return}
    walk = Walk(np.array([(1.5, -1.0), (1.5, 1.5)]), 1.0, halts=((0.0, 3.0),), whimsical=False)
    world = World((wall((-1, -2), (9, -2)),), (), ((2.5, 0.2, 0.2),))
    simulator, truth = Simulator(world, Settings().updated({"laser": laser}), walks=[walk]), []
    with rosbag.Bag(str(path := tmp_path / "walk.bag"), "w") as bag:
        while simulator.time < 9:
            simulator.step()
            for sweep in simulator.delivered():
                header, beams = Header(0, rospy.Time.from_sec(1 + sweep.stamp), "base_link"), simulator.laser
                message = LaserScan(
                    header, beams.angle_min, 0.0, beams.angle_increment, 0, 0, 0.05, 4, sweep.ranges, []
                )
                bag.write("/scan", message, header.stamp)
                truth.append(simulator.people[0].place)
    lines = [json.loads(line) for line in call("detect", path, "--track", "--json")[1].splitlines()]
    for line, place in list(zip(lines, truth))[40:]:
        (track,) = line["moving"]
        assert abs(complex(track["x"], track["y"]) - place) < 0.15 and track["id"] == lines[-1]["moving"][0]["id"]
        assert all(abs(complex(each["x"], each["y"]) - place) > 0.5 for each in line["obstacles"])
    assert (lines[48]["moving"][0]["vx"], lines[48]["moving"][0]["vy"]) == pytest.approx((0, 1), abs=0.2)
    assert "moving" not in json.loads(call("detect", path, "--json")[1].splitlines()[-1])
    assert_cylinders(json.loads(call("detect", path, "--merge", "--json")[1])["obstacles"], world.circles)
    one_line(call("detect", path, "--track", "--merge"), 2, "--track")


def test_detect_without_tf_says_so(tmp_path):
    status, out, err = call("detect", record(tmp_path / "a.bag", ["scan"], tf=False), "--plot", tmp_path / "a.svg")
    assert status == 0 and "laser's frame" in err and out.startswith("obstacles in laser:")
    assert out.endswith("3 obstacles in 3 scans\n") and "<svg" in (tmp_path / "a.svg").read_text()


def test_detect_names_the_topics_when_there_are_several(tmp_path):
    bag = record(tmp_path / "a.bag", ["/front", "rear"])
    one_line(call("detect", bag), 2, bag, "/front, /rear")
    assert len(call("detect", bag, "--topic", "/rear", "--json")[1].splitlines()) == 3


@pytest.mark.parametrize(
    "damage, words",
    [
        (lambda data: data[: len(data) // 2], "cut short"),
        (lambda data: data[:-30], "cut short"),
        (lambda data: data.replace(b"BZh", b"???"), "damaged"),
        (lambda data: b"", "not a ROS 1 bag"),
    ],
)
def test_detect_on_a_broken_bag(tmp_path, damage, words):
    bag = record(tmp_path / "a.bag", compression="bz2")
    bag.write_bytes(damage(bag.read_bytes()))
    one_line(call("detect", bag), 2, bag, words)


def test_detect_on_a_bag_without_scans(tmp_path):
    one_line(call("detect", record(tmp_path / "a.bag", [])), 2, "holds no sensor_msgs/LaserScan")


@pytest.mark.parametrize(
    "text, value", [("11,5", 11.5), ("-450", -450), ("-,5", -0.5), ("\N{MINUS SIGN}2", -2), ("-1e-1", -0.1)]
)
def test_numbers_as_people_type_them(text, value):
    parser = cli.Parser("")
    parser.add_argument("x", type=cli.number)
    assert math.isclose(parser.read([text, "scan:=base_scan"]).x, value)


@pytest.mark.parametrize("text", ["nan", "inf", "1,000", "1,2,3", "north"])
def test_what_is_no_number_is_refused(text):
    parser = cli.Parser("")
    parser.add_argument("x", type=cli.number)
    with pytest.raises(InputError, match=text):
        parser.read([text])


@pytest.mark.parametrize(
    "words",
    [("client", 1), ("client", 1, 2, 3, "--radius", 0.3, 0.1), ("survey", "--plot", "/no/such/folder/a.png")],
)
def test_wrong_arguments_get_one_line(words):
    one_line(call(*words, env=on_loopback(free_port())), 2, "invalid_input")


def test_the_gazebo_benchmark_says_what_it_lacks(tmp_path):
    command = [sys.executable, "-m", "benchmarks.gazebo", "--data", tmp_path]
    run = subprocess.run(command, cwd=ROOT, env={**os.environ, "PATH": ""}, capture_output=True, text=True)
    assert run.returncode == 1 and "gzserver" in run.stderr and str(tmp_path / "worlds" / "barn") in run.stderr


@pytest.mark.parametrize(
    "arguments, nodes",
    [
        ([], {"map_server", "amcl", "move_base"}),
        (
            [
                "robot:=skid_steer",
                f"world:={ROOT}/worlds/labyrinth/labyrinth.world",
                "navigator:=builtin",
                "delay:=0.1",
            ],
            {"navigator"},
        ),
    ],
)
def test_the_stock_gazebo_launch_file_loads(tmp_path, arguments, nodes):
    """With an empty stand-in for gazebo_ros, which has the same arguments."""
    package = tmp_path / "gazebo_ros"
    (package / "launch").mkdir(parents=True)
    (package / "package.xml").write_text("<package><name>gazebo_ros</name></package>")
    names = ("world_name", "gui", "use_clock_frequency", "server_required")
    (package / "launch/empty_world.launch").write_text(
        "<launch>" + "".join(f'<arg name="{n}"/>' for n in names) + "</launch>"
    )
    environment = {**os.environ, "ROS_PACKAGE_PATH": f"{tmp_path}:{os.environ['ROS_PACKAGE_PATH']}"}
    command = ["roslaunch", "--nodes", ROOT / "launch/gazebo_stock.launch", *arguments]
    started = subprocess.run(command, env=environment, capture_output=True, text=True, check=True).stdout.split()
    assert set(started) == {f"/{name}" for name in ("spawn", "gazebo_base", "scout_server", *nodes)}


def test_our_programs_keep_opencv_to_one_thread():
    before = cv2.getNumThreads()
    cv2.setNumThreads(4)
    try:
        with pytest.raises(SystemExit) as ending:
            cli.run(cv2.getNumThreads)
    finally:
        cv2.setNumThreads(before)
    assert ending.value.code == 1


def test_no_master():
    status, out, err = call("client", 1, 2, 3, "--json", env=on_loopback(free_port()))
    assert (status, json.loads(out)["outcome"]) == (1, "no_master") and len(err.splitlines()) == 1


def test_no_server_and_a_misspelt_setting():
    port = free_port()
    environment = on_loopback(port)
    master = subprocess.Popen(["rosmaster", "--core", "-p", str(port)], env=environment)
    try:
        until(lambda: rosgraph.is_master_online(environment["ROS_MASTER_URI"]))
        one_line(call("client", 1, 2, 3, "--wait", 0.5, env=environment), 1, "no_server", "/scout")
        one_line(call("server", "_robot/raduis:=0.3", env=environment), 2, "robot/raduis")
    finally:
        stop(master)


def record_a_drive(path, with_map=True, tf="/tf"):
    """Twelve scans on a way past the cylinder. Odometry comes between the scans, and is recorded late."""

    def link(parent, child, pose, time):
        return TFMessage(
            [
                TransformStamped(
                    Header(0, rospy.Time(time), parent),
                    child,
                    Transform(Vector3(pose.x, pose.y, 0), quaternion(pose.yaw)),
                )
            ]
        )

    def base(time):
        return Pose(-1.0 + 0.25 * time, -0.7, 0.1 * time)

    with rosbag.Bag(str(path), "w", chunk_threshold=5000) as bag:
        bag.write("/tf_static", link("base_link", "laser", Pose(0.202), 0), rospy.Time(0.5))
        for time in range(1, 13):
            simulator = Simulator(SCENE, starting_at(base(time), seed=time))
            ranges, laser = simulator.laser.snapshot(SCENE, simulator.pose), simulator.laser
            header = Header(0, rospy.Time(time), "laser")
            scan = LaserScan(header, laser.angle_min, 0, laser.angle_increment, 0, 0, 0.1, 25, ranges, [])
            bag.write("/scan", scan, header.stamp)
            for then in (time - 0.25, time + 0.25):
                bag.write("/tf_old", link("odom", "base_link", Pose(5.0), then + 0.2), rospy.Time(then + 0.4))
                bag.write(tf, link("odom", "base_link", ODOM.inverse() @ base(then), then), rospy.Time(then + 0.4))
                if with_map:
                    bag.write(tf, link("map", "odom", ODOM, then), rospy.Time(then + 0.4))
    return path


@pytest.mark.parametrize("tf", ["/tf", "/robot/tf"])
def test_detect_follows_moving_tf_and_no_other_topic_of_its_type(tmp_path, tf):
    status, out, err = call("detect", record_a_drive(tmp_path / "a.bag", tf=tf), "--frame", "odom", "--json")
    lines = [json.loads(line) for line in out.splitlines()]
    assert (status, err, len(lines)) == (0, "", 12) and {line["frame_id"] for line in lines} == {"odom"}
    for line in lines[:9]:
        assert_cylinders(line["obstacles"], SCENE.circles, ODOM)


def test_detect_merges_a_recording(tmp_path):
    bag, picture = record_a_drive(tmp_path / "a.bag"), tmp_path / "a.png"
    status, out, _ = call("detect", bag, "--frame", "map", "--merge", "--json", "--plot", picture)
    result = json.loads(out)
    assert (status, result["frame_id"]) == (0, "map") and result["obstacles"][0]["views"] >= 9 and picture.exists()
    assert_cylinders(result["obstacles"], SCENE.circles)
    assert "1 obstacle in 12 scans" in call("detect", bag, "--frame", "map", "--merge")[1]


def test_detect_names_the_missing_link(tmp_path):
    bag = record_a_drive(tmp_path / "a.bag", with_map=False)
    one_line(call("detect", bag, "--frame", "map", "--merge"), 2, "no tf from 'map' to 'odom'")
    status, out, err = call("detect", bag, "--frame", "map", "--json")
    assert status == 0 and "'map' to 'odom'" in err and json.loads(out.splitlines()[0])["frame_id"] == "base_link"


def test_a_goals_fields_become_its_settings():
    goal = ScoutGoal(method="pole", max_radius=0.4, min_confidence=0.9, include_mapped=True, tolerance=0.5)
    settings = settings_for(goal, Settings())
    assert settings.detection == Detection("pole", 0.1, 0.4, min_confidence=0.9, include_mapped=True)
    assert settings.navigation.goal_tolerance == 0.5 and settings_for(ScoutGoal(), Settings()) == Settings()
    assert [settings_for(ScoutGoal(max_speed=v), Settings()).robot.cruise_speed for v in (0.2, 3.0)] == [0.2, 0.5]


@pytest.mark.parametrize(
    "fields, words",
    [
        ({"method": "fusion include_mapped"}, "fields include_mapped and min_confidence"),
        ({"method": "min_confidence=0.9"}, "fields include_mapped and min_confidence"),
        ({"max_speed": math.nan}, "max_speed"),
        ({"max_speed": -0.2}, "max_speed"),
        ({"tolerance": -1.0}, "tolerance"),
    ],
)
def test_wrong_fields_are_refused_by_name(fields, words):
    with pytest.raises(InputError, match=words):
        settings_for(ScoutGoal(**fields), Settings())
