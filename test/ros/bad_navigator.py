"""A move_base action server that does one wrong thing to every goal."""

import sys

import actionlib
import rospy
from move_base_msgs.msg import MoveBaseAction


class Deaf(actionlib.ActionServer):
    def internal_goal_callback(self, goal):
        pass


def on_goal(handle):
    if how == "rejects":
        handle.set_rejected(text="not today")
        return
    handle.set_accepted()
    if how == "aborts":
        handle.set_aborted(text="no plan")
    elif how == "lies":
        handle.set_succeeded()


how = sys.argv[1]
rospy.init_node("bad_navigator")
kind = Deaf if how == "never answers" else actionlib.ActionServer
kind("move_base", MoveBaseAction, on_goal, lambda _: None, auto_start=False).start()
rospy.spin()
