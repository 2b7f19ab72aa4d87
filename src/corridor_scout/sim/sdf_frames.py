"""The numbers in SDF elements, and where their poses put them."""

from __future__ import annotations

from xml.etree.ElementTree import Element

import numpy as np
from scipy.spatial.transform import Rotation

from ..errors import InputError
from ..files import check_depth, comma_hint
from ..geometry import Array
from ..settings import MAX_COORDINATE

_SIZES = ("size", "radius", "length", "height")
_OUT_OF_THE_WORLD = 1000 * MAX_COORDINATE
_FRAMES = ("link", "frame", "joint", "model")


def numbers(text: str | None, tag: str, count: int, owner: str) -> Array:
    text = (text or "").strip()
    try:
        values = np.array([float(word) for word in text.split()])
    except ValueError:
        values = np.empty(0)
    if len(values) != count or not np.isfinite(values).all():
        raise InputError(
            f"{owner}: <{tag}> must hold {count} number{'s' * (count > 1)}, not {text!r}{comma_hint(text)}"
        )
    if tag == "pose" and abs(values[2]) > MAX_COORDINATE:  # it fell through the floor, and was saved so
        return np.array([0.0, 0.0, np.sign(values[2]) * _OUT_OF_THE_WORLD, 0.0, 0.0, 0.0])
    if np.abs(values).max() > MAX_COORDINATE:
        raise InputError(f"{owner}: <{tag}> is beyond the limit of {MAX_COORDINATE:g} m")
    if tag in _SIZES and values.min() < 0:
        raise InputError(f"{owner}: <{tag}> must not be negative")
    return values


def numbers_in(element: Element, tag: str, count: int, owner: str, default: str = "") -> Array:
    return numbers((element.findtext(tag) or "").strip() or default, tag, count, owner)


def pose_of(element: Element, owner: str) -> Array:
    """The element's <pose> as a 4 x 4 matrix."""
    values = numbers_in(element, "pose", 6, owner, "0 0 0 0 0 0")
    matrix = np.eye(4)
    matrix[:3, 3] = values[:3]
    if values[3:].any():
        in_degrees = element.find("pose[@degrees='true']") is not None
        matrix[:3, :3] = Rotation.from_euler("xyz", values[3:], degrees=in_degrees).apply(np.eye(3)).T
    return matrix


class Scope:
    """A world or a model, whose children may be placed `relative_to` each other by name."""

    def __init__(self, element: Element, frame: Array, owner: str) -> None:
        self._frame, self._owner = frame, owner
        self._named = {child.get("name"): child for child in element if child.tag in _FRAMES}

    def place(self, element: Element, parent: Array | None = None, via: tuple[str, ...] = ()) -> Array:
        """In the world. `parent` is what the pose is relative to unless it says otherwise; by default, this scope."""
        pose = element.find("pose")
        usual = element.get("attached_to", "") if element.tag == "frame" else element.findtext("child", "").strip()
        name = ("" if pose is None else pose.get("relative_to", "")) or usual
        base = self._frame_named(name, via) if name else self._frame if parent is None else parent
        return base @ pose_of(element, self._owner)

    def _frame_named(self, name: str, via: tuple[str, ...]) -> Array:
        if name in ("world", "__model__"):
            return self._frame
        check_depth(len(via))
        if name in via:
            raise InputError(f"{self._owner}: poses are relative_to each other in a loop: {' > '.join((*via, name))}")
        outer, _, inner = (name, "", "") if name in self._named else name.partition("::")
        if outer not in self._named:
            raise InputError(f"{self._owner}: a pose is relative_to '{name}', which is no frame there")
        frame = self.place(self._named[outer], via=(*via, name))
        return Scope(self._named[outer], frame, self._owner)._frame_named(inner, ()) if inner else frame
