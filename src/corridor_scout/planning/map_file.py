"""Reads and writes a map as map_server does: a YAML file that names an image."""

from __future__ import annotations

import math
import re
import struct
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import yaml

from ..errors import InputError
from ..files import AnyPath, comma_hint, read_bytes, read_yaml, write_whole
from ..geometry import Array, Pose
from ..maps.grid import FREE, OCCUPIED, UNKNOWN, Grid, check_size

_GAP = rb"(?:\s|#[^\n]*\n)+"
_PNM_HEADER = re.compile(rb"P([2356])" + _GAP + rb"(\d{1,9})" + _GAP + rb"(\d{1,9})" + _GAP + rb"(\d{1,5})\s")
_PNG_SIGNATURE = b"\x89PNG\r\n\x1a\n"


def load_map(path: AnyPath) -> Grid:
    """`path` is the YAML file, or a folder that holds map.yaml."""
    path = Path(path, "map.yaml") if Path(path).is_dir() else Path(path)
    description = read_yaml(path)
    try:
        return _build(description, path.parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def map_files(path: AnyPath) -> tuple[Path, Path]:
    """The YAML file and the image of a map that is saved as `path`: either of them, their stem, or a folder."""
    path = Path(path, "map") if Path(path).is_dir() else Path(path)
    stem = path.stem if path.suffix.lower() in (".yaml", ".yml", ".pgm") else path.name
    is_yaml = path.suffix.lower() in (".yaml", ".yml")
    return path if is_yaml else path.with_name(f"{stem}.yaml"), path.with_name(f"{stem}.pgm")


def save_map(grid: Grid, path: AnyPath) -> Path:
    """With map_saver's shades and thresholds. Returns the YAML file."""
    description, image = map_files(path)
    shades = np.where(grid.cells == OCCUPIED, 0, np.where(grid.cells == FREE, 254, 205)).astype(np.uint8)
    content = {
        "image": image.name,
        "resolution": round(float(grid.resolution), 7),
        "origin": [round(float(each), 6) for each in grid.origin],
        "negate": 0,
        "occupied_thresh": 0.65,
        "free_thresh": 0.196,
    }
    write_whole(image, cv2.imencode(".pgm", shades[::-1])[1].tobytes())
    write_whole(description, yaml.safe_dump(content, default_flow_style=None, allow_unicode=True).encode())
    return description


def _number(name: str, value: Any, low: float = -1e9, high: float = 1e9) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not low <= number <= high:
        raise InputError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}{comma_hint(value)}")
    return number


def _build(description: dict[str, Any], folder: Path) -> Grid:
    for name in ("image", "resolution", "origin", "negate", "occupied_thresh", "free_thresh"):
        if description.get(name) is None:
            raise InputError(f"{name} is missing")
    origin = description["origin"]
    if not isinstance(origin, list) or len(origin) != 3:
        raise InputError(f"origin must be [x, y, yaw], not {origin!r}")
    mode = description.get("mode", "trinary")
    if mode not in ("trinary", "scale", "raw"):
        raise InputError(f"mode must be trinary, scale or raw, not {mode!r}")
    resolution = _number("resolution", description["resolution"], 0.001, 10.0)
    occupied_from = _number("occupied_thresh", description["occupied_thresh"], 0.0, 1.0)
    free_below = _number("free_thresh", description["free_thresh"], 0.0, occupied_from)
    negate = _number("negate", description["negate"], 0, 1)
    pose = Pose(*(_number("origin", value) for value in origin))

    pixels = _read_image(folder / str(description["image"]))[::-1]
    has_alpha = pixels.shape[2] == 4
    # In trinary mode map_server averages the alpha channel in with the colours.
    channels = pixels if mode == "trinary" or not has_alpha else pixels[..., :3]
    total = channels.sum(axis=2, dtype=np.uint16)
    grey = np.arange(255 * channels.shape[2] + 1) / channels.shape[2]  # for every possible total
    if negate:
        grey = 255 - grey
    if mode == "raw":
        return Grid.from_occupancy(np.where(grey > OCCUPIED, UNKNOWN, grey).astype(np.int8)[total], resolution, pose)
    darkness = (255 - grey) / 255
    between = (darkness >= free_below) & (darkness <= occupied_from)
    scaled = 1 + 98 * (darkness - free_below) / max(occupied_from - free_below, 1e-9)
    table = np.where(darkness > occupied_from, OCCUPIED, FREE)
    values = np.where(between, scaled if mode == "scale" else UNKNOWN, table).astype(np.int8)[total]
    if has_alpha:
        values[between[total] & (pixels[..., 3] == 0)] = UNKNOWN
    return Grid.from_occupancy(values, resolution, pose)


def _read_image(path: Path) -> Array:
    """(rows, columns, channels) from 0 to 255. Size and length are checked first: the decoders are slow and noisy."""
    data = read_bytes(path)
    header = _PNM_HEADER.match(data)
    white = 0
    if header:
        kind, width, height, white = (int(group) for group in header.groups())
        check_size(width, height)
        needed = width * height * (3 if kind in (3, 6) else 1) * (2 if white > 255 else 1)
        whole = len(data) - header.end() >= needed or kind < 5
        white = white if kind >= 5 or white > 255 else 255  # OpenCV scales the text forms itself
    elif data.startswith(_PNG_SIGNATURE) and len(data) > 24:
        check_size(*struct.unpack(">II", data[16:24]))
        whole = b"IEND" in data
    else:
        whole = bool(data)
    if not whole:
        raise InputError(f"the image {path} is cut short")
    try:
        image = cv2.imdecode(np.frombuffer(data + b"\n", np.uint8), cv2.IMREAD_UNCHANGED)
    except cv2.error:
        image = None
    if image is None or image.dtype.kind != "u":
        raise InputError(f"{path} is not a readable PGM or PNG image")
    check_size(image.shape[1], image.shape[0])
    return np.atleast_3d(cv2.convertScaleAbs(image, alpha=255 / (white or np.iinfo(image.dtype).max)))
