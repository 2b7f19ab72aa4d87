"""Reads a Gazebo world: its boxes and cylinders, cut at the laser's height."""

from __future__ import annotations

import itertools
import math
import re
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
from scipy.spatial.transform import Rotation

from ..errors import InputError
from ..files import read_text
from ..geometry import Array
from ..settings import MAX_COORDINATE
from .world import World

MAX_SHAPES = 100_000
_UPRIGHT = math.cos(math.radians(5))
_SCENERY = ("model://sun", "model://ground_plane")
_CORNERS = np.array(list(itertools.product((-0.5, 0.5), repeat=3)))
_BOX_EDGES = np.array([(a, a | bit) for a in range(8) for bit in (1, 2, 4) if not a & bit])


def load_world(path: Path, height: float) -> tuple[World, list[str]]:
    """The world at `height`, and a note for each thing that was skipped."""
    # The text is decoded already, and editors leave blank lines above the declaration.
    text = re.sub(r"<\?xml[^>]*\?>", "", read_text(path), count=1)
    reader = _Reader(height)
    try:
        root = ElementTree.fromstring(text)
        worlds = root.findall("world")
        if len(worlds) != 1:
            raise InputError(f"expected one <world> inside <sdf>, found {len(worlds)}")
        if len(root.findall(".//collision")) > MAX_SHAPES:
            raise InputError(f"more than the limit of {MAX_SHAPES:,} shapes")
        reader.read_children(worlds[0], worlds[0].find("state"), np.eye(4), "", static=False)
    except (ElementTree.ParseError, InputError, RecursionError) as error:
        raise InputError(f"{path}: {error}") from None
    return World(tuple(reader.walls), tuple(reader.furniture), tuple(reader.circles)), reader.skipped


def _numbers(element: Element, tag: str, count: int, owner: str, default: str = "") -> Array:
    text = (element.findtext(tag) or "").strip() or default
    try:
        values = np.array([float(word) for word in text.split()])
    except ValueError:
        values = np.empty(0)
    if len(values) != count or not np.isfinite(values).all():
        raise InputError(f"{owner}: <{tag}> must hold {count} number{'s' * (count > 1)}, not {text!r}")
    if np.abs(values).max() > MAX_COORDINATE:
        raise InputError(f"{owner}: <{tag}> is beyond the limit of {MAX_COORDINATE:g} m")
    if tag != "pose" and values.min() < 0:
        raise InputError(f"{owner}: <{tag}> must not be negative")
    return values


def _pose(element: Element, owner: str) -> Array:
    """The element's <pose> as a 4 x 4 matrix."""
    values = _numbers(element, "pose", 6, owner, "0 0 0 0 0 0")
    matrix = np.eye(4)
    matrix[:3, 3] = values[:3]
    if values[3:].any():
        in_degrees = element.find("pose[@degrees='true']") is not None
        matrix[:3, :3] = Rotation.from_euler("xyz", values[3:], degrees=in_degrees).apply(np.eye(3)).T
    return matrix


def _saved(state: Element | None, tag: str) -> dict[str | None, Element]:
    return {} if state is None else {child.get("name"): child for child in state.findall(tag)}


def _place(element: Element, saved: Element | None, parent: Array, owner: str) -> Array:
    """Poses under <state> are in the world frame, all others in their parent's."""
    if saved is not None and saved.find("pose") is not None:
        return _pose(saved, owner)
    return parent @ _pose(element, owner)


class _Reader:
    def __init__(self, height: float) -> None:
        self.height = height
        self.walls: list[Array] = []
        self.furniture: list[Array] = []
        self.circles: list[tuple[float, float, float]] = []
        self.skipped: list[str] = []

    def read_children(self, parent: Element, state: Element | None, frame: Array, prefix: str, static: bool) -> None:
        for include in parent.findall("include"):
            uri = (include.findtext("uri") or "").strip()
            if uri not in _SCENERY:
                self.skipped.append(f"{prefix}{include.findtext('name') or ''} ({uri} is not in the file)".strip())
        for other in parent.findall("actor") + parent.findall("population"):
            self.skipped.append(f"{other.get('name')} ({other.tag})")
        states = _saved(state, "model")
        for model in parent.findall("model"):
            self._read_model(model, states.get(model.get("name")), frame, prefix + model.get("name", "model"), static)

    def _read_model(self, model: Element, state: Element | None, parent: Array, name: str, static: bool) -> None:
        poses = model.findall("pose") + model.findall("link/pose") + model.findall("link/collision/pose")
        if any(pose.get("relative_to", "") not in ("", "world", "__model__") for pose in poses):
            self.skipped.append(f"{name} (a pose is relative_to a named frame)")
            return
        static = static or (model.findtext("static") or "").strip().lower() in ("1", "true")
        frame = _place(model, state, parent, name)
        scale = np.ones(3) if state is None else _numbers(state, "scale", 3, name, "1 1 1")
        link_states = _saved(state, "link")
        cut = []
        for link in model.findall("link"):
            link_frame = _place(link, link_states.get(link.get("name")), frame, name)
            for collision in link.findall("collision"):
                for shape in collision.findall("geometry/*"):
                    placed = link_frame @ _pose(collision, name)
                    if shape.tag == "box":
                        cut.append(self._cut_box(placed, _numbers(shape, "size", 3, name) * scale, static))
                    elif shape.tag == "cylinder" and abs(placed[2, 2]) >= _UPRIGHT:
                        radius = _numbers(shape, "radius", 1, name)[0] * max(scale[:2])
                        cut.append(self._cut_cylinder(placed, radius, _numbers(shape, "length", 1, name)[0] * scale[2]))
                    elif shape.tag != "plane" or abs(placed[2, 2]) < _UPRIGHT:  # all but the ground
                        self.skipped.append(f"{name} ({'tilted ' * (shape.tag == 'cylinder')}{shape.tag})")
        if cut and not any(cut):
            self.skipped.append(f"{name} (not at the laser's height)")
        self.read_children(model, state, frame, f"{name}::", static)

    def _cut_box(self, frame: Array, size: Array, static: bool) -> bool:
        corners = (_CORNERS * size) @ frame[:3, :3].T + frame[:3, 3]
        start, end = corners[_BOX_EDGES[:, 0]], corners[_BOX_EDGES[:, 1]]
        crossing = (start[:, 2] < self.height) != (end[:, 2] < self.height)
        if crossing.sum() < 3:
            return False
        start, end = start[crossing], end[crossing]
        outline = (start + (end - start) * ((self.height - start[:, 2]) / (end[:, 2] - start[:, 2]))[:, None])[:, :2]
        spokes = outline - outline.mean(axis=0)
        (self.walls if static else self.furniture).append(outline[np.argsort(np.arctan2(spokes[:, 1], spokes[:, 0]))])
        return True

    def _cut_cylinder(self, frame: Array, radius: float, length: float) -> bool:
        along = (self.height - frame[2, 3]) / frame[2, 2]
        if abs(along) > length / 2 or radius == 0:
            return False
        x, y = frame[:2, 3] + along * frame[:2, 2]
        self.circles.append((float(x), float(y), float(radius)))
        return True
