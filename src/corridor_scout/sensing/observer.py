"""Makes an `Observation` of what the robot publishes. A node keeps one for its life, and with it what it has seen."""

from __future__ import annotations

from typing import Sequence

import numpy as np

from ..errors import Failure, Outcome
from ..geometry import Array, Pose, Velocity, as_points
from ..maps.grid import Grid
from ..maps.keep_out import KeepOut
from ..scan import Scan
from ..settings import Settings
from .localisation.alignment import Alignment
from .localisation.pose_history import Fix, Trail
from .localisation.stall import LocaliserStallCheck
from .mapped_walls import mapped_walls
from .observation import Look, Observation
from .pipeline import Pipeline
from .sources.laser import Reading
from .sources.rays import Rays
from .tracking.plausibility import guarded_outline, judged_by_map, outside, stopped_by
from .tracking.tracker import Tracker

_IN_PLAIN_SIGHT = 0.5  # of the laser's range


def _shows_walls(grid: Grid, pose: Pose, scan: Scan) -> bool:
    """Whether the map has a wall in the laser's view, and well within its range."""
    if not len(grid.walls.points) or not len(scan.ranges):
        return False
    walls = pose.inverse().apply(as_points(grid.walls.points))
    distances, ranges = scan.ray_query(walls)
    return bool(((distances < _IN_PLAIN_SIGHT * scan.max_range) & (ranges != 0)).any())


class Observer:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._tracker = Tracker()
        self._pipeline = Pipeline(settings.robot, self._tracker)
        self._alignment = Alignment(settings.navigation.localisation_error)
        self._stall = LocaliserStallCheck()
        self._walls: tuple[Pose | None, Array] = None, np.empty((0, 2))  # in the odometry frame

    def observe(
        self,
        now: float,
        scans: Sequence[Scan],
        wheels: Trail,
        velocity: Velocity,
        reported_frame: Pose,
        grid: Grid | None,
        keep_out: KeepOut | None,
        paused: bool,
        sources: Sequence[Rays] = (),
    ) -> Observation:
        """`scans` are the newest of each laser. `reported_frame` is where the localiser puts the frame of `wheels`."""
        pipeline, alignment, by_wheels = self._pipeline, self._alignment, wheels(now)
        reported = reported_frame @ by_wheels
        for scan in scans:
            if grid is not None and not scan.hits.any() and _shows_walls(grid, reported, scan):
                pipeline.lasers.expect_walls(scan)
        pipeline.take(scans, wheels, sources, self._stall.direction(Fix(now, reported, by_wheels), velocity.linear))
        odometry, readings = pipeline.odometry.at(now, by_wheels), pipeline.lasers.readings
        reported_frame = reported @ odometry.inverse()  # of our own odometry, from here on
        richest = max(readings, key=lambda each: len(each.view.points) * each.scan.step)
        frame_before = alignment.frame
        alignment.update(richest.static_view, richest.odometry, reported_frame, grid, pipeline.odometry.lasting_drift)
        if alignment.was_relocated:
            pipeline.forget_place(odometry)
        elif grid is not None and alignment.frame is not frame_before:
            self._anchor_far_points(alignment.frame.inverse() @ frame_before, odometry)

        nearby, pose = pipeline.nearby(now, by_wheels), alignment.frame @ odometry
        judged = (
            judged_by_map(each.seen_from(odometry.inverse()), pose, grid)
            for each in self._tracker.dynamic_obstacles(now)
        )
        shape = self._settings.robot.shape
        possible = (stopped_by(shape, each) for each in judged if each)
        dynamic_obstacles = [outside(each, shape) for each in possible if each]
        points = [nearby.points]
        unconfirmed = [nearby.unconfirmed, *(guarded_outline(each, shape) for each in dynamic_obstacles)]
        if grid is not None:
            points.append(odometry.inverse().apply(self._mapped_walls(grid, odometry, nearby.points)))
        if keep_out is not None:
            points.append(pose.inverse().apply(keep_out.outline_near(pose.position, pipeline.horizon)))

        def look(reading: Reading) -> Look:
            ours = alignment.frame @ reading.odometry
            trusted = ours if alignment.check.overruled else reported_frame @ reading.odometry
            return Look(
                reading.scan, reading.view, ours, None if alignment.check.undecided else trusted, reading.odometry
            )

        return Observation(
            time=now,
            pose=pose,
            reported=reported,
            odometry=odometry,
            velocity=pipeline.odometry.velocity(velocity),
            looks=tuple(map(look, readings)),
            field_of_view=pipeline.lasers.field_of_view,
            nearby=nearby._replace(points=np.concatenate(points), unconfirmed=np.concatenate(unconfirmed)),
            dynamic_obstacles=tuple(dynamic_obstacles),
            local_map=pipeline.local_map,
            driven=pipeline.driven,
            grid=grid,
            keep_out=keep_out,
            overruled=alignment.check.overruled,
            confirmed=alignment.check.confirmed,
            contradicted=alignment.contradicted,
            lost=alignment.lost,
            paused=paused,
            explain=self._explain,
        )

    def _anchor_far_points(self, drift: Pose, odometry: Pose) -> None:
        """What is out of reach keeps its place on the static map while the odometry drifts.

        A large correction is no drift, but shows that the earlier alignment was wrong. It does not move the points.
        """
        local_map = self._pipeline.local_map
        if (drift @ odometry).distance(odometry) < self._settings.navigation.map_tolerance / 2:
            local_map.move(local_map.beyond_reach(odometry), drift)

    def _mapped_walls(self, grid: Grid, odometry: Pose, seen: Array) -> Array:
        """In the odometry frame. `seen` is in that of the base, which stands at `odometry`."""
        pipeline, alignment = self._pipeline, self._alignment
        if self._walls[0] is not alignment.frame:  # they are worked out as often as the alignment is
            readings, here = pipeline.lasers.readings, odometry.inverse()
            views = [(each.view, here @ each.odometry) for each in readings]
            pose, horizon = alignment.frame @ odometry, 0.9 * pipeline.horizon
            walls = mapped_walls(grid, alignment, pose, views, seen, horizon, self._settings, pipeline.driven.backing)
            self._walls = alignment.frame, odometry.apply(walls)
        return self._walls[1]

    def _explain(self, failure: Failure) -> Failure:
        if self._alignment.contradicted or self._alignment.was_lost:
            return Failure(Outcome.LOCALISATION_LOST, f"the scan does not fit the map, and so {failure.message}")
        advice = self._pipeline.advice()
        return Failure(failure.outcome, f"{failure.message}: {advice}") if advice else failure
