"""Reads what `survey --json` has printed, in any release, and converts the floor that was seen to JSON."""

from __future__ import annotations

import json
import reprlib
from pathlib import Path
from typing import Any, NamedTuple, Sequence

import numpy as np

from ..detection import Obstacle
from ..errors import InputError, Outcome
from ..files import AnyPath, read_text
from ..maps.grid import FARTHEST, Grid
from ..maps.polygons import grid_of, polygons_of

_KEYS = {"outcome": str, "frame_id": str, "obstacles": list, "pairs": list}  # only a survey has the last
_RANGES = {"x": -FARTHEST, "y": -FARTHEST, "radius": 0.0, "confidence": 0.0, "uncertainty": 0.0}  # from
_RESOLUTION = 0.05  # metres, of the floor that was seen


class EarlierSurvey(NamedTuple):
    """`seen` is FREE where it saw the floor. Releases before 0.3.0 did not say."""

    frame_id: str
    obstacles: Sequence[Obstacle]
    seen: Grid | None = None


def seen_as_json(seen: Grid | None) -> list[Any]:
    """For the key `seen_floor`: polygons, each a list of x and y."""
    return [each.round(2).tolist() for each in polygons_of(seen)] if seen else []


def load_survey(path: AnyPath) -> EarlierSurvey:
    text = read_text(Path(path))
    try:
        return _survey(json.loads(text))
    except json.JSONDecodeError as error:
        problem = f"line {error.lineno} is not JSON ({error.msg})" if text.strip() else "the file is empty"
        raise InputError(f"{path}: {problem}; save a result with survey --json > FILE") from None
    except RecursionError:
        raise InputError(f"{path}: nested too deeply for a survey's result") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _survey(content: Any) -> EarlierSurvey:
    for key, kind in _KEYS.items():
        if not isinstance(content, dict) or not isinstance(content.get(key), kind):
            raise InputError(f"this is no survey's result, since it has no {key}")
    if content["outcome"] != Outcome.SUCCEEDED and not content["obstacles"] and not content.get("coverage"):
        raise InputError(f"that survey ended as {content['outcome']} before it had seen anything")
    obstacles = [_obstacle(*each) for each in enumerate(content["obstacles"])]
    return EarlierSurvey(
        content["frame_id"], obstacles, _seen(content["seen_floor"]) if "seen_floor" in content else None
    )


def _seen(entry: Any) -> Grid:
    try:
        if not isinstance(entry, list):
            raise TypeError
        polygons = [np.array(each, float).reshape(len(each), 2) for each in entry]
    except (TypeError, ValueError, OverflowError):
        raise InputError("seen_floor must be a list of polygons, each a list of x and y") from None
    if not all(len(each) and (np.abs(each) <= FARTHEST).all() for each in polygons):
        raise InputError(f"each polygon of seen_floor must have corners, within {FARTHEST:g} m of the origin")
    return grid_of(polygons, _RESOLUTION)


def _obstacle(index: int, entry: Any) -> Obstacle:
    """Releases before 0.3.0 gave no uncertainty."""
    values = {
        "confidence": 1.0,
        "uncertainty": 0.0,
        "methods": [],
        "views": 1,
        **(entry if type(entry) is dict else {}),
    }
    for key, least in _RANGES.items():
        if type(values.get(key)) not in (int, float) or not least <= values[key] <= FARTHEST:
            wanted = f"a number from {least:g} to {FARTHEST:g}"
            raise InputError(f"obstacle {index}: {key} must be {wanted}, not {reprlib.repr(values.get(key))}")
    methods, views = values["methods"], values["views"]
    if type(methods) is not list or type(views) is not int or not 0 <= views < 2**32:
        raise InputError(f"obstacle {index}: methods must be a list, and views a whole number")
    return Obstacle(**{key: values[key] for key in _RANGES}, methods=tuple(map(str, methods)), views=views)
