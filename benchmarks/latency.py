"""From a scan published to `obstacles` received: the live detector, beside a node that only echoes."""

from __future__ import annotations

import queue
import random
import statistics
import sys
import time

import numpy as np
import rospy
import tf2_ros
from corridor_scout.msg import ObstacleArray
from geometry_msgs.msg import Quaternion, Transform, TransformStamped, Vector3
from rospy.numpy_msg import numpy_msg
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Header

from .nodes import launched, running
from .worlds.rooms import Lidar, cluttered_room, measure

SCANS, RATE = 600, 40.0


def echo() -> None:
    rospy.init_node("echo")
    publisher = rospy.Publisher("obstacles", ObstacleArray, queue_size=1, tcp_nodelay=True)
    rospy.Subscriber(
        "scan", numpy_msg(LaserScan), lambda scan: publisher.publish(ObstacleArray(scan.header, [])), tcp_nodelay=True
    )
    rospy.spin()


def round_trips(names: list[str]) -> dict[str, float]:
    """Median milliseconds for the node in each of these namespaces. They take turns at the same scans."""
    random.seed(0)
    answers: queue.Queue[float] = queue.Queue()
    scans = {
        name: rospy.Publisher(f"{name}/scan", numpy_msg(LaserScan), queue_size=1, tcp_nodelay=True) for name in names
    }
    for name in names:
        rospy.Subscriber(
            f"{name}/obstacles", rospy.AnyMsg, lambda _: answers.put(time.perf_counter()), tcp_nodelay=True
        )
    mounting = Transform(Vector3(0.2, 0, 0), Quaternion(0, 0, 0, 1))
    broadcaster = tf2_ros.StaticTransformBroadcaster()
    broadcaster.sendTransform(TransformStamped(Header(frame_id="base_link"), "laser", mounting))
    times: dict[str, list[float]] = {name: [] for name in names}
    while min(map(len, times.values())) < SCANS:
        ranges, first, step, _ = measure(cluttered_room(seed := len(times[names[-1]])), Lidar(), seed)
        for name, publisher in random.sample(list(scans.items()), len(scans)):
            time.sleep(1 / RATE)
            header = Header(stamp=rospy.get_rostime(), frame_id="laser")
            message = numpy_msg(LaserScan)(
                header, first, -first, step, 0, 0, 0.05, 25, ranges.astype(np.float32), np.empty(0, np.float32)
            )
            sent = time.perf_counter()
            publisher.publish(message)
            try:
                times[name].append(answers.get(timeout=1.0) - sent)
            except queue.Empty:  # still connecting
                continue
    return {name: 1000 * statistics.median(each) for name, each in times.items()}


def main() -> None:
    with launched("--core"):
        rospy.init_node("latency", disable_signals=True)
        with running("rosrun", "corridor_scout", "detector", "__ns:=detector"), running(
            sys.executable, "-m", "benchmarks.latency", "--echo", "__ns:=echo"
        ):
            for name, milliseconds in round_trips(["detector", "echo"]).items():
                print(f"{name}: {milliseconds:.2f} ms")
        rospy.signal_shutdown("done")


if __name__ == "__main__":
    echo() if "--echo" in sys.argv else main()
