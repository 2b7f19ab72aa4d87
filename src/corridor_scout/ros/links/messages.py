"""Between ROS messages and our plain values."""

from __future__ import annotations

import math
from typing import Any, Iterable

import numpy as np
import rospy
from geometry_msgs import msg as geometry
from nav_msgs.msg import OccupancyGrid, Path
from scipy.spatial.transform import Rotation
from std_msgs.msg import Header

from corridor_scout import msg

from ...detection import Obstacle
from ...errors import InputError
from ...geometry import Pose, Velocity
from ...maps.grid import FARTHEST, Grid, check_size
from ...recordings.fields import LEVEL
from ...sensing.sources.sensor_pose import SensorPose


def header(frame_id: str, stamp: float | None = None) -> Header:
    return Header(frame_id=frame_id, stamp=rospy.get_rostime() if stamp is None else rospy.Time.from_sec(stamp))


def _yaw(q: geometry.Quaternion) -> float:
    return math.atan2(2 * (q.w * q.z + q.x * q.y), q.w**2 + q.x**2 - q.y**2 - q.z**2)


def _upness(q: geometry.Quaternion) -> float:
    """The cosine of the tilt: 1 upright, -1 upside down."""
    return (q.w**2 + q.z**2 - q.x**2 - q.y**2) / (q.w**2 + q.z**2 + q.x**2 + q.y**2)


def to_pose(pose: geometry.Pose) -> Pose:
    return Pose(pose.position.x, pose.position.y, _yaw(pose.orientation))


def to_goal_pose(pose: geometry.Pose) -> Pose:
    """`to_pose` for what people send: the quaternion may have any length, but must be a turn about z."""
    p, q = pose.position, pose.orientation
    if not all(abs(value) <= FARTHEST for value in (p.x, p.y, q.x, q.y, q.z, q.w)):
        raise InputError("the goal holds NaN, or a number far too large")
    if math.hypot(q.x, q.y, q.z, q.w) < 1e-6:
        raise InputError("the goal's quaternion is all zero; set w to 1 for a heading of 0")
    if _upness(q) < LEVEL:
        raise InputError("the goal's quaternion is not a turn about z")
    return to_pose(pose)


def from_transform(transform: geometry.Transform) -> Pose:
    return Pose(transform.translation.x, transform.translation.y, _yaw(transform.rotation))


def to_sensor_pose(transform: geometry.Transform, base_height: float) -> SensorPose:
    """`transform` is from the base frame, which lies `base_height` above the floor."""
    p, q = transform.translation, transform.rotation
    return SensorPose(np.array([p.x, p.y, p.z + base_height]), Rotation.from_quat([q.x, q.y, q.z, q.w]))


def transform_message(pose: SensorPose) -> geometry.Transform:
    return geometry.Transform(geometry.Vector3(*pose.position), geometry.Quaternion(*pose.rotation.as_quat()))


def quaternion(yaw: float) -> geometry.Quaternion:
    return geometry.Quaternion(0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))


def pose_message(pose: Pose) -> geometry.Pose:
    return geometry.Pose(geometry.Point(pose.x, pose.y, 0.0), quaternion(pose.yaw))


def stamped(pose: Pose, frame_id: str) -> geometry.PoseStamped:
    return geometry.PoseStamped(header(frame_id), pose_message(pose))


def path_message(poses: Iterable[Pose], frame_id: str) -> Path:
    return Path(header(frame_id), [stamped(pose, frame_id) for pose in poses])


def to_velocity(twist: geometry.Twist) -> Velocity:
    return Velocity(twist.linear.x, twist.angular.z)


def twist_message(velocity: Velocity) -> geometry.Twist:
    return geometry.Twist(geometry.Vector3(velocity.linear, 0.0, 0.0), geometry.Vector3(0.0, 0.0, velocity.angular))


def to_grid(message: OccupancyGrid) -> Grid:
    """Without the yaw of its origin, which amcl and costmap_2d ignore."""
    info, origin = message.info, to_pose(message.info.origin)
    check_size(info.width, info.height)
    if len(message.data) != info.width * info.height:
        raise InputError(f"the map has {len(message.data)} values for {info.width} x {info.height} cells")
    if not (info.resolution > 0 and np.isfinite([info.resolution, *origin]).all()):
        raise InputError("the map's resolution or origin is not a usable number")
    values = np.asarray(message.data, np.int8).reshape(info.height, info.width)
    return Grid.from_occupancy(values, info.resolution, origin._replace(yaw=0.0))


def grid_message(grid: Grid, frame_id: str) -> OccupancyGrid:
    message = OccupancyGrid(header=header(frame_id), data=grid.cells.ravel().tolist())
    message.info.height, message.info.width = grid.cells.shape
    message.info.resolution, message.info.origin = grid.resolution, pose_message(grid.origin)
    return message


def obstacle_messages(obstacles: Iterable[Obstacle]) -> list[Any]:
    upright = quaternion(0.0)
    return [
        msg.Obstacle(
            geometry.Pose(geometry.Point(each.x, each.y, 0.0), upright),
            each.radius,
            each.confidence,
            list(each.methods),
            each.views,
        )
        for each in obstacles
    ]


def to_obstacles(messages: Iterable[Any]) -> list[Obstacle]:
    return [
        Obstacle(
            each.pose.position.x, each.pose.position.y, each.radius, each.confidence, tuple(each.methods), each.views
        )
        for each in messages
    ]
