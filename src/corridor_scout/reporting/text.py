"""Obstacles as a table and as JSON."""

from __future__ import annotations

from typing import Any, Sequence

from ..detection import Obstacle
from ..sensing.tracking.dynamic_obstacle import DynamicObstacle


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def table_head(views: bool = False) -> str:
    return f"  #    x [m]    y [m]  radius [m]  confidence  {'views  ' * views}seen by"


def table_rows(obstacles: Sequence[Obstacle], views: bool = False) -> list[str]:
    return [
        f"{number:3d} {each.x:8.3f} {each.y:8.3f} {each.radius:11.3f} {each.confidence:11.2f}  "
        + f"{each.views:5d}  " * views
        + ", ".join(each.methods)
        for number, each in enumerate(obstacles)
    ]


def tracks_as_json(tracks: Sequence[DynamicObstacle]) -> list[dict[str, Any]]:
    def entry(track: DynamicObstacle) -> dict[str, Any]:
        numbers = (
            track.place.real,
            track.place.imag,
            track.velocity.real,
            track.velocity.imag,
            track.radius,
        )
        named = {name: round(float(value), 3) for name, value in zip(("x", "y", "vx", "vy", "radius"), numbers)}
        return {"id": track.id, **named, "has_moved": track.has_moved}

    return list(map(entry, tracks))


def track_row(track: DynamicObstacle) -> str:
    """To go under `table_head`."""
    doing = "stands" if track.stands else f"moves at ({track.velocity.real:.2f}, {track.velocity.imag:.2f}) m/s"
    return f"    {track.place.real:8.3f} {track.place.imag:8.3f} {track.radius:11.3f}  track {track.id} {doing}"


def as_json(obstacles: Sequence[Obstacle]) -> list[dict[str, Any]]:
    return [
        {
            "x": round(each.x, 5),
            "y": round(each.y, 5),
            "radius": round(each.radius, 5),
            "confidence": round(each.confidence, 3),
            "methods": list(each.methods),
            "views": each.views,
            **({"uncertainty": round(each.uncertainty, 3)} if each.uncertainty else {}),
        }
        for each in obstacles
    ]
