"""Listens to all that a mission needs, and judges each thing."""

from __future__ import annotations

import functools
import time
from collections import defaultdict, deque
from typing import Any, Callable, Generator, Iterator

import numpy as np
import rospy
import yaml
from actionlib_msgs.msg import GoalStatusArray
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from rospy.numpy_msg import numpy_msg
from sensor_msgs.msg import LaserScan
from std_msgs.msg import String

from ...errors import Failure, InputError
from ...geometry import Pose
from ...recordings.fields import frame_name, to_scan
from ...reporting import checkup
from ...reporting.checkup import FAULT, NOTE, OK, Finding
from ...scan import Mounting, Scan
from ...settings import Settings
from .graph import ODOMETRY, ODOMETRY_FAULT, SCAN, TWIST, Graph, Wiring
from .map_feed import KeepOutFeed, MapFeed
from .move_base import FLEX_ACTION
from .odometry import OdometryFeed
from .source_findings import source_findings
from .sources import SourceFeed
from .transforms import Transforms

_ARGUMENTS = {SCAN: "scan", ODOMETRY: "odom", TWIST: "cmd_vel"}
_OURS = "the built-in navigator"


class Examination:
    """It listens from the moment that it is made. After `findings`, `mask` and `better_frames` hold what to set."""

    def __init__(
        self,
        settings: Settings,
        wiring: Wiring,
        transforms: Transforms,
        maps: MapFeed,
        keep_out: KeepOutFeed,
        sources: SourceFeed,
    ) -> None:
        self.settings, self.wiring, self._graph = settings, wiring, Graph(sources.topics)
        self._transforms, self._maps, self._keep_out, self._sources = transforms, maps, keep_out, sources
        frames = self.settings.frames
        self._map_frame, self._base = frames.full(frames.map), frames.full(frames.base)
        self.mask: list[list[float]] = []
        self._pose, self._until = Pose(), 0.0
        self.better_frames: dict[str, str] = {}
        self._heard: dict[str, deque[tuple[Any, float, float]]] = defaultdict(lambda: deque(maxlen=200))
        self._feed = OdometryFeed(transforms, settings, wiring.topics[ODOMETRY] or "odom")
        self._subscribers = []
        for key, topic, kind in (
            ("clock", "/clock", Clock),
            ("server", f"{rospy.resolve_name('scout')}/status", GoalStatusArray),
            ("navigator", f"{wiring.navigator}/status", GoalStatusArray),
            ("flex", f"{FLEX_ACTION}/status", GoalStatusArray),
            *((topic, topic, numpy_msg(LaserScan)) for topic in wiring.scans),
            (ODOMETRY, wiring.topics[ODOMETRY], Odometry),
            (ODOMETRY_FAULT, wiring.server and f"{wiring.server}/{ODOMETRY_FAULT}", String),
        ):
            if topic:
                on_message = functools.partial(self._on_message, heard=self._heard[key])
                self._subscribers.append(rospy.Subscriber(topic, kind, on_message, tcp_nodelay=True))

    def close(self) -> None:
        self._feed.close()
        for subscriber in self._subscribers:
            subscriber.unregister()

    @property
    def has_another_navigator(self) -> bool:
        return bool(self._heard["navigator"]) and not self._navigator().value.endswith(_OURS)

    @staticmethod
    def _on_message(message: Any, heard: deque[tuple[Any, float, float]]) -> None:
        heard.append((message, rospy.get_time(), time.monotonic()))

    def likely(self, kind: str) -> str:
        """The topic in use if the robot serves it, or else the one that it probably should be."""
        topic, offered = self.wiring.topics[kind], self._graph.offered(kind)
        return topic if topic in offered or not offered else offered[0]

    def _other_topics(self, kind: str, otherwise: str) -> str:
        others = [topic for topic in self._graph.offered(kind) if topic != self.wiring.topics[kind]]
        return f"launch with {_ARGUMENTS[kind]}:={' or '.join(others[:3])}" if others else otherwise

    def findings(self) -> Iterator[Finding]:
        clock, *others = self.of_the_robot()
        yield from (clock, self._server(), self._navigator(), *others)

    def of_the_robot(self) -> Iterator[Finding]:
        """Without those on our own nodes."""
        self._until = rospy.get_time()
        yield self._clock()
        scans = yield from self._lasers()
        yield from source_findings(self._sources, self._graph, self._transforms, self.settings)
        odometry = list(self._heard[ODOMETRY])
        yield from self._odometry(odometry)
        frames = self.settings.frames
        odom_frame = frame_name(odometry[-1][0].header.frame_id) if odometry else frames.full(frames.odom)
        links = [
            self._link(odom_frame, self._base, self._base_by_odometry),
            *[self._link(self._map_frame, odom_frame, self._transforms.latest)] * (odom_frame != self._map_frame),
        ]
        if links[0].status == FAULT and odometry and frame_name(odometry[-1][0].child_frame_id) not in ("", self._base):
            self.better_frames["base"] = child = frame_name(odometry[-1][0].child_frame_id)
            links[0] = links[0]._replace(advice=f"{links[0].advice}, or set frames/base to {child}")
        if links[-1].status == FAULT and odom_frame != self._map_frame:
            links[-1] = links[-1]._replace(
                advice=f"start localisation, or set frames/map to {odom_frame} to drive without; "
                "for a localiser under 1 Hz, raise --listen"
            )
        yield from links
        yield self._commands()
        yield self._map(scans if all(link.status == OK for link in links) else [])
        yield self._zones()

    def _clock(self) -> Finding:
        ticks = [(message.clock.to_sec(), wall) for message, _, wall in list(self._heard["clock"])]
        if rospy.rostime.is_wallclock():
            if ticks:
                return Finding(
                    "clock",
                    FAULT,
                    "/clock is published, but use_sim_time is not set",
                    "set it before starting the nodes",
                )
            return Finding("clock", OK, "wall time")
        if len(ticks) < 2 or ticks[-1][0] <= ticks[0][0]:
            return Finding(
                "clock", FAULT, "use_sim_time is set, and /clock stands still", "unpause the simulation, or unset it"
            )
        return Finding(
            "clock",
            OK,
            f"simulated, at {(ticks[-1][0] - ticks[0][0]) / (ticks[-1][1] - ticks[0][1]):.1f} times real time",
        )

    def _server(self) -> Finding:
        if self._heard["server"]:
            return Finding("server", OK, self.wiring.server)
        if self.wiring.server:
            return Finding("server", FAULT, f"{self.wiring.server} is silent", "restart it; across hosts, check ROS_IP")
        topics = " ".join(f"{name}:={self.likely(kind)}" for kind, name in _ARGUMENTS.items() if self.likely(kind))
        return Finding(
            "server",
            FAULT,
            f"none serves {rospy.resolve_name('scout')}",
            f"roslaunch corridor_scout tiago.launch {topics}",
        )

    def _navigator(self) -> Finding:
        action = self.wiring.navigator
        if not self._heard["navigator"]:
            return Finding(
                "navigator", FAULT, f"none serves {action}", "start move_base, or launch with navigator:=builtin"
            )
        name = self._heard["navigator"][-1][0]._connection_header["callerid"]
        if self._heard["flex"]:
            kind = f"move_base_flex, which is cancelled through {rospy.resolve_name(FLEX_ACTION)}"
        elif rospy.has_param(f"{name}/local_costmap"):
            kind = f"move_base with {rospy.get_param(f'{name}/base_local_planner', 'its default local planner')}"
        else:
            kind = _OURS if name in self._graph.listeners(self.wiring.keep_out) else "of unknown kind"
        return Finding("navigator", OK, f"{name} serves {action}: {kind}")

    def _silent(self, name: str, kind: str, topic: str) -> Finding:
        value = f"nothing arrives on {topic}" if topic else f"no {kind} is published"
        return Finding(name, FAULT, value, self._other_topics(kind, "start its driver; across hosts, check ROS_IP"))

    def _lasers(self) -> Generator[Finding, None, list[Scan]]:
        """Returns the last scan of each that can be used."""
        lasers: dict[tuple[str, str], list[tuple[Any, float, float]]] = defaultdict(list)
        for topic in self.wiring.scans:
            if not self._heard[topic]:
                yield self._silent("scan", SCAN, topic)
            for entry in list(self._heard[topic]):
                lasers[topic, frame_name(entry[0].header.frame_id)].append(entry)
        scans = []
        for (topic, frame), heard in sorted(lasers.items()):
            yield Finding("scan", OK, topic if len(lasers) == 1 else f"{topic}, from '{frame}'")
            scans += yield from self._laser(frame, heard)
        return scans

    def _laser(self, frame: str, heard: list[tuple[Any, float, float]]) -> Generator[Finding, None, list[Scan]]:
        messages, arrivals, _ = zip(*heard)
        mounting, robot = Mounting(), None
        yield from checkup.timing(
            [message.header.stamp.to_sec() for message in messages], arrivals, self._until, self.settings
        )
        try:
            mounting, robot = self._transforms.mounting(self._base, frame), self.settings.robot
            yield checkup.mounting(mounting, frame, self.settings)
        except (Failure, InputError) as error:
            yield Finding(
                "laser mounting", FAULT, str(error), "publish where the laser is, level; or correct frames/base"
            )
        try:
            scans = [to_scan(message, mounting, robot) for message in messages]
        except InputError as error:
            yield Finding("failed beams", FAULT, str(error), "check the laser's driver")
            return []
        findings, mask = checkup.beams(scans, self.settings)
        yield from findings if robot else findings[:1]
        self.mask += yaml.safe_load(mask) if robot and mask else []
        return scans[-1:] if robot and scans[-1].hits.any() else []

    def _odometry(self, heard: list[tuple[Any, float, float]]) -> Iterator[Finding]:
        if len(heard) < 2:
            yield self._silent("odometry", ODOMETRY, self.wiring.topics[ODOMETRY])
            return
        stamps, arrivals = np.array([(message.header.stamp.to_sec(), arrival) for message, arrival, _ in heard]).T
        period, timeout = float(np.median(np.diff(stamps))), self.settings.robot.sensor_timeout
        age = checkup.stamp_age("odometry", float(np.median(arrivals - stamps)), timeout)
        found = age._replace(
            value=f"{self.wiring.topics[ODOMETRY]}, {1 / period if period > 0 else 0:.0f} Hz, {age.value}"
        )
        told = [message.data for message, _, _ in list(self._heard[ODOMETRY_FAULT])]
        fault = self._feed.wheels.fault or "".join(told[-1:])
        if period > timeout:
            found = found._replace(status=FAULT, advice="publish it more often, or raise robot/sensor_timeout")
        elif fault and found.status == OK:
            advice = "we work around this, but move_base may not. Fix the driver: the twist must be in the base frame"
            found = Finding(found.name, NOTE, f"{found.value}; {fault}", advice)
        yield found

    def _base_by_odometry(self, frame: str, base: str, timeout: float) -> Pose:
        return self._transforms.odometry(frame, base, timeout).pose

    def _link(self, parent: str, child: str, look_up: Callable[[str, str, float], Pose]) -> Finding:
        name = f"tf {parent} > {child}"
        try:
            pose = look_up(parent, child, self.settings.robot.sensor_timeout)
        except Failure as failure:
            return Finding(name, FAULT, failure.message, "have the base's driver publish it")
        self._pose = pose @ self._pose
        return Finding(name, OK, f"({pose.x:.2f}, {pose.y:.2f}), turned {round(np.degrees(pose.yaw))} degrees")

    def _commands(self) -> Finding:
        topic = self.wiring.topics[TWIST]
        listeners = self._graph.listeners(topic)
        if listeners:
            return Finding("cmd_vel", OK, f"{', '.join(listeners)} listens to {topic}")
        value = f"nobody listens to {topic or 'any geometry_msgs/Twist'}"
        return Finding("cmd_vel", FAULT, value, self._other_topics(TWIST, "start the base's driver"))

    def _map(self, scans: list[Scan]) -> Finding:
        if self._maps.problem:
            return Finding("map fit", FAULT, self._maps.problem, "correct the map, or frames/map")
        if self._maps.grid is None:
            return Finding("map fit", NOTE, "there is no map", "missions work without one, but know nothing of glass")
        if not scans:
            return Finding("map fit", NOTE, "not measured", "mend the laser and tf first")
        richest = max(scans, key=lambda scan: len(scan.points) * scan.step)
        return checkup.map_fit(richest, self._pose, self._maps.grid, self.settings)

    def _zones(self) -> Finding:
        feed = self._keep_out
        if feed.problem:
            return Finding("keep-out", FAULT, feed.problem, "correct that grid, or launch with another keep_out")
        if feed.zones is None:
            return Finding("keep-out", OK, f"none on {feed.topic}")
        return Finding("keep-out", OK, f"{feed.zones.area:.1f} square metres are forbidden on {feed.topic}")
