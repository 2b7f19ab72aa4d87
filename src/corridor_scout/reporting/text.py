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
    def entry(obstacle: DynamicObstacle) -> dict[str, Any]:
        numbers = (
            obstacle.place.real,
            obstacle.place.imag,
            obstacle.velocity.real,
            obstacle.velocity.imag,
            obstacle.radius,
        )
        named = {name: round(float(value), 3) for name, value in zip(("x", "y", "vx", "vy", "radius"), numbers)}
        return {"id": obstacle.id, **named, "has_moved": obstacle.has_moved}

    return list(map(entry, tracks))


def track_row(obstacle: DynamicObstacle) -> str:
    """To go under `table_head`."""
    doing = (
        "stands" if obstacle.stands else f"moves at ({obstacle.velocity.real:.2f}, {obstacle.velocity.imag:.2f}) m/s"
    )
    return f"    {obstacle.place.real:8.3f} {obstacle.place.imag:8.3f} {obstacle.radius:11.3f}  track {obstacle.id} {doing}"


def as_json(obstacles: Sequence[Obstacle]) -> list[dict[str, Any]]:
    return [
        {
            "x": round(each.x, 5),
            "y": round(each.y, 5),
            "radius": round(each.radius, 5),
            "confidence": round(each.confidence, 3),
            "methods": list(each.methods),
            "views": each.views,
        }
        for each in obstacles
    ]
