"""The faults of real lasers and wheels, as settings of the simulator."""

from __future__ import annotations

from typing import Any

from corridor_scout.settings import Settings, load_profile

from .common import ROOT, TIAGO

_POSTS = [(0.208, 0.213), (0.208, -0.213)]
FAULTS: dict[str, dict[str, dict[str, Any]]] = {
    "blind square": {"laser": {"blind_square": 0.30}},
    "blind zone": {"laser": {"blind_range": 0.2, "too_near": "zero"}},
    "failed beams": {"laser": {"failures": 0.04}},
    "veiling": {"laser": {"veiling": 1.0}},
    "dust": {"laser": {"dust": 2}},
    "slow sweep": {"laser": {"rate": 5, "sweep_time": 0.2, "latency": 0.02}},
    "zero for no return": {"laser": {"max_range": 3.5, "no_return": "zero"}},
    "masked posts": {
        "laser": {"posts": [(x, y, 0.008) for x, y in _POSTS]},
        "robot": {"mask": [(x, y, 0.04) for x, y in _POSTS]},
    },
    "dead band": {"wheels": {"min_speed": 0.04, "min_turn_rate": 0.25}},
    "slip, drift, delay": {"wheels": {"slip": 0.03, "drift": 0.02, "delay": 0.1}},
}
REAL_ROBOTS = ("tiago_real", "turtlebot3_real", "rplidar_a1")


def robot_with(name: str, settings: Settings = TIAGO) -> Settings:
    """`name` is one of FAULTS, "all" or "none", laid over `settings`; or a profile."""
    if name not in (*FAULTS, "all", "none"):
        return load_profile(ROOT / "config" / f"{name}.yaml")
    for fault, values in FAULTS.items():
        if name in (fault, "all"):
            settings = settings.updated(values)
    return settings
