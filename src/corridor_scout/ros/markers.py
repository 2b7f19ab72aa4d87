"""Publishes obstacles for programs (`obstacles`) and for RViz (`markers`)."""

from __future__ import annotations

from typing import Sequence

import rospy
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from corridor_scout.msg import ObstacleArray

from ..detection import Obstacle
from ..detection.pairs import Pair
from ..geometry import Pose
from .messages import obstacle_messages, pose_message

_HEIGHT = 0.5


class ObstaclePublisher:
    def __init__(self, latch: bool) -> None:
        self._obstacles = rospy.Publisher("obstacles", ObstacleArray, queue_size=1, latch=latch, tcp_nodelay=True)
        self._latch = latch
        self._markers = rospy.Publisher("markers", MarkerArray, queue_size=1, latch=latch)

    def publish(self, header: Header, obstacles: Sequence[Obstacle], pairs: Sequence[Pair] = ()) -> None:
        self._obstacles.publish(ObstacleArray(header, obstacle_messages(obstacles)))
        if not (self._latch or self._markers.get_num_connections()):
            return
        markers = [Marker(header=header, action=Marker.DELETEALL)]
        for number, obstacle in enumerate(obstacles):
            marker = Marker(header=header, ns="obstacles", id=number, type=Marker.CYLINDER)
            marker.pose = pose_message(Pose(obstacle.x, obstacle.y))
            marker.pose.position.z = _HEIGHT / 2
            marker.scale = Vector3(2 * obstacle.radius, 2 * obstacle.radius, _HEIGHT)
            marker.color = ColorRGBA(0.9, 0.45, 0.1, obstacle.confidence)
            markers.append(marker)
        for number, pair in enumerate(pairs):
            marker = Marker(header=header, ns="pairs", id=number, type=Marker.LINE_STRIP, pose=pose_message(Pose()))
            marker.points = [Point(obstacles[index].x, obstacles[index].y, _HEIGHT) for index in pair[:2]]
            marker.scale.x = 0.05
            marker.color = ColorRGBA(0.18, 0.6, 0.35, 1.0 if pair.confirmed else 0.4)
            markers.append(marker)
        self._markers.publish(MarkerArray(markers))
