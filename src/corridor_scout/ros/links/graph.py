"""Who publishes and subscribes to what, as the master tells it, and from that the topics that a mission would use."""

from __future__ import annotations

from typing import Collection, NamedTuple

import rosgraph
import rospy

SCAN, ODOMETRY, MAP, TWIST = (
    "sensor_msgs/LaserScan",
    "nav_msgs/Odometry",
    "nav_msgs/OccupancyGrid",
    "geometry_msgs/Twist",
)
WATCHDOG_SUFFIX = "_watchdog"  # after the name of the node that it watches
KEEP_OUT_PARAMETER = "scout/keep_out_topic"  # the server names it there, since the type does not tell it from the map
SPEED_LIMIT = "scout/cruise_speed"  # the server's, which binds our navigator too
ODOMETRY_FAULT = "odometry_fault"  # a private topic of a node that drives; the fault shows only in motion
_NAVIGATOR_GOAL = "move_base_msgs/MoveBaseActionGoal"
_USUAL_NAMES = {
    SCAN: ("scan", "base_scan"),
    ODOMETRY: ("mobile_base_controller/odom", "odom"),
    MAP: ("map",),
    TWIST: ("nav_vel", "cmd_vel"),
}


class Wiring(NamedTuple):
    """`topics` are by message type, with the first of the `scans`. Without a `server` they are the likely ones."""

    server: str
    topics: dict[str, str]
    navigator: str
    scans: list[str]
    keep_out: str


class Graph:
    """It takes none of the topics of obstacle `sources` for a laser."""

    def __init__(self, sources: Collection[str] = ()) -> None:
        master = rosgraph.Master(rospy.get_name())
        self._types = {topic: kind for topic, kind in master.getTopicTypes() if topic not in sources}
        published, subscribed, self._services = master.getSystemState()
        self._publishers, self._subscribers = dict(published), dict(subscribed)

    def publishers(self, topic: str) -> list[str]:
        return self._publishers.get(topic, [])

    def listeners(self, topic: str) -> list[str]:
        """Without the tools that only watch, and the server, which records the commands that it shares a topic with."""
        servers = set(self.publishers(topic)).intersection(self.publishers(f"{rospy.resolve_name('scout')}/status"))
        nodes = [node for node in self._subscribers.get(topic, []) if not node.endswith(WATCHDOG_SUFFIX)]
        nodes = [node for node in nodes if node not in servers]
        return [node for node in nodes if not node.rpartition("/")[2].startswith(("rostopic", "record", "rviz", "rqt"))]

    def services_of(self, nodes: Collection[str]) -> list[str]:
        return [service for service, providers in self._services if set(providers).intersection(nodes)]

    def offered(self, kind: str) -> list[str]:
        """The topics of a type that the robot publishes or, for velocities, listens to. The likeliest come first."""
        others = self.listeners if kind == TWIST else self.publishers
        topics = [topic for topic, its in self._types.items() if its == kind and others(topic)]
        usual = [rospy.resolve_name(name) for name in _USUAL_NAMES[kind]]
        return sorted(
            topics, key=lambda topic: (usual.index(topic) if topic in usual else len(usual), len(topic), topic)
        )

    def _used_by(self, node: str, kind: str) -> list[str]:
        table = self._publishers if kind in (TWIST, _NAVIGATOR_GOAL) else self._subscribers
        return [topic for topic, nodes in table.items() if node in nodes and self._types.get(topic) == kind]

    def wiring(self) -> Wiring:
        server = next(iter(self.publishers(f"{rospy.resolve_name('scout')}/status")), "")
        navigator, keep_out = rospy.resolve_name("move_base"), rospy.resolve_name("vo_map")
        if not server:
            topics = {kind: next(iter(self.offered(kind)), "") for kind in _USUAL_NAMES}
            topics[MAP] = rospy.resolve_name("map")  # costmaps have the same type
            return Wiring("", topics, navigator, [topics[SCAN]], keep_out)
        return self.wiring_of(server, rospy.get_param(KEEP_OUT_PARAMETER, keep_out))

    def wiring_of(self, server: str, keep_out: str) -> Wiring:
        """Of a node that drives."""
        navigator = rospy.resolve_name("move_base")
        used = {
            kind: [each for each in self._used_by(server, kind) if each != keep_out] or [""] for kind in _USUAL_NAMES
        }
        for goals in self._used_by(server, _NAVIGATOR_GOAL):
            navigator = goals.rpartition("/")[0]
        return Wiring(server, {kind: topics[0] for kind, topics in used.items()}, navigator, used[SCAN], keep_out)
