"""Casts rays in three dimensions. Walls, furniture and cylinders are taller than any ray reaches."""

from __future__ import annotations

import math
from typing import Sequence

import numpy as np

from ..geometry import Array, as_complex
from ..shape import cross
from .outline import Outline
from .people import HIPS, Person, as_outline
from .world import Overhang

_FAN_STEP = math.radians(0.05)  # upright things are cast in the plane, and each ray takes the nearest beam of that fan
_STATURE = 1.75  # metres


def cast(
    origin: Array, rays: Array, upright: Outline, overhangs: Sequence[Overhang], people: Sequence[Person]
) -> Array:
    """How many times its own length each of `rays`, (n, 3), runs until it meets something or the floor; else inf."""
    flat, rise = as_complex(rays[:, :2]), rays[:, 2]
    middle = np.angle(flat.sum())
    beams = np.rint(np.angle(flat * np.exp(-1j * middle)) / _FAN_STEP).astype(int)
    fan = middle + beams.min() * _FAN_STEP, _FAN_STEP, int(np.ptp(beams)) + 1

    def to(outline: Outline) -> Array:
        return outline.cast(origin[:2], *fan)[beams - beams.min()] / np.abs(flat)

    with np.errstate(divide="ignore", invalid="ignore"):
        lengths = [to(upright), np.where(rise < 0, -origin[2] / rise, math.inf)]
        lengths += [_to_prism(origin, flat, rise, each) for each in overhangs]
        for bottom, top in ((0.0, HIPS), (HIPS, _STATURE)) if people else ():
            length = to(as_outline(people, bottom))
            height = origin[2] + length * rise
            lengths.append(np.where((height >= bottom) & (height < top), length, math.inf))
    return np.min(lengths, axis=0)


def _to_prism(origin: Array, flat: Array, rise: Array, prism: Overhang) -> Array:
    """The slab method: a ray is inside a convex solid from the last face that it enters to the first that it leaves."""
    corners = as_complex(prism.outline)
    sides = np.roll(corners, -1) - corners
    sides *= np.sign(cross(corners, sides).sum())  # the inside is on their left
    depths = np.r_[cross(sides, complex(*origin[:2]) - corners), origin[2] - prism.bottom, prism.top - origin[2]]
    inwards = np.vstack([cross(sides[:, None], flat), rise, -rise]) + 0.0  # no -0.0: parallel counts as entering
    lengths = -depths[:, None] / inwards
    enters = np.where(inwards >= 0, lengths, -math.inf).max(axis=0)
    leaves = np.where(inwards < 0, lengths, math.inf).min(axis=0)
    return np.where((enters > 0) & (enters <= leaves), enters, math.inf)
