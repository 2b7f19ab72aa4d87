"""Offers a few settings through dynamic_reconfigure, each under its last name.

There is no .cfg file: the description is made from the settings, which hold the defaults and the ranges.
"""

from __future__ import annotations

import contextlib
import dataclasses
from types import SimpleNamespace
from typing import Any, Callable

import rospy
from dynamic_reconfigure.server import Server

from ...errors import InputError
from ...settings import LIVE, LiveSettings


def offer(settings: LiveSettings, *groups: str, on_change: Callable[[], None] = lambda: None) -> None:
    """Those of `LIVE` that belong to these groups."""
    paths = {name: path for name, path in LIVE.items() if path.partition("/")[0] in groups}

    def values() -> dict[str, float]:
        return {name: float(getattr(getattr(settings, path.partition("/")[0]), name)) for name, path in paths.items()}

    def change(config: Any, _: int) -> Any:
        try:
            settings.change({path: config[name] for name, path in paths.items()})
        except InputError as error:
            rospy.logwarn(f"nothing is changed: {error}")
        config.update(values())
        on_change()
        return config

    def forget() -> None:
        """Or they would override the profile at the next start."""
        with contextlib.suppress(KeyError, OSError):
            for name in paths:
                rospy.delete_param(f"~{name}")

    ranges = {name: _range(settings, path) for name, path in paths.items()}
    parameters = [
        {"name": name, "type": "double", "level": 0, "description": path, "edit_method": ""}
        for name, path in paths.items()
    ]
    group = {"name": "Default", "id": 0, "parent": 0, "type": "", "state": True, "groups": [], "parameters": parameters}
    low, high = ({name: float(ends[end]) for name, ends in ranges.items()} for end in (0, 1))
    Server(SimpleNamespace(config_description=group, defaults=values(), min=low, max=high), change)
    rospy.on_shutdown(forget)


def _range(settings: LiveSettings, path: str) -> tuple[float, float]:
    group, _, name = path.partition("/")
    low, high = next(each for each in dataclasses.fields(getattr(settings, group)) if each.name == name).metadata[
        "range"
    ]
    return low, settings.robot.max_speed if name == "cruise_speed" else high
