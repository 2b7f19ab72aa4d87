"""The fields that both goals share, as changes to the server's settings."""

from __future__ import annotations

from typing import Any

from ...errors import InputError
from ...settings import Settings

_DETECTION = ("method", "min_radius", "max_radius", "min_confidence", "include_mapped")
_SETTINGS = {
    **{name: f"detection/{name}" for name in _DETECTION},
    "tolerance": "navigation/goal_tolerance",
    "yaw_tolerance": "navigation/yaw_tolerance",
}
SHARED_FIELDS = (*_SETTINGS, "max_speed")
_SLOWEST = 0.05  # m/s: a slower robot cannot be told from one that is stuck


def settings_for(goal: Any, usual: Settings) -> Settings:
    """`usual`, with whatever the goal names. A goal can lower the speed, and never raise it."""
    if "include_mapped" in goal.method or "min_confidence" in goal.method:
        raise InputError("method must be only a method's name; set the goal's fields include_mapped and min_confidence")
    named = {path: getattr(goal, name) for name, path in _SETTINGS.items() if getattr(goal, name)}
    if goal.max_speed:
        slowest = max(_SLOWEST, usual.robot.min_speed)
        if not goal.max_speed >= slowest:
            raise InputError(f"max_speed must be at least {slowest:g} m/s, not {goal.max_speed:g}")
        named["robot/cruise_speed"] = min(goal.max_speed, usual.robot.cruise_speed)
    return usual.updated(named)
