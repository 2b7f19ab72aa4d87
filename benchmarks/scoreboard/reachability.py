"""Whether a rectangle can get from one pose to another: a flood over position and heading, on the true walls.

It shares nothing with the planner. In a flood the robot may also slide sideways, but a differential drive can
shuffle along any such way, given clearance, so the two can reach the same poses.
"""

from __future__ import annotations

import math

import cv2
import numpy as np
from scipy.ndimage import label

from corridor_scout.geometry import Array, Pose
from corridor_scout.sim.world import World

_CELL, _HEADINGS, _BITS = 0.015, 120, 4


def reachable(world: World, footprint: Array, start: Pose, goal: Pose, clearance: float) -> bool:
    """`footprint` is a rectangle along the axes. It is grown by `clearance` on every side."""
    corners = np.concatenate(world.walls + world.furniture)
    low, high = corners.min(axis=0), corners.max(axis=0)
    walls = np.zeros(tuple(np.ceil((high - low) / _CELL).astype(int)[::-1] + 1), np.uint8)

    def draw(image: Array, outline: Array) -> None:
        cv2.fillPoly(image, [np.rint(outline / _CELL * 2**_BITS).astype(np.int32)], 1, shift=_BITS)

    for shape in world.walls + world.furniture:
        draw(walls, shape - low)
    grown = footprint + np.sign(footprint - footprint.mean(axis=0)) * (clearance - _CELL)  # drawing adds a cell
    half = math.ceil(np.hypot(*grown.T).max() / _CELL) + 1
    free = np.empty((_HEADINGS, *walls.shape), bool)
    for index in range(_HEADINGS):
        body = np.zeros((2 * half + 1,) * 2, np.float32)
        draw(body, Pose(half * _CELL, half * _CELL, index * math.tau / _HEADINGS).apply(grown))
        free[index] = cv2.filter2D(walls.astype(np.float32), -1, body, borderType=cv2.BORDER_CONSTANT) < 0.5
    regions, _ = label(np.concatenate([free, free, free[:1]]))  # twice round, so that a turn may pass heading 0

    def regions_at(pose: Pose) -> set[int]:
        column, row = np.rint((pose.position - low) / _CELL).astype(int)
        heading = np.rint(pose.yaw / math.tau * _HEADINGS).astype(int)
        return set(regions[heading % _HEADINGS :: _HEADINGS, row, column]) - {0}

    return bool(regions_at(start) & regions_at(goal))
