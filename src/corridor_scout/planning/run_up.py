"""Starts a path with a straight run, where a turn would swing the robot's tail over floor that it has not seen."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..geometry import Pose, wrap
from ..shape import Shape
from .path import Passage, Path
from .planner import Plan, plan
from .request import Request

_STEPS = 10  # poses of the run
_SWING = 0.03  # metres by which the tail may pass beyond the flanks


def plan_with_run_up(request: Request, run_up: float) -> Plan:
    """After `run_up` metres straight ahead, the robot has seen all that its tail can sweep.

    For a goal that is nearer than twice that, the robot turns where it is.
    """
    direct, start = plan(request), request.start
    if not run_up or start.distance(request.goal) < 2 * run_up:
        return direct
    wanted, shape = direct.path or request.current, request.settings.robot.shape
    if wanted is None or not _swings_its_tail(wanted.seen_from(start.inverse()), shape, run_up):
        return direct
    path, obstruction = plan(request._replace(start=start @ Pose(run_up), current=None))
    if path is None or (obstruction and not direct.obstruction) or path.leg(0.0).sense < 0:
        return direct
    passages = tuple(Passage(begins + run_up, ends + run_up, width) for begins, ends, width in path.passages)
    straight = np.linspace(start.place, path.places[0], _STEPS, endpoint=False)
    yaw = path.yaws[0] + wrap(start.yaw - path.yaws[0])
    places, yaws = np.append(straight, path.places), np.append(np.full(_STEPS, yaw), path.yaws)
    return Plan(replace(path, places=places, yaws=yaws, passages=passages), obstruction)


def _swings_its_tail(path: Path, shape: Shape, within: float) -> bool:
    """Whether it does so `within` the first metres of a `path` in the base frame."""
    early = path.driven < within
    tail = path.places[early, None] + np.exp(1j * path.yaws[early, None]) * shape.corners[shape.corners.real < 0]
    return bool((np.abs(tail.imag[tail.real < shape.front]) > shape.half_width + _SWING).any())
