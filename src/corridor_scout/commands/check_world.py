"""Names the models and meshes of a world that Gazebo will not find. Gazebo itself leaves them out silently."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Iterator
from xml.etree.ElementTree import Element

from ..errors import InputError
from ..sim.resources import Missing, Resources, read_xml
from . import cli

_SHAPES = {  # where a file is named, and what its absence means
    "collision/geometry/*/uri": "a collision shape is missing",
    "visual/geometry/*/uri": "a visual shape is missing, for cameras and GPU lasers too",
}


def missing_files(world: Path, resources: Resources) -> list[str]:
    """One line for each model or shape, however often the world and its models name it."""
    files = {world.resolve(): read_xml(world)}
    waiting, lines = [world], []
    while waiting:
        file = waiting.pop()
        root = files[file.resolve()]
        for uri in _uris(root, "include/uri"):
            try:
                model = resources.model_file(uri, file)
                if model.resolve() not in files:
                    files[model.resolve()] = read_xml(model)
                    waiting.append(model)
            except (Missing, InputError) as missing:
                lines.append(f"a model is missing: {missing}")
        for path, meaning in _SHAPES.items():
            for uri in _uris(root, path):
                try:
                    resources.find(uri, file)
                except Missing as missing:
                    lines.append(f"{meaning}: {missing}")
    return list(dict.fromkeys(lines))


def _uris(root: Element, path: str) -> Iterator[str]:
    """Gazebo fetches what is on the web by itself, so those are left out."""
    uris = ((element.text or "").strip() for element in root.iterfind(f".//{path}"))
    return (uri for uri in uris if not uri.startswith(("http://", "https://")))


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("world", type=Path, metavar="WORLD")
    parser.add_argument("resources", type=Path, nargs="*", metavar="FOLDER", help="further folders of resources")
    options = parser.read()
    if re.search(r"""[\s:'"]""", str(options.world)):
        raise InputError(f"{options.world}: gazebo_ros cannot open a path with a space, a colon or a quote in it")
    for line in missing_files(options.world, Resources(options.world, options.resources, as_gazebo=True)):
        cli.say(f"{options.world.name}: {line}")
    print(options.world, end="")


if __name__ == "__main__":
    cli.run(main)
