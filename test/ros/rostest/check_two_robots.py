#!/usr/bin/env python3
import unittest
from concurrent.futures import ThreadPoolExecutor

import rospy
import rostest
from support import DEMO, Truth, ask, assert_cylinders

from corridor_scout.geometry import Pose


class TwoRobots(unittest.TestCase):
    def test_both_at_once(self):
        with ThreadPoolExecutor() as pool:
            first = pool.submit(ask, "client", 11, 0, -60, "__ns:=first")
            second = pool.submit(ask, "client", 0, 0, 180, "__ns:=second")
        for name, (status, result), target in (
            ("first", first.result(), Pose(11)),
            ("second", second.result(), Pose()),
        ):
            truth = Truth(name)
            assert (status, result["frame_id"]) == (0, f"{name}/base_link") and "corridor" in result["phases"], result
            assert truth.pose.distance(target) < 0.2 and truth.contacts == 0
        assert_cylinders(first.result()[1]["obstacles"], DEMO.circles[:4], Truth("first").pose)


if __name__ == "__main__":
    rospy.init_node("two_robots_test")
    rostest.rosrun("corridor_scout", "two_robots", TwoRobots)
