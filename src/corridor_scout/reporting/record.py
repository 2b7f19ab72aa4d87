"""A goal's record as plain values, and the topics of the bag that hold them.

All of those topics have standard types, so that any library that reads bags will do:

- /record/summary has the goal, its outcome and the `FORMAT`, and /record/events the server's last 500 decisions.
  Both are JSON in std_msgs/String.
- /record/goal, /record/route and /record/path are the target, the last planned route and the whole path driven.
- /record/laser, /record/blockage and /record/keep_out are the last laser points, those of what was in the way, and
  the outlines of the keep-out zones.
- /map is the map or, of a very large one, the part round the robot.

The bag also holds the scans, the obstacle sources, odometry, tf and tracks under their own names, with tf, odometry and
large clouds thinned. The commands are on /record/cmd_vel, so that a replay cannot move a robot.
"""

from __future__ import annotations

import json
import math
from dataclasses import dataclass, field
from typing import Any, Mapping, Sequence

import numpy as np

from ..errors import InputError
from ..geometry import Array, Pose
from ..maps.grid import Grid
from ..mission.journal import Event

FORMAT = 1
SUMMARY, EVENTS, MAP = "/record/summary", "/record/events", "/map"
LINES = {"route": "/record/route", "path": "/record/path"}  # nav_msgs/Path
POINTS = {name: f"/record/{name}" for name in ("laser", "blockage", "keep_out")}  # sensor_msgs/PointCloud
TOPICS = (SUMMARY, EVENTS, MAP, *LINES.values(), *POINTS.values())


@dataclass(frozen=True, eq=False)
class Record:
    """`goal` holds what was asked: its `action`, a target's `x`, `y`, `yaw` and `frame_id`, and the other set fields.

    `start` and `end` are ROS time, and `date` is the wall clock's at the end. All places are in `frame_id`, also
    `target`, whose yaw is NaN if the heading was open. `layers` has the keys of `LINES` and `POINTS`.
    """

    goal: dict[str, Any]
    outcome: str
    message: str
    frame_id: str = ""
    date: str = ""
    start: float = 0.0
    end: float = 0.0
    target: Pose | None = None
    pose: Pose | None = None
    events: Sequence[Event] = ()
    layers: Mapping[str, Array] = field(default_factory=dict)
    grid: Grid | None = None


_TEXTS, _TIMES, _POSES = ("outcome", "message", "frame_id", "date"), ("start", "end"), ("target", "pose")


def pose_as_json(pose: Pose | None) -> dict[str, float | None] | None:
    return pose and {name: None if math.isnan(value) else value for name, value in pose._asdict().items()}


def summary_of(record: Record) -> str:
    """The text of the one message on `SUMMARY`."""
    plain = {name: getattr(record, name) for name in ("goal", *_TEXTS, *_TIMES)}
    return json.dumps({"format": FORMAT, **plain, **{name: pose_as_json(getattr(record, name)) for name in _POSES}})


def text_of(event: Event) -> str:
    """The text of a message on `EVENTS`."""
    return json.dumps(vars(event))


def record_from(messages: Mapping[str, Sequence[Any]]) -> Record:
    """`messages` are those of `TOPICS`, as any objects that have the fields of their types."""
    if not messages.get(SUMMARY):
        raise InputError(f"this bag is no record of a goal: it has no topic {SUMMARY}")
    try:
        summary = json.loads(messages[SUMMARY][-1].data)
        if summary["format"] != FORMAT:
            raise InputError(f"the record has format {summary['format']}, which needs a newer corridor_scout")
        return Record(
            goal=dict(summary["goal"]),
            events=[Event(**json.loads(each.data)) for each in messages.get(EVENTS, ())],
            layers=_layers(messages),
            grid=_grid(messages[MAP][-1]) if messages.get(MAP) else None,
            **{name: summary[name] for name in (*_TEXTS, *_TIMES)},
            **{name: _pose(summary[name]) for name in _POSES},  # type: ignore[arg-type]
        )
    except InputError:
        raise
    except (AttributeError, KeyError, TypeError, ValueError):
        raise InputError("the record is damaged") from None


def _pose(values: Mapping[str, float | None] | None) -> Pose | None:
    return Pose(**{name: math.nan if each is None else each for name, each in values.items()}) if values else None


def _layers(messages: Mapping[str, Sequence[Any]]) -> dict[str, Array]:
    last = {name: messages[topic][-1] for name, topic in {**LINES, **POINTS}.items() if messages.get(topic)}
    points = {
        name: [at.pose.position for at in each.poses] if name in LINES else each.points for name, each in last.items()
    }
    return {name: np.array([(point.x, point.y) for point in each]).reshape(-1, 2) for name, each in points.items()}


def _grid(message: Any) -> Grid:
    info, corner = message.info, message.info.origin.position
    values = np.asarray(message.data, np.int8).reshape(info.height, info.width)
    return Grid.from_occupancy(values, info.resolution, Pose(corner.x, corner.y))
