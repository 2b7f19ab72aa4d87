"""The static map as a second source of obstacles: glass, and walls where the laser has not looked."""

from __future__ import annotations

import cmath

import numpy as np

from ..geometry import Array, Pose, as_points, clip, norms
from ..maps.grid import Grid
from ..maps.points import are_near
from ..robot import Robot
from ..settings import Settings
from .localisation.alignment import Alignment
from .sources.laser_model import View

_CELL = 0.6  # cells from a cell's centre to the wall's face, at the worst
_BESIDE = 0.3  # of a normal, across the robot
_ACROSS = np.linspace(1.0, 2.0, 6)  # times the robot's reach from a wall: where the middle of a narrow way may lie


def mapped_walls(
    grid: Grid,
    alignment: Alignment,
    pose: Pose,
    views: list[tuple[View, Pose]],
    seen: Array,
    horizon: float,
    settings: Settings,
    backing: bool,
) -> Array:
    """Points on the mapped walls that face the robot, moved towards it by as much as they may be misplaced.

    `pose` is the base. In its frame are the result, the lasers' points `seen`, and the pose of each view. A wall is
    left out if a laser has hit it within `map_tolerance`, or if it is occluded. In a narrow passage, the margin shrinks
    to as little as a quarter. While the robot is `backing`, the mapped walls behind it are always included. They are
    moved outwards, so that they do not close the floor that it has seen free.
    """
    walls, robot, tolerance = grid.walls, settings.robot, settings.navigation.map_tolerance
    near = walls.within(pose.position, horizon)
    near = near[((pose.place - walls.points[near]) * walls.normals[near].conj()).real > 0]
    points = pose.inverse().apply(as_points(walls.points[near]))
    distance, sight = np.array([view.scan.ray_query(then.inverse().apply(points)) for view, then in views]).swapaxes(
        0, 1
    )
    sight = np.nan_to_num(sight)
    unseen = ((sight == 0) | (sight > distance)).all(axis=0)
    behind = (sight == 0).all(axis=0) & (points[:, 0] < 0)
    unseen[unseen] = ~are_near(points[unseen], seen, max(tolerance, 2 * grid.resolution))
    kept = unseen | (behind & backing)
    near, points, unseen, behind = (part[kept] for part in (near, points, unseen, behind))
    uncertainty, cell = alignment.margins(walls.normals[near], tolerance / 2), _CELL * grid.resolution
    spare = _spare(grid, walls.points[near], walls.normals[near], robot)
    # From a jamb's corner the normal leads out into the room, so there the way is measured across the robot.
    left = 1j * cmath.rect(1.0, pose.yaw)
    sideways = (walls.normals[near] * left.conjugate()).real
    across = _spare(grid, walls.points[near], left * np.sign(sideways), robot)
    spare = np.where(np.abs(sideways) > _BESIDE, np.minimum(spare, across), spare)
    margins = unseen * (cell + clip(spare - 2 * cell, uncertainty / 4, uncertainty))
    margins = np.where(behind, np.where(unseen, clip(spare, -cell, margins), -cell), margins)
    margins = np.minimum(margins, norms(points) / 3)  # never past the robot's centre
    return pose.inverse().apply(as_points(walls.points[near] + margins * walls.normals[near]))


def _spare(grid: Grid, places: Array, ways: Array, robot: Robot) -> Array:
    """The room that the robot has left over in the middle of the way that lies along `ways` from these walls."""
    middles = places[:, None] + ways[:, None] * robot.reach * _ACROSS
    return grid.look_up(grid.clearance, as_points(middles), np.inf).max(axis=1) - robot.reach - 2 * robot.margin
