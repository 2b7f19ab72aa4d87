"""What a survey adds to a result, as text and as JSON."""

from __future__ import annotations

import math
from typing import Any, Sequence

from ..detection import Obstacle
from ..detection.changes import Changes
from ..mission.patrol import Visit
from ..mission.survey import Survey
from .text import as_json, counted


def summary(survey: Survey, compares: bool) -> str:
    """The message of a survey that has run to its end."""
    parts, tour = [f"found {counted(len(survey.obstacles), 'obstacle')}"], survey.tour
    if survey.goal.places:
        visited = sum(each.succeeded for each in survey.patrol.visits)
        parts[0] = f"visited {counted(visited, 'place')} and {parts[0]}"
    elif survey.coverage:
        parts.append(f"saw {math.floor(100 * survey.coverage.share)}% of the known floor")
    if survey.skipped:
        parts.append(f"skipped {counted(survey.skipped, 'unreachable viewpoint')}")
    if len(tour.unreached):
        parts.append(f"gave up {counted(len(tour.unreached), 'frontier')}")
    return ", ".join(parts) + f"; {_counts(survey.changes)}" * compares


def _counts(changes: Changes) -> str:
    counts = [f"{len(each)} {name.replace('_', ' ')}" for name, each in changes._asdict().items() if each]
    return ", ".join(counts) or "no change was found"


def visit_lines(visits: Sequence[Visit]) -> list[str]:
    return [f"place {each.name}: {each.outcome}" + f": {each.message}" * bool(each.message) for each in visits]


def change_lines(changes: Changes) -> list[str]:
    def cylinder(each: Obstacle) -> str:
        return f"radius {each.radius:.2f} m at ({each.x:.2f}, {each.y:.2f})"

    return [
        *(f"added: {cylinder(each)}" for each in changes.added),
        *(f"removed: {cylinder(each)}" for each in changes.removed),
        *(
            f"moved: {cylinder(new)}, by {_distance(old, new):.2f} m from ({old.x:.2f}, {old.y:.2f})"
            for old, new in changes.moved
        ),
        *(f"not seen: {cylinder(each)}" for each in changes.not_seen),
    ]


def changes_as_json(changes: Changes) -> dict[str, Any]:
    """A cylinder that has moved is given where it stands now, and `from` is the earlier survey's."""
    moved = [
        {**as_json([new])[0], "from": as_json([old])[0], "distance": round(_distance(old, new), 3)}
        for old, new in changes.moved
    ]
    return {name: moved if name == "moved" else as_json(each) for name, each in changes._asdict().items()}


def _distance(old: Obstacle, new: Obstacle) -> float:
    return math.hypot(new.x - old.x, new.y - old.y)
