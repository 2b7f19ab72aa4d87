"""A move_base action server that does one wrong thing to every goal."""

import sys
import threading

import actionlib
import rospy
from actionlib_msgs.msg import GoalStatus
from dynamic_reconfigure.msg import Config, DoubleParameter
from dynamic_reconfigure.srv import Reconfigure
from geometry_msgs.msg import Twist, Vector3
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
    elif how == "relays":  # as move_base_flex's legacy relay does: it passes no cancel on, and calls one an abort
        relay.send_goal(handle.get_goal(), done_cb=lambda *_: handle.set_aborted())
    elif how == "spins":
        threading.Thread(target=spin, args=[handle], daemon=True).start()


def spin(handle):
    """As move_base's rotate recovery does, it goes on for a while after a cancel. It has a topic of its own."""
    steps_left = 6
    while steps_left:
        commands.publish(Twist(angular=Vector3(z=1.0)))
        rospy.sleep(0.1)
        steps_left -= handle.get_goal_status().status == GoalStatus.PREEMPTING
    commands.publish(Twist())
    handle.set_canceled()


def on_cancel(handle):
    def stop():
        rospy.set_param("~stopped", True)
        handle.set_canceled()

    if how == "recovers":  # as move_base does after the whole turn of its rotate recovery
        threading.Timer(6.0, stop).start()
    elif how in ("does nothing", "has a planner"):
        stop()


def reconfigure(request):
    speeds = {**rospy.get_param("~DWAPlannerROS"), **{each.name: each.value for each in request.config.doubles}}
    rospy.set_param("~DWAPlannerROS", speeds)
    return Config(doubles=[DoubleParameter(*each) for each in speeds.items()])


how = sys.argv[1]
rospy.init_node("bad_navigator")
commands = rospy.Publisher("nav_vel", Twist, queue_size=1, tcp_nodelay=True)
if how == "has a planner":
    rospy.set_param("~DWAPlannerROS", {"max_vel_x": 0.55, "min_vel_x": -0.3, "max_vel_theta": 1.0})
    rospy.Service("~DWAPlannerROS/set_parameters", Reconfigure, reconfigure)
if how == "relays":
    flex = "move_base_flex/move_base"
    actionlib.ActionServer(flex, MoveBaseAction, lambda h: h.set_accepted(), lambda h: h.set_canceled(), False).start()
    relay = actionlib.SimpleActionClient(flex, MoveBaseAction)
    relay.wait_for_server()
kind = Deaf if how == "never answers" else actionlib.ActionServer
kind("move_base", MoveBaseAction, on_goal, on_cancel, auto_start=False).start()
rospy.spin()
