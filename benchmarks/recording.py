"""The processor time that it takes to keep a goal's last minute, with Tiago's topics at their rates, and to write it.

It needs the built workspace, and no master. It leaves out rospy's own work, which the server has without a record too.
"""

from __future__ import annotations

import time
from typing import Any

import numpy as np
import rospy
from geometry_msgs.msg import TransformStamped, Twist
from nav_msgs.msg import Odometry
from rospy.numpy_msg import numpy_msg
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage

from corridor_scout.geometry import Pose
from corridor_scout.mission.handover import drive_to
from corridor_scout.mission.journal import Journal
from corridor_scout.mission.loop import ControlLoop
from corridor_scout.reporting.record import Record
from corridor_scout.ros.links.markers import tracks_message
from corridor_scout.ros.links.message_buffer import MessageBuffer
from corridor_scout.ros.links.record_writer import STREAMS_SHARE, bag_of
from corridor_scout.sensing.tracking.dynamic_obstacle import DynamicObstacle
from corridor_scout.settings import Records, Settings
from corridor_scout.sim.lockstep import LockStep
from corridor_scout.sim.scene import build

from .common import ROOT, arguments

DURATION, STEPS_A_SECOND = 120, 300  # seconds, so that the buffer is full for half of them
LIMITS = Records()
PEOPLE = [DynamicObstacle(number, complex(number), 1j) for number in range(5)]


def _links(count: int) -> TFMessage:
    return TFMessage([TransformStamped(child_frame_id=f"link_{count}_{each}") for each in range(count)])


def _topics() -> list[tuple[str, Any, int, bool]]:
    """Each with a message, its rate, and whether it is thinned."""
    beams, cloud = np.ones(666, np.float32), rospy.AnyMsg()
    cloud._buff, cloud._connection_header = bytes(640 * 480 * 32), {"type": "sensor_msgs/PointCloud2"}
    return [
        ("/scan", numpy_msg(LaserScan)(ranges=beams, intensities=beams), 10, False),
        ("/odom", Odometry(), 50, True),
        ("/tf", _links(20), 50, True),  # the joints
        ("/tf", _links(1), 50, True),  # odometry
        ("/tf", _links(2), 10, True),  # the localiser
        ("/record/cmd_vel", Twist(), 20, False),
        ("/points", cloud, 30, False),
    ]


def _journal_share() -> float:
    """On the demo's mission, in lock step."""
    settings, journal, spent = Settings().updated({"sim/world": str(ROOT / "worlds/demo/demo.world")}), Journal(), []
    simulator, grid = build(settings, print)

    def watch(loop: ControlLoop) -> None:
        began = time.process_time()
        journal.watch(loop, simulator.time)
        spent.append(time.process_time() - began)

    loop = ControlLoop(LockStep(simulator, grid), settings, watch)
    loop.start()
    drive_to(loop, Pose(11.0))
    return sum(spent) / simulator.time


def main() -> None:
    arguments(__doc__)
    limit, topics = 1e6 * LIMITS.max_size, _topics()
    buffer, began = MessageBuffer(LIMITS.duration, STREAMS_SHARE * limit), time.process_time()
    buffer.start(0.0)
    for step in range(DURATION * STEPS_A_SECOND):
        for topic, message, rate, thinned in topics:
            if not step % (STEPS_A_SECOND // rate):
                buffer.add(topic, message, step / STEPS_A_SECOND, thinned)
        if not step % (STEPS_A_SECOND // 10):
            buffer.add("/tracks", tracks_message(Header(), PEOPLE), step / STEPS_A_SECOND)
    kept = time.process_time()
    content = bag_of(Record({}, "no_route", "", end=DURATION), buffer.stop(), LIMITS.duration, limit)
    written = time.process_time() - kept
    print(f"keeping the messages: {(kept - began) / DURATION:.2%} of a core")
    print(f"noting the decisions: {_journal_share():.2%} of a core")
    print(f"making the bag, once the robot stands: {written:.2f} s for {len(content) / 1e6:.0f} MB")


if __name__ == "__main__":
    main()
