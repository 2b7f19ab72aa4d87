"""Robots whose base or localiser is at fault, each drawn from a seed."""

from __future__ import annotations

import math

import numpy as np

from corridor_scout.robot import CONTROL_PERIOD
from corridor_scout.settings import Settings

_JACKAL_SLIP = -0.13  # metres for each radian, measured in Gazebo
_ERRORS = ("constant", "drifting", "jumping")


def late(settings: Settings, delay: float) -> Settings:
    """Its `reaction_time` is set as the manual asks."""
    reaction = max(delay + CONTROL_PERIOD, settings.robot.reaction_time)
    return settings.updated({"wheels": {"delay": delay}, "robot": {"reaction_time": reaction}})


def skidding(settings: Settings, seed: int) -> Settings:
    """Turns 0.7 to 1.5 times as fast as commanded, and slides. Odd seeds have a gyro. The robot is told nothing."""
    gain = np.random.RandomState(seed).uniform(0.7, 1.5)
    return settings.updated({"wheels": {"turn_gain": gain, "side_slip": _JACKAL_SLIP, "gyro": bool(seed % 2)}})


def mislocalised(settings: Settings, seed: int, most: float, most_yaw: float) -> Settings:
    """By turns a constant error of at least half of `most`, one that drifts up to it, and one that jumps within it."""
    random, kind = np.random.RandomState(seed), _ERRORS[seed % 3]
    size, direction = most * random.uniform(0.5, 1), random.uniform(0, math.tau)
    constant = size * math.cos(direction), size * math.sin(direction), most_yaw * random.uniform(-1, 1)
    sim = dict(zip(("error_x", "error_y", "error_yaw"), constant if kind == "constant" else (0.0, 0.0, 0.0)))
    if kind != "constant":
        sim.update(drift=most, drift_yaw=most_yaw, jump_period=random.uniform(2, 6) * (kind == "jumping"))
    return settings.updated({"sim": sim})
