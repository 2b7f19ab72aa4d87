"""Inputs that are slow, late or partly wrong, and twist_mux's locks, through real nodes."""

import math
from collections import deque

import pytest
import rospy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from std_msgs.msg import Bool, String
from support import Latest, until
from test_check import check

from corridor_scout.errors import Failure, Outcome
from corridor_scout.geometry import Pose, Velocity
from corridor_scout.ros.links.locks import Locks
from corridor_scout.ros.links.odometry import OdometryFeed
from corridor_scout.ros.links.transforms import Transforms
from corridor_scout.settings import Settings

LOCALISER, ODOMETRY = 0, 1  # their places in the simulator's tf messages


def slowed(link, period, age):
    """Lets one link's transforms through once in a `period`, when they are `age` old."""
    waiting = deque()

    def change(message):
        transform = message.transforms.pop(link)
        now = transform.header.stamp.to_sec()
        if round(50 * now) % round(50 * period) == 0:
            waiting.append(transform)
        if waiting and waiting[0].header.stamp.to_sec() + age < now + 0.01:
            message.transforms.append(waiting.popleft())
        return message

    return change


@pytest.fixture
def transforms(rig):
    transforms = Transforms()
    until(lambda: transforms._buffer.can_transform("map", "base_link", rospy.Time()), "tf")
    yield transforms
    transforms._listener.unregister()


def arrives(rig):
    rig.place(Pose(3.2))
    assert rig.send(Pose(4.2)).outcome == "succeeded" and rig.simulator.pose.x > 4.0


def test_it_drives_with_a_slow_localiser_whose_stamps_are_old(rig):
    rig.node.tf.change = slowed(LOCALISER, 1.0, 0.5)
    arrives(rig)


@pytest.mark.parametrize("period, age", [(1.0, 0.0), (0.1, 0.8)])
def test_such_a_localiser_is_missed_when_it_dies_and_no_sooner(rig, transforms, period, age):
    def is_alive():
        try:
            return transforms.latest("map", "odom", 0.35) is not None
        except Failure as failure:
            assert failure.outcome is Outcome.TF_LOST
            return False

    def run_for(seconds):
        """In steps, so that a busy computer does not make the transforms later than they are."""
        for _ in range(round(10 * seconds)):
            rig.run_for(0.1)
            until(lambda: transforms.odometry("odom", "base_link", math.inf).stamp > rig.simulator.time - 0.01)
            yield is_alive()

    rig.node.tf.change = slowed(LOCALISER, period, age)
    assert all(list(run_for(4.0))[-10:])
    rig.node.tf.change = slowed(LOCALISER, period, math.inf)
    assert not list(run_for(2 * period + 0.4))[-1]


def test_odometry_that_comes_on_tf_once_a_scan_does_not_lag(rig, transforms):
    rig.place(Pose(2.0))
    feed, errors = OdometryFeed(transforms, Settings()), []
    until(lambda: feed.frame, "odometry")
    rig.node.tf.change = slowed(ODOMETRY, 0.2, 0.1)
    rig.run_for(0.0)

    def pose_now():
        try:
            return feed.trail(rig.simulator.time)(rig.simulator.time)
        except Failure:  # the messages are still on their way
            return None

    for _ in range(20):
        rig.simulator.command(Velocity(0.5))
        for _ in range(5):  # one message at a time, so that a busy computer drops none
            rig.run_for(0.02)
            until(lambda: feed._stamp > rig.simulator.time - 0.01, "odometry")
        errors.append(until(pose_now, "a pose").distance(rig.simulator.odometry))
    feed.close()
    assert rig.simulator.pose.x > 2.8 and max(errors) < 0.01


def test_it_drives_with_a_wrong_twist_and_check_names_it_afterwards(rig):
    def flipped(message):
        message.twist.twist.linear.x *= -1
        return message

    def roll_to_and_fro():
        rig.simulator.command(Velocity(0.1 if rig.simulator.time % 6 < 3 else -0.1))

    faults = [Latest(f"{node}/odometry_fault", String) for node in ("scout_server", "navigator")]
    rig.node.odometry.change = flipped
    arrives(rig)
    (finding,) = (each for each in check("--listen", 1.5)[1]["checks"] if each["name"] == "odometry")
    rig.mend()
    until(lambda: not any(each.get().data for each in faults), "the twist to be trusted again", roll_to_and_fro)
    assert finding["status"] == "note" and "twist (linear.x" in finding["value"]


@pytest.fixture
def twist_mux(rig):
    """Sets the parameters of a twist_mux that starts after the nodes. Our commands have priority 10."""

    def start(**locks):
        inputs = [{"topic": "cmd_vel", "timeout": 0.5, "priority": 10}, {"topic": "idle_vel", "priority": 1}]
        listed = [{"topic": name, "priority": each[0], "timeout": each[1]} for name, each in locks.items()]
        rospy.set_param("twist_mux", {"topics": inputs, "locks": [*listed, "nonsense", {"topic": 7}]})

    yield start
    rospy.delete_param("twist_mux")


def test_any_lock_of_a_twist_mux_that_starts_later_pauses_the_goal(rig, twist_mux):
    rig.place(Pose(3.5))
    twist_mux(e_stop=(255, 0.0))
    lock = rospy.Publisher("e_stop", Bool, queue_size=1, latch=True)
    lock.publish(True)
    try:
        until(lambda: lock.get_num_connections() >= 2, "both nodes to listen")
        goal = rig.send(Pose(4.2))
        until(lambda: goal.phase() == "paused", "the pause")
    finally:
        lock.publish(False)
    assert goal.outcome == "succeeded" and rig.simulator.pose.x > 4.0
    lock.unregister()


def test_locks_have_twist_muxs_priorities_and_timeouts(rig, twist_mux):
    twist_mux(equal=(10, 0.5), watchdog=(11, 0.5))  # the first is never heard, so it holds; but it does not mask us
    rig.run_for(0.0)
    locks, watchdog, now = Locks(), rospy.Publisher("watchdog", Bool, queue_size=1), rig.simulator.time
    assert locks.any_holds(now)
    until(lambda: not locks.any_holds(now + 0.4), "the lock to open", lambda: watchdog.publish(False))
    assert locks.any_holds(now + 0.6)
    watchdog.unregister()
    locks.close()


def test_diagnostics_say_why_the_robot_is_slow(rig):
    """The clock runs in leaps of 0.3 s, which is how a busy computer sees it."""
    rig.place(Pose(2.0))
    statuses, clock = {}, rig.node.clock
    listener = rospy.Subscriber(
        "/diagnostics", DiagnosticArray, lambda message: statuses.update({each.name: each for each in message.status})
    )

    class Leaping:
        def publish(self, message):
            if round(50 * message.clock.to_sec()) % 15 == 0:
                clock.publish(message)

    def is_warned():
        status = statuses.get("scout_server: control loop")
        return status and status.level == DiagnosticStatus.WARN and "busy" in status.message

    rig.node.clock = Leaping()
    try:
        goal = rig.send(Pose(11.0))
        until(lambda: is_warned() and "navigator: control loop" in statuses, "the warning", goal.phase)
        goal.cancel()
        goal.result()
    finally:
        rig.node.clock = clock
        listener.unregister()
