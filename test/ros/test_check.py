"""Each line of `check`, by causing its fault; and the mission from a click."""

import dataclasses
import json
import math

import pytest
import rosgraph
import rospy
import yaml
from geometry_msgs.msg import Point, PointStamped, PoseStamped
from rig import IMPATIENT, changed
from support import DEMO, ROOT, Latest, call, on_loopback, until
from visualization_msgs.msg import MarkerArray

from benchmarks.nodes import free_port
from corridor_scout.geometry import Pose, Velocity
from corridor_scout.planning.map_file import load_map
from corridor_scout.ros.links.messages import stamped
from corridor_scout.settings import Settings


def check(*arguments, **options):
    """The faults by name, and the whole result."""
    status, out, _ = call("check", "--json", *arguments, **options)
    result = json.loads(out)
    faults = {
        each["name"]: f"{each['value']} {each['advice']}" for each in result["checks"] if each["status"] == "fault"
    }
    assert status == bool(faults) and result["ready"] == (not faults)
    return faults, result


def test_a_sound_robot_is_ready_and_is_not_moved(rig):
    rig.place(Pose(11.0))
    rig.commands.clear()
    faults, result = check()
    values = {each["name"]: each["value"] for each in result["checks"]}
    assert not faults and not rig.commands and rig.simulator.velocity == Velocity()
    assert values["scan rate"] == "10.0 Hz" and "(0.20, 0.00)" in values["laser mounting"] and len(values) == 16
    assert Settings().updated(yaml.safe_load(result["profile"])).robot.cruise_speed == 0.2


def shifted_stamp(message):
    message.header.stamp += rospy.Duration(5)
    return message


def every_fifteenth(message):
    return message if round(message.header.stamp.to_sec() * 10) % 15 == 0 else None


def other_frame(message):
    message.header.frame_id = "loose_laser"
    return message


def mislocalised(message):
    message.transforms[0].transform.translation.x += 2.2
    message.transforms[0].transform.translation.y += 1.3
    return message


@pytest.mark.parametrize(
    "topic, change, name, words",
    [
        ("scan", lambda _: None, "scan", "nothing arrives on /scan"),
        ("scan", every_fifteenth, "scan rate", "under 1 Hz"),
        ("scan", shifted_stamp, "scan age", "s ahead synchronise"),
        ("scan", other_frame, "laser mounting", "'loose_laser'"),
        ("scan", changed(ranges=[math.nan] * 666), "failed beams", "100% of 666"),
        ("odometry", lambda _: None, "odometry", "nothing arrives on /odom"),
        ("odometry", shifted_stamp, "odometry", "s ahead"),
        ("tf", lambda message: changed(transforms=message.transforms[:1])(message), "tf odom > base_link", "driver"),
        ("tf", lambda message: changed(transforms=message.transforms[1:])(message), "tf map > odom", "localisation"),
        ("tf", mislocalised, "map fit", "2D Pose Estimate"),
    ],
)
def test_a_sensors_fault_is_named_alone(rig, topic, change, name, words):
    rig.place(Pose(11.0))
    getattr(rig.node, topic).change = change
    faults, _ = check()
    assert list(faults) == [name] and words in faults[name]


def test_a_post_at_the_edge_gets_a_mask_in_the_profile(rig):
    rig.place(Pose())
    rig.simulator.world = dataclasses.replace(DEMO, circles=((0.2, 0.215, 0.01),))
    faults, result = check()
    assert list(faults) == ["own body"]
    assert yaml.safe_load(result["profile"])["robot"]["mask"][0][:2] == pytest.approx([0.2, 0.205], abs=0.015)


def test_a_clock_that_stands_still_or_is_not_used(rig):
    rig.run_for(0.0)
    assert "stands still" in check()[0]["clock"]
    rig.mend()
    master = rosgraph.Master("/rig")
    master.setParam("/use_sim_time", False)
    try:
        assert "use_sim_time is not set" in check()[0]["clock"]
    finally:
        master.setParam("/use_sim_time", True)


def test_it_looks_at_the_servers_own_topics_and_suggests_some_without_one(rig):
    rig.end("navigator")
    rig.end("server")
    faults, _ = check()
    assert set(faults) == {"server", "navigator"} and "scan:=/scan odom:=/odom cmd_vel:=/nav_vel" in faults["server"]
    rig.launch("server", *IMPATIENT, "scan:=front_scan", "cmd_vel:=nowhere")
    until(rig.links[0].connected, "the server")
    faults, _ = check()
    rig.end("server")
    assert "/front_scan launch with scan:=/scan" in faults["scan"] and "nobody listens to /nowhere" in faults["cmd_vel"]


@pytest.mark.parametrize(
    "costmap, outline",
    [
        (
            {"footprint": "[[-0.21, -0.165], [-0.21, 0.165], [0.21, 0.165], [0.21, -0.165]]", "footprint_padding": 0.1},
            {"footprint": [[-0.31, -0.265], [-0.31, 0.265], [0.31, 0.265], [0.31, -0.265]]},
        ),
        ({"footprint": [], "robot_radius": 0.3}, {"radius": 0.31}),
    ],
)
def test_the_profile_has_the_costmaps_outline_with_its_padding(rig, costmap, outline):
    rospy.set_param("/move_base/local_costmap", costmap)
    try:
        profile = check("--listen", 0.5)[1]["profile"]
    finally:
        rospy.delete_param("/move_base/local_costmap")
    assert yaml.safe_load(profile)["robot"] == {**outline, "cruise_speed": 0.2} and "real body" in profile


def test_without_a_master():
    assert list(check(env=on_loopback(free_port()))[0]) == ["master"]


def test_clicks_place_a_cylinder_and_start_the_mission_and_the_view_shows_it(rig):
    rig.place(Pose(4.0))
    points = rospy.Publisher("clicked_point", PointStamped, queue_size=1)
    goals = rospy.Publisher("scout_simple/goal", PoseStamped, queue_size=1)
    until(lambda: points.get_num_connections() and goals.get_num_connections(), "the listeners")
    mission, shown = [], Latest("markers", MarkerArray)
    listener = rospy.Subscriber("mission_markers", MarkerArray, lambda message: mission.extend(message.markers))
    points.publish(PointStamped(point=Point(8.0, 0.9, 0.0)))
    until(lambda: (8.0, 0.9, 0.2) in rig.simulator.world.circles, "the cylinder")
    goals.publish(stamped(Pose(7.0), "map"))
    until(
        lambda: (
            "settling succeeded" in " ".join(each.text for each in mission if each.text != "detecting" and each.text)
        ),
        "the end",
    )
    until(lambda: any(each.text == "#0\nr=0.20" for each in shown.get().markers), "the label")
    listener.unregister()
    assert {"route", "passages", "phase"} <= {each.ns for each in mission}


def test_a_plain_map_is_copied_for_pals_navigation(tmp_path):
    theirs = ROOT / "worlds" / "demo"
    before = sorted(theirs.iterdir())
    assert call("pal_map", theirs, tmp_path / "pal")[:2] == (0, str(tmp_path / "pal"))
    assert yaml.safe_load((tmp_path / "pal/mmap.yaml").read_text()) == {"numberOfSubMaps": 1}
    assert (load_map(tmp_path / "pal").cells == load_map(theirs).cells).all() and sorted(theirs.iterdir()) == before
