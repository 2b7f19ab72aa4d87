"""Obstacle sources over real topics, and the layouts of a cloud."""

import io
import math
import socket

import numpy as np
import pytest
import rospy
import tf2_ros
from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import OccupancyGrid
from sensor_msgs.msg import LaserScan, PointCloud2, PointField
from std_msgs.msg import Header, String
from support import Latest, until

from corridor_scout.errors import Failure, InputError, Outcome
from corridor_scout.geometry import Pose
from corridor_scout.recordings import fields
from corridor_scout.ros.links.graph import Graph
from corridor_scout.ros.links.laser import read_scan
from corridor_scout.ros.links.messages import header, to_pose, transform_message
from corridor_scout.ros.links.simulated_sources import SourcePublisher, cloud_message
from corridor_scout.ros.links.source_findings import source_findings
from corridor_scout.ros.links.source_messages import MOST_POINTS
from corridor_scout.ros.links.sources import SourceFeed
from corridor_scout.ros.links.transforms import Transforms
from corridor_scout.ros.links.unparsed import _read_messages
from corridor_scout.settings import Settings
from corridor_scout.sim.simulator import Simulator
from corridor_scout.sim.world import Overhang, World, box

TABLE = World(overhangs=(Overhang(box(Pose(1.8), 0.4, 0.4), 0.70, 0.74),))


def to_points(cloud):
    return fields.to_points(cloud, MOST_POINTS)


def test_a_cloud_is_sampled_whatever_its_layout():
    points = np.random.RandomState(0).rand(480, 640, 3).astype(np.float32)
    assert (to_points(cloud_message(Header(), points)) == points[::5, ::5].reshape(-1, 3)).all()
    assert (to_points(cloud_message(Header(), points.reshape(1, -1, 3))) == points.reshape(-1, 3)[::25]).all()
    fields = [PointField(name, 8 * index, PointField.FLOAT64, 1) for index, name in enumerate("zyx")]
    padded = PointCloud2(Header(), 2, 1, fields, True, 24, 32, np.arange(8.0).astype(">f8").tobytes(), True)
    assert to_points(padded).tolist() == [[2, 1, 0], [6, 5, 4]] and not len(to_points(PointCloud2()))
    for change, words in (({"data": b"short"}, "too few"), ({"fields": fields[1:]}, "x, y and z")):
        with pytest.raises(InputError, match=words):
            to_points(PointCloud2(**{**{name: getattr(padded, name) for name in padded.__slots__}, **change}))


@pytest.mark.parametrize("ahead", [4, 7, 13, 15, 22])
def test_messages_are_whole_however_much_rospy_has_read_ahead(ahead):
    stream = b"".join(len(each).to_bytes(4, "little") + each for each in (b"the first", b"", b"third"))
    theirs, ours = socket.socketpair()
    with theirs, ours:
        theirs.sendall(stream[ahead:])
        received, messages = io.BytesIO(), []
        received.write(stream[:ahead])
        while len(messages) < 3:
            received.write(ours.recv(4 - received.tell()) if received.tell() < 4 else b"")
            _read_messages(received, messages, ours)
    assert [each._buff for each in messages] == [b"the first", b"", b"third"]


@pytest.fixture
def clock(bench):
    """The rig's time and tf, with no need for its nodes."""
    bench.mend()
    bench.speed = 1.0
    until(rospy.get_time, "the clock")
    yield bench
    bench.hold_at = 0.0


@pytest.fixture
def transforms(clock):
    transforms = Transforms()
    yield transforms
    transforms._listener.unregister()  # or it would read every transform of the later tests


class Sensors:
    """A camera and sonars that see TABLE. They publish under topics and frames of their own, which no node takes."""

    def __init__(self, prefix):
        self.settings = Settings().updated({"camera": {"output": "both", "columns": 64}, "sim/sonars": True})
        self.measurements = Simulator(TABLE, self.settings).measurements()
        for _, _, source in self.measurements:
            source.topic, source.frame = f"/{prefix}/{source.topic}", f"{prefix}/{source.frame}"
        self.topics = list(dict.fromkeys(each.source.topic for each in self.measurements))
        self._publisher = SourcePublisher([each.source for each in self.measurements], self.settings.frames)
        self._tf, self.on_tf, self._last = tf2_ros.TransformBroadcaster(), True, 0.0

    def publish(self):
        if (now := rospy.get_time()) >= self._last + 0.1:
            self._last = now
            for each in self.measurements:
                link = TransformStamped(
                    header("base_footprint"), each.source.frame, transform_message(each.source.pose)
                )
                self._tf.sendTransform([link] * self.on_tf)
                self._publisher.publish(each, now)


def failure_of(feed):
    try:
        feed.newest()
    except Failure as failure:
        return failure
    return None


def test_a_usual_source_counts_from_its_first_message_and_then_must_keep_coming(clock, transforms):
    sensors = Sensors("usual")
    feed = SourceFeed(transforms, sensors.settings, dict.fromkeys(sensors.topics, False))
    assert feed.newest() == []
    assert {each.status for each in source_findings(feed, Graph(), transforms, sensors.settings)} == {"note"}

    sensors.on_tf = False
    lost = until(lambda: failure_of(feed), "a failure", sensors.publish)
    assert lost.outcome is Outcome.TF_LOST and "'usual/" in lost.message
    sensors.on_tf = True
    until(lambda: not failure_of(feed) and len(feed.newest()) == 5, "all five sensors", sensors.publish)
    clock.hold_at = 0.0
    cloud, scan, *_ = feed.newest()
    assert [each.hits.places.real.min() for each in (cloud, scan)] == pytest.approx([1.6, 1.6], abs=0.03)
    assert np.abs(cloud.hits.heights - 0.72).max() < 0.04
    values = [each.value for each in source_findings(feed, Graph(), transforms, sensors.settings)]
    assert "point cloud" in values[0] and "0.3 to 3.0 m" in values[1] and "0.27 m up" in values[4]

    clock.hold_at, crowded_out = math.inf, sensors.measurements.pop()
    (sonar,) = (each for each in feed.sensors_on(sensors.topics[2]) if each.frame == crowded_out.source.frame)
    until(lambda: sonar.lateness > sonar.timeout, "one sonar to be late", sensors.publish)
    assert len(feed.newest_on(sensors.topics[2])) == 3
    lost = until(lambda: failure_of(feed), "the timeout")
    assert lost.outcome is Outcome.LASER_LOST and "s ago" in lost.message
    assert sum(topic in lost.message.partition("obstacle_sources:=")[2] for topic in sensors.topics) == 2


def test_heights_count_from_the_floor_or_else_from_the_base_height(transforms):
    message = LaserScan(header=header("base_laser_link"), angle_increment=0.5, ranges=[1.0, 1.0, 1.0])
    until(lambda: transforms._buffer.can_transform_core("base_footprint", "base_laser_link", rospy.Time())[0], "tf")
    assert read_scan(message, transforms, Settings()).height == pytest.approx(0.0945)
    other = Settings().updated({"frames": {"floor": "missing", "base_height": 0.3}})
    assert read_scan(message, transforms, other).height == pytest.approx(0.296)


def test_a_named_source_must_be_there_and_of_a_known_type(transforms):
    feed = SourceFeed(transforms, Settings().updated({"topics/obstacle_sources": "words"}))
    assert "/words is lost: no message has arrived" in str(failure_of(feed))
    assert str(failure_of(feed)).endswith("obstacle_sources:=none")
    rospy.Publisher("words", String, queue_size=1, latch=True).publish("hello")
    until(lambda: "its type is std_msgs/String" in str(failure_of(feed)), "the type")


def test_avoid_shows_the_table_on_its_local_map(clock):
    sensors, grids = Sensors("named"), Latest("avoids_map", OccupancyGrid)

    def shows_the_table():
        if grids.message is None:
            return False
        info = grids.message.info
        cells = np.argwhere(np.reshape(grids.message.data, (info.height, -1)) == 100)[:, ::-1] + 0.5
        return (np.abs(to_pose(info.origin).apply(cells * info.resolution) - (1.75, 0.0)) < 0.1).all(axis=1).any()

    clock.place(Pose(10.5))
    clock.launch("avoid", f"_topics/obstacle_sources:={sensors.topics[0]}", "local_map:=avoids_map", "__name:=sources")
    try:
        until(shows_the_table, "the table", sensors.publish)
    finally:
        clock.end("avoid")
