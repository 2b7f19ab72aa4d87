"""Finds what a world's URIs name, where Gazebo 11 looks and beside the world. Nothing is downloaded."""

from __future__ import annotations

import os
import re
from functools import lru_cache
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from ..errors import InputError
from ..files import read_text

_NEWEST_SDF = (1, 7)  # that Gazebo 11 reads
_PACKAGE_DEPTHS = ("", "*/", "*/*/")


class Missing(Exception):
    """Says what, and where we looked."""


def _escaped(found: re.Match[str]) -> str:
    return found[1] or "&amp;"


def read_xml(path: Path) -> Element:
    # The text is decoded already, and editors leave blank lines above the declaration. Gazebo's parser also lets
    # through comments that hold "--", a bare "&", and prefixes that no namespace declares.
    text = re.sub(r"<\?xml[^>]*\?>|<!--.*?-->", lambda found: "\n" * found[0].count("\n"), read_text(path), flags=re.S)
    text = re.sub(r"(</?\w+|\s\w+(?=:\w+\s*=\s*['\"])):(?=\w)", r"\1_", text)
    text = re.sub(r"(<!\[CDATA\[.*?]]>)|&(?!(?:amp|lt|gt|quot|apos|#\d+|#x\w+);)", _escaped, text, flags=re.S)
    try:
        return ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise InputError(f"{path}: {error}") from None


def _listed(variable: str) -> list[Path]:
    return [Path(entry).expanduser() for entry in os.environ.get(variable, "").split(os.pathsep) if entry]


@lru_cache(maxsize=1)
def _packages(search_path: tuple[Path, ...]) -> Any:
    import rospkg

    return rospkg.RosPack(list(map(str, search_path)))


def _by_rospkg(package: str) -> Path | None:
    try:
        return Path(_packages(tuple(_listed("ROS_PACKAGE_PATH"))).get_path(package))
    except Exception:  # there is no rospkg, no such package, or a manifest that it cannot parse
        return None


class Resources:
    def __init__(self, world: Path) -> None:
        self._folder = folder = world.absolute().parent
        beside = [folder, folder / "models", folder.parent / "models", folder.parent]
        installed = [Path("~/.gazebo/models").expanduser(), *sorted(Path("/usr/share").glob("gazebo*/models"))]
        self._models = [*_listed("GAZEBO_MODEL_PATH"), *installed, *beside]
        self._files = [*_listed("GAZEBO_RESOURCE_PATH"), *beside]

    def find(self, uri: str, named_in: Path) -> Path:
        scheme, _, name = uri.rpartition("://")
        here = named_in.absolute().parent
        if scheme == "model":
            roots = [*self._models, here.parent]
        elif scheme == "package":
            package, _, within = name.partition("/")
            if (folder := _by_rospkg(package)) and (folder / within).exists():
                return folder / within
            roots = [*self._package_roots(package), *self._models]
        elif scheme == "file":
            roots = [*self._files, here, *self._models]
        elif not scheme:
            roots = [here, *self._files, *self._models]
        else:
            raise Missing(f"{uri} is not downloaded")
        for root in roots if name else ():
            if os.path.exists(root / name):
                return root / name
        raise Missing(f"{uri} is in none of {', '.join(map(str, dict.fromkeys(roots)))}")

    def _package_roots(self, package: str) -> list[Path]:
        """Folders that hold a folder of that name, for where there is no rospkg or it knows no such package."""
        roots = [
            folder.parent
            for folder in (*_listed("ROS_PACKAGE_PATH"), self._folder, *self._folder.parents)
            if folder.name == package
        ]
        for root in _listed("ROS_PACKAGE_PATH"):
            roots += [
                root,
                *(
                    found.parents[1]
                    for depth in _PACKAGE_DEPTHS
                    for found in root.glob(f"{depth}{package}/package.xml")
                ),
            ]
        return roots

    def model_file(self, uri: str, named_in: Path) -> Path:
        """The SDF file of a model's folder, by its model.config."""
        found = self.find(uri, named_in)
        if not found.is_dir():
            return found
        config = next((found / name for name in ("model.config", "manifest.xml") if (found / name).exists()), None)
        entries = (
            [] if config is None else [entry for entry in read_xml(config).findall("sdf") if (entry.text or "").strip()]
        )

        def rank(entry: Element) -> tuple[bool, tuple[int, ...]]:
            version = tuple(map(int, re.findall(r"\d+", entry.get("version", ""))))
            return version <= _NEWEST_SDF, version

        file = found / ((max(entries, key=rank).text or "").strip() if entries else "model.sdf")
        if not file.is_file():
            raise Missing(f"{uri} has no {file}")
        return file
