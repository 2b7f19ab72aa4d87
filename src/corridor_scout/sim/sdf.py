"""Reads a Gazebo world, with the models that it includes, and cuts its collision shapes at the laser's height."""

from __future__ import annotations

import copy
from functools import lru_cache
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from ..errors import InputError
from ..files import AnyPath, check_depth
from ..geometry import Array
from . import slicing
from .meshes import read_triangles
from .resources import Missing, Resources, read_xml
from .sdf_frames import Scope, numbers, numbers_in, pose_of
from .world import Overhang, World

MAX_SHAPES = 100_000
SCENERY = ("model://sun", "model://ground_plane")
_SOURCE = "{corridor_scout}file"  # the attribute in which an included model remembers its file


def load_world(path: AnyPath, height: float) -> tuple[World, list[str]]:
    """The world at `height` with the boxes and cylinders above it, and a note for each thing that the cut skipped."""
    path = Path(path)
    worlds, reader = read_xml(path).findall("world"), _Reader(Resources(path), height)
    try:
        if len(worlds) != 1:
            raise InputError(f"expected one <world> inside <sdf>, found {len(worlds)}")
        reader.expand(worlds[0], (path.resolve(),), path, "", 0)
        if _size(worlds[0], {}) > MAX_SHAPES:
            raise InputError(f"more than the limit of {MAX_SHAPES:,} shapes and models")
        reader.read_children(worlds[0], worlds[0].find("state"), np.eye(4), "", False, path)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    world = World(
        tuple(reader.walls), tuple(reader.furniture), tuple(reader.circles), overhangs=tuple(reader.overhangs)
    )
    return world, reader.skipped


def _size(element: Element, known: dict[int, int]) -> int:
    """Included models share their parts, so even an avalanche of includes is counted at once."""
    if id(element) not in known:
        known[id(element)] = (
            1 + len(element.findall("link/collision")) + sum(_size(each, known) for each in element.findall("model"))
        )
    return known[id(element)]


def _saved(state: Element | None, tag: str) -> dict[str | None, Element]:
    return {} if state is None else {child.get("name"): child for child in state.findall(tag)}


def _state_within(state: Element | None, name: str) -> Element | None:
    """Of a nested model. Gazebo saves an included one as links of its parent, named `name::link`."""
    nested = _saved(state, "model").get(name)
    if nested is not None or state is None:
        return nested
    nested = Element("model")
    for link in state.findall("link"):
        if link.get("name", "").startswith(f"{name}::"):
            nested.append(Element("link", name=link.get("name", "")[len(name) + 2 :]))
            nested[-1].extend(link)
    return nested


def _place(element: Element, saved: Element | None, scope: Scope, owner: str) -> Array:
    """Poses under <state> are in the world frame."""
    return scope.place(element) if saved is None or saved.find("pose") is None else pose_of(saved, owner)


class _Reader:
    def __init__(self, resources: Resources, height: float) -> None:
        self._resources, self._height = resources, height
        self._included: dict[Path, Element | None] = {}
        self._triangles = lru_cache(maxsize=16)(read_triangles)
        self.walls: list[Array] = []
        self.furniture: list[Array] = []
        self.circles: list[tuple[float, float, float]] = []
        self.overhangs: list[Overhang] = []
        self.skipped: list[str] = []

    def expand(self, parent: Element, chain: tuple[Path, ...], file: Path, prefix: str, depth: int) -> None:
        """Replaces each <include> below `parent` by its model. `chain` holds the files that led here.

        As in Gazebo 11, an include may change a name, a pose and `static`, but has no scale.
        """
        check_depth(depth)
        for model in parent.findall("model"):
            self.expand(model, chain, file, f"{prefix}{model.get('name', 'model')}::", depth + 1)
        for include in parent.findall("include"):
            uri, name = ((include.findtext(tag) or "").strip() for tag in ("uri", "name"))
            try:
                source = None if uri.rstrip("/") in SCENERY else self._resources.model_file(uri, file)
            except Missing as missing:
                self.skipped.append(f"{(prefix + name).rstrip(':')} ({missing})".strip())
                continue
            original = None if source is None else self._model_in(source, chain, depth)
            if original is not None:
                model = copy.copy(original)
                model.attrib = {"name": name or original.get("name", "model"), _SOURCE: str(source)}
                changes = [change for change in include if change.tag in ("pose", "static")]
                model[:] = [child for child in original if child.tag not in {each.tag for each in changes}] + changes
                parent.append(model)

    def _model_in(self, file: Path, chain: tuple[Path, ...], depth: int) -> Element | None:
        key = file.resolve()
        if key in chain:
            raise InputError(f"an include loops: {' > '.join(map(str, (*chain[chain.index(key) :], key)))}")
        if key not in self._included:
            root = read_xml(file)
            model = self._included[key] = root.find("model")
            if model is not None:
                self.expand(model, (*chain, key), file, f"{model.get('name', 'model')}::", depth + 1)
            elif root.find("light") is None:
                self.skipped.append(f"{file} (it holds no SDF model)")
        return self._included[key]

    def read_children(
        self, parent: Element, state: Element | None, frame: Array, prefix: str, static: bool, file: Path
    ) -> None:
        check_depth(prefix.count("::"))
        for other in parent.findall("actor") + parent.findall("population"):
            self.skipped.append(f"{other.get('name')} ({other.tag})")
        scope, states = Scope(parent, frame, prefix.rstrip(":") or "the world"), _saved(state, "model")
        for model in parent.findall("model"):
            own = model.get("name", "model")
            saved, name = _state_within(state, own) if prefix else states.get(own), prefix + own
            pose_of(model, name)  # a bad one is named after its model, not the scope
            fixed = static or (model.findtext("static") or "").strip().lower() in ("1", "true")
            place, source = _place(model, saved, scope, name), Path(model.get(_SOURCE, str(file)))
            self._read_links(model, saved, Scope(model, place, name), name, fixed, source)
            self.read_children(model, saved, place, f"{name}::", fixed, source)

    def _read_links(
        self, model: Element, state: Element | None, scope: Scope, name: str, static: bool, file: Path
    ) -> None:
        scale = numbers_in(model if state is None or state.find("scale") is None else state, "scale", 3, name, "1 1 1")
        link_states, cut = _saved(state, "link"), []
        for link in model.findall("link"):
            link_frame = _place(link, link_states.get(link.get("name")), scope, name)
            for collision in link.findall("collision"):
                for shape in collision.findall("geometry/*"):
                    try:
                        cut.append(self._cut(shape, scope.place(collision, link_frame), scale, name, static, file))
                    except Missing as missing:
                        self.skipped.append(f"{name} ({missing})")
        if False in cut and True not in cut:
            self.skipped.append(f"{name} (not at the laser's height)")

    def _cut(self, shape: Element, frame: Array, scale: Array, name: str, static: bool, file: Path) -> bool | None:
        """Whether the laser's plane meets it; None for the ground."""
        outlines: list[Array] = []
        circles: list[tuple[float, float, float]] = []
        height = self._height
        if shape.tag == "box":
            size = numbers_in(shape, "size", 3, name) * scale
            outlines = slicing.cut_box(size, frame, height)
            self.overhangs += [] if outlines else slicing.box_above(size, frame, height)
        elif shape.tag == "cylinder":
            radius, length = (
                numbers_in(shape, "radius", 1, name)[0] * max(scale[:2]),
                numbers_in(shape, "length", 1, name)[0] * scale[2],
            )
            if abs(frame[2, 2]) >= slicing.UPRIGHT:
                circles = slicing.cut_upright_cylinder(radius, length, frame, height)
            else:
                outlines = slicing.cut_tilted_cylinder(radius, length, frame, height)
            self.overhangs += [] if outlines or circles else slicing.cylinder_above(radius, length, frame, height)
        elif shape.tag == "sphere":
            circles = slicing.cut_sphere(numbers_in(shape, "radius", 1, name)[0] * max(scale), frame, height)
        elif shape.tag == "polyline":
            points = np.array([numbers(point.text, "point", 2, name) for point in shape.findall("point")]).reshape(
                -1, 2
            )
            top = numbers_in(shape, "height", 1, name, "1")[0] * scale[2]
            outlines = slicing.cut_extrusion(points * scale[:2], 0.0, top, frame, height)
        elif shape.tag == "mesh" and shape.find("submesh") is None:
            triangles = self._triangles(self._resources.find((shape.findtext("uri") or "").strip(), file))
            outlines = slicing.cut_triangles(
                triangles * numbers_in(shape, "scale", 3, name, "1 1 1") * scale, frame, height
            )
        elif shape.tag == "plane":
            normal = numbers_in(shape, "normal", 3, name, "0 0 1")
            if abs(frame[2, :3] @ normal) >= slicing.UPRIGHT * np.linalg.norm(normal):
                return None
            outlines = slicing.cut_plane(normal, numbers_in(shape, "size", 2, name, "1 1"), frame, height)
        elif shape.tag != "empty":
            raise Missing("submesh" if shape.tag == "mesh" else shape.tag)
        (self.walls if static else self.furniture).extend(outlines)
        self.circles += circles
        return bool(outlines or circles)
