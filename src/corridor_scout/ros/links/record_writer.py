"""Makes one ordinary bag of a `Record`, and of the messages that led up to it."""

from __future__ import annotations

import io
import math
from typing import Any, Iterator, Sequence

import genpy
import numpy as np
import rosbag
from geometry_msgs.msg import Point32, PoseStamped
from nav_msgs.msg import OccupancyGrid, Path
from rospy.numpy_msg import numpy_msg
from sensor_msgs.msg import PointCloud
from std_msgs.msg import Header, String

from ...geometry import Array, Pose
from ...maps.grid import Grid
from ...reporting.record import EVENTS, LINES, MAP, POINTS, SUMMARY, Record, summary_of, text_of
from .message_buffer import Entry, entry_of
from .messages import pose_message

STATIC_TF = "/tf_static"
_GOAL = "/record/goal"
_LATCHED = (STATIC_TF, SUMMARY, MAP, _GOAL, *LINES.values(), *POINTS.values())
_EARLIEST = 1e-3  # seconds: ROS takes a time of zero for none
_MOST_POINTS = 2000  # of a line or a set of points
# Of a record's size. The rest is under a megabyte.
STREAMS_SHARE = 0.6
_MAP_SHARE = 0.25


class _Memory(io.BytesIO):
    mode = "w+b"  # which rosbag asks for

    def close(self) -> None:
        """rosbag closes its file, and that would discard the content."""


def bag_of(record: Record, entries: Sequence[Entry], duration: float, limit: float) -> bytes:
    """What describes the whole goal comes first, so that a replay shows it throughout. `limit` is in bytes."""
    first = max(record.start, record.end - duration, _EARLIEST)
    fixed = [entry_of(first, *each) for each in _whole_goal(record, first, _MAP_SHARE * limit)]
    fixed += [entry_of(each.time, EVENTS, String(text_of(each))) for each in record.events]
    entries = [each for each in entries if each.time >= record.end - duration or each.topic == STATIC_TF]
    memory = _Memory()
    with rosbag.Bag(memory, "w") as bag:
        for time, topic, kind, data in sorted([*fixed, *entries], key=lambda each: max(each.time, first)):
            stamp, message = genpy.Time.from_sec(max(time, first)), (kind._type, data, kind._md5sum, kind)
            bag.write(topic, message, stamp, raw=True, connection_header=_connection(topic, kind))
    return memory.getvalue()


def _connection(topic: str, kind: Any) -> dict[str, str]:
    described = {"topic": topic, "type": kind._type, "md5sum": kind._md5sum, "message_definition": kind._full_text}
    return {**described, "latching": str(int(topic in _LATCHED))}


def _whole_goal(record: Record, time: float, most_cells: float) -> Iterator[tuple[str, Any]]:
    header = Header(frame_id=record.frame_id, stamp=genpy.Time.from_sec(time))
    yield SUMMARY, String(summary_of(record))
    if (target := record.target) is not None:
        yield _GOAL, PoseStamped(header, pose_message(target._replace(yaw=0.0) if math.isnan(target.yaw) else target))
    for name, points in record.layers.items():
        if name in LINES:
            yield LINES[name], Path(header, [PoseStamped(header, pose_message(Pose(*each))) for each in _few(points)])
        else:
            yield POINTS[name], PointCloud(header, [Point32(x, y, 0.0) for x, y in _few(points)], [])
    if record.grid is not None:
        grid = _part_of(record.grid, record.pose or Pose(), most_cells)
        message = numpy_msg(OccupancyGrid)(header=header, data=grid.cells.ravel())
        message.info.height, message.info.width = grid.cells.shape
        message.info.resolution, message.info.origin = grid.resolution, pose_message(grid.origin)
        yield MAP, message


def _few(points: Array) -> list[list[float]]:
    """With the first and the last."""
    return points[np.linspace(0, len(points) - 1, min(len(points), _MOST_POINTS)).round().astype(int)].tolist()


def _part_of(grid: Grid, robot: Pose, most_cells: float) -> Grid:
    """All that is known or, if that is too much, what lies round the robot."""
    grid = Grid(grid.cells, grid.resolution, grid.origin).cropped(robot.position[None], 1.0)
    if grid.cells.size <= most_cells:
        return grid
    return grid.window(robot.position[None], (math.sqrt(most_cells) / 2 - 2) * grid.resolution)
