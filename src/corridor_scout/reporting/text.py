"""Obstacles as a table and as JSON."""

from __future__ import annotations

from typing import Any, Sequence

from ..detection import Obstacle
from ..sensing.tracking.mover import Mover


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


def movers_as_json(movers: Sequence[Mover]) -> list[dict[str, Any]]:
    def entry(mover: Mover) -> dict[str, Any]:
        numbers = mover.place.real, mover.place.imag, mover.velocity.real, mover.velocity.imag, mover.radius
        named = {name: round(float(value), 3) for name, value in zip(("x", "y", "vx", "vy", "radius"), numbers)}
        return {"id": mover.id, **named, "has_moved": mover.has_moved}

    return list(map(entry, movers))


def mover_row(mover: Mover) -> str:
    """To go under `table_head`."""
    doing = "stands" if mover.stands else f"moves at ({mover.velocity.real:.2f}, {mover.velocity.imag:.2f}) m/s"
    return f"    {mover.place.real:8.3f} {mover.place.imag:8.3f} {mover.radius:11.3f}  track {mover.id} {doing}"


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
