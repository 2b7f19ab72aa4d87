"""Brings a goal on the rig into one of its phases, and sees it to its end."""

import math
import time

from support import until

from corridor_scout.geometry import Pose, wrap
from corridor_scout.ros.links.messages import to_pose

# For each phase: a start, a target and options that soon bring it about.
TRIPS = {
    "corridor": (Pose(2.5), Pose(4.2), {}),
    "navigation": (Pose(-0.9, -1.0, math.pi / 2), Pose(-0.9, 0.6, math.pi / 2), {}),
    "settling": (Pose(), Pose(), {}),
    "detecting": (Pose(), Pose(), {}),
    "looking_around": (Pose(), Pose(), {"look_around": True}),
}
MOVING = ("corridor", "navigation", "looking_around")


def step(rig, goal):
    """One control period, and the server's feedback on it."""
    heard = len(goal.feedback)
    rig.run_for(0.1)
    grace = time.monotonic() + 0.2  # a tick that falls just after this step reports with the next
    until(lambda: len(goal.feedback) > heard or time.monotonic() > grace)


def reach(rig, phase):
    """A goal that is in `phase`, with the clock held there. Time moves in small steps, so no phase is missed."""
    begin, target, options = TRIPS[phase]
    rig.place(begin)
    rig.run_for(0.0)
    goal = rig.send(target, **options)
    until(goal.phase, "the goal to start")

    def there():
        return goal.phase() == phase and (phase not in MOVING or max(map(abs, rig.simulator.velocity)) > 0.15)

    until(there, phase, lambda: step(rig, goal))
    return goal


def arrives(rig, goal, target):
    assert goal.outcome == "succeeded", goal.result().message
    assert rig.simulator.pose.distance(target) < 0.2 and abs(wrap(rig.simulator.pose.yaw - target.yaw)) < 0.2


def assert_ends_where_the_robot_stands(rig, result):
    until(lambda: not any(rig.simulator.velocity), "the robot to stand")
    end, truth = to_pose(result.path.poses[-1].pose), rig.simulator.pose
    assert end.distance(truth) < 0.01 and abs(wrap(end.yaw - truth.yaw)) < 0.02, (end, truth)
