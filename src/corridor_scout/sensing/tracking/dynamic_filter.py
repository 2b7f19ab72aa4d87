"""Keeps the returns from moving things out of the scan matcher, and out of the local map."""

from __future__ import annotations

from dataclasses import replace
from typing import Sequence

import numpy as np

from ...geometry import Array, Pose, as_complex, as_points
from ...scan import Scan
from ..free_space import FreeSpace
from ..local_map import LocalMap
from ..sources.laser import Reading
from ..sources.laser_model import View
from .dynamic_obstacle import BODY_RADIUS
from .tracker import Tracker

_LATE = 3  # places of a track's trail, in which a camera's late message may still show it


def without_moving(view: View, pose: Pose, tracker: Tracker) -> View:
    """Drops the beams near moving tracks, which would drag our odometry along. `pose` is rough, so with a margin."""
    beams = _beams_round_moving(view.scan, pose, tracker)
    return view.without(beams) if len(beams) else view


def tracked(reading: Reading, drift: float, tracker: Tracker, free_space: FreeSpace) -> Reading:
    """Updates the tracker. In the result, hits on moving things are taken out of `view` and added to `unconfirmed`.

    Where the laser may be blind, a body shows in bits that no later scan could clear, so those count as moving too.
    """
    view, scan, pose = reading.view, reading.view.scan, reading.odometry
    moving = tracker.update(scan, pose, drift, free_space)
    reading = replace(reading, unsettled=tracker.unsettled)
    around = _beams_round_moving(scan, pose, tracker)
    if not moving and not len(around):
        return reading
    bits = around[view.blind_zone.holds(as_complex(scan.ends(around)), scan.ranges[around])]
    beams = np.r_[(bits, *(each.beams for each in moving))]
    beams = beams[scan.hits[beams]]
    unconfirmed = np.concatenate([reading.unconfirmed, pose.apply(scan.ends(beams))])
    circles = np.array([(place, track.radius) for track in tracker.moving for place, _ in track.trail]).reshape(-1, 2)
    vacated = np.column_stack([as_points(pose.inverse().carry(circles[:, 0])), circles[:, 1].real])
    return replace(reading, view=replace(view.without(beams), vacated=vacated), unconfirmed=unconfirmed)


def outlines(tracker: Tracker, time: float) -> list[complex]:
    """Places all round each thing that moves."""
    return [place for track in tracker.moving for place in as_complex(track.as_obstacle(time, present=True).outline)]


def erase_trails(tracker: Tracker, local_map: LocalMap, spared: Sequence[float]) -> None:
    """Erases the hits that moving things have left in the local map, except those with a stamp in `spared`."""
    for track in tracker.moving:
        body = track.as_obstacle(track.seen_at, present=True)
        places, times = map(np.array, zip(*track.trail))
        centres = np.add.outer(places, body.core - body.place).ravel()
        local_map.forget_within(centres, times.repeat(len(body.core)), body.thickness + body.margin, track.born, spared)
        while len(track.trail) > _LATE:
            track.trail.popleft()


def _beams_round_moving(scan: Scan, pose: Pose, tracker: Tracker) -> Array:
    moving = tracker.moving
    if not moving:
        return np.empty(0, int)
    beams, places = scan.hits.nonzero()[0], np.array([each.state_at(scan.stamp).place for each in moving])
    distances = np.abs(pose.carry(as_complex(scan.ends(beams)))[:, None] - places)
    return beams[(distances < [each.radius + BODY_RADIUS for each in moving]).any(axis=1)]
