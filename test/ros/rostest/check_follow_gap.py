#!/usr/bin/env python3
import unittest

import rospy
import rostest
from support import Truth, until


class FollowGap(unittest.TestCase):
    def test_a_thymio_leaves_the_labyrinth(self):
        truth = Truth()
        until(lambda: truth.pose.x > 1.75, "the way out")
        assert truth.contacts == 0


if __name__ == "__main__":
    rospy.init_node("follow_gap_test")
    rostest.rosrun("corridor_scout", "follow_gap", FollowGap)
