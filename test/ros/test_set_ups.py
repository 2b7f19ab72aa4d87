"""Robots with more than one laser, and keep-out zones, through real nodes."""

import json
import subprocess

import numpy as np
import pytest
import roslaunch
import rospy
from nav_msgs.msg import OccupancyGrid
from rig import IMPATIENT
from support import DEMO, PATIENCE, ROOT, assert_cylinders, call, on_loopback, stop, until

from benchmarks.nodes import free_port
from corridor_scout.geometry import Pose
from corridor_scout.maps.grid import OCCUPIED, Grid
from corridor_scout.ros.links.messages import grid_message
from corridor_scout.settings import Settings


def values_of(name, **options):
    result = json.loads(call("check", "--json", **options)[1])
    return [each["value"] for each in result["checks"] if each["name"] == name]


def test_two_lasers_on_one_topic(tmp_path):
    port, profile = free_port(), tmp_path / "twin.yaml"
    profile.write_text("laser: {twin: true}")
    environment = on_loopback(port)
    arguments = [f"profile:={profile}", "x:=11.5", "speed:=2"]
    command = ["roslaunch", "-p", str(port), "corridor_scout", "sim.launch", *arguments]
    launch = subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL)
    try:
        until(lambda: len(values_of("laser mounting", env=environment)) == 2, "check to list both lasers")
        result = json.loads(call("client", 11.5, 0, 0, "--json", "--wait", PATIENCE, env=environment)[1])
    finally:
        stop(launch)
    assert_cylinders(result["obstacles"], [each for each in DEMO.circles if each[0] >= 10], Pose(**result["pose"]))


@pytest.mark.parametrize("scans", ["scan_rear,scan", "scan_rear, /scan"])
def test_a_second_laser_may_be_called_scan(scans):
    """By what roslaunch gives each node, resolved as the node would."""
    config = roslaunch.config.ROSLaunchConfig()
    arguments = [f"scan:={scans}", "navigator:=builtin"]
    roslaunch.xmlloader.XmlLoader().load(str(ROOT / "launch/tiago.launch"), config, argv=arguments, verbose=False)
    assert len(config.nodes) == 2
    for node in config.nodes:
        prefix, remapped = f"/{node.name}/", {f"/{old}": f"/{new}" for old, new in node.remap_args}
        values = {name[len(prefix) :]: each.value for name, each in config.params.items() if f"{prefix}topics" in name}
        topics = ["/" + topic.lstrip("/") for topic in Settings().updated(values).topics.scans]
        assert [remapped.get(topic, topic) for topic in topics] == ["/scan_rear", "/scan"]


def test_a_second_scan_topic_that_is_silent_is_named(rig):
    rig.end("server")
    rig.launch("server", *IMPATIENT, "_topics/extra_scans:=rear_scan")
    try:
        until(lambda: "nothing arrives on /rear_scan" in values_of("scan"), "check to list it")
        result = rig.send(Pose()).result()
    finally:
        rig.end("server")
        rospy.delete_param("/scout_server/topics")
    assert result.outcome == "laser_lost" and "/rear_scan" in result.message


def test_keep_out_zones_bind_the_server_and_the_navigator(rig):
    rig.place(Pose(-0.9, -1.0, 1.57))
    zones, nearest = rospy.Publisher("keep_out", OccupancyGrid, queue_size=1, latch=True), []
    zones.publish(grid_message(Grid(np.full((2, 8), OCCUPIED, np.int8), 0.1, Pose(-1.4, -0.1)), "map"))
    try:
        until(lambda: values_of("keep-out") == ["0.2 square metres are forbidden on /keep_out"], "check to list them")
        assert "keep-out zone" in rig.send(Pose(-0.9, 0.0)).result().message
        goal = rig.send(Pose(-0.9, 1.0, 1.57))
        until(rig.links[0].result, "the result", lambda: (goal.phase(), nearest.append(rig.simulator.pose)))
    finally:
        zones.unregister()
        rig.end("server")
        rig.end("navigator")
    assert goal.outcome == "succeeded" and min(pose.x for pose in nearest if abs(pose.y) < 0.1) > -0.6 + 0.275
