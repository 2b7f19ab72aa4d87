#!/usr/bin/env python3
import unittest

import rospy
import rostest
from support import DEMO, Truth, ask, assert_cylinders


class Survey(unittest.TestCase):
    def test_the_demo_world(self):
        status, early = ask("survey", "--stop-after", 1)
        assert status == 0 and early["obstacles"] and early["coverage"] < 0.8, early
        status, late = ask("survey", "--timeout", 1)
        assert (status, late["outcome"], late["frame_id"]) == (1, "timed_out", "map"), late

        status, result = ask("survey", "--pair-distance", 1.0)
        assert (status, result["outcome"]) == (0, "succeeded") and result["coverage"] > 0.97, result
        assert_cylinders(result["obstacles"], DEMO.circles)
        (pair,) = [pair for pair in result["pairs"] if pair["confirmed"]]
        assert_cylinders([result["obstacles"][pair[key]] for key in ("first", "second")], DEMO.circles[5:])
        assert Truth().contacts == 0


if __name__ == "__main__":
    rospy.init_node("survey_test")
    rostest.rosrun("corridor_scout", "survey", Survey)
