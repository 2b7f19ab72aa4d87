#!/usr/bin/env python3
import unittest

import rospy
import rostest
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from support import Latest, Truth, until

from corridor_scout.geometry import Velocity
from corridor_scout.ros.links.messages import twist_message


class Avoid(unittest.TestCase):
    def test_a_key_press_and_a_joystick_held_against_the_wall(self):
        truth, odometry = Truth(), Latest("mobile_base_controller/odom", Odometry)
        commands, output = (
            rospy.Publisher("avoid_cmd_vel", Twist, queue_size=1),
            Latest("mobile_base_controller/cmd_vel", Twist),
        )

        def send(*velocity):
            commands.publish(twist_message(Velocity(*velocity)))

        until(lambda: output.message and output.message.angular.z, "the node", lambda: send(0.0, 1e-3))
        send(0.2)
        until(lambda: truth.pose.x < -0.1, "one message to move the robot")
        until(lambda: odometry.get().twist.twist.linear.x == 0, "the command to run out")
        assert truth.pose.x > -0.35

        end = rospy.get_time() + 10
        until(lambda: rospy.get_time() > end and truth.pose.x < -0.9, "the wall", lambda: send(1.0))
        assert truth.contacts == 0


if __name__ == "__main__":
    rospy.init_node("avoid_test")
    rostest.rosrun("corridor_scout", "avoid", Avoid)
