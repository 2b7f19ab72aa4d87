"""The named places of a patrol, and their file."""

from __future__ import annotations

import math
import numbers
import reprlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Sequence

from ..errors import InputError
from ..files import AnyPath, read_yaml
from ..maps.grid import FARTHEST
from ..schema import Section, number

VERSION = 1  # of the file's format; a file that names none has this one
_EXAMPLE = "{name: lab, x: 7.2, y: 0}"


class Place(NamedTuple):
    """In the map frame. A `yaw` of None leaves the heading open. Unless it must `stop`, the robot drives through."""

    name: str
    x: float
    y: float
    yaw: float | None = None  # radians
    stop: bool = True


@dataclass(frozen=True)
class _Entry(Section):
    """A place as the file spells it."""

    name: str = ""
    x: float = number(0.0, -FARTHEST, FARTHEST)
    y: float = number(0.0, -FARTHEST, FARTHEST)
    yaw: float = number(0.0, -360.0, 360.0)  # degrees
    stop: bool = True


def check_places(places: Sequence[Place]) -> None:
    """A round may come back to a place, but one name must not stand for two places."""
    positions: dict[str, tuple[float, float]] = {}
    for index, (name, x, y, yaw, _) in enumerate(places):
        if not isinstance(name, str) or not name.strip():
            raise _fault(index, "", "it has no name")
        if not all(isinstance(each, numbers.Real) and abs(float(each)) <= FARTHEST for each in (x, y, yaw or 0)):
            raise _fault(index, name, f"x, y and yaw must be numbers within {FARTHEST:g} of 0")
        if positions.setdefault(name, (x, y)) != (x, y):
            raise _fault(index, name, "an earlier place has the same name, and another position")


def load_places(path: AnyPath) -> list[Place]:
    content = read_yaml(Path(path))
    try:
        places = [_place(index, entry) for index, entry in enumerate(_entries(content))]
        check_places(places)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return places


def _entries(content: dict[str, Any]) -> list[Any]:
    version, entries = content.get("version", VERSION), content.get("places")
    if str(version) != str(VERSION):
        raise InputError(f"its format has the version {reprlib.repr(version)}, and this release reads only {VERSION}")
    if unknown := [key for key in content if key not in ("version", "places")]:
        raise InputError(f"unknown key {unknown[0]} (known: version, places)")
    if not isinstance(entries, list) or not entries:
        raise InputError(f"it must list at least one place, as in places: [{_EXAMPLE}]")
    return entries


def _place(index: int, entry: Any) -> Place:
    if not isinstance(entry, dict):
        raise _fault(index, "", f"expected the form {_EXAMPLE}, not {reprlib.repr(entry)}")
    given = {key: value for key, value in entry.items() if value is not None or key not in vars(_Entry())}
    name = given.get("name", "")
    if type(name) is int:  # a room's number
        name = given["name"] = str(name)
    if not isinstance(name, str):
        raise _fault(index, "", f"YAML reads its name as {reprlib.repr(name)}, not as text; put it in quotes")
    try:
        read = _Entry().updated(given)
    except InputError as error:
        raise _fault(index, name, str(error)) from None
    if missing := [key for key in ("x", "y") if key not in given]:
        raise _fault(index, name, f"{missing[0]} is missing")
    return Place(name.strip(), read.x, read.y, math.radians(read.yaw) if "yaw" in given else None, read.stop)


def _fault(index: int, name: str, problem: str) -> InputError:
    return InputError(f"place {index + 1}{f' ({name})' if name else ''}: {problem}")
