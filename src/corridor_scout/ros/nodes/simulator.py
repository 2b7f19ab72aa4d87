"""The simulator's node: it publishes what Tiago would, and the truth on topics of its own."""

from __future__ import annotations

import math
import threading
import time
from dataclasses import replace
from typing import Callable

import rospy
from geometry_msgs.msg import PointStamped, PoseStamped
from nav_msgs.msg import OccupancyGrid
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from std_msgs.msg import UInt32
from std_srvs.srv import Empty, EmptyResponse

from ...files import as_typed
from ...geometry import Pose
from ...settings import Settings
from ...sim.laser import Sweep
from ...sim.scene import build
from ...sim.simulator import STEP
from ...sim.sources import FlattenedCloud
from ..links import node
from ..links.messages import grid_message, header, pose_message
from ..links.simulated_base import SimulatedBase, advertise
from ..links.simulated_sources import SourcePublisher

_FASTEST_PUBLISHING = 150.0  # per wall second; far beyond real time, odometry is thinned rather than let queues grow


class SimulatorNode(SimulatedBase):
    def __init__(self, settings: Settings) -> None:
        self.simulator, grid = build(settings, rospy.logwarn)
        rospy.loginfo("the map frame lies at ({:.2f}, {:.2f}, {:.2f}) in the world".format(*self.simulator.map_pose))
        self._settings, self.lock, self.paused = settings, threading.Lock(), False
        lasers = {laser.frame: laser.mounting for laser in self.simulator.lasers}
        cameras = [source.camera for source in self.simulator.sources if isinstance(source, FlattenedCloud)]
        sensors = {source.frame: source.pose for source in (*self.simulator.sources, *cameras)}
        super().__init__(settings, lasers, self.simulator.command, sensors)
        self.sources = SourcePublisher(self.simulator.sources, settings.frames)
        self._epoch = 0.0  # ROS time at the simulator's time 0
        self._contacts = 0
        self.clock = advertise("/clock", Clock) if settings.sim.clock else None
        self.scan = advertise("scan", LaserScan)
        self.truth, self.contacts = advertise("ground_truth", PoseStamped), advertise("contacts", UInt32, latch=True)
        self.contacts.publish(0)
        if grid is not None:
            advertise("map", OccupancyGrid, latch=True).publish(grid_message(grid, self._map))
        rospy.Subscriber("clicked_point", PointStamped, self._on_click)
        self._offer("~pause", lambda: setattr(self, "paused", True))
        self._offer("~resume", lambda: setattr(self, "paused", False))
        self._offer("~reset", self.reset)

    def _offer(self, name: str, act: Callable[[], None]) -> None:
        def serve(_: object) -> EmptyResponse:
            with self.lock:
                act()
            return EmptyResponse()

        rospy.Service(name, Empty, serve)

    def _on_click(self, click: PointStamped) -> None:
        """Takes away the cylinder at a point of the map, or places one of the middle of the wanted sizes."""
        simulator, wanted = self.simulator, self._settings.detection
        place, radius = (
            simulator.map_pose @ Pose(click.point.x, click.point.y),
            (wanted.min_radius + wanted.max_radius) / 2,
        )
        with self.lock:
            circles = tuple(each for each in simulator.world.circles if place.distance(Pose(*each[:2])) > each[2])
            if (
                len(circles) == len(simulator.world.circles)
                and place.distance(simulator.pose) > radius + self._settings.robot.shape.radius
            ):
                circles += ((place.x, place.y, radius),)
            simulator.world = replace(simulator.world, circles=circles)

    def reset(self) -> None:
        """Like Gazebo's: the robot is back at its start, and time at zero."""
        self.simulator.reset()

    def run(self, stopping: threading.Event) -> None:
        due = time.monotonic()
        while not stopping.wait(max(due - time.monotonic(), 0.0)):
            speed = self.simulator.pace
            steps = min(math.ceil(speed / STEP / _FASTEST_PUBLISHING), round(1 / self._settings.laser.rate / STEP))
            due = max(due, time.monotonic() - 0.01) + steps * STEP / speed
            with self.lock:
                if not self.paused:
                    self.advance(steps if self.clock else self._steps_behind())

    def _steps_behind(self) -> int:
        """For a second robot, which follows the clock of the first."""
        lag = rospy.get_time() - self._epoch - self.simulator.time
        if not -STEP < lag < 1.0:
            self._epoch += lag
            return 0
        return int(lag / STEP + 0.5)

    def advance(self, steps: int) -> None:
        if not steps:
            return
        simulator = self.simulator
        for _ in range(steps):
            simulator.step()
        now = round(self._epoch + simulator.time, 6)
        if self.clock:
            self.clock.publish(Clock(rospy.Time.from_sec(now)))
        self.publish_odometry(now, simulator.odometry, simulator.twist, simulator.localisation)
        self.truth.publish(
            PoseStamped(header(self._map, now), pose_message(simulator.map_pose.inverse() @ simulator.pose))
        )
        for sweep in simulator.delivered():
            if self._epoch + sweep.stamp >= 0:  # ROS has no earlier time
                self.scan.publish(self._scan_message(sweep))
        for measurement in simulator.measurements():
            self.sources.publish(measurement, now)
        if simulator.contacts != self._contacts:
            self._contacts = simulator.contacts
            self.contacts.publish(self._contacts)
            if self._contacts:
                rospy.logwarn(f"contact at ({simulator.pose.x:.2f}, {simulator.pose.y:.2f}) in the world")

    def _scan_message(self, sweep: Sweep) -> LaserScan:
        laser, settings = sweep.laser, self._settings.laser
        return LaserScan(
            header=header(self._settings.frames.full(laser.frame), round(self._epoch + sweep.stamp, 6)),
            angle_min=laser.angle_min,
            angle_max=laser.angle_min + laser.angle_increment * (settings.beams - 1),
            angle_increment=laser.angle_increment,
            time_increment=laser.time_increment,
            scan_time=settings.sweep_time and 1 / settings.rate,
            range_min=settings.min_range,
            range_max=settings.max_range,
            ranges=sweep.ranges.tolist(),
        )


def _with_a_world(settings: Settings) -> Settings:
    """The demo world, unless a world is named, or a map that is not the demo's."""
    demo, sim = node.package_folder().resolve() / "worlds" / "demo", settings.sim
    is_ours = sim.map in ("", "none") or as_typed(sim.map).resolve() in (demo, demo / "map.yaml")
    return settings.updated({"sim/world": str(demo / "demo.world")}) if is_ours and not sim.world else settings


def main() -> None:
    with node.running("simulator") as stopping:
        SimulatorNode(_with_a_world(node.read_settings())).run(stopping)
