"""The feedback and the results of both actions, as plain values."""

from __future__ import annotations

import math
from typing import Any, NamedTuple, Sequence

from ...detection import Obstacle
from ...detection.changes import Changes
from ...detection.pairs import Pair
from ...errors import Outcome
from ...geometry import Pose
from ...maps.grid import Grid
from ...mission.patrol import Visit
from .messages import to_obstacles, to_pose
from .survey_fields import result_values


class Feedback(NamedTuple):
    """`pose` is on the map. `go` gives `distance_left`; a survey gives its `obstacles` so far, `coverage`, `place`."""

    phase: str
    pose: Pose
    distance_left: float | None = None
    obstacles: Sequence[Obstacle] = ()
    coverage: float | None = None
    waiting_for: str = ""
    place: str = ""


class Result(NamedTuple):
    """`obstacles`, `passed` and `scan` are in `frame_id`, which lies at `origin` in `map_frame`. All else is in that.

    Only a survey has those from `pairs` to `seen`, and from `places` on. Only `go` has those from `passed` to
    `blockage`. Scout.action and Survey.action describe the fields.
    """

    outcome: str
    message: str
    phases: Sequence[str] = ()
    frame_id: str = ""
    obstacles: Sequence[Obstacle] = ()
    scan: Sequence[tuple[float, float]] = ()
    map_frame: str = ""
    path: Sequence[Pose] = ()
    pairs: Sequence[Pair] = ()
    coverage: float | None = None
    distance: float = 0.0
    seen: Grid | None = None
    record: str | None = None
    passed: Sequence[Obstacle] = ()
    origin: Pose = Pose()
    target: Pose | None = None
    route: Sequence[Pose] = ()
    blockage: Sequence[tuple[float, float]] = ()
    places: Sequence[Visit] = ()
    unreached: Sequence[tuple[float, float]] = ()
    changes: Changes = Changes()
    map: Grid | None = None

    @property
    def succeeded(self) -> bool:
        return self.outcome == Outcome.SUCCEEDED

    @property
    def pose(self) -> Pose | None:
        """Of the robot at the end, on the map."""
        return self.path[-1] if self.path else None

    def __repr__(self) -> str:
        return f"Result({self.outcome}: {self.message})"


def _coverage(message: Any) -> float | None:
    return None if math.isnan(message.coverage) else message.coverage


def to_feedback(message: Any) -> Feedback:
    common = Feedback(message.phase, to_pose(message.pose.pose), waiting_for=message.waiting_for)
    if hasattr(message, "distance_left"):
        return common._replace(distance_left=message.distance_left)
    return common._replace(obstacles=to_obstacles(message.obstacles), coverage=_coverage(message), place=message.place)


def to_result(message: Any) -> Result:
    common = Result(
        outcome=message.outcome,
        message=message.message,
        phases=list(message.phases),
        frame_id=message.header.frame_id,
        obstacles=to_obstacles(message.obstacles),
        map_frame=message.path.header.frame_id,
        path=[to_pose(each.pose) for each in message.path.poses],
        record=message.record or None,
    )
    if hasattr(message, "scan"):
        return common._replace(
            scan=[(point.x, point.y) for point in message.scan],
            passed=to_obstacles(message.passed),
            origin=to_pose(message.origin),
            target=to_pose(message.target_pose.pose) if message.target_pose.header.frame_id else None,
            route=[to_pose(each.pose) for each in message.route.poses],
            blockage=[(point.x, point.y) for point in message.blockage],
        )
    return common._replace(
        pairs=[Pair(pair.first, pair.second, round(pair.distance, 5), bool(pair.confirmed)) for pair in message.pairs],
        coverage=_coverage(message),
        distance=message.distance,
        **result_values(message),
    )
