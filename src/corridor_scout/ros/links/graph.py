"""Who publishes and subscribes to what, as the master tells it, and from that the topics that a mission would use."""

from __future__ import annotations

from typing import NamedTuple

import rosgraph
import rospy

SCAN, ODOMETRY, MAP, TWIST = (
    "sensor_msgs/LaserScan",
    "nav_msgs/Odometry",
    "nav_msgs/OccupancyGrid",
    "geometry_msgs/Twist",
)
_NAVIGATOR_GOAL = "move_base_msgs/MoveBaseActionGoal"
_USUAL_NAMES = {
    SCAN: ("scan", "base_scan"),
    ODOMETRY: ("mobile_base_controller/odom", "odom"),
    MAP: ("map",),
    TWIST: ("nav_vel", "cmd_vel"),
}


class Wiring(NamedTuple):
    """`topics` are by message type. Without a `server` they are the likely ones."""

    server: str
    topics: dict[str, str]
    navigator: str


class Graph:
    def __init__(self) -> None:
        master = rosgraph.Master(rospy.get_name())
        self._types = dict(master.getTopicTypes())
        published, subscribed, _ = master.getSystemState()
        self._publishers, self._subscribers = dict(published), dict(subscribed)

    def publishers(self, topic: str) -> list[str]:
        return self._publishers.get(topic, [])

    def listeners(self, topic: str) -> list[str]:
        """Without the tools that only watch."""
        nodes = self._subscribers.get(topic, [])
        return [node for node in nodes if not node.rpartition("/")[2].startswith(("rostopic", "record", "rviz", "rqt"))]

    def offered(self, kind: str) -> list[str]:
        """The topics of a type that the robot publishes or, for velocities, listens to. The likeliest come first."""
        others = self.listeners if kind == TWIST else self.publishers
        topics = [topic for topic, its in self._types.items() if its == kind and others(topic)]
        usual = [rospy.resolve_name(name) for name in _USUAL_NAMES[kind]]
        return sorted(
            topics, key=lambda topic: (usual.index(topic) if topic in usual else len(usual), len(topic), topic)
        )

    def _used_by(self, node: str, kind: str, table: dict[str, list[str]]) -> str:
        return next((topic for topic, nodes in table.items() if node in nodes and self._types.get(topic) == kind), "")

    def wiring(self) -> Wiring:
        server = next(iter(self.publishers(f"{rospy.resolve_name('scout')}/status")), "")
        if not server:
            topics = {kind: next(iter(self.offered(kind)), "") for kind in _USUAL_NAMES}
            topics[MAP] = rospy.resolve_name("map")  # costmaps have the same type
            return Wiring("", topics, rospy.resolve_name("move_base"))
        topics = {
            kind: self._used_by(server, kind, self._publishers if kind == TWIST else self._subscribers)
            for kind in _USUAL_NAMES
        }
        goals = self._used_by(server, _NAVIGATOR_GOAL, self._publishers)
        return Wiring(server, topics, goals.rpartition("/")[0] or rospy.resolve_name("move_base"))
