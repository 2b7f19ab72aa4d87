"""Copies a map into a folder with the files that PAL's navigation insists on. gazebo.launch runs it."""

from __future__ import annotations

import shutil
from pathlib import Path

import yaml

from ...commands import cli
from ...errors import InputError
from ...files import as_typed, read_yaml, write_whole
from ...planning.map_file import load_map

_PAL_FILES = ("mmap.yaml", "transformation.xml", "map.bmp")


def stage(source: Path, folder: Path) -> None:
    """`source` is a map_server YAML file, or a folder that holds map.yaml. Nothing is written beside it."""
    source = source / "map.yaml" if source.is_dir() else source
    load_map(source)  # PAL's nodes would fail later, and less clearly
    if source.parent.resolve() == folder.resolve():
        return
    description = read_yaml(source)
    image = source.parent / str(description["image"])
    description["image"] = f"submap_0{image.suffix}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(image, folder / description["image"])
        for name in _PAL_FILES:
            (folder / name).unlink(missing_ok=True)
            if (source.parent / name).is_file():
                shutil.copyfile(source.parent / name, folder / name)
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}") from None
    write_whole(folder / "map.yaml", yaml.safe_dump(description, default_flow_style=None).encode())
    if not (folder / "mmap.yaml").exists():
        write_whole(folder / "mmap.yaml", b"numberOfSubMaps: 1\n")


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("map", type=as_typed, metavar="MAP")
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    options = parser.read()
    stage(options.map, options.folder)
    print(options.folder, end="")
