"""Publishes obstacles and tracks for programs, and those and the state of a mission for RViz."""

from __future__ import annotations

from typing import Sequence

import numpy as np
import rospy
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from corridor_scout.msg import ObstacleArray, Track, TrackArray

from ...detection import Obstacle
from ...detection.pairs import Pair
from ...geometry import Array, Pose, as_points, wrap
from ...planning.path import Path
from ...sensing.tracking.dynamic_obstacle import DynamicObstacle
from ...settings import Settings
from .messages import header, obstacle_messages, pose_message

_HEIGHT = 0.5
_ORANGE, _GREEN, _BLUE, _DARK = (0.9, 0.45, 0.1), (0.18, 0.6, 0.35), (0.12, 0.44, 0.71), (0.1, 0.1, 0.12)
_PURPLE = (0.55, 0.3, 0.7)
_MOST_POINTS = 200  # of a line; a message for each point of a long route takes too long


def _marker(frame: Header, group: str, number: int, kind: int, colour: Sequence[float], at: Pose = Pose()) -> Marker:
    return Marker(header=frame, ns=group, id=number, type=kind, color=ColorRGBA(*colour), pose=pose_message(at))


def _line(
    frame: Header, group: str, number: int, points: Array, colour: Sequence[float], width: float, z: float
) -> Marker:
    marker = _marker(frame, group, number, Marker.LINE_STRIP, colour)
    marker.points = [Point(x, y, z) for x, y in (*points[: -1 : 1 + len(points) // _MOST_POINTS], points[-1])]
    marker.scale.x = width
    return marker


def _text(frame: Header, group: str, number: int, at: Pose, text: str, size: float) -> Marker:
    marker = _marker(frame, group, number, Marker.TEXT_VIEW_FACING, (*_DARK, 1.0), at)
    marker.text, marker.scale.z, marker.pose.position.z = text, size, 2 * _HEIGHT
    return marker


class ObstaclePublisher:
    def __init__(self, latch: bool) -> None:
        self._obstacles = rospy.Publisher("obstacles", ObstacleArray, queue_size=1, latch=latch, tcp_nodelay=True)
        self._markers, self._latch = rospy.Publisher("markers", MarkerArray, queue_size=1, latch=latch), latch

    def publish(self, frame: Header, obstacles: Sequence[Obstacle], pairs: Sequence[Pair] = ()) -> None:
        self._obstacles.publish(ObstacleArray(frame, obstacle_messages(obstacles)))
        if not (self._latch or self._markers.get_num_connections()):
            return
        markers = [Marker(header=frame, action=Marker.DELETEALL)]
        for number, each in enumerate(obstacles):
            marker = _marker(
                frame, "obstacles", number, Marker.CYLINDER, (*_ORANGE, each.confidence), Pose(each.x, each.y)
            )
            marker.pose.position.z, marker.scale = _HEIGHT / 2, Vector3(2 * each.radius, 2 * each.radius, _HEIGHT)
            markers.append(marker)
        for number, pair in enumerate(pairs):
            ends = np.array([obstacles[index].position for index in pair[:2]])
            markers.append(
                _line(frame, "pairs", number, ends, (*_GREEN, 1.0 if pair.confirmed else 0.4), 0.05, _HEIGHT)
            )
        for number, each in enumerate(obstacles):
            beside = Pose(each.x, each.y + each.radius + 0.45)
            markers.append(_text(frame, "labels", number, beside, f"#{number}\nr={each.radius:.2f}", 0.24))
        self._markers.publish(MarkerArray(markers))


def tracks_message(frame: Header, dynamic_obstacles: Sequence[DynamicObstacle]) -> TrackArray:
    def track(each: DynamicObstacle) -> Track:
        place, velocity = ((number.real, number.imag, 0.0) for number in (each.place, each.velocity))
        return Track(each.id, Point(*place), Vector3(*velocity), each.radius, each.has_moved)

    return TrackArray(frame, list(map(track, dynamic_obstacles)))


class TrackPublisher:
    """RViz shows each track with its id, and an arrow to where it will be in a second."""

    def __init__(self) -> None:
        self._tracks = rospy.Publisher("tracks", TrackArray, queue_size=1, tcp_nodelay=True)
        self._markers = rospy.Publisher("track_markers", MarkerArray, queue_size=1)

    @property
    def wanted(self) -> bool:
        return bool(self._tracks.get_num_connections() or self._markers.get_num_connections())

    def publish(self, frame: Header, dynamic_obstacles: Sequence[DynamicObstacle]) -> None:
        if not self.wanted:
            return
        markers = [Marker(header=frame, action=Marker.DELETEALL)]
        for each in dynamic_obstacles:
            (x, y), (vx, vy) = ((number.real, number.imag) for number in (each.place, each.velocity))
            body = _marker(frame, "bodies", each.id, Marker.CYLINDER, (*_PURPLE, 0.7), Pose(x, y))
            body.pose.position.z, body.scale = _HEIGHT / 2, Vector3(2 * each.radius, 2 * each.radius, _HEIGHT)
            markers += [body, _text(frame, "ids", each.id, Pose(x, y), str(each.id), 0.24)]
            if each.velocity:
                arrow = _marker(frame, "velocities", each.id, Marker.ARROW, (*_PURPLE, 1.0))
                arrow.points = [Point(x, y, _HEIGHT), Point(x + vx, y + vy, _HEIGHT)]
                arrow.scale = Vector3(0.05, 0.12, 0.0)
                markers.append(arrow)
        for marker in markers:
            marker.lifetime = rospy.Duration(1)  # the server tracks only during a goal
        self._tracks.publish(tracks_message(frame, dynamic_obstacles))
        self._markers.publish(MarkerArray(markers))


class MissionPublisher:
    """The robot's outline, the phase beside it, the route and its passages."""

    def __init__(self, frame: str, settings: Settings) -> None:
        self._frame, self._settings = frame, settings
        self._markers = rospy.Publisher("mission_markers", MarkerArray, queue_size=1, latch=True)
        self._shown: tuple[str, Pose, Path | None] = "", Pose(), None

    def publish(self, phase: str, pose: Pose, route: Path | None) -> None:
        """While nobody listens, only a new phase is worth the work."""
        radius, (last_phase, last_pose, last_route) = self._settings.robot.half_width, self._shown
        moved = pose.distance(last_pose) + radius * abs(wrap(pose.yaw - last_pose.yaw)) > radius / 4
        if phase == last_phase and not (self._markers.get_num_connections() and (moved or route is not last_route)):
            return
        self._shown, frame = (phase, pose, route), header(self._frame, 0.0)
        markers = [Marker(header=frame, action=Marker.DELETEALL)]
        markers.append(_text(frame, "phase", 0, Pose(pose.x, pose.y + radius + 0.6), phase, 0.35))
        outline = pose.apply(as_points(self._settings.robot.shape.outline))
        markers.append(_line(frame, "robot", 0, np.vstack([outline, outline[0]]), (*_BLUE, 1.0), radius / 8, 0.05))
        if route is not None:
            markers.append(_line(frame, "route", 0, route.points, (*_BLUE, 1.0), radius / 5, 0.04))
            for number, (start, end, width) in enumerate(route.passages):
                stretch = route.between(start - radius / 3, end + radius / 3).points
                markers.append(_line(frame, "passages", number, stretch, (*_GREEN, 0.4), min(width, 2 * radius), 0.02))
        self._markers.publish(MarkerArray(markers))
