"""A goal waits until Tiago's arm is tucked."""

import contextlib

import pytest
import rospy
from sensor_msgs.msg import JointState
from support import until
from trips import arrives

from corridor_scout.arm import JOINTS
from corridor_scout.geometry import Pose

SPAWNED = dict.fromkeys(JOINTS, 0.0)
HALF_WAY = dict(zip(JOINTS, (0.2, 0.35, -0.2, 1.94, -1.57, 1.37, 0.0)))
HOME = {**HALF_WAY, "arm_2_joint": -1.34}
WITH_ARM = '<robot name="tiago"><joint name="arm_1_joint" type="revolute"/></robot>'
WITHOUT_ARM = '<robot name="tiago"><joint name="torso_lift_joint" type="prismatic"/></robot>'
TARGET = Pose(0.3)


@contextlib.contextmanager
def described(rig, description):
    rig.place(Pose())
    rospy.set_param("robot_description", description)
    try:
        yield
    finally:
        rospy.delete_param("robot_description")


@contextlib.contextmanager
def joint_states():
    """Gives a function that publishes angles by name. The topic is silent until it is called."""
    publisher = rospy.Publisher("joint_states", JointState, queue_size=10)
    until(publisher.get_num_connections, "the server to listen")
    try:
        yield lambda angles: publisher.publish(JointState(name=list(angles), position=list(angles.values())))
    finally:
        publisher.unregister()


def keeps_waiting(rig, goal, seconds):
    until(lambda: goal.phase() == "waiting_for_arm", "the feedback")
    end = rig.simulator.time + seconds
    until(lambda: goal.feedback[-1].pose.header.stamp.to_sec() > end or rig.links[0].result(), "time to pass")
    assert goal.phase() == "waiting_for_arm" and not rig.links[0].result()
    assert not any(any(velocity) for _, velocity in rig.commands)


def test_a_goal_just_after_launch_waits_for_the_controllers_and_then_for_the_arm(rig):
    with described(rig, WITH_ARM), joint_states() as publish:
        rig.inject("odometry silent")
        rig.speed, goal = 1.0, rig.send(TARGET)
        keeps_waiting(rig, goal, 11.0)  # longer than for a sensor, and than a left-over description is believed
        rig.mend()
        for angles in (SPAWNED, HALF_WAY):
            publish(angles)
            keeps_waiting(rig, goal, 1.5)
        publish(HOME)
        arrives(rig, goal, TARGET)
        assert goal.result().phases[0] == "waiting_for_arm"
        assert "waiting_for_arm" not in rig.send(TARGET).result().phases


@pytest.mark.parametrize("angles, words", [(SPAWNED, "reaches 0.7"), ({}, "/joint_states has not said")])
def test_an_arm_that_never_tucks_is_named(rig, angles, words):
    with joint_states() as publish:  # of an earlier simulation
        publish(HOME)
        rig.place(Pose())
    with described(rig, WITH_ARM), joint_states() as publish:
        if angles:
            publish(angles)
        with rig.configured(arm_patience=1):
            result = rig.send(TARGET).result()
        assert result.outcome == "arm_not_tucked" and words in result.message and rig.simulator.pose == Pose()
        with rig.configured(arm_patience=0):
            arrives(rig, rig.send(TARGET), TARGET)


def test_a_tiago_with_no_arm_does_not_wait_even_for_its_joints(rig):
    with described(rig, WITHOUT_ARM), joint_states():
        result = rig.send(TARGET).result()
    assert result.outcome == "succeeded" and "waiting_for_arm" not in result.phases


def test_the_description_of_an_earlier_robot_delays_only_the_first_goal(rig):
    with described(rig, WITH_ARM), rig.configured(arm_patience=1):
        arrives(rig, rig.send(TARGET), TARGET)
        result = rig.send(TARGET).result()
    assert result.outcome == "succeeded" and "waiting_for_arm" not in result.phases
