#!/usr/bin/env python3
import math
import tempfile
import unittest
from pathlib import Path

import rospy
import rostest
from corridor_scout.msg import ObstacleArray
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path as PathMessage
from support import DEMO, Latest, Truth, ask, assert_cylinders, call, until
from visualization_msgs.msg import MarkerArray

from corridor_scout.geometry import Pose
from corridor_scout.reporting.text import as_json
from corridor_scout.ros.links.messages import stamped, to_obstacles, to_pose


class Mission(unittest.TestCase):
    def test_there_and_back(self):
        truth, picture = Truth(), Path(self.folder()) / "run.png"
        status, result = ask("client", 11, 0, -60, "--plot", picture)
        assert (status, result["outcome"], result["frame_id"]) == (0, "succeeded", "base_link"), result
        assert result["phases"][0] == "corridor" and result["phases"][-3:] == ["navigation", "settling", "detecting"]
        assert truth.pose.distance(Pose(11, 0)) < 0.2 and abs(truth.pose.yaw - math.radians(-60)) < 0.2
        assert_cylinders(result["obstacles"], DEMO.circles[:4], truth.pose)
        assert picture.read_bytes().startswith(b"\x89PNG")
        assert [each.ns for each in Latest("markers", MarkerArray).get().markers].count("obstacles") == 4

        live = Latest("live/obstacles", ObstacleArray)
        seen = until(lambda: len((message := live.get()).obstacles) == 4 and message, "the live detector")
        assert_cylinders(as_json(to_obstacles(seen.obstacles)), DEMO.circles[:4], truth.pose)

        status, out, _ = call("client", "11,0", 0, -420, "--look-around")
        assert status == 0 and "obstacles in base_link" in out and len(out.splitlines()) >= 3 + 5, out

        path, simple = Latest("path", PathMessage), rospy.Publisher("move_base_simple/goal", PoseStamped, queue_size=1)
        until(simple.get_num_connections)
        simple.publish(stamped(Pose(12, 1), "map"))
        poses = until(lambda: path.get().poses, "the navigator's path")
        assert to_pose(poses[-1].pose).distance(Pose(12, 1)) < 0.01
        until(lambda: truth.pose.distance(Pose(12, 1)) < 0.1, "the goal from RViz")

        status, result = ask("client", 0, 0, 180)
        assert status == 0 and "corridor" in result["phases"] and truth.pose.distance(Pose()) < 0.2, result
        assert truth.contacts == 0

    def folder(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        return folder.name


if __name__ == "__main__":
    rospy.init_node("mission_test")
    rostest.rosrun("corridor_scout", "mission", Mission)
