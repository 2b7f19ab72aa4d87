"""Between the fields of the survey action and our plain values, for the client and for the server."""

from __future__ import annotations

import math
import os
from dataclasses import replace
from typing import Any, Iterable, Sequence

from geometry_msgs.msg import Point

from corridor_scout.msg import ObstacleArray

from ...detection import Obstacle
from ...detection.changes import Changes, Move
from ...errors import InputError
from ...files import AnyPath
from ...maps.area import Area
from ...mission.patrol import Visit
from ...mission.places import Place, check_places, load_places
from ...mission.survey import Survey, SurveyGoal
from ...recordings.fields import frame_name
from ...reporting.survey_file import load_survey
from ...settings import Detection
from .messages import grid_message, obstacle_messages, to_grid, to_obstacles

_PLAIN = ("strategy", "pair_distance", "stop_after", "timeout", "seed")


def goal_fields(
    places: AnyPath | Iterable[Place] | None, area: Sequence[Sequence[float]], compare: Any
) -> dict[str, Any]:
    """`compare` is a file, or anything with a survey's `frame_id`, `obstacles` and `seen`."""
    fields: dict[str, Any] = {"area": _points(Area(area).corners)}
    if places is not None:
        listed = load_places(places) if isinstance(places, (str, os.PathLike)) else list(places)
        if not listed or not all(isinstance(each, Place) for each in listed):
            raise InputError("places must be a file, or a list of at least one Place")
        check_places(listed)
        fields.update(
            place_names=[each.name for each in listed],
            place_positions=_points((each.x, each.y) for each in listed),
            place_yaws=[math.nan if each.yaw is None else each.yaw for each in listed],
            place_stops=[bool(each.stop) for each in listed],
        )
    if compare is not None:
        survey = load_survey(compare) if isinstance(compare, (str, os.PathLike)) else compare
        earlier = ObstacleArray(obstacles=obstacle_messages(survey.obstacles))
        earlier.header.frame_id = survey.frame_id
        fields.update(
            compare=True, earlier=earlier, earlier_uncertainties=[each.uncertainty for each in survey.obstacles]
        )
        if survey.seen is not None:
            fields["earlier_seen"] = grid_message(survey.seen, survey.frame_id)
    return fields


def to_survey_goal(goal: Any, detection: Detection, map_frame: str) -> SurveyGoal:
    frame, earlier = frame_name(goal.earlier.header.frame_id), _with(goal.earlier.obstacles, goal.earlier_uncertainties)
    if goal.compare and frame not in ("", map_frame):
        raise InputError(f"the earlier survey is in the frame '{frame}', and this one would be in '{map_frame}'")
    if not all(math.isfinite(each.x + each.y + each.radius + each.uncertainty) for each in earlier):
        raise InputError("the earlier survey holds a number that is not finite")
    usual = SurveyGoal(
        use_passages=not goal.skip_passages,
        own_tolerances=bool(goal.tolerance or goal.yaw_tolerance),
        detection=detection,
        places=_places(goal),
        area=Area([(each.x, each.y) for each in goal.area]),
        earlier=tuple(earlier) if goal.compare else (),
        earlier_seen=to_grid(goal.earlier_seen) if goal.compare and goal.earlier_seen.data else None,
    )
    return usual.updated({name: getattr(goal, name) for name in _PLAIN if getattr(goal, name)})


def _places(goal: Any) -> tuple[Place, ...]:
    count = len(goal.place_names)
    yaws, stops = goal.place_yaws or [math.nan] * count, goal.place_stops or [True] * count
    if not count == len(goal.place_positions) == len(yaws) == len(stops):
        raise InputError("place_positions, place_yaws and place_stops must have one entry for each of place_names")
    return tuple(
        Place(name, position.x, position.y, None if math.isnan(yaw) else yaw, bool(stop))
        for name, position, yaw, stop in zip(goal.place_names, goal.place_positions, yaws, stops)
    )


def complete(result: Any, goal: Any, survey: Survey, map_frame: str) -> None:
    """Fills in what a result holds beside the fields of a feedback."""
    result.uncertainties = [each.uncertainty for each in survey.obstacles]
    result.unreached, visits = _points(survey.tour.unreached), survey.patrol.visits
    if visits:
        result.place_names, result.place_outcomes, result.place_messages = map(list, zip(*visits))
    if survey.findings:
        result.seen = grid_message(survey.findings.coverage.as_grid(), map_frame)
    if survey.findings and goal.return_map:
        result.map = grid_message(survey.findings.seen_map(), map_frame)
    if goal.compare:
        added, removed, moved, not_seen = survey.changes
        result.added, result.removed, result.not_seen = map(obstacle_messages, (added, removed, not_seen))
        result.moved = obstacle_messages(each.after for each in moved)
        result.moved_from = obstacle_messages(each.before for each in moved)


def result_values(result: Any) -> dict[str, Any]:
    """The opposite of `complete`."""
    moved = [Move(*each) for each in zip(to_obstacles(result.moved_from), to_obstacles(result.moved))]
    return {
        "obstacles": _with(result.obstacles, result.uncertainties),
        "seen": to_grid(result.seen) if result.seen.data else None,
        "map": to_grid(result.map) if result.map.data else None,
        "places": [Visit(*each) for each in zip(result.place_names, result.place_outcomes, result.place_messages)],
        "unreached": [(each.x, each.y) for each in result.unreached],
        "changes": Changes(
            to_obstacles(result.added), to_obstacles(result.removed), moved, to_obstacles(result.not_seen)
        ),
    }


def _with(obstacles: Sequence[Any], uncertainties: Sequence[float]) -> list[Obstacle]:
    if len(uncertainties) not in (0, len(obstacles)):
        raise InputError("there must be one uncertainty for each cylinder, or none at all")
    stated = uncertainties or [0.0] * len(obstacles)
    return [replace(each, uncertainty=value) for each, value in zip(to_obstacles(obstacles), stated)]


def _points(rows: Iterable[Sequence[float]]) -> list[Point]:
    return [Point(float(x), float(y), 0.0) for x, y in rows]
