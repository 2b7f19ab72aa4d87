"""Recordings in every form, read without ROS. `./dev test` runs these with the oldest and the newest rosbags."""

import json
import math
import sqlite3
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

from benchmarks.common import room
from benchmarks.worlds.rooms import Lidar, measure
from corridor_scout.commands import detect as detect_command
from corridor_scout.detection import detect
from corridor_scout.errors import InputError
from corridor_scout.recordings.bag import Bag
from corridor_scout.recordings.scans import read_scans
from corridor_scout.sensing.passive_tracker import PassiveTracker
from corridor_scout.sim.world import World

pytest.importorskip("rosbags")
from rosbags import rosbag1, rosbag2, typesys

RANGES, FIRST, STEP, _ = measure(World(tuple(room(-3, -3, 3, 3)), (), ((1.5, 0.5, 0.2),)), Lidar(), 0)
RANGES = np.array(RANGES, np.float32)
RANGES[40:70] = np.inf
TF = "tf2_msgs/msg/TFMessage"


class Messages:
    """Makes them for ROS 1 or ROS 2."""

    def __init__(self, ros):
        self.ros, self.store = ros, typesys.get_typestore(typesys.Stores["ROS2_HUMBLE" if ros == 2 else "ROS1_NOETIC"])
        self.store.register(typesys.get_types_from_msg("geometry_msgs/TransformStamped[] transforms", TF))

    def new(self, kind, *fields):
        return self.store.types[kind.replace("/", "/msg/")](*fields)

    def header(self, time, frame):
        stamp = self.new("builtin_interfaces/Time", int(time), round(time % 1 * 1e9))
        return self.new("std_msgs/Header", *[0] * (self.ros == 1), stamp, frame)

    def link(self, time, parent, child, x, yaw=0.0):
        turn = self.new("geometry_msgs/Quaternion", 0, 0, math.sin(yaw / 2), math.cos(yaw / 2))
        transform = self.new("geometry_msgs/Transform", self.new("geometry_msgs/Vector3", x, 0, 0), turn)
        stamped = self.new("geometry_msgs/TransformStamped", self.header(time, parent), child, transform)
        return self.new("tf2_msgs/TFMessage", [stamped])

    def scan(self, time):
        return self.new(
            "sensor_msgs/LaserScan", self.header(time, "laser"), FIRST, 0, STEP, 0, 0, 0.05, 25, *[RANGES] * 2
        )

    def echoes(self, time):
        """A wall behind everything gives a second echo."""
        each = [np.array([30.0, value, 0.0] * int(value < 25), np.float32) for value in RANGES]
        beams = [self.new("sensor_msgs/LaserEcho", echoes) for echoes in each]
        fields = FIRST, 0, STEP, 0, 0, 0.05, 25, beams, []
        return self.new("sensor_msgs/MultiEchoLaserScan", self.header(time, "laser"), *fields)

    def cloud(self, time, change=lambda points: points, frame="laser"):
        bearings, ranges = FIRST + STEP * np.arange(len(RANGES)), np.where(np.isinf(RANGES), np.nan, RANGES)
        points = change(np.column_stack([ranges * np.cos(bearings), ranges * np.sin(bearings), 0 * bearings]))
        fields = [self.new("sensor_msgs/PointField", name, 4 * n, 7, 1) for n, name in enumerate("xyz")]
        data = np.frombuffer(points.astype("<f4").tobytes(), np.uint8)
        layout = 1, len(points), fields, False, 12, len(data)
        return self.new("sensor_msgs/PointCloud2", self.header(time, frame), *layout, data, False)

    def write(self, writer, entries):
        connections, serialise = {}, self.store.serialize_cdr if self.ros == 2 else self.store.serialize_ros1
        with writer:
            for time, topic, message in entries:
                if topic not in connections:
                    connections[topic] = writer.add_connection(topic, message.__msgtype__, typestore=self.store)
                writer.write(connections[topic], round(time * 1e9), serialise(message, message.__msgtype__))
        return writer.path

    def drive(self, form, **options):
        """The base moves 1 m and turns 0.2 rad a second, and its tf comes between the scans."""
        yield 0.0, "/tf_static", self.link(0, "base_link", "laser", 0.2)
        for time in (0.75, 1.75, 2.75):
            yield time, "/tf", self.link(time, "odom", "base_link", time, 0.2 * time)
            if time < 2:
                yield time + 0.25, "/laser", getattr(self, form)(time + 0.25, **options)


ROS1, ROS2 = Messages(1), Messages(2)


def bag(folder, entries):
    return ROS1.write(rosbag1.Writer(folder / "a.bag"), entries)


def ros2(folder, storage):
    if hasattr(rosbag2, "StoragePlugin"):
        options = {"version": 9, "storage_plugin": rosbag2.StoragePlugin[storage.upper()]}
    elif storage == "sqlite3":
        options = {}
    else:
        pytest.skip("this release of rosbags cannot write mcap")
    return ROS2.write(rosbag2.Writer(folder / "run", **options), ROS2.drive("scan"))


def assert_the_drive(path):
    placed = list(read_scans(path, frame="odom"))
    assert [(each.scan.stamp, each.frame, each.share) for each in placed] == [(1, "odom", 0.5), (2, "odom", 1)]
    for each in placed:
        assert each.pose == pytest.approx((each.scan.stamp, 0, 0.2 * each.scan.stamp), abs=1e-9)
        (found,) = detect(each.scan)
        assert (found.x, found.y, found.radius) == pytest.approx((1.7, 0.5, 0.2), abs=0.02)
        assert each.scan.ranges[each.scan.hits] == pytest.approx(RANGES[np.isfinite(RANGES)], abs=1e-4)


def returns_only(points):
    return points[np.isfinite(points[:, 0])]


@pytest.mark.parametrize(
    "form, options",
    [
        ("scan", {}),
        ("echoes", {}),
        ("cloud", {}),
        ("cloud", {"change": np.nan_to_num}),
        ("cloud", {"change": returns_only}),
        ("cloud", {"change": lambda points: np.random.RandomState(0).permutation(points)}),
        ("cloud", {"change": lambda points: returns_only(points) + np.array([0.2, 0, 0.3]), "frame": "base_link"}),
    ],
    ids=["scan", "echoes", "cloud with NaN", "with zeros", "with returns only", "in no order", "in the base's frame"],
)
def test_every_form_gives_the_same_scan(tmp_path, form, options):
    assert_the_drive(bag(tmp_path, ROS1.drive(form, **options)))


@pytest.mark.parametrize("storage", ["sqlite3", "mcap"])
def test_a_ros_2_recording_as_its_folder_or_its_file(tmp_path, storage):
    folder = ros2(tmp_path, storage)
    assert_the_drive(folder)
    (file,) = (path for path in folder.iterdir() if path.suffix != ".yaml")
    assert_the_drive(file := file.rename(tmp_path / f"alone{file.suffix}"))
    with pytest.raises(InputError, match=r"run.*(missing|No such file)"):
        Bag(folder)
    file.write_bytes(file.read_bytes()[:2000])
    with pytest.raises(InputError, match="cut short"):
        Bag(file)


def test_a_folder_whose_name_would_mean_something_in_a_uri(tmp_path):
    folder = ros2(tmp_path, "sqlite3").rename(tmp_path / "run #2? a%20b")
    assert_the_drive(folder)
    assert_the_drive(folder / "run.db3")


def test_message_definitions_that_have_no_hash(tmp_path):
    folder = ros2(tmp_path, "sqlite3")
    database = sqlite3.connect(folder / "run.db3")
    database.executescript("UPDATE message_definitions SET type_description_hash = ''")
    database.close()
    assert_the_drive(folder)


def test_compressed_messages_are_read_from_the_folder(tmp_path):
    writer = rosbag2.Writer(tmp_path / "run", **{"version": 9} if hasattr(rosbag2, "StoragePlugin") else {})
    kinds = rosbag2 if hasattr(rosbag2, "CompressionMode") else writer
    writer.set_compression(kinds.CompressionMode.MESSAGE, kinds.CompressionFormat.ZSTD)
    assert_the_drive(ROS2.write(writer, ROS2.drive("scan")))
    with pytest.raises(InputError, match="give the recording's folder"):
        list(read_scans(tmp_path / "run/run.db3"))


@pytest.mark.parametrize(
    "options, words",
    [
        ({"change": lambda points: points + 0.1 * points[:, :1]}, "scan 1: .*not planar.*pointcloud_to_laserscan"),
        ({"frame": "odom"}, "'odom' moves against 'base_link'"),
    ],
)
def test_a_cloud_that_is_no_scan_is_refused(tmp_path, options, words):
    with pytest.raises(InputError, match=words):
        list(read_scans(bag(tmp_path, ROS1.drive("cloud", **options))))


@pytest.mark.parametrize("kept", [slice(100, None), slice(None, -100)], ids=["first beams", "last beams"])
def test_a_cloud_with_no_returns_at_one_end_keeps_the_lasers_view_and_range(tmp_path, kept):
    clouds = ROS1.cloud(1, returns_only), ROS1.cloud(2, lambda points: returns_only(points[kept]))
    _, placed = read_scans(bag(tmp_path, [(time, "/cloud", cloud) for time, cloud in enumerate(clouds, 1)]))
    assert placed.scan.bearings == pytest.approx(FIRST + STEP * np.arange(len(RANGES)), abs=1e-5)
    assert placed.scan.max_range == pytest.approx(RANGES[np.isfinite(RANGES)].max(), abs=0.02)


def test_unevenly_spaced_points_stay_on_their_surface(tmp_path):
    bearings = 0.01 * (np.arange(-100, 101) + np.random.RandomState(0).uniform(-0.3, 0.3, 201))
    wall = np.column_stack([np.full(201, 2.0), 2 * np.tan(bearings), np.zeros(201)])
    (placed,) = read_scans(bag(tmp_path, [(1, "/cloud", ROS1.cloud(1, lambda _: wall))]))
    beams = np.flatnonzero(placed.scan.hits)
    assert len(beams) == 201 and placed.scan.ends(beams)[:, 0] == pytest.approx(2.0, abs=0.001)


def test_a_cloud_is_read_only_if_asked_for_or_if_there_is_no_scan(tmp_path):
    path = bag(tmp_path, [(1, "/camera", ROS1.cloud(1)), (2, "/scan", ROS1.scan(2))])
    assert [next(read_scans(path, topic)).scan.stamp for topic in (None, "camera")] == [2, 1]


def test_of_several_scan_topics_the_usual_one_is_read_and_named(tmp_path):
    path, notes = bag(tmp_path, [(1, "/rgbd_scan", ROS1.scan(1)), (2, "/scan", ROS1.scan(2))]), []
    assert [each.scan.stamp for each in read_scans(path, note=notes.append)] == [2]
    assert notes == [f"{path}: reading /scan; --topic chooses another: /rgbd_scan"]


def test_an_old_bag_whose_index_records_have_a_wrong_size(tmp_path):
    path = bag(tmp_path, ROS1.drive("scan"))
    right = b"count=" + (2).to_bytes(4, "little") + (24).to_bytes(4, "little")
    assert right in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(right, right[:-4] + bytes(4)))
    assert_the_drive(path)


def test_memory_does_not_grow_with_the_recording(tmp_path):
    def peak(count):
        writer = rosbag1.Writer(tmp_path / f"{count}.bag")
        writer.chunk_threshold = 50_000
        long = Bag(ROS1.write(writer, [(n, "/tf", ROS1.link(n, "odom", "laser", n)) for n in range(count)]))
        tracemalloc.start()
        try:
            assert sum(1 for _ in long.messages(long.counts)) == count
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(1)  # fills the library's caches
    assert peak(3000) < 1.3 * peak(1000)


def command(*words, without=()):
    code = f"import sys; sys.modules.update(dict.fromkeys({without})); from corridor_scout.__main__ import main; main()"
    return subprocess.run([sys.executable, "-c", code, *map(str, words)], capture_output=True, text=True)


def test_the_command_needs_no_ros(tmp_path):
    words = "detect", ros2(tmp_path, "sqlite3"), "--json", "--profile", "jackal", "--plot", tmp_path / "a.png"
    run = command(*words, without=("rospy", "rosbag", "genpy"))
    assert (run.returncode, run.stderr) == (0, "") and (tmp_path / "a.png").exists()
    assert [len(json.loads(line)["obstacles"]) for line in run.stdout.splitlines()] == [1, 1]


@pytest.mark.parametrize("missing, extra", [(("rosbags", "rosbag"), "bags"), (("matplotlib",), "plot")])
def test_a_missing_extra_gets_one_line(tmp_path, missing, extra):
    run = command("detect", bag(tmp_path, ROS1.drive("scan")), "--plot", tmp_path / "a.png", without=missing)
    (line,) = run.stderr.splitlines()
    assert (run.returncode, run.stdout) == (2, "") and f'pip install ".[{extra}]"' in line


def test_a_terminal_shows_progress_while_nothing_is_found(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(detect_command, "_BAR_AFTER", -1.0)
    monkeypatch.setattr(sys, "argv", ["detect", str(bag(tmp_path, ROS1.drive("scan"))), "--radius", "0.02", "0.03"])
    for stream in (sys.stdout, sys.stderr):
        monkeypatch.setattr(stream, "isatty", lambda: True)
    detect_command.main()
    assert capsys.readouterr().err == f"[{'#' * 20:-<40}]  50%\r[{'#' * 40}] 100%\n"


def test_the_ros_package_says_what_to_install():
    program = "import sys; sys.modules['rospy'] = None; import corridor_scout.ros.client"
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert "needs ROS 1: install Noetic" in run.stderr.splitlines()[-1]


def test_a_laser_with_no_tf_is_not_taken_to_stand_still(tmp_path, monkeypatch):
    """Its scans are placed in its own frame, which is no odometry."""
    odometry = []
    monkeypatch.setattr(PassiveTracker, "take", lambda _, scan, wheels: odometry.append(wheels) or (None, []))
    monkeypatch.setattr(sys, "argv", ["detect", str(bag(tmp_path, [(1.0, "/scan", ROS1.scan(1.0))])), "--track"])
    detect_command.main()
    assert odometry == [None]
