"""Notices returns that stay at the robot's edge wherever it goes: parts of it that no mask covers."""

from __future__ import annotations

import math

import numpy as np

from ...geometry import as_complex, norms
from ...robot import Robot
from ...scan import Scan

_EDGE = 3.0  # margins beyond the outline: any nearer, and a thing keeps the robot from driving
_SCANS = 20  # over which a beam is judged
_ALWAYS = 0.7  # of those scans; the rest may have failed
_APART = 0.05  # metres between two parts
_WIDEST = 0.3  # half-widths of the robot; anything larger is a wall or a person
_SLACK = 0.03  # metres, for noise


class SelfReturns:
    def __init__(self, robot: Robot) -> None:
        self._robot = robot
        self._scan: Scan | None = None
        self._sums = np.zeros((2, 0))  # for each beam, fading with time: how often it is near, and its range then

    def watch(self, scan: Scan) -> None:
        if self._sums.shape[1] != len(scan.ranges):
            self._sums = np.zeros((2, len(scan.ranges)))
        self._scan, edge = scan, _EDGE * self._robot.margin
        self._sums *= 1 - 1 / _SCANS
        beams = scan.hits.nonzero()[0]
        beams = beams[scan.ranges[beams] < self._robot.shape.radius + edge + math.hypot(*scan.origin)]
        if len(beams):
            beams = beams[self._robot.shape.distance(as_complex(scan.ends(beams))) < edge]
            self._sums[:, beams] += np.array([np.ones(len(beams)), scan.ranges[beams]]) / _SCANS

    def mask(self) -> str:
        """The value for `robot/mask` that would hide them; empty if there are none."""
        share, ranges = self._sums
        beams = np.flatnonzero(share > _ALWAYS)
        if self._scan is None or not len(beams):
            return ""
        points = self._scan.ends(beams, ranges[beams] / share[beams])
        parts = np.split(points, np.flatnonzero(norms(np.diff(points, axis=0)) > _APART) + 1)
        discs = [(*part.mean(axis=0), norms(part - part.mean(axis=0)).max()) for part in parts]
        mask = ", ".join(
            f"[{x:.2f}, {y:.2f}, {size + _SLACK:.2f}]"
            for x, y, size in discs
            if size < _WIDEST * self._robot.half_width
        )
        return mask and f"[{mask}]"

    def advice(self) -> str:
        mask = self.mask()
        return mask and f"the laser sees something at the robot's edge; if it is the robot, set robot/mask: {mask}"
