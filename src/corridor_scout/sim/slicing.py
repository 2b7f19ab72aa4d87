"""Solids cut by the laser's plane. A `frame` is a 4 x 4 matrix that places the solid in the world."""

from __future__ import annotations

import itertools
import math

import cv2
import numpy as np

from ..geometry import Array, directions
from .world import Overhang

UPRIGHT = math.cos(math.radians(5))
_CORNERS = np.array(list(itertools.product((-0.5, 0.5), repeat=3)))
_BOX_EDGES = np.array([(a, a | bit) for a in range(8) for bit in (1, 2, 4) if not a & bit])
_RING = directions(np.linspace(0, math.tau, 64, endpoint=False))


def _placed(points: Array, frame: Array) -> Array:
    return points @ frame[:3, :3].T + frame[:3, 3]


def _crossings(starts: Array, ends: Array, height: float) -> Array:
    crossing = (starts[..., 2] < height) != (ends[..., 2] < height)
    starts, ends = starts[crossing], ends[crossing]
    return (starts + (ends - starts) * ((height - starts[:, 2]) / (ends[:, 2] - starts[:, 2]))[:, None])[:, :2]


def _convex(edges: Array, frame: Array, height: float) -> list[Array]:
    """The outline of a convex solid with these edges, (n, 2, 3)."""
    edges = _placed(edges, frame)
    outline = _crossings(edges[:, 0], edges[:, 1], height)
    if len(outline) < 3:
        return []
    spokes = outline - outline.mean(axis=0)
    return [outline[np.argsort(np.arctan2(spokes[:, 1], spokes[:, 0]))]]


def cut_box(size: Array, frame: Array, height: float) -> list[Array]:
    return _convex((_CORNERS * size)[_BOX_EDGES], frame, height)


def box_above(size: Array, frame: Array, height: float) -> list[Overhang]:
    """The box, if it is level and lies wholly above the plane."""
    return _above(_CORNERS * size, frame, height) if np.abs(frame[2, :3]).max() >= UPRIGHT else []


def cylinder_above(radius: float, length: float, frame: Array, height: float) -> list[Overhang]:
    """The cylinder, if it stands or lies wholly above the plane. One that lies is taken for a beam with flat sides."""
    is_level = abs(frame[2, 2]) >= UPRIGHT or math.hypot(*frame[2, :2]) >= UPRIGHT
    return _above(np.vstack(_prism(radius * _RING[::2], -length / 2, length / 2)), frame, height) if is_level else []


def _above(corners: Array, frame: Array, height: float) -> list[Overhang]:
    corners = _placed(corners, frame)
    if corners[:, 2].min() <= height:
        return []
    hull = cv2.convexHull((corners - frame[:3, 3])[:, :2].round(4).astype(np.float32), returnPoints=False).ravel()
    return [Overhang(corners[hull, :2], corners[:, 2].min(), corners[:, 2].max())] if len(hull) > 2 else []


def _prism(outline: Array, bottom: float, top: float) -> tuple[Array, Array]:
    low, high = (np.c_[outline, np.full(len(outline), level)] for level in (bottom, top))
    return low, high


def cut_tilted_cylinder(radius: float, length: float, frame: Array, height: float) -> list[Array]:
    low, high = _prism(radius * _RING, -length / 2, length / 2)
    ends = [(low, high), (low, np.roll(low, 1, axis=0)), (high, np.roll(high, 1, axis=0))]
    return _convex(np.concatenate([np.stack(pair, axis=1) for pair in ends]), frame, height)


def cut_upright_cylinder(radius: float, length: float, frame: Array, height: float) -> list[tuple[float, float, float]]:
    along = (height - frame[2, 3]) / frame[2, 2]
    x, y = frame[:2, 3] + along * frame[:2, 2]
    return [(float(x), float(y), float(radius))] if abs(along) <= length / 2 and radius else []


def cut_sphere(radius: float, frame: Array, height: float) -> list[tuple[float, float, float]]:
    x, y, z = frame[:3, 3].tolist()
    return [(x, y, math.sqrt(radius**2 - (z - height) ** 2))] if abs(z - height) < radius else []


def cut_triangles(triangles: Array, frame: Array, height: float) -> list[Array]:
    """A line for each triangle that the plane crosses."""
    corners = _placed(triangles, frame)
    lines = _crossings(corners, np.roll(corners, 1, axis=1), height).reshape(-1, 2, 2)
    return list(lines[(lines[:, 0] != lines[:, 1]).any(axis=1)])


def cut_extrusion(outline: Array, bottom: float, top: float, frame: Array, height: float) -> list[Array]:
    """The sides of a closed outline, drawn up from `bottom` to `top`."""
    low, high = _prism(outline, bottom, top)
    onward_low, onward_high = np.roll(low, 1, axis=0), np.roll(high, 1, axis=0)
    sides = [np.stack(corners, axis=1) for corners in ((low, high, onward_high), (low, onward_high, onward_low))]
    return cut_triangles(np.concatenate(sides), frame, height)


def cut_plane(normal: Array, size: Array, frame: Array, height: float) -> list[Array]:
    normal = normal / np.linalg.norm(normal)
    across = np.cross((0.0, 0.0, 1.0), normal) if abs(normal[2]) < UPRIGHT else np.array([1.0, 0.0, 0.0])
    across /= np.linalg.norm(across)
    corners = (_CORNERS[::2, :2] * size) @ np.array([across, np.cross(normal, across)])
    return cut_triangles(corners[[(0, 1, 3), (0, 3, 2)],], frame, height)
