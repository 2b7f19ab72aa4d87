"""What a cloud of 640 by 480 points at 30 Hz costs the node that receives it, over real ROS and in real time.

`avoid` stands before a table in the simulator, once with the cloud and once without. This process is the camera.
"""

from __future__ import annotations

import argparse
import time

import numpy as np
import rospy
from nav_msgs.msg import OccupancyGrid
from sensor_msgs.msg import PointCloud2

from corridor_scout.geometry import Pose
from corridor_scout.maps.grid import OCCUPIED
from corridor_scout.ros.links import node
from corridor_scout.ros.links.messages import header, to_pose
from corridor_scout.ros.links.simulated_sources import cloud_message
from corridor_scout.sim.simulator import Simulator
from corridor_scout.sim.sources import DepthCamera
from corridor_scout.sim.world import Overhang, World, box

from .common import TIAGO, room
from .load import process_of, processor_time
from .nodes import launched, running

_RATE = 30.0  # Hz
_TOPIC = "full_cloud"
_TABLE = Pose(1.9)
_WARM_UP = 4.0  # seconds


def _cloud() -> PointCloud2:
    world = World(tuple(room(-1, -1.5, 3.5, 1.5)), overhangs=(Overhang(box(_TABLE, 0.8, 1.2), 0.7, 0.74),))
    (measurement,) = Simulator(world, TIAGO.updated({"camera": {"output": "cloud", "columns": 640}})).measurements()
    return cloud_message(header(DepthCamera.frame), measurement.values)


def _publish(publisher: rospy.Publisher, cloud: PointCloud2, seconds: float) -> None:
    for due in time.monotonic() + np.arange(0.0, seconds, 1 / _RATE):
        time.sleep(max(due - time.monotonic(), 0.0))
        if publisher.get_num_connections():
            cloud.header.stamp = rospy.get_rostime()
            publisher.publish(cloud)


def _shows_the_table() -> bool:
    grid = rospy.wait_for_message("local_map", OccupancyGrid, 10.0)
    cells = np.argwhere(np.reshape(grid.data, (grid.info.height, -1)) == OCCUPIED)[:, ::-1]
    return bool(
        (np.abs(to_pose(grid.info.origin).apply(cells * grid.info.resolution) - _TABLE.position) < 0.3).all(1).any()
    )


def _load(name: str, sources: str, publisher: rospy.Publisher, cloud: PointCloud2, seconds: float) -> float:
    """The share of a core that `avoid` takes."""
    with running("rosrun", "corridor_scout", "avoid", f"__name:={name}", f"_topics/obstacle_sources:={sources}"):
        while not rospy.has_param(f"/{name}"):
            time.sleep(0.1)
        _publish(publisher, cloud, _WARM_UP)
        process = process_of(f"/{name}")
        before, started = processor_time(process), time.monotonic()
        _publish(publisher, cloud, seconds)
        took = time.monotonic() - started
        load = (processor_time(process) - before) / took
        table = "shows" if _shows_the_table() else "does not show"
    rate = f"{seconds * _RATE / took:.1f} Hz, " * (sources != "none")
    print(f"{name}: {rate}{load:.1%} of a core; the local map {table} the table")
    return load


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=20.0, help="of each measurement")
    seconds = parser.parse_args().seconds
    # The simulator's own camera only puts the frame on tf.
    with launched("corridor_scout", "simulator.launch", "camera:=cloud"):
        while not rospy.has_param("/use_sim_time"):
            time.sleep(0.1)
        node.start("camera")
        publisher, cloud = rospy.Publisher(_TOPIC, PointCloud2, queue_size=2), _cloud()
        without = _load("without_the_cloud", "none", publisher, cloud, seconds)
        print(f"the cloud costs {_load('with_the_cloud', _TOPIC, publisher, cloud, seconds) - without:.1%} of a core")
        rospy.signal_shutdown("done")


if __name__ == "__main__":
    main()
