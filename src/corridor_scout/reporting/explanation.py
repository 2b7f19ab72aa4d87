"""A record in a few plain lines, and as JSON."""

from __future__ import annotations

import math
from typing import Any

from ..errors import Outcome
from ..mission.journal import Event
from .advice import ADVICE
from .record import Record, pose_as_json
from .text import counted

_MOST_LINES = 10  # of events
_TARGET = ("action", "x", "y", "yaw", "frame_id")
_UNITS = {
    **dict.fromkeys(("tolerance", "min_radius", "max_radius", "pair_distance"), " m"),
    "yaw_tolerance": " rad",
    "max_speed": " m/s",
    "timeout": " s",
}


def _asked(goal: dict[str, Any]) -> str:
    if goal.get("x") is None:
        task = "survey the building"
    else:
        heading = "in any heading" if goal["yaw"] is None else f"facing {round(math.degrees(goal['yaw']))} degrees"
        task = f"drive to ({goal['x']:.2f}, {goal['y']:.2f}) in {goal['frame_id']}, {heading}"
    options = [_option(name, value) for name, value in goal.items() if name not in _TARGET]
    return f"{task}, with {', '.join(options)}" if options else task


def _option(name: str, value: Any) -> str:
    if isinstance(value, float):
        return f"{name} {value:.3g}{_UNITS.get(name, '')}"
    return name if value is True else f"{name} {' '.join(value) if isinstance(value, list) else value}"


def _ending(record: Record) -> Event:
    how = "the goal succeeded" if record.outcome == Outcome.SUCCEEDED else f"the goal ended as {record.outcome}"
    return Event(record.end, how, record.pose and (record.pose.x, record.pose.y))


def _most_telling(events: list[Event]) -> list[Event]:
    """The last ones, in their order. Routine gives way to trouble, but for the first and the last of it."""
    routine = [index for index, each in enumerate(events) if each.routine]
    spare = set(routine[1:-1][: max(len(events) - _MOST_LINES, 0)])
    return [each for index, each in enumerate(events) if index not in spare][-_MOST_LINES:]


def _line(event: Event, start: float) -> str:
    place = "at ({:.2f}, {:.2f})".format(*event.place).replace("-0.00", "0.00") if event.place else ""
    return f"  {event.time - start:6.1f} s  {place:<20} {event.text}"


def explanation(record: Record) -> list[str]:
    story = list(record.events)
    shown = _most_telling(story)
    left_out = f" ({counted(len(story) - len(shown), 'more event')} with --json)" * (len(shown) < len(story))
    advice = ADVICE.get(record.outcome)
    return [
        f"Asked: {_asked(record.goal)}.",
        f"What happened, until {record.date}{left_out}:",
        *(_line(each, record.start) for each in (*shown, _ending(record))),
        f"{'Result' if record.outcome == Outcome.SUCCEEDED else 'Why'}: {record.message}.",
        *([f"What to do: {advice}"] if advice else []),
    ]


def explanation_as_json(record: Record) -> dict[str, Any]:
    def entry(event: Event) -> dict[str, Any]:
        place = {name: round(value, 3) for name, value in zip("xy", event.place or ())}
        return {"time": round(event.time - record.start, 2), "text": event.text, **place}

    return {
        **{name: getattr(record, name) for name in ("goal", "outcome", "message", "frame_id", "date")},
        "advice": ADVICE.get(record.outcome, ""),
        "pose": pose_as_json(record.pose),
        "events": [entry(each) for each in (*record.events, _ending(record))],
    }
