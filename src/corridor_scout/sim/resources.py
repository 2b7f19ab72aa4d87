"""Finds what a world's URIs name, where Gazebo 11 looks and beside the world. Nothing is downloaded."""

from __future__ import annotations

import contextlib
import itertools
import os
import re
from functools import lru_cache
from pathlib import Path
from typing import Any, Iterator, Sequence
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


@lru_cache(maxsize=2)
def _exported(attribute: str, search_path: tuple[Path, ...]) -> list[Path]:
    """The folders that ROS packages export to gazebo_ros, which adds them to Gazebo's own."""
    folders: list[Path] = []
    with contextlib.suppress(ImportError):  # there is no rospkg
        packages = _packages(search_path)
        for name in packages.list():
            with contextlib.suppress(Exception):  # a manifest that rospkg cannot parse
                for value in packages.get_manifest(name).get_export("gazebo_ros", attribute):
                    folders += map(Path, value.split(os.pathsep))
    return folders


class Resources:
    """`more` are further folders of resources, each with its models in `models`.

    With `as_gazebo`, it looks only where Gazebo does when gazebo/world.launch has started it.
    """

    def __init__(self, world: Path, more: Sequence[Path] = (), as_gazebo: bool = False) -> None:
        self._folder = folder = world.absolute().parent
        self._as_gazebo = as_gazebo
        beside = [folder, folder / "models", folder.parent / "models", folder.parent]
        installed = sorted(Path("/usr/share").glob("gazebo*"))
        models = [each / "models" for each in (Path("~/.gazebo").expanduser(), *installed, *more)]
        self._models = [*_listed("GAZEBO_MODEL_PATH"), *models, *beside]
        self._files = [*_listed("GAZEBO_RESOURCE_PATH"), *installed, *more, *beside]

    def find(self, uri: str, named_in: Path) -> Path:
        scheme, _, name = uri.rpartition("://")
        here = named_in.absolute().parent
        if scheme == "model":
            roots, further = self._models, [here.parent]
        elif scheme == "file":
            roots, further = self._files, [here, *self._models]
        elif not scheme:
            roots, further = [here, *self._files], self._models
        elif scheme != "package":
            raise Missing(f"{uri} is not downloaded")
        elif self._as_gazebo:
            raise Missing(f"{uri}: in a world, Gazebo knows model:// and file://, but not package://")
        else:
            package, _, within = name.partition("/")
            if (folder := _by_rospkg(package)) and (folder / within).exists():
                return folder / within
            roots, further = self._package_roots(package), self._models
        roots = roots if self._as_gazebo else [*roots, *further]
        for root in itertools.chain(roots, self._exported_roots(scheme)) if name else ():
            if os.path.exists(root / name):
                return root / name
        raise Missing(f"{uri} is in none of {', '.join(map(str, dict.fromkeys(roots)))}")

    @staticmethod
    def _exported_roots(scheme: str) -> Iterator[Path]:
        """A generator, so that the packages' manifests are read only for what is nowhere else."""
        attribute = "gazebo_model_path" if scheme == "model" else "gazebo_media_path"
        yield from _exported(attribute, tuple(_listed("ROS_PACKAGE_PATH")))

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
